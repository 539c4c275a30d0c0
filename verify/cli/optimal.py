"""`lda optimal`."""

from typing import Annotated

from typer import Option

from lda import Market, Profile, deferred_acceptance, omega
from lda import run as play
from lda.formats.documents import header
from verify.cli.command import Result
from verify.cli.options import Source, Timeout, TruthChoice
from verify.reports.document import Paragraph
from verify.reports.notation import pairs_text
from verify.rivals.classes import Rivals
from verify.runtime.amounts import counted
from verify.runtime.budget import Budget, OutOfBudget


def optimal(
    source: Source,
    given: TruthChoice,
    *,
    rivals: Annotated[
        Rivals, Option(help="A sound policy may match without an interview.")
    ] = Rivals.CAUTIOUS,
    timeout: Timeout = Budget.seconds,
) -> Result:
    """Find the best policies, or one truth's fewest interviews."""
    market, budget = source.read(), Budget(seconds=timeout)
    truth = given.read(market, source)
    about = header("optimal") | {"rivals": rivals}
    try:
        return (
            _policies(market, rivals, budget, about)
            if truth is None
            else _fewest(truth, rivals, budget, about)
        )
    except OutOfBudget as error:
        reason = str(error) + "; one truth may be in reach, with --truth, --as-listed or --seed" * (
            truth is None
        )
        keys = ("dominant", "regret", "expected", "policy") if truth is None else ("minimum", "interviews")
        return Result(
            lambda: about | dict.fromkeys(keys) | {"verdict": "unknown", "reason": reason},
            lambda: [Paragraph(f"Unknown: {reason}.", "doubt")],
            3,
        )


def _policies(market: Market, rivals: Rivals, budget: Budget, about: dict[str, object]) -> Result:
    from verify.reports.policies import best_blocks, best_to_dict
    from verify.rivals.best import best_policies

    best = best_policies(market, rivals, budget)
    return Result(lambda: about | best_to_dict(best), lambda: best_blocks(best))


def _fewest(truth: Profile, rivals: Rivals, budget: Budget, about: dict[str, object]) -> Result:
    from verify.rivals.certificates import smallest_certificate

    pairs = smallest_certificate(truth, rivals, budget.start())
    used, bound = len(play(truth).interviews), len(omega(truth.market, deferred_acceptance(truth)))
    summary = (
        f"A smallest {rivals} certificate has {counted(len(pairs), 'interview')}. "
        f"LDA holds {used:,}, and Ω has {bound:,}."
    )
    return Result(
        lambda: about | {"minimum": len(pairs), "interviews": pairs, "lda": used, "lower_bound": bound},
        lambda: [Paragraph(f"Interviews: {pairs_text(pairs)}."), Paragraph(summary)],
    )
