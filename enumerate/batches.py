"""A space as weighted representatives: one school side at a time, with an array of student sides."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import combinations_with_replacement, islice, permutations, product
from math import factorial, prod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from enumerate.markets import Space
from enumerate.symmetry import relabellings
from lda import Market, Tiers

Ints: TypeAlias = NDArray[np.int64]
Permutation: TypeAlias = tuple[int, ...]

_BLOCK = 8192


@dataclass(frozen=True, kw_only=True)
class Reductions:
    """The ways in which work is shared between markets and profiles. None of them changes a total."""

    symmetry: bool = True
    """One market for all its relabellings. Sound only if every sequence is covered."""
    capacities: bool = True
    """One capacity for all those that seat the whole of S_c."""
    unrequited: bool = True
    """One tiering for all that differ only in schools that do not list the student."""
    profiles: bool = True
    """One run for all the profiles that it cannot tell apart."""

    def __str__(self) -> str:
        return ", ".join(field.name for field in fields(self) if getattr(self, field.name)) or "none"


LABELLED = Reductions(symmetry=False, capacities=False, unrequited=False)


class Level(NamedTuple):
    """The school sides whose longest list, and whose lists together, have so many students."""

    longest: int
    entries: int


class Side(NamedTuple):
    """Tiers and capacities for all the schools."""

    schools: tuple[tuple[Tiers, int], ...]
    weight: int
    """The number of labelled school sides that this one stands for."""
    symmetries: tuple[tuple[Permutation, Permutation], ...] = ()
    """The relabellings of students and schools that leave it as it is."""


@dataclass(frozen=True)
class Batch:
    """Markets with one school side. Row i of `rows` indexes `space.student_tierings` for each student."""

    space: Space
    side: Side
    rows: Ints
    market_weights: Ints
    profile_weights: Ints

    def market(self, row: int) -> Market:
        """The market of one row."""
        return self.space.build([self.space.student_tierings[i] for i in self.rows[row]], self.side.schools)

    def only(self, chosen: slice | list[int]) -> "Batch":
        """The batch of the chosen rows."""
        weights = self.market_weights[chosen], self.profile_weights[chosen]
        return Batch(self.space, self.side, self.rows[chosen], *weights)

    def count_markets(self, chosen: NDArray[np.bool_] | slice | list[int] = slice(None)) -> int:
        """The number of labelled markets that the chosen rows stand for."""
        return self.side.weight * int(self.market_weights[chosen].sum())

    def count_profiles(self) -> int:
        """The number of labelled profiles that the batch stands for."""
        of_schools = prod(tiers.count_refinements() for tiers, _ in self.side.schools)
        return self.side.weight * of_schools * int(sum(self.profile_weights.tolist()))


class _Choices(NamedTuple):
    """One student's tierings, in classes: a member of each, its sizes, and the class of every tiering."""

    member: Ints
    markets: Ints
    profiles: Ints
    class_of: Ints


class ReducedSpace:
    """A space under some reductions."""

    def __init__(self, space: Space, reductions: Reductions) -> None:
        self.space = space
        self.reductions = reductions
        self._symmetric = reductions.symmetry and space.school_side is None
        self._choices: dict[frozenset[str], _Choices] = {}
        self._seats = [self._merged(choices) for choices in space.school_choices()]
        if self._symmetric:
            self._student_images = {
                image: np.array(table)
                for image, table in relabellings(space.student_tierings, space.school_names).items()
            }
            self._school_images = self._relabel_schools()

    def _merged(self, choices: Sequence[tuple[Tiers, int]]) -> list[tuple[tuple[Tiers, int], int]]:
        if self.reductions.capacities and self.space.school_side is None:
            choices = [(tiers, min(seats, max(len(tiers.listed), 1))) for tiers, seats in choices]
        return list(Counter(choices).items())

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
        rows = prod(len(self._choices_of(student, side).member) for student in self.space.student_names)
        return rows // max(len(side.symmetries), 1)

    def batches(self, side: Side, part: int = 0, parts: int = 1) -> Iterator[Batch]:
        """One of `parts` shares of the student sides that go with `side`."""
        choices = [self._choices_of(student, side) for student in self.space.student_names]
        sizes = [len(choice.member) for choice in choices]
        strides = [prod(sizes[student + 1 :]) for student in range(len(sizes))]
        for start in range(part * _BLOCK, prod(sizes), parts * _BLOCK):
            numbers = np.arange(start, min(start + _BLOCK, prod(sizes)))
            classes = [numbers // stride % size for stride, size in zip(strides, sizes, strict=True)]
            weights = np.ones_like(numbers)
            if len(side.symmetries) > 1:
                members = [choice.member[own] for choice, own in zip(choices, classes, strict=True)]
                images = np.zeros((len(side.symmetries), len(numbers)), np.int64)
                for image, (students, schools) in zip(images, side.symmetries, strict=True):
                    for member, to in zip(members, students, strict=True):
                        image += choices[to].class_of[self._student_images[schools][member]] * strides[to]
                least = images.min(axis=0) == numbers
                weights = len(side.symmetries) // (images == numbers).sum(axis=0)[least]
                classes = [own[least] for own in classes]
            rows = np.empty((len(weights), len(choices)), np.int64)
            markets, profiles = weights.copy(), weights.copy()
            for student, (choice, own) in enumerate(zip(choices, classes, strict=True)):
                rows[:, student] = choice.member[own]
                markets *= choice.markets[own]
                profiles *= choice.profiles[own]
            if len(rows):
                yield Batch(self.space, side, rows, markets, profiles)

    def _choices_of(self, student: str, side: Side) -> _Choices:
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
            self._choices[kept] = _Choices(member, markets, profiles, class_of)
        return self._choices[kept]
