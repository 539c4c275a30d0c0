"""Judges claims on every market of one size, for `lda prove --students N --schools M`.

The solver proposes *suspects*, which are markets whose runs have a mark that may break the claim. The real
code judges each, until one gives a witness or none is left.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, permutations
from typing import Any, assert_never

import z3

from enumerate.markets import Space
from enumerate.profiles import random_cases
from lda import InputError
from lda.errors import quote
from verify.claims import kinds
from verify.claims.catalog import is_about_school_sides
from verify.claims.claim import Claim
from verify.claims.degree.premises import degree_0, no_strict_loose_ring
from verify.claims.marks import Mark
from verify.proof.bounded.encoding import Encoding, first_divergence
from verify.proof.bounded.symbols import Bit, Relation, all_of, and_, any_of, not_, or_, value, xor
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import Mismatch, Refused
from verify.results.scopes import SymbolicMarkets
from verify.results.verdicts import ClaimResult, Coverage, Engine, Ruling, Verdict
from verify.runtime.budget import Budget, Meter, TooLarge, Undecided
from verify.runtime.solver import satisfiable
from verify.runtime.workers import Workers
from verify.search.judge import Context
from verify.search.one_market import judge_market, suspects_may_pass
from verify.subjects.subject import Subject
from verify.translator.refusals import Unsupported

MAX_AGENTS = 6
_COMPARED_CASES = 100


def prove_bounded(
    claims: Sequence[Claim], space: Space, workers: Workers, budget: Budget, file: MechanismFile | None = None
) -> list[ClaimResult]:
    """Judge each claim on all markets of `space`, for `file` or else for `lda/mechanism.py`."""
    if not 1 <= min(space.students, space.schools) <= max(space.students, space.schools) <= MAX_AGENTS:
        raise InputError(
            f"a bounded proof takes 1 to {MAX_AGENTS} agents a side; `lda prove` alone covers all sizes"
        )
    for claim in claims:
        if is_about_school_sides(claim) or {degree_0, no_strict_loose_ring} & set(claim.premise.leaves()):
            raise InputError(f"claim {quote(claim.id)}: rings have no encoding at one size; use `lda sweep`")
        if not claim.is_made_of_parts:
            raise InputError(
                f"claim {quote(claim.id)}: the solver cannot read a Python function; make the claim of "
                "verify.parts alone, or use `lda sweep`"
            )
    scope = SymbolicMarkets(space)
    file = file or MechanismFile.read()
    try:
        _ = file.program
    except Unsupported as error:
        refusal = Ruling(reason=file.reason_for(error))
        return [ClaimResult.of(claim, Engine.BOUNDED_PROOF, scope, None, refusal) for claim in claims]
    tasks: list[Callable[[], Any]] = [partial(_check_claim, file, claim, space, budget) for claim in claims]
    tasks.append(partial(_compare_with_code, file, claims, space, budget))
    *rulings, cross_check = workers.all(f"all of {space}, symbolically", tasks)
    results = []
    for claim, ruling in zip(claims, rulings, strict=True):
        if ruling is None and not cross_check.reason:
            results.append(ClaimResult(claim, (Coverage(Engine.BOUNDED_PROOF, scope, Verdict.VACUOUS),)))
        else:
            combined = cross_check | (ruling or Ruling())
            results.append(ClaimResult.of(claim, Engine.BOUNDED_PROOF, scope, None, combined))
    return results


def _compare_with_code(file: MechanismFile, claims: Sequence[Claim], space: Space, budget: Budget) -> Ruling:
    """Compare the encoding with the real code. The ruling has a reason if the encoding cannot be trusted."""
    cases, premises = random_cases(space, _COMPARED_CASES), [claim.premise for claim in claims]
    try:
        return Ruling(reason=first_divergence(file, space, cases, budget.start(), premises))
    except Undecided as error:
        return Ruling(reason=error.reason)


def _check_claim(file: MechanismFile, claim: Claim, space: Space, budget: Budget) -> Ruling | None:
    """Rule on one claim. Return None if it is a user's claim, and no market meets its premise.

    Some market meets the premise of each built-in claim, so there the encoding would be at fault.
    """
    encoding, meter = Encoding(file.program, space, claim.premise), budget.start()
    students = encoding.market.students

    def marked(before: Relation, *, name_schools: bool = False) -> Bit:
        """Whether a new run in this sequence has a suspect mark."""
        run = encoding.run(before)
        prefers = run.truth.students[0]
        named = (prefers[a][b] for a, b in combinations(encoding.market.schools, 2) if name_schools)
        return and_(any_of(run.mark(mark) for mark in _suspect_marks(claim)), *named)

    sequences = ([[a < b for b in places] for a in places] for places in permutations(students))
    match claim.kind:
        case kinds.EveryRun():
            # All else is symbolic too, and translated code cannot tell names apart. So the students may as
            # well be named in the order of their service, and the schools in the first student's true order.
            before = [[a < b for b in students] for a in students]
            suspect = and_(encoding.follows_order(before), marked(before, name_schools=True))
        case kinds.SomeSequence():
            suspect = all_of(
                or_(not_(encoding.follows_order(before)), marked(before)) for before in sequences
            )
        case kinds.SomePolicyIsMinimal() | kinds.SomePolicyHoldsOmega() | kinds.SomeStudentSideDefeats():
            # LDA in any sequence is a policy, whether or not the sequence is one of the order.
            suspect = all_of(marked(before) for before in sequences)
        case _:
            assert_never(claim.kind)
    try:
        if not satisfiable(encoding.solver(encoding.met), meter):
            return Ruling(reason=Mismatch.PREMISE_ENCODING) if claim.is_built_in else None
        if claim.rivals:
            # Among plain markets far more suspects turn out to be witnesses, and they are easier to read.
            solver = encoding.solver(encoding.met, suspect, encoding.market.is_plain())
            ruling = _find_witness(file.subject(), encoding, solver, claim, meter)
            if ruling.witness:
                return ruling
        solver = encoding.solver(encoding.met, suspect, once=claim.rivals is None)
        return _find_witness(file.subject(), encoding, solver, claim, meter)
    except Undecided as error:
        return Ruling(reason=error.reason)
    except TooLarge as error:
        return Ruling(reason=Refused(str(error)))


def _suspect_marks(claim: Claim) -> Mark:
    """Return the marks that make a run a suspect.

    The encoding has the Ω of the returned matching, which is the true Ω only if that matching is optimal.
    """
    marks = Mark(claim.suspect_marks)
    return marks | Mark.NOT_OPTIMAL if Mark.NOT_OMEGA in marks else marks


def _find_witness(
    subject: Subject, encoding: Encoding, solver: z3.Solver, claim: Claim, meter: Meter
) -> Ruling:
    """Have the real code judge the solver's suspects, one by one, until one gives a witness.

    A suspect need not give one: a run that goes beyond Ω may still be minimal.
    """
    ruling = Ruling()
    while not ruling.witness and satisfiable(solver, meter):
        model = solver.model()
        rulings = judge_market(encoding.market.read(model), [claim], Context(subject, meter.budget))[1]
        may_pass = _suspect_marks(claim) != claim.forbids or suspects_may_pass(claim)
        if claim not in rulings or not (may_pass or rulings[claim].witness):
            return Ruling(reason=Mismatch.SPURIOUS_FAILURE)
        ruling |= rulings[claim]
        solver.add(any_of(xor(bit, value(model, bit)) for bit in encoding.market.bits()))
    return ruling
