"""`lda prove --students N --schools M`: a claim on every market of one size, or a witness."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, permutations

import z3

from enumerate.markets import Space
from lda import InputError
from verify.claims.catalog import Claim, Over
from verify.claims.marks import Mark
from verify.proof.bounded.comparison import divergence, random_cases
from verify.proof.bounded.query import Query
from verify.proof.bounded.symbols import (
    Bit,
    Relation,
    both,
    differ,
    each,
    one,
    value,
)
from verify.proof.mechanism_file import MechanismFile
from verify.runtime.amounts import amount
from verify.runtime.budget import Budget, Meter, OutOfBudget
from verify.runtime.solver import satisfiable
from verify.runtime.workers import Workers
from verify.search.one_market import judge_market
from verify.subjects.subject import Subject
from verify.translator.values import Unsupported
from verify.verdicts.findings import Finding, Ruling

ENGINE = "bounded"
MAX_AGENTS = 6
_COMPARED_CASES = 100


def prove_bounded(
    claims: Sequence[Claim], space: Space, workers: Workers, budget: Budget, file: MechanismFile | None = None
) -> list[Finding]:
    """A finding for each claim, about `file` or else about `lda/mechanism.py`."""
    if not 1 <= min(space.students, space.schools) <= max(space.students, space.schools) <= MAX_AGENTS:
        raise InputError(
            f"a bounded proof takes 1 to {MAX_AGENTS} agents a side; `lda prove` alone covers all sizes"
        )
    scope = f"every market of {space} ({amount(space.count_profiles())} profiles), and those with no seats"
    file = file or MechanismFile.read()
    try:
        _ = file.program
    except Unsupported as error:
        return [
            Finding.of(claim, ENGINE, scope, None, Ruling(doubt=file.objection(error))) for claim in claims
        ]
    tasks = [partial(_settle, file, claim, space, budget) for claim in claims]
    tasks.append(partial(_compare_with_code, file, space, budget))
    *rulings, doubt = workers.all(f"all of {space}, symbolically", tasks)
    return [
        Finding.of(claim, ENGINE, scope, None, doubt | own)
        for claim, own in zip(claims, rulings, strict=True)
    ]


def _compare_with_code(file: MechanismFile, space: Space, budget: Budget) -> Ruling:
    try:
        return Ruling(doubt=divergence(file, space, random_cases(space, _COMPARED_CASES), budget.start()))
    except OutOfBudget as error:
        return Ruling(doubt=str(error))


def _settle(file: MechanismFile, claim: Claim, space: Space, budget: Budget) -> Ruling:
    query, meter = Query(file.program, space, claim.premise), budget.start()
    students = query.market.students

    def marked(before: Relation, *, name_schools: bool = False) -> Bit:
        truth, run = query.run(before)
        named = (truth.students[0][a][b] for a, b in combinations(query.market.schools, 2) if name_schools)
        return both(one(run.mark(mark) for mark in Mark(claim.suspicious)), *named)

    if claim.over is Over.EVERY_SEQUENCE:
        # All else is symbolic too, and translated code cannot tell names apart. So the students may as well
        # be named in the order of their service, and the schools in the first student's true order.
        before = [[a < b for b in students] for a in students]
        suspect = both(query.follows_order(before), marked(before, name_schools=True))
    else:
        suspect = each(marked([[a < b for b in places] for a in places]) for places in permutations(students))
    try:
        if not satisfiable(query.solver(query.met), meter):
            return Ruling(doubt="the encoding of the premise has no model")
        if not claim.expected_to_hold:
            # Among plain markets far more suspects turn out to be witnesses, and they are easier to read.
            ruling = _refute(
                file.subject(), query, query.solver(query.met, suspect, query.market.is_plain()), claim, meter
            )
            if ruling.witness:
                return ruling
        solver = query.solver(query.met, suspect, once=claim.expected_to_hold)
        return _refute(file.subject(), query, solver, claim, meter)
    except (OutOfBudget, InputError) as error:
        return Ruling(doubt=str(error))


def _refute(subject: Subject, query: Query, solver: z3.Solver, claim: Claim, meter: Meter) -> Ruling:
    """A run beyond Ω may still be minimal, so the real code judges each market that z3 offers."""
    ruling = Ruling()
    while not ruling.witness and satisfiable(solver, meter):
        model = solver.model()
        rulings = judge_market(query.market.read(model), [claim], subject, meter.budget)[1]
        if claim not in rulings or not (claim.rivals or rulings[claim].witness):
            return Ruling(
                doubt="z3 found a failure that the real code does not have: the code breaks a contract, "
                "or takes more steps than are unrolled"
            )
        ruling |= rulings[claim]
        solver.add(one(differ(bit, value(model, bit)) for bit in query.market.bits()))
    return ruling
