"""`check`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from typing import Any

from lda import InputError, Market, Policy
from verify.claims.claim import Claim, Over
from verify.library.inputs import Claims, File, as_market, judging, within
from verify.library.results import Findings
from verify.library.trial import on_trial
from verify.reports.document import Block
from verify.reports.report import Report
from verify.reports.summaries import market_summary, sample_summary
from verify.runtime.arguments import whole_number
from verify.runtime.budget import Budget, TooLarge
from verify.runtime.progress import Progress, silent
from verify.runtime.workers import cores_for
from verify.search.one_market import check_market
from verify.search.sampled_profiles import check_sample


class TooLargeToCheck(TooLarge):
    """A refusal, with what the schools' side shows all the same."""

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
    """Judge the claims on every profile and sequence of one market, or on `sample` random profiles.

    A witness is of that very market.
    """
    (chosen, subject), market = judging(claims, policy), as_market(market)
    budget = replace(within(timeout), runs=inf if force else Budget.runs)
    first = whole_number("seed", seed, 0)
    seeds = range(first, first + (0 if sample is None else whole_number("sample", sample)))
    left_out = _beyond_a_sample(chosen) if seeds else []
    if left_out and claims is not None:
        raise InputError(
            f"the claim {left_out[0].id} is about all profiles at once, so a sample cannot judge it"
        )
    facts, lead = market_summary(market)
    details: list[Block] = []
    with on_trial(subject, jobs if seeds else 1, progress) as trial:
        if seeds:
            judged = [claim for claim in chosen if claim not in left_out]
            findings, sizes = check_sample(market, judged, seeds, subject, budget, trial.workers)
            measured, details = sample_summary(sizes, subject.label, [claim.id for claim in left_out])
            facts |= measured
        else:
            try:
                findings = check_market(
                    market, chosen, subject, budget, jobs=cores_for(jobs), progress=trial.workers.progress
                )
            except TooLarge as error:
                advice = ". Pass --sample N to judge N random profiles against their smallest certificates"
                is_of_use = claims is None or not _beyond_a_sample(chosen)
                raise TooLargeToCheck(f"{error}{advice * is_of_use}", facts, lead) from None
        findings = trial.vetted(findings, lambda: [market], any_names=False)
        return trial.result(Report("check", subject, findings, facts, lead, details, market=market))


def _beyond_a_sample(claims: Sequence[Claim]) -> list[Claim]:
    return [claim for claim in claims if claim.over is not Over.EVERY_SEQUENCE and not claim.is_denied]
