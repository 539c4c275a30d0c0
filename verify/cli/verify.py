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
    seed: Seed = 0,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every claim, by every engine that fits in two minutes."""
    with showing_progress() as progress:
        findings = library.verify(
            claims=claim or None, policy=judged.read(), quick=quick, seed=seed, jobs=jobs, progress=progress
        )
    return exports.deliver(findings)
