"""Checking the encoding against the real code, on cases that are pinned into it."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations, product
from math import inf

from enumerate.markets import Space
from lda import Option, Profile, Step
from verify.claims.marks import Mark
from verify.claims.plan import StudentSequence
from verify.claims.premises import Premise, any_market
from verify.proof.bounded.premises import ENCODINGS, encode
from verify.proof.bounded.query import Query
from verify.proof.bounded.symbols import Bit, Relation, SymbolicMarket, SymbolicTruth, differ, no
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import Copy, CopyDiffers
from verify.runners.in_python import play_all
from verify.runtime.budget import Meter
from verify.runtime.solver import satisfiable
from verify.subjects.subject import Subject

_OF_PAIRS = ("interviewed", "applied", "result")


def random_cases(space: Space, count: int) -> Iterator[tuple[Profile, StudentSequence]]:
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


def divergence(
    file: MechanismFile,
    space: Space,
    cases: Iterable[tuple[Profile, StudentSequence]],
    meter: Meter,
    combined: Iterable[Premise] = (),
) -> CopyDiffers | None:
    """The first case on which the encoding and the code differ, in words; empty if there is none.

    The built-in premises are compared too, and so are the `combined` ones.
    """
    query, students, schools = Query(file.program, space, any_market), space.student_names, space.school_names
    before = query.unknowns.strict_order(space.students)
    symbolic_truth, symbolic_run = query.run(before)
    premises = {premise: encode(premise, query.market) for premise in (*ENCODINGS, *combined)}
    bits: dict[object, Bit] = {mark: symbolic_run.mark(mark) for mark in Mark}
    for (s, student), (c, school), what in product(enumerate(students), enumerate(schools), _OF_PAIRS):
        bits[what, student, school] = symbolic_run.pair(what, s, c)
    for premise, (met, earlier) in premises.items():
        bits[premise] = met
        bits |= {
            (premise, students[a], students[b]): earlier[a][b]
            for a, b in permutations(range(len(students)), 2)
        }
    names = {key: query.unknowns.bit() for key in bits}
    solver = query.solver(*(no(differ(names[key], bit)) for key, bit in bits.items()))
    for truth, sequence in cases:
        pins = list(_pin(before, {student: place for place, student in enumerate(sequence)}, students))
        pins += pin_profile(query.market, symbolic_truth, truth)
        pins += [
            names[key] if true else no(names[key])
            for key, true in _facts(file.subject(), premises, truth, sequence)
        ]
        if not satisfiable(solver, meter, *pins):
            return CopyDiffers(Copy.ENCODING, truth, sequence)
    return None


def _facts(
    subject: Subject, premises: Iterable[Premise], truth: Profile, sequence: StudentSequence
) -> Iterator[tuple[object, bool]]:
    """What the real code says of a case."""
    market = truth.market
    for premise in premises:
        order = premise.order(market)
        yield premise, order is not None
        stage = {student: number for number, members in enumerate(order or ()) for student in members}
        yield from (((premise, a, b), stage[a] < stage[b]) for a, b in permutations(stage, 2))
    with subject.watched():
        _, (played,), (earned,) = next(play_all(subject, [truth], [sequence], group=False))
    yield Mark.FAULT, played is None
    if played is not None:
        # The encoding has the Ω of the matching that was returned.
        yield from (
            (mark, bool(mark & earned))
            for mark in Mark
            if mark != Mark.NOT_OMEGA or not earned & Mark.NOT_OPTIMAL
        )
        for student, school in product(market.students, market.schools):
            yield ("interviewed", student, school), (student, school) in played.interviews
            yield ("applied", student, school), Step("apply", student, school) in played.steps
            yield ("result", student, school), played.matching[student] == school
