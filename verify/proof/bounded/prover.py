"""`lda prove --students N --schools M`: a claim on every market of one size, or a witness."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, permutations
from typing import Any, assert_never

import z3

from enumerate.markets import Space
from lda import InputError
from lda.errors import quote
from verify.claims import kinds
from verify.claims.catalog import is_about_school_sides
from verify.claims.claim import Claim
from verify.claims.degree.premises import degree_0, no_strict_loose_ring
from verify.claims.marks import Mark
from verify.proof.bounded.comparison import divergence, random_cases
from verify.proof.bounded.query import Query
from verify.proof.bounded.symbols import Bit, Relation, both, differ, each, either, no, one, value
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
from verify.translator.values import Unsupported

MAX_AGENTS = 6
_COMPARED_CASES = 100


def prove_bounded(
    claims: Sequence[Claim], space: Space, workers: Workers, budget: Budget, file: MechanismFile | None = None
) -> list[ClaimResult]:
    """A result for each claim, about `file` or else about `lda/mechanism.py`."""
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
        return [
            ClaimResult.of(claim, Engine.BOUNDED_PROOF, scope, None, Ruling(reason=file.reason_for(error)))
            for claim in claims
        ]
    tasks: list[Callable[[], Any]] = [partial(_settle, file, claim, space, budget) for claim in claims]
    tasks.append(partial(_compare_with_code, file, claims, space, budget))
    *rulings, doubt = workers.all(f"all of {space}, symbolically", tasks)
    return [
        ClaimResult(claim, (Coverage(Engine.BOUNDED_PROOF, scope, Verdict.VACUOUS),))
        if own is None and not doubt.reason
        else ClaimResult.of(claim, Engine.BOUNDED_PROOF, scope, None, doubt | (own or Ruling()))
        for claim, own in zip(claims, rulings, strict=True)
    ]


def _compare_with_code(file: MechanismFile, claims: Sequence[Claim], space: Space, budget: Budget) -> Ruling:
    cases, premises = random_cases(space, _COMPARED_CASES), [claim.premise for claim in claims]
    try:
        return Ruling(reason=divergence(file, space, cases, budget.start(), premises))
    except Undecided as error:
        return Ruling(reason=error.reason)


def _settle(file: MechanismFile, claim: Claim, space: Space, budget: Budget) -> Ruling | None:
    """None if no market meets the premise of a user's claim. Some market meets each built-in one."""
    query, meter = Query(file.program, space, claim.premise), budget.start()
    students = query.market.students

    def marked(before: Relation, *, name_schools: bool = False) -> Bit:
        truth, run = query.run(before)
        named = (truth.students[0][a][b] for a, b in combinations(query.market.schools, 2) if name_schools)
        return both(one(run.mark(mark) for mark in _suspicious(claim)), *named)

    sequences = ([[a < b for b in places] for a in places] for places in permutations(students))
    match claim.kind:
        case kinds.EveryRun():
            # All else is symbolic too, and translated code cannot tell names apart. So the students may as
            # well be named in the order of their service, and the schools in the first student's true order.
            before = [[a < b for b in students] for a in students]
            suspect = both(query.follows_order(before), marked(before, name_schools=True))
        case kinds.SomeSequence():
            suspect = each(either(no(query.follows_order(before)), marked(before)) for before in sequences)
        case kinds.SomePolicyIsMinimal() | kinds.SomePolicyHoldsOmega() | kinds.SomeStudentSideDefeats():
            # LDA in any sequence is a policy, whether or not the sequence is one of the order.
            suspect = each(marked(before) for before in sequences)
        case _:
            assert_never(claim.kind)
    try:
        if not satisfiable(query.solver(query.met), meter):
            return Ruling(reason=Mismatch.PREMISE_ENCODING) if claim.is_built_in else None
        if claim.rivals:
            # Among plain markets far more suspects turn out to be witnesses, and they are easier to read.
            ruling = _refute(
                file.subject(), query, query.solver(query.met, suspect, query.market.is_plain()), claim, meter
            )
            if ruling.witness:
                return ruling
        solver = query.solver(query.met, suspect, once=claim.rivals is None)
        return _refute(file.subject(), query, solver, claim, meter)
    except Undecided as error:
        return Ruling(reason=error.reason)
    except TooLarge as error:
        return Ruling(reason=Refused(str(error)))


def _suspicious(claim: Claim) -> Mark:
    """The encoding has the Ω of the returned matching, which is the true Ω only if that is optimal."""
    marks = Mark(claim.suspect_marks)
    return marks | Mark.NOT_OPTIMAL if Mark.NOT_OMEGA in marks else marks


def _refute(subject: Subject, query: Query, solver: z3.Solver, claim: Claim, meter: Meter) -> Ruling:
    """A suspect may be innocent, as a run beyond Ω may be minimal, so the real code judges each one."""
    ruling = Ruling()
    while not ruling.witness and satisfiable(solver, meter):
        model = solver.model()
        rulings = judge_market(query.market.read(model), [claim], Context(subject, meter.budget))[1]
        may_be_innocent = _suspicious(claim) != claim.forbids or suspects_may_pass(claim)
        if claim not in rulings or not (may_be_innocent or rulings[claim].witness):
            return Ruling(reason=Mismatch.SOLVER_FAILURE)
        ruling |= rulings[claim]
        solver.add(one(differ(bit, value(model, bit)) for bit in query.market.bits()))
    return ruling
