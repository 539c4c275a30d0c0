"""Seeded markets in several sizes up to real ones, each kind built around what small markets lack."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import accumulate, pairwise
from statistics import mode
from typing import NamedTuple

from enumerate.markets import school_names, student_names
from enumerate.tierings import tiers_by_level
from lda import Market, Option, Profile, Tiers
from lda.profile import Preference


class Size(NamedTuple):
    """The numbers of students and schools of a market."""

    students: int
    schools: int

    def __str__(self) -> str:
        return f"{self.students:,}×{self.schools:,}"


LARGE_SIZES = (Size(12, 6), Size(70, 12), Size(200, 48), Size(600, 70), Size(2_000, 100))
_MOST_CHOICES = 6
_Levels = dict[Option, float]
"""A number for each option that an agent lists, lower being better. None comes last unless it is given."""


class _Draft:
    """A market that is being drawn. At first nobody lists anybody, and each school has one seat.

    Attributes:
        sequence: The students in the random order in which they arrive.
        of_students: The levels that each student gives to schools.
        of_schools: The levels that each school gives to students.
    """

    def __init__(self, size: Size, seed: str) -> None:
        self.rng = random.Random(seed)
        self.students, self.schools = student_names(size.students), school_names(size.schools)
        self.sequence = self.rng.sample(self.students, size.students)
        self.of_students: dict[str, _Levels] = {student: {} for student in self.students}
        self.of_schools: dict[str, _Levels] = {school: {} for school in self.schools}
        self.seats = dict.fromkeys(self.schools, 1)

    def draw_student_lists(self, students: Sequence[str], schools: Sequence[str]) -> None:
        """Give students short lists that crowd into a few of `schools`.

        In each hundred students, the first ties all the schools, and the second lists them all with few ties.
        """
        popularity_ranks = self.rng.sample(range(1, len(schools) + 1), len(schools))
        weights = list(accumulate(1 / rank for rank in popularity_ranks))
        for number, student in enumerate(students):
            chosen = self.rng.choices(schools, cum_weights=weights, k=self.rng.randint(1, _MOST_CHOICES))
            depth = self.rng.choice([1, 2, 3, 100])
            if number % 100 < 2:
                chosen = list(schools)
                depth = 1 if number % 100 == 0 else 100
            self.of_students[student] = self.maybe_tie_outside({c: self.rng.randrange(depth) for c in chosen})

    def draw_school_lists(self, schools: Iterable[str], level: Callable[[str, str], float]) -> None:
        """Let each school list most of its applicants and a few others, with too few seats for them.

        `level(school, student)` says how high the school has the student.
        """
        active = [student for student, levels in self.of_students.items() if levels]
        applicants: dict[Option, list[str]] = {option: [] for option in (None, *self.schools)}
        for student in active:
            for option in self.of_students[student]:
                applicants[option].append(student)
        for school in schools:
            listed = [student for student in applicants[school] if self.rng.random() < 0.95]
            listed = list(dict.fromkeys(listed + self.rng.sample(active, 3)))
            self.of_schools[school] = self.maybe_tie_outside({s: level(school, s) for s in listed})
            self.seats[school] = max(len(listed) // self.rng.choice([2, 3, 4, 10]), 1)

    def maybe_tie_outside(self, levels: _Levels) -> _Levels:
        """Return the levels, one time in five with the outside option added to the last tier."""
        return levels | {None: max(levels.values(), default=0)} if self.rng.random() < 0.2 else levels

    def draw_weak_order(self, tiers: int | None = None) -> _Levels:
        """Draw levels for all students, with a third of them in the middle one of so many `tiers`.

        By default there are enough tiers for the others to be short.
        """
        draw, count = self.rng.random, tiers or len(self.students) // 3
        return {s: count // 2 if draw() < 1 / 3 else int(draw() * count) for s in self.students}

    def build(self) -> Profile:
        """Build the market, and draw its truth."""
        market = Market(_tiers(self.of_students), _tiers(self.of_schools), self.seats)
        students = self._refine(market.students, self.schools)
        return Profile._unchecked(market, students, self._refine(market.schools, self.sequence))

    def _refine(self, side: Mapping[str, Tiers], arrivals: Sequence[str]) -> dict[str, Preference]:
        """Break the agents' ties: by turns in the order of `arrivals`, against it, and at random."""
        place, preferences = {name: number for number, name in enumerate(arrivals)}, {}
        for number, (name, tiers) in enumerate(side.items()):
            order: list[Option] = [*sorted(tiers.listed, key=place.__getitem__, reverse=number % 3 == 1)]
            if number % 3 == 2:
                self.rng.shuffle(order)
            order.insert(self.rng.randint(len(order) // 2, len(order)), None)
            preferences[name] = Preference._unchecked(tiers, sorted(order, key=tiers.level.__getitem__))
        return preferences


def _tiers(side: Mapping[str, _Levels]) -> dict[str, Tiers]:
    """Build each agent's tiers, once only for agents who share one dictionary of levels."""
    distinct = {id(levels): levels for levels in side.values()}
    built = {key: tiers_by_level(levels) for key, levels in distinct.items()}
    return {name: built[id(levels)] for name, levels in side.items()}


def _independent(draft: _Draft) -> None:
    """Give each school its own tiers, from one long tie to hardly any. One gets no seat, one too many."""
    depth = {school: draft.rng.choice([1, 2, 5, 1000]) for school in draft.schools}
    draft.draw_student_lists(draft.students, draft.schools)
    draft.draw_school_lists(draft.schools, lambda school, _: draft.rng.randrange(depth[school]))
    draft.seats.update(zip(draft.rng.sample(draft.schools, 2), (0, len(draft.students) + 1), strict=True))


def _strongly_consistent(draft: _Draft, spared: int = 0) -> None:
    """Take all schools' tiers from one weak order. The last `spared` students and schools list nobody yet."""
    common, schools = draft.draw_weak_order(), draft.schools[: len(draft.schools) - spared]
    draft.draw_student_lists(draft.students[: len(draft.students) - spared], schools)
    draft.draw_school_lists(schools, lambda _, student: common[student])


def _merely_consistent(draft: _Draft) -> None:
    """Make a market consistent but not strongly so.

    The last schools rank some students in a line, and the very last ties the line's two ends.
    """
    length = max(len(draft.schools) // 10, 3)
    _strongly_consistent(draft, length)
    line = draft.students[-length:]
    ring: list[_Levels] = [{upper: 0, lower: 1} for upper, lower in pairwise(line)]
    ring.append({line[0]: 0, line[-1]: 0})
    for school, levels in zip(draft.schools[-length:], ring, strict=True):
        draft.of_schools[school] = levels
        for student in filter(None, levels):
            draft.of_students[student][school] = draft.rng.randrange(2)


def _late_obstacle(draft: _Draft, *, tied: bool) -> None:
    """Make a market that is inconsistent only through its last school.

    That school ranks two students whom the one before it ties (if `tied`), or ranks the other way.
    """
    _strongly_consistent(draft, 2)
    (first, second), (before, last) = draft.students[-2:], draft.schools[-2:]
    # The two hide at the end of the longest tie of a long list, which is otherwise an earlier school's.
    copied: _Levels = {s: level for s, level in max(draft.of_schools.values(), key=len).items() if s}
    tie = mode(copied.values())
    draft.of_schools[before] = copied | {first: tie if tied else tie + 0.5, second: tie}
    draft.of_schools[last] = {first: 0, second: 1}
    for student in (first, second):
        draft.of_students[student] = {before: 0, last: 0}


def _two_contested(draft: _Draft) -> None:
    """Make two large schools that everyone wants the only contested ones.

    One fills within the long tie of the common weak order, and the other below it.
    """
    common = draft.draw_weak_order()
    draft.draw_student_lists(draft.students, draft.schools[2:])
    for levels in draft.of_students.values():
        levels.update((school, draft.rng.randrange(-2, 0)) for school in draft.schools[:2])
    draft.draw_school_lists(draft.schools, lambda _, student: common[student])
    draft.seats.update((school, len(levels)) for school, levels in draft.of_schools.items())
    draft.seats.update(zip(draft.schools, (len(draft.students) // 4, len(draft.students) // 2), strict=False))


def _identical_tiers(draft: _Draft) -> None:
    """Give every school one seat and the same tiers, which list every student."""
    draft.draw_student_lists(draft.students, draft.schools)
    draft.of_schools = dict.fromkeys(draft.schools, draft.maybe_tie_outside(draft.draw_weak_order(12)))


def _chain(draft: _Draft) -> None:
    """Put the schools in a ring, in which each prefers those whom the one before it rejects.

    Everyone fits until the last student comes, who sets off a chain of displacement through all the others.
    """
    count = len(draft.schools)
    seats = (len(draft.students) - 1) // count
    draft.seats = dict.fromkeys(draft.schools, seats)
    for number, student in enumerate(draft.sequence[-seats * count - 1 :]):
        first, second = draft.schools[number % count], draft.schools[(number + 1) % count]
        draft.of_students[student] = {first: 0, second: 1}
        draft.of_schools[first][student], draft.of_schools[second][student] = 1, 0


MARKET_KINDS: Mapping[str, Callable[[_Draft], None]] = {
    "independent": _independent,
    "strongly consistent": _strongly_consistent,
    "merely consistent": _merely_consistent,
    "late cycle": partial(_late_obstacle, tied=False),
    "late disagreement": partial(_late_obstacle, tied=True),
    "two contested": _two_contested,
    "identical tiers": _identical_tiers,
    "chain": _chain,
}
"""Each kind of market, with the function that fills in a draft of it. The names are part of the seeds."""


def draw_large_market(kind: str, size: Size, seed: int) -> tuple[Profile, tuple[str, ...]]:
    """Draw a market of one of the `MARKET_KINDS`. Return its truth, and a sequence of its students."""
    draft = _Draft(size, f"{seed}/{kind}/{size}")
    MARKET_KINDS[kind](draft)
    return draft.build(), tuple(draft.sequence)
