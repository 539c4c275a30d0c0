"""Spaces: every labelled market of a size, or those that pass some filters.

A *school side* is the tiers and capacities of all schools, and a *student side* the tiers of all students.
Markets are *labelled* in that two count as different even if renaming turns one into the other.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import TypeAlias

from enumerate.tierings import count_refined_tierings, count_tierings, tierings
from lda import InputError, Market, Tiers

__all__ = ["Space"]

School: TypeAlias = tuple[Tiers, int]
"""A school's tiers and its capacity."""


def student_names(count: int) -> tuple[str, ...]:
    """Make short names for generated students. `c` is left out: it stands for any school."""
    return tuple("abdefghi"[:count]) if count <= 8 else tuple(f"s{n + 1}" for n in range(count))


def school_names(count: int) -> tuple[str, ...]:
    """Make short names for generated schools."""
    return tuple("xyzwvu"[:count]) if count <= 6 else tuple(f"c{n + 1}" for n in range(count))


@dataclass(frozen=True)
class Space:
    """All markets of a size, with labelled agents and each capacity from 1 to the number of students.

    Args:
        students: The number of students.
        schools: The number of schools.
        one_to_one: Whether to keep only markets with one seat at each school.
        complete_lists: Whether to keep only markets in which everyone has the whole other side above the
            outside option.
        outside_ties: Whether anyone may be tied with the outside option.
        school_side: If given, keep only markets with this one's names, school tiers and capacities.
        max_seats: If given, keep only capacities up to this one.

    Raises:
        InputError: If a size is negative, `max_seats` is below 1, or `school_side` has another size or fails
            the other filters.

    Example:
        >>> from enumerate.markets import Space
        >>> space = Space(2, 2, one_to_one=True, complete_lists=True)
        >>> print(space, space.count_markets())
        2×2 (one-to-one, complete lists) 81
    """

    students: int
    schools: int
    _: KW_ONLY
    one_to_one: bool = False
    complete_lists: bool = False
    outside_ties: bool = True
    school_side: Market | None = None
    max_seats: int | None = None

    def __post_init__(self) -> None:
        if self.students < 0 or self.schools < 0:
            raise InputError("the numbers of students and schools cannot be negative")
        if self.max_seats is not None and self.max_seats < 1:
            raise InputError("max_seats must be 1 or more")
        side = self.school_side
        if side is None:
            return
        if (len(side.students), len(side.schools)) != (self.students, self.schools):
            raise InputError(
                f"the given schools are for {len(side.students)} students × {len(side.schools)} schools, "
                f"not {self.students} × {self.schools}"
            )
        seats_fit = not self.one_to_one or set(side.capacities.values()) <= {1}
        seats_fit &= self.max_seats is None or max(side.capacities.values(), default=0) <= self.max_seats
        if not seats_fit or not all(self._admits(tiers, self.students) for tiers in side.schools.values()):
            raise InputError("the given schools do not pass the other filters, so no market is left")

    def __str__(self) -> str:
        filters = {
            "one-to-one": self.one_to_one,
            f"seats up to {self.max_seats}": self.max_seats is not None,
            "complete lists": self.complete_lists,
            "no ties with ∅": not self.outside_ties,
            "the given schools": self.school_side is not None,
        }
        chosen = ", ".join(name for name, on in filters.items() if on)
        size = f"{self.students}×{self.schools}"
        return f"{size} ({chosen})" if chosen else size

    @cached_property
    def student_names(self) -> tuple[str, ...]:
        """The students of every market here."""
        return tuple(self.school_side.students) if self.school_side else student_names(self.students)

    @cached_property
    def school_names(self) -> tuple[str, ...]:
        """The schools of every market here."""
        return tuple(self.school_side.schools) if self.school_side else school_names(self.schools)

    @cached_property
    def student_tierings(self) -> tuple[Tiers, ...]:
        """The tiers that a student can have."""
        return tuple(t for t in tierings(self.school_names) if self._admits(t, self.schools))

    @cached_property
    def school_tierings(self) -> tuple[Tiers, ...]:
        """The tiers that a school can have, unless the schools are given."""
        return tuple(t for t in tierings(self.student_names) if self._admits(t, self.students))

    @property
    def capacities(self) -> range:
        """The capacities that a school can have, unless the schools are given."""
        most = 1 if self.one_to_one else max(self.students, 1)
        return range(1, min(most, self.max_seats or most) + 1)

    def _admits(self, tiers: Tiers, size: int) -> bool:
        """Whether an agent's tiers, over another side of `size` agents, pass the filters on lists."""
        if len(tiers.groups[-1]) > 1:
            return self.outside_ties and not self.complete_lists
        return not self.complete_lists or len(tiers.level) > size

    def build(self, students: Sequence[Tiers], schools: Sequence[School]) -> Market:
        """Build the market with these tiers for the students, and tiers and capacities for the schools."""
        named = dict(zip(self.school_names, schools, strict=True))
        return Market(
            dict(zip(self.student_names, students, strict=True)),
            {name: tiers for name, (tiers, _) in named.items()},
            {name: seats for name, (_, seats) in named.items()},
        )

    def school_choices(self) -> list[list[School]]:
        """List, for each school, the tiers and capacities that it can have."""
        if side := self.school_side:
            return [[(tiers, side.capacities[name])] for name, tiers in side.schools.items()]
        return [list(product(self.school_tierings, self.capacities))] * self.schools

    def markets(self) -> Iterator[Market]:
        """Generate every market of the space.

        Returns:
            A lazy iterator, in which the markets of one school side come together.

        Example:
            >>> from enumerate.markets import Space
            >>> [market.pairs() for market in Space(1, 1, outside_ties=False).markets()]
            [[], [], [], [('a', 'x')]]
        """
        for schools in product(*self.school_choices()):
            for students in product(self.student_tierings, repeat=self.students):
                yield self.build(students, schools)

    def count_markets(self) -> int:
        """Count the markets, in closed form.

        Returns:
            The number of markets that `markets` generates.

        Example:
            >>> from enumerate.markets import Space
            >>> Space(2, 2).count_markets()
            58564
        """
        student_sides, school_sides = self._count_sides(count_tierings)
        return student_sides if self.school_side else student_sides * school_sides

    def count_profiles(self) -> int:
        """Count the profiles, in closed form.

        Returns:
            The number of profiles of all the markets together.

        Example:
            >>> from enumerate.markets import Space
            >>> Space(2, 2).count_profiles()
            777924
        """
        student_sides, school_sides = self._count_sides(count_refined_tierings)
        if self.school_side:
            school_sides = prod(tiers.count_refinements() for tiers in self.school_side.schools.values())
        return student_sides * school_sides

    def _count_sides(self, count: Callable[..., int]) -> tuple[int, int]:
        """Count the student sides and the school sides, if `count` counts the tierings of one agent."""
        filters = {"complete": self.complete_lists, "outside_ties": self.outside_ties}
        per_school = count(self.students, **filters) * len(self.capacities)
        return count(self.schools, **filters) ** self.students, per_school**self.schools
