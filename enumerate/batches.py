"""Markets that share a school side, as weighted representatives.

A *reduction* lets one market, the *representative*, stand for several that a sweep cannot tell apart. Its
*weight* is the number of labelled markets that it stands for, so totals stay exact. A `Grid` describes the
markets of one school side by number, and a `Batch` lists some of them in arrays.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from enumerate.markets import School, Space
from lda import Market

Ints: TypeAlias = NDArray[np.int64]
Permutation: TypeAlias = tuple[int, ...]
"""For each agent of one side, by number, the agent whose name it takes."""
Relabelling: TypeAlias = tuple[Permutation, Permutation]
"""A permutation of the students and one of the schools."""

_BATCH_SIZE = 8192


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
"""The reductions under which every labelled market stands for itself alone."""


class Level(NamedTuple):
    """A class of school sides, by the lengths of the schools' lists.

    Attributes:
        longest: The number of students in the longest list.
        entries: The number of entries in all lists together.
    """

    longest: int
    entries: int


class SchoolSide(NamedTuple):
    """A school side, which is the tiers and capacities of all the schools, as a representative."""

    schools: tuple[School, ...]
    weight: int
    """The number of labelled school sides that this one stands for."""
    symmetries: tuple[Relabelling, ...] = ()
    """The relabellings that leave it as it is. Empty without the reduction `symmetry`."""

    def count_profiles(self) -> int:
        """Count the schools' profiles, over all the labelled school sides that this one stands for."""
        return self.weight * prod(tiers.count_refinements() for tiers, _ in self.schools)


@dataclass(frozen=True)
class Batch:
    """Representative markets with one school side, listed in arrays."""

    space: Space
    side: SchoolSide
    rows: Ints
    """One row for each market, which holds each student's index in `space.student_tierings`."""
    market_weights: Ints
    """The number of labelled student sides that each row stands for."""
    profile_weights: Ints
    """The number of the students' profiles in those student sides together."""

    def __len__(self) -> int:
        return len(self.rows)

    def market(self, row: int) -> Market:
        """Build the market of one row."""
        return self.space.build([self.space.student_tierings[i] for i in self.rows[row]], self.side.schools)

    def only(self, chosen: slice | list[int] | Ints) -> "Batch":
        """Return the batch of the chosen rows."""
        weights = self.market_weights[chosen], self.profile_weights[chosen]
        return Batch(self.space, self.side, self.rows[chosen], *weights)

    def count_markets(self, chosen: NDArray[np.bool_] | slice | list[int] = slice(None)) -> int:
        """Count the labelled markets that the chosen rows stand for."""
        return self.side.weight * int(self.market_weights[chosen].sum())

    def count_profiles(self) -> int:
        """Count the labelled profiles that the batch stands for."""
        return self.side.count_profiles() * int(sum(self.profile_weights.tolist()))


class Choices(NamedTuple):
    """One student's tierings, grouped into classes that the reduction `unrequited` does not tell apart."""

    member: Ints
    """The tiering that represents each class, as an index in `space.student_tierings`."""
    markets: Ints
    """The number of tierings in each class."""
    profiles: Ints
    """The number of refinements of each class's tierings together."""
    class_of: Ints
    """The class of each tiering."""


@dataclass(frozen=True)
class Grid:
    """All the markets of one school side, numbered and not listed.

    Each student has an axis, along which lie its classes of tierings. A market's number is its index in that
    array when flattened, with the last student varying fastest.
    """

    space: Space
    side: SchoolSide
    choices: tuple[Choices, ...]
    """Each student's classes of tierings."""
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
        """Build the market with this number."""
        axes = zip(self.choices, self._strides, strict=True)
        members = (choice.member[number // stride % len(choice.member)] for choice, stride in axes)
        return self.space.build([self.space.student_tierings[i] for i in members], self.side.schools)

    def numbers(self, rows: Ints) -> Ints:
        """Compute the number of the market that stands for each row of a batch."""
        numbers = np.zeros(len(rows), np.int64)
        for tierings, choice, stride in zip(rows.T, self.choices, self._strides, strict=True):
            numbers += choice.class_of[tierings] * stride
        return numbers

    def count_markets(self) -> int:
        """Count the labelled markets that the grid stands for."""
        return self.side.weight * prod(int(choice.markets.sum()) for choice in self.choices)

    def count_profiles(self) -> int:
        """Count the labelled profiles that the grid stands for."""
        return self.side.count_profiles() * prod(int(choice.profiles.sum()) for choice in self.choices)

    def batches(self, part: int = 0, parts: int = 1) -> Iterator[Batch]:
        """Generate share number `part` out of `parts` of the grid's representatives, in batches."""
        size = prod(self.shape)
        for start in range(part * _BATCH_SIZE, size, parts * _BATCH_SIZE):
            if batch := self.only(np.arange(start, min(start + _BATCH_SIZE, size))):
                yield batch

    def _classes(self, numbers: Ints) -> list[Ints]:
        """Give each student's class in each of these markets."""
        return [numbers // stride % size for stride, size in zip(self._strides, self.shape, strict=True)]

    def _images(self, numbers: Ints) -> Ints:
        """Tabulate the number that each market turns into, with a row for each symmetry of the side."""
        choices, symmetries = self.choices, self.side.symmetries
        if len(symmetries) <= 1:
            return numbers[None, :]
        members = [
            choice.member[column] for choice, column in zip(choices, self._classes(numbers), strict=True)
        ]
        images = np.zeros((len(symmetries), len(numbers)), np.int64)
        for image, (students, schools) in zip(images, symmetries, strict=True):
            for member, target in zip(members, students, strict=True):
                image += choices[target].class_of[self.images[schools][member]] * self._strides[target]
        return images

    def representatives(self, numbers: Ints) -> Ints:
        """Give the numbers of the markets that represent these, in ascending order."""
        return np.unique(self._images(numbers).min(axis=0))

    def only(self, numbers: Ints) -> Batch:
        """List the representatives among the markets with these numbers, as a batch.

        Of the markets that the school side's symmetries turn into each other, the one with the least number
        represents them all.
        """
        choices, images = self.choices, self._images(numbers)
        is_first = images.min(axis=0) == numbers
        # An orbit's size is that of the group divided by that of the stabiliser.
        weights = len(images) // (images == numbers).sum(axis=0)[is_first]
        classes = self._classes(numbers[is_first])
        rows = np.empty((len(weights), len(choices)), np.int64)
        # A few classes can stand for more profiles than 64 bits hold.
        dtype = np.int64 if self.count_profiles() < 2**63 else object
        markets, profiles = weights.astype(dtype), weights.astype(dtype)
        for student, (choice, column) in enumerate(zip(choices, classes, strict=True)):
            rows[:, student] = choice.member[column]
            markets *= choice.markets[column].astype(dtype)
            profiles *= choice.profiles[column].astype(dtype)
        return Batch(self.space, self.side, rows, markets, profiles)
