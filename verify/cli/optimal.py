"""`lda optimal`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import verify as library
from lda import InputError, deferred_acceptance, omega, run
from lda.formats.documents import header
from lda.market import ROLES
from verify.cli.command import Result, write_rows
from verify.cli.options import Source, Timeout, TruthChoice, check_outputs
from verify.reports.document import Paragraph
from verify.rivals.classes import Rivals
from verify.runtime.budget import Budget, Undecided


def optimal(
    source: Source,
    given: TruthChoice,
    *,
    rivals: Annotated[
        Rivals,
        Option(metavar="KIND", help="cautious policies interview whom they match; sound ones need not."),
    ] = Rivals.CAUTIOUS,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write one truth's interviews as CSV or .xlsx.")
    ] = None,
    timeout: Timeout = Budget.seconds,
) -> Result:
    """Find the best policies, or one truth's fewest interviews."""
    from verify.reports.policies import certificate_section

    check_outputs(tables=[csv], keeping=(*source.files, given.truth))
    market, about = source.read(), header("optimal") | {"rivals": rivals}
    truth = given.read(market, source)
    if csv and truth is None:
        raise InputError("--csv writes the interviews for one truth; give --truth, --as-listed or --seed")
    try:
        if truth is None:
            best = library.best_policies(market, rivals=rivals, timeout=timeout)
            return Result(lambda: about | best.to_dict(), best.blocks)
        pairs = library.smallest_certificate(truth, rivals=rivals, timeout=timeout)
    except Undecided as error:
        hint = "; one truth may be in reach, with --truth, --as-listed or --seed" * (truth is None)
        reason = f"{error}{hint}"
        keys = ("dominant", "regret", "expected", "policy") if truth is None else ("minimum", "interviews")
        return Result(
            lambda: about | dict.fromkeys(keys) | {"verdict": "unknown", "reason": reason},
            lambda: [Paragraph(f"Unknown: {reason}.", "doubt")],
            3,
        )
    if csv:
        write_rows(csv, [ROLES, *pairs])
    lower_bound = len(omega(market, deferred_acceptance(truth)))
    facts, blocks = certificate_section(rivals, pairs, len(run(truth).interviews), lower_bound)
    return Result(lambda: about | facts, lambda: blocks)
