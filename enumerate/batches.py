"""Weighted representatives of markets that share a school side, and the reductions that make them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from enumerate.markets import Space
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
    tiers: bool = True
    """One run for each way to tier a student, and not for each combination of the students' ways."""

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

    def __len__(self) -> int:
        return len(self.rows)

    def market(self, row: int) -> Market:
        """The market of one row."""
        return self.space.build([self.space.student_tierings[i] for i in self.rows[row]], self.side.schools)

    def only(self, chosen: slice | list[int] | Ints) -> "Batch":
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


class Choices(NamedTuple):
    """One student's tierings, in classes: a member of each, its sizes, and the class of every tiering."""

    member: Ints
    markets: Ints
    profiles: Ints
    class_of: Ints


@dataclass(frozen=True)
class Grid:
    """All the student sides of one school side, numbered and not listed. Each student has an axis."""

    space: Space
    side: Side
    choices: tuple[Choices, ...]
    images: Mapping[Permutation, Ints]
    """For each relabelling of the schools, the tiering that each of a student's turns into."""

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Each student's number of classes."""
        return tuple(len(choice.member) for choice in self.choices)

    @cached_property
    def _strides(self) -> list[int]:
        return [prod(self.shape[student + 1 :]) for student in range(len(self.shape))]

    def __len__(self) -> int:
        return prod(self.shape)

    def market(self, number: int) -> Market:
        """The market with this number."""
        members = (
            c.member[number // n % len(c.member)] for c, n in zip(self.choices, self._strides, strict=True)
        )
        return self.space.build([self.space.student_tierings[i] for i in members], self.side.schools)

    def numbers(self, rows: Ints) -> Ints:
        """The number of each row of tierings."""
        numbers = np.zeros(len(rows), np.int64)
        for own, choice, stride in zip(rows.T, self.choices, self._strides, strict=True):
            numbers += choice.class_of[own] * stride
        return numbers

    def count_markets(self) -> int:
        """The number of labelled markets that it stands for."""
        return self.side.weight * prod(int(choice.markets.sum()) for choice in self.choices)

    def count_profiles(self) -> int:
        """The number of labelled profiles that it stands for."""
        of_schools = prod(tiers.count_refinements() for tiers, _ in self.side.schools)
        return self.side.weight * of_schools * prod(int(choice.profiles.sum()) for choice in self.choices)

    def batches(self, part: int = 0, parts: int = 1) -> Iterator[Batch]:
        """One of `parts` shares of it."""
        size = prod(self.shape)
        for start in range(part * _BLOCK, size, parts * _BLOCK):
            if batch := self.only(np.arange(start, min(start + _BLOCK, size))):
                yield batch

    def only(self, numbers: Ints) -> Batch:
        """Those of these markets that are the first of their relabellings, each standing for them all."""
        choices, strides, symmetries = self.choices, self._strides, self.side.symmetries
        classes = [numbers // stride % size for stride, size in zip(strides, self.shape, strict=True)]
        weights = np.ones_like(numbers)
        if len(symmetries) > 1:
            members = [choice.member[own] for choice, own in zip(choices, classes, strict=True)]
            images = np.zeros((len(symmetries), len(numbers)), np.int64)
            for image, (students, schools) in zip(images, symmetries, strict=True):
                for member, to in zip(members, students, strict=True):
                    image += choices[to].class_of[self.images[schools][member]] * strides[to]
            least = images.min(axis=0) == numbers
            weights = len(symmetries) // (images == numbers).sum(axis=0)[least]
            classes = [own[least] for own in classes]
        rows = np.empty((len(weights), len(choices)), np.int64)
        # A few classes can stand for more profiles than 64 bits hold.
        kind = np.int64 if self.count_profiles() < 2**63 else object
        markets, profiles = weights.astype(kind), weights.astype(kind)
        for student, (choice, own) in enumerate(zip(choices, classes, strict=True)):
            rows[:, student] = choice.member[own]
            markets *= choice.markets[own].astype(kind)
            profiles *= choice.profiles[own].astype(kind)
        return Batch(self.space, self.side, rows, markets, profiles)
