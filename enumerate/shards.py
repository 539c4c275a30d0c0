"""A space as weighted representatives, one school side at a time. `enumerate.batches` has the terms.

A school's *kind* is its tiers with a capacity that the reduction `capacities` keeps. A school side is chosen
by its *picks*: for each school, the index of its kind.

A shard is a deterministic share of those representatives, or of a seeded sample from the space.
"""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement, islice, permutations, product
from math import factorial, prod

import numpy as np

from enumerate.batches import (
    Batch,
    Choices,
    Grid,
    Ints,
    Level,
    Permutation,
    Reductions,
    Relabelling,
    SchoolSide,
)
from enumerate.markets import School, Space
from enumerate.relabelling import relabellings
from lda import Tiers


def count_relabellings(space: Space) -> int:
    """Count the ways to permute the students and the schools of a space."""
    return factorial(space.students) * factorial(space.schools)


class ReducedSpace:
    """A space under some reductions, with the tables that generate its representatives."""

    def __init__(self, space: Space, reductions: Reductions) -> None:
        self.space = space
        self.reductions = reductions
        self._symmetric = reductions.symmetry and space.school_side is None
        self._choices: dict[frozenset[str], Choices] = {}
        """A student's classes of tierings, by the set of schools that matter to it."""
        merged = [
            Counter((tiers, self.merged_seats(tiers, seats)) for tiers, seats in choices)
            for choices in space.school_choices()
        ]
        self._kinds: list[list[School]] = [list(counts) for counts in merged]
        """For each school, its kinds."""
        self._weights = [list(counts.values()) for counts in merged]
        """For each school, how many capacities each of its kinds stands for."""
        self._student_images: dict[Permutation, Ints] = {}
        if self._symmetric:
            tables = relabellings(space.student_tierings, space.school_names)
            self._student_images = {permutation: np.array(table) for permutation, table in tables.items()}
            self._school_images = self._school_relabellings()

    def merged_seats(self, tiers: Tiers, seats: int) -> int:
        """Return the capacity that stands for `seats` at a school with these tiers."""
        is_merged = self.reductions.capacities and self.space.school_side is None
        return min(seats, max(len(tiers.listed), 1)) if is_merged else seats

    def _school_relabellings(self) -> dict[Permutation, list[int]]:
        """Map each permutation of the students to a table: the kind that each kind of school turns into."""
        kinds = self._kinds[0] if self._kinds else []
        index = {kind: number for number, kind in enumerate(kinds)}
        tierings = self.space.school_tierings
        position = {tiers: number for number, tiers in enumerate(tierings)}
        return {
            permutation: [index[tierings[table[position[tiers]]], seats] for tiers, seats in kinds]
            for permutation, table in relabellings(tierings, self.space.student_names).items()
        }

    def sides(self, part: int = 0, parts: int = 1, *, level: Level | None = None) -> Iterator[SchoolSide]:
        """Generate share number `part` out of `parts` of the school sides, or of those in `level`."""
        for picks in islice(self._picks(level), part, None, parts):
            symmetries = self._symmetries(picks) if self._symmetric else ()
            if symmetries is None:
                continue
            schools = tuple(self._kinds[school][pick] for school, pick in enumerate(picks))
            weight = prod(self._weights[school][pick] for school, pick in enumerate(picks))
            if symmetries:
                weight *= count_relabellings(self.space) // len(symmetries)
            yield SchoolSide(schools, weight, symmetries)

    def levels(self) -> list[Level]:
        """List levels that partition the school sides, shortest lists first."""
        return [
            Level(longest, entries)
            for longest in range(self.space.students + 1)
            for entries in range(longest, longest * self.space.schools + 1)
        ]

    def _picks(self, level: Level | None) -> Iterator[tuple[int, ...]]:
        """Generate the picks of all school sides, or of a level. Interchangeable schools get sorted picks."""
        if level is not None:
            return self._picks_in_level(level, (), ())
        if self._symmetric:
            kinds = range(len(self._kinds[0]) if self._kinds else 0)
            return combinations_with_replacement(kinds, self.space.schools)
        return product(*(range(len(kinds)) for kinds in self._kinds))

    def _picks_in_level(
        self, level: Level, picks: tuple[int, ...], lengths: tuple[int, ...]
    ) -> Iterator[tuple[int, ...]]:
        """Generate the picks in `level` that begin with `picks`, whose schools' lists have `lengths`."""
        if len(picks) == self.space.schools:
            if max(lengths, default=0) == level.longest:
                yield picks
            return
        kinds = self._kinds[len(picks)]
        entries_left = level.entries - sum(lengths)
        room_later = (self.space.schools - len(picks) - 1) * level.longest
        first = picks[-1] if picks and self._symmetric else 0
        for pick in range(first, len(kinds)):
            tiers, _ = kinds[pick]
            length = len(tiers.level) - 1
            if length > min(entries_left, level.longest):
                break  # Tierings come shortest first.
            if entries_left - length <= room_later:
                yield from self._picks_in_level(level, (*picks, pick), (*lengths, length))

    def _symmetries(self, picks: tuple[int, ...]) -> tuple[Relabelling, ...] | None:
        """Find the relabellings that leave a school side as it is.

        Return None if some relabelling has smaller picks, since that side then represents this one.
        """
        fixing = []
        for students, table in self._school_images.items():
            moved = [table[pick] for pick in picks]
            image = tuple(sorted(moved))
            if image < picks:
                return None
            if image == picks:
                fixing.append((students, moved))
        return tuple(
            (students, schools)
            for students, moved in fixing
            for schools in permutations(range(len(picks)))
            if [picks[school] for school in schools] == moved
        )

    def count_rows(self, side: SchoolSide) -> int:
        """Estimate the number of representative markets with this school side."""
        return prod(self.grid(side).shape) // max(len(side.symmetries), 1)

    def grid(self, side: SchoolSide) -> Grid:
        """Build the grid of the markets with this school side."""
        choices = tuple(self._choices_of(student, side) for student in self.space.student_names)
        return Grid(self.space, side, choices, self._student_images)

    def batches(self, side: SchoolSide, part: int = 0, parts: int = 1) -> Iterator[Batch]:
        """Generate share number `part` out of `parts` of the representatives with this school side."""
        return self.grid(side).batches(part, parts)

    def _choices_of(self, student: str, side: SchoolSide) -> Choices:
        """Group a student's tierings by what they say of the schools that list the student.

        Without the reduction `unrequited`, every tiering is a class of its own.
        """
        kept = frozenset(
            name
            for name, (tiers, _) in zip(self.space.school_names, side.schools, strict=True)
            if student in tiers or not self.reductions.unrequited
        )
        if kept not in self._choices:
            tierings = self.space.student_tierings
            # Number the distinct restrictions in the order in which they first appear.
            classes: dict[Tiers, int] = {}
            class_of = np.array([classes.setdefault(t.restricted_to(kept), len(classes)) for t in tierings])
            profiles = np.zeros(len(classes), np.int64)
            np.add.at(profiles, class_of, [tiers.count_refinements() for tiers in tierings])
            _, member, markets = np.unique(class_of, return_index=True, return_counts=True)
            self._choices[kept] = Choices(member, markets, profiles, class_of)
        return self._choices[kept]


