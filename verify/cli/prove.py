"""`lda prove`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lda import InputError
from verify.cli.command import Result
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Jobs, Timeout, working
from verify.runtime.budget import Budget

_BOUNDED_RLIMIT = 2**32 - 1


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
    timeout: Timeout = 600,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Prove the true claims for all sizes, or settle one size."""
    from enumerate.markets import Space
    from verify.proof.all_sizes import prover as engine
    from verify.proof.bounded.prover import prove_bounded
    from verify.proof.failure_witnesses import with_witnesses
    from verify.proof.mechanism_file import MechanismFile
    from verify.reports import proof as shown
    from verify.reports.report import Report

    exports.spare(mechanism)
    file = MechanismFile.read(mechanism)
    subject, about = file.subject(), {"mechanism": file.name}
    claims = subject.claims(claim)
    if students is None and schools is None:
        with working(jobs) as workers:
            wanted = claims if claim else engine.provable(claims)
            proof = engine.prove(
                wanted, workers, Budget(seconds=timeout), file=file, cvc5=cvc5, export=export
            )
            findings = with_witnesses(proof, workers)
        facts, details = about | shown.proof_to_dict(proof), shown.proof_blocks(proof)
        return exports.deliver(Report("prove", subject, findings, facts, details=details, proof=proof))
    if students is None or schools is None:
        raise InputError("give both --students and --schools, or neither for all sizes")
    if cvc5 or export:
        raise InputError(
            "--cvc5 and --export are for the proof for all sizes; leave out --students and --schools"
        )
    with working(jobs) as workers:
        budget = Budget(rlimit=_BOUNDED_RLIMIT, seconds=timeout)
        findings = prove_bounded(claims, Space(students, schools), workers, budget, file)
    return exports.deliver(
        Report("prove", subject, findings, about | {"students": students, "schools": schools})
    )
