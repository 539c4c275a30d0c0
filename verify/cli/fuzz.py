"""`lda fuzz`."""

from typing import Annotated

from typer import Option

from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Jobs, PolicyName, Seed, working


def fuzz(
    *,
    seed: Seed = 0,
    examples: Annotated[int, Option(min=1, metavar="N", help="Markets of each of five kinds.")] = 200,
    max_students: Annotated[int, Option(min=1, max=200, metavar="N", help="The most students.")] = 40,
    max_schools: Annotated[int, Option(min=1, max=20, metavar="N", help="The most schools.")] = 10,
    policy: PolicyName = "lda",
    claim: ClaimNames = None,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge random larger markets, and shrink what fails."""
    from verify.reports.report import Report
    from verify.search import fuzz as engine
    from verify.subjects.subject import load_subject

    subject = load_subject(policy)
    settings = engine.Fuzzing(
        subject=subject,
        claims=tuple(subject.claims(claim)),
        seed=seed,
        examples=examples,
        max_students=max_students,
        max_schools=max_schools,
    )
    with working(jobs) as workers:
        findings = engine.fuzz(settings, workers)
    return exports.deliver(Report("fuzz", subject, findings, {"seed": seed}))
