"""`lda check`."""

from typing import Annotated

from typer import Option

import verify as library
from lda.formats.documents import header
from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Force, Jobs, PolicyChoice, Source, Timeout
from verify.cli.progress import showing_progress
from verify.runtime.budget import Budget


def check(
    source: Source,
    *,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    sample: Annotated[
        int | None, Option(min=1, metavar="N", help="Only N random profiles, of a market of any size.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="That of the first random profile.")] = 0,
    timeout: Timeout = Budget.seconds,
    force: Force = False,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge the claims on every profile of one market."""
    from verify.library.check import TooLargeToCheck

    exports.spare(*source.files)
    market = source.read()
    try:
        with showing_progress() as progress:
            findings = library.check(
                market,
                claims=claim or None,
                policy=judged.read(),
                sample=sample,
                seed=seed,
                timeout=timeout,
                force=force,
                jobs=jobs,
                progress=progress,
            )
    except TooLargeToCheck as error:
        facts, lead = header("check") | dict(error.facts) | {"refused": str(error)}, error.lead
        return Result(
            lambda: facts, lambda: lead, 2, f"error: {error}" + ". No report was written" * exports.is_wanted
        )
    return exports.deliver(findings)
