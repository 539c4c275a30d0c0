"""`lda check`."""

import verify as library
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
    timeout: Timeout = Budget.seconds,
    force: Force = False,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every claim on every profile of one market."""
    exports.spare(*source.files)
    market = source.read()
    with showing_progress() as progress:
        findings = library.check(
            market,
            claims=claim or None,
            policy=judged.read(),
            timeout=timeout,
            force=force,
            jobs=jobs,
            progress=progress,
        )
    return exports.deliver(findings)
