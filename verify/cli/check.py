"""`lda check`."""

from math import inf

from lda import consistency, strong_consistency
from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Force, Jobs, PolicyName, Source, Timeout
from verify.cli.progress import showing_progress
from verify.reports.document import Outline
from verify.reports.notation import order_text
from verify.runtime.amounts import counted
from verify.runtime.budget import Budget


def check(
    source: Source,
    *,
    policy: PolicyName = "lda",
    claim: ClaimNames = None,
    timeout: Timeout = Budget.seconds,
    force: Force = False,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every claim on every profile of one market."""
    from verify.reports.report import Report
    from verify.runtime.workers import available_cores
    from verify.search.one_market import check_market
    from verify.subjects.subject import load_subject

    exports.spare(*source.files)
    subject, market = load_subject(policy), source.read()
    claims, budget = subject.claims(claim), Budget(seconds=timeout, runs=inf if force else Budget.runs)
    with showing_progress() as progress:
        findings = check_market(
            market, claims, subject, budget, jobs=jobs or available_cores(), progress=progress
        )
    sizes = {
        "student": len(market.students),
        "school": len(market.schools),
        "profile": market.count_profiles(),
    }
    lines = [", ".join(counted(number, noun) for noun, number in sizes.items()) + "."]
    facts: dict[str, object] = {"profiles": market.count_profiles()}
    for name, test in (
        ("consistent", consistency(market)),
        ("strongly consistent", strong_consistency(market)),
    ):
        key = name.replace(" ", "_")
        facts |= {key: bool(test), f"{key}_order": test.order, f"{key}_obstacle": test.reason or None}
        if test.order is None:
            lines.append(f"Not {name}: {test.reason}.")
        else:
            lines.append(f"{name.capitalize()}, with the order: {order_text(test.order) or 'nobody'}.")
    lead = [Outline([(0, line) for line in lines])]
    return exports.deliver(Report("check", subject, findings, facts, lead, market=market))
