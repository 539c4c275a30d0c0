"""`lda verify`."""

from typing import Annotated

from typer import Option

import verify as library
from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Jobs, PolicyChoice, Seed
from verify.cli.progress import showing_progress


def verify(
    *,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    quick: Annotated[bool, Option("--quick", help="Only the example, fuzzed and large markets.")] = False,
    details: Annotated[bool, Option("--details", help="Show every counterexample, scope and count.")] = False,
    seed: Seed = 0,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every claim, in about half a minute."""
    from verify.reports.brief import brief_blocks

    with showing_progress() as progress:
        findings = library.verify(
            claims=claim or None, policy=judged.read(), quick=quick, seed=seed, jobs=jobs, progress=progress
        )
    return exports.deliver(findings, None if details else brief_blocks)
