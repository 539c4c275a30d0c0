"""`verify.check`: the claims in one market."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from lda import InputError, Market, Policy, consistency, strong_consistency
from verify.claims.claim import Claim
from verify.claims.degree.rings import rings_of
from verify.library.inputs import Claims, File, as_market, budget_of, claims_and_policy
from verify.library.judging import judging
from verify.library.results import Findings
from verify.reports.document import Block
from verify.reports.report import Report
from verify.reports.sections import market_section, sample_section
from verify.results.summaries import MarketSummary
from verify.results.verdicts import ClaimResult
from verify.runtime.arguments import whole_number
from verify.runtime.budget import Budget, TooLarge
from verify.runtime.progress import Progress, silent
from verify.runtime.workers import cores_for
from verify.search.judge import Context
from verify.search.one_market import check_market, check_school_side, count_interviews
from verify.search.sources import search_random_profiles


class TooLargeToCheck(TooLarge):
    """The refusal of a market, with what its school side shows all the same, for JSON and for the screen."""

    def __init__(
        self, message: str, facts: Mapping[str, Any] | None = None, lead: Sequence[Block] = ()
    ) -> None:
        super().__init__(message)
        self.facts, self.lead = facts or {}, lead


def check(
    market: Market | File,
    *,
    claims: Claims = None,
    policy: Policy | str = "lda",
    sample: int | None = None,
    seed: int = 0,
    timeout: float = Budget.seconds,
    force: bool = False,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Judge claims on every profile and sequence of one market, or on random profiles of it.

    Args:
        market: A market, or the path of one.
        claims: A `Claim`, its id or "file.py:name", or several of those. By default the built-in claims.
        policy: The policy to judge: a function, a `Program`, a bundled policy's name, or "file.py:name".
        sample: Judge only this many random profiles. The market may then be of any size.
        seed: The seed of the first random profile.
        timeout: Seconds for one question to the solver or the game search, after which a verdict is
            `unknown`.
        force: Start even if it will take hours.
        jobs: The number of processes, or None for one on each core.
        progress: Called now and then with a label, the amount done and the total.

    Returns:
        A finding for each claim. A witness is of this very market, and is not shrunk.

    Raises:
        InputError: If an argument is bad, or the market is too large to check in full.
        ClaimError: If a claim's own code raises an exception, or gives no yes or no.
        OutOfBudget: If a premise hangs, or a worker process dies.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})
        >>> findings = verify.check(market, claims=["theorem-1", "theorem-2-literal"])
        >>> findings["theorem-1"].verdict, findings["theorem-1"].counts.profiles
        ('holds', 2)
    """
    (chosen, subject), market = claims_and_policy(claims, policy), as_market(market)
    budget = replace(budget_of(timeout), runs=inf if force else Budget.runs)
    first = whole_number("seed", seed, 0)
    seeds = range(first, first + (0 if sample is None else whole_number("sample", sample)))
    left_out = _need_all_profiles(chosen) if seeds else []
    if left_out and claims is not None:
        raise InputError(
            f"the claim {left_out[0].id} is about all profiles at once, so a sample cannot judge it"
        )
    summary = MarketSummary(market, consistency(market), strong_consistency(market), rings_of(market))
    facts, lead = market_section(summary)
    details: list[Block] = []
    with judging(subject, chosen, jobs if seeds else 1, progress, budget=budget) as call:
        if seeds:
            results = _check_sample(market, [c for c in chosen if c not in left_out], seeds, call.context)
            tasks = [partial(count_interviews, market, seed, call.context) for seed in seeds]
            counts = call.context.workers.all("smallest certificates", tasks)
            measured, details = sample_section(counts, subject.label, [claim.id for claim in left_out])
            facts |= measured
        else:
            try:
                results = check_market(market, chosen, call.context, threads=cores_for(jobs))
            except TooLarge as error:
                message = str(error)
                if claims is None or not _need_all_profiles(chosen):
                    message += (
                        ". Pass --sample N to judge N random profiles against their smallest certificates"
                    )
                raise TooLargeToCheck(message, facts, lead) from None
        checked = call.check_determinism(results, lambda: [market], any_names=False)
        return call.findings(Report("check", subject, checked, facts, lead, details, market=summary))


def _need_all_profiles(claims: Sequence[Claim]) -> list[Claim]:
    return [claim for claim in claims if claim.kind.one_market_refutes and not claim.kind.one_run_refutes]


def _check_sample(
    market: Market, claims: Sequence[Claim], seeds: range, context: Context
) -> list[ClaimResult]:
    """Judge the claims about runs on random profiles, and those about the school side without any."""
    about_runs = [claim for claim in claims if claim.kind.one_run_refutes]
    about_side = [check_school_side(market, claim, context) for claim in claims if claim not in about_runs]
    return search_random_profiles(market, about_runs, seeds, context) + about_side
