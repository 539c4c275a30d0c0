"""The whole encoding of one size of market, and its comparison with the real code.

To compare them on a case, the unknowns are *pinned* to that market, truth and sequence. The formulas for the
premises, the marks and the run must then be able to take the values that the real code gives.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations, product
from math import inf

import z3

from enumerate.markets import Space
from lda import Option, Profile, Step
from verify.claims.marks import Mark
from verify.claims.plan import StudentSequence
from verify.claims.premises import Premise, any_market
from verify.proof.bounded.premise_formulas import ENCODINGS, encode
from verify.proof.bounded.symbols import Bit, Relation, SymbolicMarket, SymbolicTruth, all_of, not_, or_, xor
from verify.proof.bounded.unrolled import SymbolicRun
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import Copy, CopyDiffers
from verify.runners.in_python import play_all
from verify.runtime.budget import Meter
from verify.runtime.solver import satisfiable
from verify.subjects.subject import Subject
from verify.translator.program import Program

_PAIR_FIELDS = ("interviewed", "applied", "result")


class Encoding:
    """A symbolic market, a premise on it, and any number of runs of a program in it.

    `met` says that the market meets the premise, and `earlier[a][b]` that its order has a before b.
    """

    def __init__(self, program: Program, space: Space, premise: Premise) -> None:
        self._program = program
        self.market = SymbolicMarket(space)
        self.unknowns = self.market.unknowns
        self.met, self.earlier = encode(premise, self.market)

    def follows_order(self, before: Relation) -> Bit:
        """Whether `before` is a sequence of the premise's order."""
        return all_of(
            or_(not_(self.earlier[a][b]), before[a][b]) for a, b in product(self.market.students, repeat=2)
        )

    def run(self, before: Relation) -> SymbolicRun:
        """Add a run in this sequence, on a truth of its own."""
        return SymbolicRun(self._program, self.market, before)

    def solver(self, *conditions: Bit, once: bool = False) -> z3.Solver:
        """Make a solver that has the constraints so far, and these conditions.

        If it is to be asked only `once`, it keeps nothing between calls and takes less than half the time.
        """
        context = self.unknowns.context
        tactic = z3.Then("simplify", "aig", "sat", ctx=context)
        solver = tactic.solver() if once else z3.SolverFor("QF_FD", ctx=context)
        solver.add(*self.unknowns.constraints, *conditions)
        return solver


def _pin(relation: Relation, place: Mapping[Option, float], names: Sequence[str]) -> Iterator[Bit]:
    """Yield the conditions under which the relation orders options by `place`, with the others last."""
    options = (*names, None)[: len(relation)]
    for (a, first), (b, second) in permutations(enumerate(options), 2):
        if first in place or second in place:
            yield relation[a][b] if place.get(first, inf) < place.get(second, inf) else not_(relation[a][b])


def pin_profile(market: SymbolicMarket, unknown: SymbolicTruth, truth: Profile) -> Iterator[Bit]:
    """Yield the conditions that make the symbolic market and profile those of `truth`."""
    for tiers, orders, preferences, names in (
        (market.student_tiers, unknown.students, truth.students, market.space.school_names),
        (market.school_tiers, unknown.schools, truth.schools, market.space.student_names),
    ):
        for above, prefers, preference in zip(tiers, orders, preferences.values(), strict=True):
            yield from (*_pin(above, preference.tiers.level, names), *_pin(prefers, preference.rank, names))
    for seats, capacity in zip(market.seats, truth.market.capacities.values(), strict=True):
        yield from (
            bit if number <= capacity else not_(bit) for number, bit in enumerate(seats[1:-1], start=1)
        )


def first_divergence(
    file: MechanismFile,
    space: Space,
    cases: Iterable[tuple[Profile, StudentSequence]],
    meter: Meter,
    combined: Iterable[Premise] = (),
) -> CopyDiffers | None:
    """Return the first case on which the encoding and the code differ, if there is one.

    Besides the run, this compares all built-in premises and the `combined` ones.
    """
    encoding = Encoding(file.program, space, any_market)
    students, schools = space.student_names, space.school_names
    before = encoding.unknowns.strict_order(space.students)
    symbolic_run = encoding.run(before)
    premises = {premise: encode(premise, encoding.market) for premise in (*ENCODINGS, *combined)}
    bits: dict[object, Bit] = {mark: symbolic_run.mark(mark) for mark in Mark}
    for (s, student), (c, school), what in product(enumerate(students), enumerate(schools), _PAIR_FIELDS):
        bits[what, student, school] = symbolic_run.pair(what, s, c)
    for premise, (met, earlier) in premises.items():
        bits[premise] = met
        bits |= {
            (premise, students[a], students[b]): earlier[a][b]
            for a, b in permutations(range(len(students)), 2)
        }
    # Each formula gets an unknown that equals it, so that a case can be put to the solver as assumptions.
    aliases = {key: encoding.unknowns.bit() for key in bits}
    solver = encoding.solver(*(not_(xor(aliases[key], bit)) for key, bit in bits.items()))
    for truth, sequence in cases:
        pins = list(_pin(before, {student: place for place, student in enumerate(sequence)}, students))
        pins += pin_profile(encoding.market, symbolic_run.truth, truth)
        pins += [
            aliases[key] if true else not_(aliases[key])
            for key, true in _real_values(file.subject(), premises, truth, sequence)
        ]
        if not satisfiable(solver, meter, *pins):
            return CopyDiffers(Copy.ENCODING, truth, sequence)
    return None


def _real_values(
    subject: Subject, premises: Iterable[Premise], truth: Profile, sequence: StudentSequence
) -> Iterator[tuple[object, bool]]:
    """Yield the values that the real code gives on a case, with the keys of `first_divergence`."""
    market = truth.market
    for premise in premises:
        order = premise.order(market)
        yield premise, order is not None
        stage = {student: number for number, members in enumerate(order or ()) for student in members}
        yield from (((premise, a, b), stage[a] < stage[b]) for a, b in permutations(stage, 2))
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
