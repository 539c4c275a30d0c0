"""`verify.prove`: proofs by the solver, for all sizes or for one."""

from dataclasses import replace
from pathlib import Path

from enumerate.markets import Space
from lda import InputError
from verify.library.inputs import Claims, File, budget_of, claims_and_policy
from verify.library.results import Findings
from verify.proof.all_sizes import prover
from verify.proof.bounded.prover import prove_bounded
from verify.proof.failure_witnesses import with_witnesses
from verify.proof.mechanism_file import MechanismFile
from verify.reports.proof import proof_blocks, proof_to_dict
from verify.reports.report import Report
from verify.runtime.arguments import whole_number
from verify.runtime.progress import Progress, Steps, silent
from verify.runtime.watchdog import forget_hangs
from verify.runtime.workers import workers

_BOUNDED_RLIMIT = 2**32 - 1


def prove(
    *,
    claims: Claims = None,
    students: int | None = None,
    schools: int | None = None,
    mechanism: File | None = None,
    cvc5: bool = False,
    export: File | None = None,
    timeout: float = 600,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Prove claims about LDA for all sizes, or settle them for every market of one size.

    Args:
        claims: A `Claim` that is made of `verify.parts`, or its id, or several of those. By default the
            built-in claims that have a proof, or all of them for one size.
        students: With `schools`, the one size to settle.
        schools: With `students`, the one size to settle.
        mechanism: The path of an edited copy of `lda/mechanism.py`, to prove instead.
        cvc5: Have cvc5 confirm every obligation of the proof for all sizes.
        export: A folder in which to write those obligations as SMT-LIB.
        timeout: Seconds for one question to the solver, after which a verdict is `unknown`.
        jobs: The number of processes, or None for one on each core.
        progress: Called now and then with a label, the amount done and the total.

    Returns:
        A finding for each claim. Only a proof for all sizes gives `proved`.

    Raises:
        InputError: If an argument is bad, or there is no proof of a claim to check.

    Example:
        >>> import verify
        >>> verify.prove(claims="theorem-1", students=1, schools=1).verdict
        'holds'
    """
    file = MechanismFile.read(None if mechanism is None else Path(mechanism))
    chosen, subject = claims_and_policy(claims, file.subject(), sides=mechanism is None and students is None)
    forget_hangs()
    about, budget = {"mechanism": file.name}, budget_of(timeout)
    if students is None and schools is None:
        wanted = prover.provable(chosen) if claims is None else chosen
        folder = Path(export) if export else None
        with workers(jobs, progress=Steps(progress, prover.steps_for(wanted))) as pool:
            proof = prover.prove(wanted, pool, budget, file=file, cvc5=cvc5, export=folder)
            results = with_witnesses(proof, pool)
        facts, details = about | proof_to_dict(proof), proof_blocks(proof)
        return Findings.of(Report("prove", subject, results, facts, details=details, proof=proof))
    if students is None or schools is None:
        raise InputError("give both --students and --schools, or neither for all sizes")
    if cvc5 or export:
        raise InputError(
            "--cvc5 and --export are for the proof for all sizes; leave out --students and --schools"
        )
    space = Space(whole_number("students", students, None), whole_number("schools", schools, None))
    with workers(jobs, progress=Steps(progress, ())) as pool:
        results = prove_bounded(chosen, space, pool, replace(budget, rlimit=_BOUNDED_RLIMIT), file)
    size = {"students": space.students, "schools": space.schools}
    return Findings.of(Report("prove", subject, results, about | size))
