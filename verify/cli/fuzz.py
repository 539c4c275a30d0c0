"""`lda fuzz`."""

from typing import Annotated

from typer import Option

import verify as library
from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Jobs, PolicyChoice, Seed
from verify.cli.progress import showing_progress


def fuzz(
    *,
    seed: Seed = 0,
    examples: Annotated[int, Option(min=1, metavar="N", help="Markets of each of five kinds.")] = 200,
    max_students: Annotated[int, Option(min=1, max=200, metavar="N", help="The most students.")] = 40,
    max_schools: Annotated[int, Option(min=1, max=20, metavar="N", help="The most schools.")] = 10,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge random larger markets, and shrink what fails."""
    with showing_progress() as progress:
        findings = library.fuzz(
            claims=claim or None,
            policy=judged.read(),
            seed=seed,
            examples=examples,
            max_students=max_students,
            max_schools=max_schools,
            jobs=jobs,
            progress=progress,
        )
    return exports.deliver(findings)
