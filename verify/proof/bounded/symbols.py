"""Boolean unknowns that stand for any market of one size, and for any truth of it.

A *bit* is a Boolean formula over the unknowns. The connectives here also take plain bools and fold them away,
which keeps the formulas small. Agents are numbers from 0, and ∅ is the number after the last of a side, so
that the index -1 finds it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations, permutations
from typing import Any, TypeAlias

import z3

from enumerate.markets import Space
from lda import Market, Option, Tiers

Bit: TypeAlias = Any
"""A z3 formula, or a plain bool where the value is known in advance."""
Relation: TypeAlias = list[list[Bit]]
"""A square matrix, in which entry [a][b] says whether a is related to b."""


def not_(bit: Bit) -> Bit:
    """Return the negation of a bit."""
    return not bit if isinstance(bit, bool) else z3.Not(bit)


def _join(operator: Callable[[list[Bit]], Bit], bits: Iterable[Bit], *, neutral: bool) -> Bit:
    """Join bits by `operator`. A plain bool is dropped if it is `neutral`, and otherwise is the result."""
    unknown = []
    for bit in bits:
        if not isinstance(bit, bool):
            unknown.append(bit)
        elif bit != neutral:
            return bit
    if len(unknown) > 1:
        return operator(unknown)
    return unknown[0] if unknown else neutral


def all_of(bits: Iterable[Bit]) -> Bit:
    """Return the conjunction of any number of bits."""
    return _join(z3.And, bits, neutral=True)


def any_of(bits: Iterable[Bit]) -> Bit:
    """Return the disjunction of any number of bits."""
    return _join(z3.Or, bits, neutral=False)


def and_(*bits: Bit) -> Bit:
    """Return the conjunction of the arguments."""
    return all_of(bits)


def or_(*bits: Bit) -> Bit:
    """Return the disjunction of the arguments."""
    return any_of(bits)


def xor(first: Bit, second: Bit) -> Bit:
    """Return the bit that is true if exactly one of the two is."""
    return or_(and_(first, not_(second)), and_(not_(first), second))


def at_least(bits: Sequence[Bit]) -> list[Bit]:
    """Count in unary: entry k says that at least k of `bits` are true. The last entry is always False."""
    counts: list[Bit] = [True] + [False] * (len(bits) + 1)
    for bit in bits:
        counts = [True] + [or_(counts[k], and_(counts[k - 1], bit)) for k in range(1, len(counts))]
    return counts


class Unknowns:
    """Makes fresh unknowns in a z3 context of their own, and gathers the constraints on them."""

    def __init__(self) -> None:
        self.context = z3.Context()
        self.constraints: list[Bit] = []
        self._made = 0

    def bit(self) -> Bit:
        """Make a fresh unknown."""
        self._made += 1
        return z3.Bool(f"b{self._made}", self.context)

    def strict_order(self, size: int) -> Relation:
        """Make an unknown strict total order: entry [a][b] says that a comes before b."""
        before: Relation = [[False] * size for _ in range(size)]
        for a, b in combinations(range(size), 2):
            before[a][b] = self.bit()
            before[b][a] = not_(before[a][b])
        for a, b, c in permutations(range(size), 3):
            self.constraints.append(not_(and_(before[a][b], before[b][c], before[c][a])))
        return before

    def tiers(self, size: int) -> Relation:
        """Make unknown tiers of `size` agents and ∅: entry [a][b] says that a is in a higher one than b."""
        above = [[a != b and self.bit() for b in range(size + 1)] for a in range(size + 1)]
        for a, b in permutations(range(size + 1), 2):
            self.constraints.append(not_(and_(above[a][b], above[b][a])))
            self.constraints += [
                or_(not_(above[a][b]), above[a][c], above[c][b]) for c in range(size + 1) if c not in (a, b)
            ]
            # The normal form does not tell the unlisted apart.
            self.constraints.append(not_(and_(above[size][a], above[a][b])))
        return above

    def refinement(self, above: Relation) -> Relation:
        """Make an unknown strict order that refines these tiers."""
        prefers = self.strict_order(len(above))
        self.constraints += [
            or_(not_(above[a][b]), prefers[a][b]) for a, b in permutations(range(len(above)), 2)
        ]
        return prefers


class SymbolicMarket:
    """Any market of a size, with any capacities from 0 to the number of students.

    `unknowns` has those of the market, and of every truth and run that is added to it.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self.unknowns = unknowns = Unknowns()
        self.students, self.schools = range(space.students), range(space.schools)
        self.student_tiers = [unknowns.tiers(space.schools) for _ in self.students]
        self.school_tiers = [unknowns.tiers(space.students) for _ in self.schools]
        self.seats = [[True, *(unknowns.bit() for _ in self.students), False] for _ in self.schools]
        """Entry [c][k] says that c has at least k seats."""
        unknowns.constraints += [
            or_(seats[k], not_(seats[k + 1])) for seats in self.seats for k in self.students
        ]

    def school_lists(self, school: int, student: int) -> Bit:
        """Whether the school has the student in the tier of ∅ or a higher one."""
        return not_(self.school_tiers[school][-1][student])

    def overfills(self, school: int, members: Sequence[Bit]) -> Bit:
        """Whether the students whose bits are true are more than the school has seats for."""
        return any_of(
            and_(count, not_(seats))
            for count, seats in zip(at_least(members), self.seats[school], strict=True)
        )

    def is_plain(self) -> Bit:
        """Whether each school has one seat, and nobody is tied with ∅."""
        everyone = (*self.student_tiers, *self.school_tiers)
        untied = (or_(above[a][-1], above[-1][a]) for above in everyone for a in range(len(above) - 1))
        return and_(*untied, *(and_(seats[1], not_(seats[2])) for seats in self.seats))

    def bits(self) -> Iterator[Bit]:
        """Yield the unknowns that make up the market."""
        for rows in (*self.student_tiers, *self.school_tiers, self.seats):
            yield from (bit for row in rows for bit in row if not isinstance(bit, bool))

    def read(self, model: z3.ModelRef) -> Market:
        """Return the market that a model of the unknowns describes."""
        space = self.space

        def tiers(above: Relation, names: Sequence[str]) -> Tiers:
            depths = _count_above(model, above, names)
            return Tiers(
                [[o for o, own in depths.items() if own == depth] for depth in sorted(set(depths.values()))]
            )

        schools = [
            (tiers(above, space.student_names), sum(value(model, bit) for bit in seats[1:]))
            for above, seats in zip(self.school_tiers, self.seats, strict=True)
        ]
        return space.build([tiers(above, space.school_names) for above in self.student_tiers], schools)


class SymbolicTruth:
    """Any profile of a symbolic market: for each agent, an unknown strict order that refines its tiers."""

    def __init__(self, market: SymbolicMarket) -> None:
        self.students = [market.unknowns.refinement(above) for above in market.student_tiers]
        self.schools = [market.unknowns.refinement(above) for above in market.school_tiers]


def value(model: z3.ModelRef, bit: Bit) -> bool:
    """Return the bit's value in a model."""
    return bit if isinstance(bit, bool) else bool(z3.is_true(model.eval(bit, model_completion=True)))


def _count_above(model: z3.ModelRef, above: Relation, names: Sequence[str]) -> dict[Option, int]:
    """Count for each option how many others are in a higher tier. Tied options get the same count."""
    options = (*names, None)
    return {option: sum(value(model, row[index]) for row in above) for index, option in enumerate(options)}
