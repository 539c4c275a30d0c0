"""`lda prove --students N --schools M`: a claim on every market of one size, or a witness."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations, permutations

import z3

from enumerate.markets import Space
from lda import InputError
from verify.amounts import amount
from verify.budget import Budget, Meter, OutOfBudget
from verify.claims.catalog import Claim, Over
from verify.claims.marks import Mark
from verify.claims.verdicts import Finding, Ruling
from verify.engines.bounded.comparison import divergence, random_cases
from verify.engines.bounded.query import Query
from verify.engines.bounded.symbols import (
    Bit,
    Relation,
    both,
    differ,
    each,
    one,
    value,
)
from verify.engines.exhaustive import judge_market
from verify.engines.solver import satisfiable
from verify.subject import load_subject
from verify.workers import Workers

ENGINE = "bounded"
MAX_AGENTS = 6
_COMPARED_CASES = 100


def prove_bounded(claims: Sequence[Claim], space: Space, workers: Workers, budget: Budget) -> list[Finding]:
    """A finding for each claim."""
    if not 1 <= min(space.students, space.schools) <= max(space.students, space.schools) <= MAX_AGENTS:
        raise InputError(
            f"a bounded proof takes 1 to {MAX_AGENTS} agents a side; `lda prove` alone covers all sizes"
        )
    scope = f"every market of {space} ({amount(space.count_profiles())} profiles), and those with no seats"
    parts = [(claim, marks) for claim in claims for marks in _queries(claim)]
    tasks = [partial(_settle, claim, marks, space, budget) for claim, marks in parts]
    tasks.insert(0, partial(_compare_with_code, space, budget))
    doubt, *results = workers.all(f"all of {space}, symbolically", tasks)
    findings = []
    for claim in claims:
        ruling = doubt
        for (owner, _), result in zip(parts, results, strict=True):
            ruling |= result if owner is claim else Ruling()
        left_out = "; repeated interviews are left to the proof for all sizes" * (
            Mark.REAPPLIED in claim.forbids
        )
        findings.append(Finding.of(claim, ENGINE, scope + left_out, None, ruling))
    return findings


def _queries(claim: Claim) -> list[Mark]:
    """A claim about every run has one query for each mark, so that they can run side by side."""
    marks = Mark(claim.suspicious)
    if claim.over is not Over.EVERY_SEQUENCE or not claim.expected_to_hold:
        return [marks]
    return list(marks)


def _compare_with_code(space: Space, budget: Budget) -> Ruling:
    try:
        return Ruling(doubt=divergence(space, random_cases(space, _COMPARED_CASES), budget.start()))
    except OutOfBudget as error:
        return Ruling(doubt=str(error))


def _settle(claim: Claim, marks: Mark, space: Space, budget: Budget) -> Ruling:
    query, meter = Query(space, claim.premise), budget.start()
    students = query.market.students

    def marked(before: Relation) -> Bit:
        _, run = query.run(before)
        return one(run.mark(mark) for mark in marks)

    if claim.over is Over.EVERY_SEQUENCE:
        before = query.unknowns.strict_order(len(students))
        # All else is symbolic too, so the students may as well be named in the order of their service.
        suspect = both(
            query.follows_order(before), marked(before), *(before[a][b] for a, b in combinations(students, 2))
        )
    else:
        suspect = each(marked([[a < b for b in places] for a in places]) for places in permutations(students))
    try:
        if not satisfiable(query.solver(query.met), meter):
            return Ruling(doubt="the encoding of the premise has no model")
        if not claim.expected_to_hold:
            # Among plain markets far more suspects turn out to be witnesses, and they are easier to read.
            ruling = _refute(query, query.solver(query.met, suspect, query.market.is_plain()), claim, meter)
            if ruling.witness:
                return ruling
        return _refute(query, query.solver(query.met, suspect), claim, meter)
    except (OutOfBudget, InputError) as error:
        return Ruling(doubt=str(error))


def _refute(query: Query, solver: z3.Solver, claim: Claim, meter: Meter) -> Ruling:
    """A run beyond Ω may still be minimal, so the real code judges each market that z3 offers."""
    ruling = Ruling()
    while not ruling.witness and satisfiable(solver, meter):
        model = solver.model()
        rulings = judge_market(query.market.read(model), [claim], load_subject("lda"), meter.budget)[1]
        if claim not in rulings or not (claim.rivals or rulings[claim].witness):
            return Ruling(
                doubt="z3 found a failure that the real LDA does not have, which is a bug in this suite"
            )
        ruling |= rulings[claim]
        solver.add(one(differ(bit, value(model, bit)) for bit in query.market.bits()))
    return ruling
