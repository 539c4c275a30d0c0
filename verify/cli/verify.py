"""`lda verify`."""

from typing import Annotated

from typer import Option

from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Jobs, PolicyName, Seed, working


def verify(
    *,
    policy: PolicyName = "lda",
    claim: ClaimNames = None,
    quick: Annotated[bool, Option("--quick", help="Only the example, fuzzed and large markets.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every claim, by every engine that fits in two minutes."""
    from verify.library import suite
    from verify.reports.report import Report
    from verify.subjects.subject import load_subject

    subject = load_subject(policy)
    claims = subject.claims(claim)
    with working(jobs) as workers:
        done = suite.verify(claims, subject, workers, seed=seed, quick=quick)
    facts = {"census": {str(sweep.job.space): sweep.census for sweep in done.sweeps}}
    # Only LDA is expected to fail the false claims: another policy need not have the same weaknesses.
    strict = subject.is_lda
    return exports.deliver(
        Report("verify", subject, done.findings, facts, sweeps=done.sweeps, proof=done.proof, strict=strict)
    )
