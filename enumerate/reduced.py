"""A space as weighted representatives, one school side at a time."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations_with_replacement, islice, permutations, product
from math import factorial, prod

import numpy as np

from enumerate.batches import Batch, Choices, Grid, Ints, Level, Permutation, Reductions, Side
from enumerate.markets import Space
from enumerate.symmetry import relabellings
from lda import Tiers


class ReducedSpace:
    """A space under some reductions."""

    def __init__(self, space: Space, reductions: Reductions) -> None:
        self.space = space
        self.reductions = reductions
        self._symmetric = reductions.symmetry and space.school_side is None
        self._choices: dict[frozenset[str], Choices] = {}
        self._seats = [self._merged(choices) for choices in space.school_choices()]
        self._student_images: dict[Permutation, Ints] = {}
        if self._symmetric:
            self._student_images = {
                image: np.array(table)
                for image, table in relabellings(space.student_tierings, space.school_names).items()
            }
            self._school_images = self._relabel_schools()

    def merged_seats(self, tiers: Tiers, seats: int) -> int:
        """The capacity that stands for this one."""
        is_merged = self.reductions.capacities and self.space.school_side is None
        return min(seats, max(len(tiers.listed), 1)) if is_merged else seats

    def _merged(self, choices: Sequence[tuple[Tiers, int]]) -> list[tuple[tuple[Tiers, int], int]]:
        return list(Counter((tiers, self.merged_seats(tiers, seats)) for tiers, seats in choices).items())

    def _relabel_schools(self) -> dict[Permutation, list[int]]:
        kinds = [kind for kind, _ in self._seats[0]] if self._seats else []
        index = {kind: number for number, kind in enumerate(kinds)}
        tierings = self.space.school_tierings
        position = {tiers: number for number, tiers in enumerate(tierings)}
        return {
            image: [index[tierings[table[position[tiers]]], seats] for tiers, seats in kinds]
            for image, table in relabellings(tierings, self.space.student_names).items()
        }

    def sides(self, part: int = 0, parts: int = 1, *, level: Level | None = None) -> Iterator[Side]:
        """One of `parts` shares of the school sides, or of those in `level`."""
        for picks in islice(self._picks(level), part, None, parts):
            symmetries = self._symmetries(picks) if self._symmetric else ()
            if symmetries is None:
                continue
            chosen = [seats[pick] for seats, pick in zip(self._seats, picks, strict=True)]
            group = factorial(self.space.students) * factorial(self.space.schools)
            weight = prod(count for _, count in chosen) * (group // len(symmetries) if symmetries else 1)
            yield Side(tuple(kind for kind, _ in chosen), weight, symmetries)

    def levels(self) -> list[Level]:
        """Levels that partition the school sides, shortest lists first."""
        return [
            Level(longest, entries)
            for longest in range(self.space.students + 1)
            for entries in range(longest, longest * self.space.schools + 1)
        ]

    def _picks(self, level: Level | None) -> Iterator[tuple[int, ...]]:
        """Each school's index among its choices. Interchangeable schools take them in sorted order."""
        if level is not None:
            return self._picks_in(level, (), ())
        if self._symmetric:
            kinds = range(len(self._seats[0]) if self._seats else 0)
            return combinations_with_replacement(kinds, self.space.schools)
        return product(*(range(len(seats)) for seats in self._seats))

    def _picks_in(
        self, level: Level, picks: tuple[int, ...], lengths: tuple[int, ...]
    ) -> Iterator[tuple[int, ...]]:
        if len(picks) == self.space.schools:
            if max(lengths, default=0) == level.longest:
                yield picks
            return
        seats = self._seats[len(picks)]
        left = level.entries - sum(lengths)
        room_later = (self.space.schools - len(picks) - 1) * level.longest
        for pick in range(picks[-1] if picks and self._symmetric else 0, len(seats)):
            (tiers, _), _ = seats[pick]
            length = len(tiers.level) - 1
            if length > min(left, level.longest):
                break  # Tierings come shortest first.
            if left - length <= room_later:
                yield from self._picks_in(level, (*picks, pick), (*lengths, length))

    def _symmetries(self, picks: tuple[int, ...]) -> tuple[tuple[Permutation, Permutation], ...] | None:
        """The relabellings that fix this side, or None if another side represents its class."""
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

    def count_rows(self, side: Side) -> int:
        """About how many student sides go with `side`."""
        return prod(self.grid(side).shape) // max(len(side.symmetries), 1)

    def grid(self, side: Side) -> Grid:
        """The student sides that go with `side`."""
        choices = tuple(self._choices_of(student, side) for student in self.space.student_names)
        return Grid(self.space, side, choices, self._student_images)

    def batches(self, side: Side, part: int = 0, parts: int = 1) -> Iterator[Batch]:
        """One of `parts` shares of them."""
        return self.grid(side).batches(part, parts)

    def _choices_of(self, student: str, side: Side) -> Choices:
        kept = frozenset(
            name
            for name, (tiers, _) in zip(self.space.school_names, side.schools, strict=True)
            if student in tiers or not self.reductions.unrequited
        )
        if kept not in self._choices:
            tierings = self.space.student_tierings
            classes: dict[Tiers, int] = {}
            class_of = np.array([classes.setdefault(t.restricted_to(kept), len(classes)) for t in tierings])
            profiles = np.zeros(len(classes), np.int64)
            np.add.at(profiles, class_of, [tiers.count_refinements() for tiers in tierings])
            _, member, markets = np.unique(class_of, return_index=True, return_counts=True)
            self._choices[kept] = Choices(member, markets, profiles, class_of)
        return self._choices[kept]


@lru_cache(maxsize=4)
def reduced(space: Space, reductions: Reductions) -> ReducedSpace:
    """One for all shards of a process, since its tables take a moment to build."""
    return ReducedSpace(space, reductions)