@lru_cache(maxsize=4)
def reduced_space(space: Space, reductions: Reductions) -> ReducedSpace:
    """Return the reduced space, one for all shards of a process since its tables take a moment to build."""
    return ReducedSpace(space, reductions)


@dataclass(frozen=True)
class Sample:
    """A request for `size` markets, drawn uniformly from a space with replacement."""

    size: int
    seed: int = 0


def shard(
    space: Space, reductions: Reductions, sample: Sample | None, part: int, parts: int
) -> Iterator[Batch]:
    """Generate the batches of shard number `part` out of `parts`.

    The shards are disjoint, and together stand for the space, or for the sample if one is given.
    """
    if sample is not None:
        yield from sample_shard(space, sample, part, parts)
        return
    markets = reduced_space(space, reductions)
    if space.school_side is not None:
        yield from markets.batches(next(markets.sides()), part, parts)
        return
    for grid in grids(space, reductions, part, parts):
        yield from grid.batches()


def grids(space: Space, reductions: Reductions, part: int, parts: int) -> Iterator[Grid]:
    """Generate the markets of a `shard` as one grid for each school side, so that they need not be listed.

    The space must not have a given `school_side`.
    """
    markets = reduced_space(space, reductions)
    return map(markets.grid, markets.sides(part, parts))


def sample_shard(space: Space, sample: Sample, part: int, parts: int) -> Iterator[Batch]:
    """Generate shard number `part` of a sample, as batches of one market."""
    choices, tierings = space.school_choices(), space.student_tierings
    for number in range(part, sample.size, parts):
        # A generator per market makes the sample the same however it is shared out.
        rng = random.Random(f"{sample.seed}/{number}")
        side = SchoolSide(tuple(rng.choice(options) for options in choices), 1)
        row = [rng.randrange(len(tierings)) for _ in range(space.students)]
        profiles = np.array([prod(tierings[index].count_refinements() for index in row)], object)
        yield Batch(space, side, np.array([row], np.int64), np.ones(1, np.int64), profiles)
