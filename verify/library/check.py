"""`check`."""

from dataclasses import replace
from math import inf

from lda import Market, Policy
from verify.library.inputs import Claims, File, as_market, judging, within
from verify.library.results import Findings
from verify.library.trial import on_trial
from verify.reports.report import Report
from verify.reports.summaries import market_summary
from verify.runtime.budget import Budget
from verify.runtime.progress import Progress, silent
from verify.runtime.workers import cores_for
from verify.search.one_market import check_market


def check(
    market: Market | File,
    *,
    claims: Claims = None,
    policy: Policy | str = "lda",
    timeout: float = Budget.seconds,
    force: bool = False,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Judge the claims on every profile and sequence of one market. A witness is of that very market."""
    (chosen, subject), market = judging(claims, policy), as_market(market)
    budget = replace(within(timeout), runs=inf if force else Budget.runs)
    with on_trial(subject, 1, progress) as trial:
        findings = check_market(market, chosen, subject, budget, jobs=cores_for(jobs), progress=progress)
        findings = trial.vetted(findings, lambda: [market], any_names=False)
        facts, lead = market_summary(market)
        return trial.result(Report("check", subject, findings, facts, lead, market=market))
