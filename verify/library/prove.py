"""`verify.prove`: proofs by the solver, for all sizes or for one."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from enumerate.markets import Space
from lda import InputError
from verify.library.inputs import Claims, File, budget_of, claims_and_policy
from verify.library.results import Findings
from verify.proof.all_sizes import prover
from verify.proof.bounded.model_checker import prove_bounded
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import OutsideSubset
from verify.reports.proof import proof_blocks, proof_to_dict
from verify.reports.report import Report
from verify.results.proofs import Proof
from verify.results.scopes import FixedScope
from verify.results.verdicts import ClaimResult, merge
from verify.runtime.arguments import whole_number
from verify.runtime.budget import TooLarge
from verify.runtime.progress import Progress, Steps, silent
from verify.runtime.workers import Workers, workers
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.search.quick import quick_search
from verify.subjects.subject import Subject

_BOUNDED_RLIMIT = 2**32 - 1
"""The most work that z3 can be allowed, so that only the timeout limits a proof of one size."""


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
    about, budget = {"mechanism": file.name}, budget_of(timeout)
    if students is None and schools is None:
        to_prove = prover.provable(chosen) if claims is None else chosen
        folder = Path(export) if export else None
        with workers(jobs, progress=Steps(progress, prover.steps_for(to_prove))) as pool:
            proof = prover.prove(to_prove, pool, budget, file=file, cvc5=cvc5, export=folder)
            results = _with_witnesses(proof, file.subject(), pool)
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
    refusals = (
        reason for result in results for reason in result.reasons if isinstance(reason, OutsideSubset)
    )
    advice = proof_blocks(Proof(file.name, unsupported=next(map(file.refused_for, refusals), None)))
    return Findings.of(Report("prove", subject, results, about | size, details=advice))


def _with_witnesses(proof: Proof, subject: Subject, pool: Workers) -> Sequence[ClaimResult]:
    """Return the proof's results, after a search for a witness to each claim that failed at a line of code.

    The code may be wrong, or right for a reason that the invariants do not state. Only a real run can tell.
    """
    failures = [failure for failure in proof.failures if failure.line]
    groups = {failure.group for failure in failures}
    claims = [result.claim for result in proof.results if prover.groups_for(result.claim) & groups]
    results = list(proof.results)
    # The solver's market has the very numbers that matter, which a random one would not hit.
    for market in dict.fromkeys(f.countermodel.truth.market for f in failures if f.countermodel):
        with suppress(TooLarge):
            results += check_market(market, claims, Context(subject), scope=FixedScope.FAILED_OBLIGATION)
    if unrefuted := [r.claim for r in merge(results) if r.claim in claims and not r.witnesses]:
        results += quick_search(unrefuted, 0, Context(subject, workers=pool))
    return merge(results)
