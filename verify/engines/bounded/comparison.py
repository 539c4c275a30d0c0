"""Checking the encoding against the real LDA, on cases that are pinned into it."""

import json
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations, product
from math import inf

from enumerate.markets import Space
from lda import Option, PolicyError, Profile, Step, deferred_acceptance, omega, run
from lda.formats.native import market_to_dict
from verify.budget import Meter
from verify.claims.marks import Mark, marks_of
from verify.claims.premises import ANY
from verify.engines.bounded.premises import ENCODINGS
from verify.engines.bounded.query import Query
from verify.engines.bounded.symbols import Bit, Relation, SymbolicMarket, SymbolicTruth, no, value
from verify.engines.readable import Lineup
from verify.engines.solver import satisfiable


def random_cases(space: Space, count: int) -> Iterator[tuple[Profile, Lineup]]:
    """Seeded profiles and sequences, in markets where seats are scarce more often than not."""
    rng = random.Random(0)
    for seed in range(count):
        seats = [rng.choice([1, 1, 1, rng.randint(0, space.students)]) for _ in range(space.schools)]
        schools = [(rng.choice(space.school_tierings), own) for own in seats]
        market = space.build(rng.choices(space.student_tierings, k=space.students), schools)
        yield Profile.at_random(market, seed=seed), tuple(rng.sample(space.student_names, space.students))


def _pin(relation: Relation, place: Mapping[Option, float], names: Sequence[str]) -> Iterator[Bit]:
    options = (*names, None)[: len(relation)]
    for (a, first), (b, second) in permutations(enumerate(options), 2):
        if first in place or second in place:
            yield relation[a][b] if place.get(first, inf) < place.get(second, inf) else no(relation[a][b])


def pin_profile(market: SymbolicMarket, unknown: SymbolicTruth, truth: Profile) -> Iterator[Bit]:
    """Conditions that make the symbolic market and profile those of `truth`."""
    for tiers, orders, tastes, names in (
        (market.student_tiers, unknown.students, truth.students, market.space.school_names),
        (market.school_tiers, unknown.schools, truth.schools, market.space.student_names),
    ):
        for above, prefers, taste in zip(tiers, orders, tastes.values(), strict=True):
            yield from (*_pin(above, taste.tiers.level, names), *_pin(prefers, taste.rank, names))
    for seats, capacity in zip(market.seats, truth.market.capacities.values(), strict=True):
        yield from (bit if number <= capacity else no(bit) for number, bit in enumerate(seats[1:-1], start=1))


def divergence(space: Space, cases: Iterable[tuple[Profile, Lineup]], meter: Meter) -> str:
    """The first case on which the encoding and the code differ, in words; empty if there is none."""
    query, students, schools = Query(space, ANY), space.student_names, space.school_names
    before = query.unknowns.strict_order(space.students)
    symbolic_truth, symbolic_run = query.run(before)
    premises = {premise: encode(query.market) for premise, encode in ENCODINGS.items()}
    marks = {mark: symbolic_run.mark(mark) for mark in Mark}
    solver = query.solver()
    for truth, sequence in cases:
        market = truth.market
        pins = list(_pin(before, {student: place for place, student in enumerate(sequence)}, students))
        pins += pin_profile(query.market, symbolic_truth, truth)
        where = f"in the sequence {','.join(sequence)} on the market {json.dumps(market_to_dict(market))}"
        if not satisfiable(solver, meter, *pins):
            return f"the encoding has no model {where}"
        model = solver.model()
        try:
            played = run(truth, sequence=sequence, keep_steps=True)
        except PolicyError as error:
            return f"{error} {where}"
        optimal = deferred_acceptance(truth)
        earned = marks_of(played, optimal, omega(market, optimal))
        expected = [(bit, bool(mark & earned)) for mark, bit in marks.items()]
        for (s, student), (c, school) in product(enumerate(students), enumerate(schools)):
            expected.append((symbolic_run.interviewed[s][c], (student, school) in played.interviews))
            expected.append((symbolic_run.held[s][c], played.matching[student] == school))
            expected.append((symbolic_run.applied[s][c], Step("apply", student, school) in played.steps))
        for premise, (met, earlier) in premises.items():
            order = premise.order(market)
            expected.append((met, order is not None))
            stage = {students.index(s): number for number, members in enumerate(order or ()) for s in members}
            expected += [(earlier[a][b], stage[a] < stage[b]) for a, b in permutations(stage, 2)]
        if any(value(model, bit) != truly for bit, truly in expected):
            return f"the encoding and the real LDA differ {where}"
    return ""
