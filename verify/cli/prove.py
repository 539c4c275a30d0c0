"""`lda prove`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

import verify as library
from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Jobs, Timeout
from verify.cli.progress import showing_progress


def prove(
    *,
    students: Annotated[
        int | None, Option(metavar="N", help="With --schools: settle one size instead.")
    ] = None,
    schools: Annotated[int | None, Option(metavar="M", help="With --students.")] = None,
    mechanism: Annotated[
        Path | None, Option(metavar="FILE.py", help="Prove an edited copy of lda/mechanism.py.")
    ] = None,
    claim: ClaimNames = None,
    cvc5: Annotated[bool, Option("--cvc5", help="Have cvc5 confirm every obligation.")] = False,
    export: Annotated[Path | None, Option(metavar="FOLDER", help="Write the obligations as SMT-LIB.")] = None,
    details: Annotated[bool, Option("--details", help="List every fact that is proved.")] = False,
    timeout: Timeout = 600,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Prove the true claims for all sizes, or settle one size."""
    from verify.reports.proof import proof_blocks

    exports.spare(mechanism)
    with showing_progress() as progress:
        findings = library.prove(
            claims=claim or None,
            students=students,
            schools=schools,
            mechanism=mechanism,
            cvc5=cvc5,
            export=export,
            timeout=timeout,
            jobs=jobs,
            progress=progress,
        )
    if (proof := findings.report.proof) and not details:
        short = proof_blocks(proof, in_full=False)
        return exports.deliver(
            findings, lambda report: replace(report, details=short).blocks(verdicts_last=True)
        )
    return exports.deliver(findings)
