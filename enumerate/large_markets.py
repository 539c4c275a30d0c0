"""Seeded markets on a ladder of sizes up to real ones, each kind built around what small markets lack."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import accumulate, groupby, pairwise
from statistics import mode
from typing import NamedTuple

from enumerate.markets import school_names, student_names
from lda import Market, Option, Profile, Tiers
from lda.profile import Preference


class Size(NamedTuple):
    """One rung."""

    students: int
    schools: int

    def __str__(self) -> str:
        return f"{self.students:,}×{self.schools:,}"


LARGE_SIZES = (Size(12, 6), Size(70, 12), Size(200, 48), Size(600, 70), Size(2_000, 100))
_MOST_CHOICES = 6
_Levels = dict[Option, float]
"""Whom an agent lists, and how high. The outside option comes last unless it is given."""


class _Draft:
    """A market that is being drawn."""

    def __init__(self, size: Size, seed: str) -> None:
        self.rng = random.Random(seed)
        self.students, self.schools = student_names(size.students), school_names(size.schools)
        self.sequence = self.rng.sample(self.students, size.students)
        self.of_students: dict[str, _Levels] = {student: {} for student in self.students}
        self.of_schools: dict[str, _Levels] = {school: {} for school in self.schools}
        self.seats = dict.fromkeys(self.schools, 1)

    def choose(self, students: Sequence[str], schools: Sequence[str]) -> None:
        """Short lists that crowd into a few schools. A few students tie all schools, or list them all."""
        weights = [*accumulate(1 / n for n in self.rng.sample(range(1, len(schools) + 1), len(schools)))]
        for number, student in enumerate(students):
            chosen = self.rng.choices(schools, cum_weights=weights, k=self.rng.randint(1, _MOST_CHOICES))
            depth = self.rng.choice([1, 2, 3, 100])
            if number % 100 < 2:
                chosen, depth = list(schools), (1, 100)[number % 100]
            self.of_students[student] = self.cut({school: self.rng.randrange(depth) for school in chosen})

    def admit(self, schools: Iterable[str], level: Callable[[str, str], float]) -> None:
        """Each school lists most of its applicants and a few others, and has too few seats for them."""
        active = [(student, own) for student, own in self.of_students.items() if own]
        applicants: dict[Option, list[str]] = {option: [] for option in (None, *self.schools)}
        for student, own in active:
            for option in own:
                applicants[option].append(student)
        for school in schools:
            listed = [student for student in applicants[school] if self.rng.random() < 0.95]
            listed = [*dict.fromkeys(listed + [student for student, _ in self.rng.sample(active, 3)])]
            self.of_schools[school] = self.cut({student: level(school, student) for student in listed})
            self.seats[school] = max(len(listed) // self.rng.choice([2, 3, 4, 10]), 1)

    def cut(self, levels: _Levels) -> _Levels:
        """Now and then the outside option joins the last tier."""
        return levels | {None: max(levels.values(), default=0)} if self.rng.random() < 0.2 else levels

    def common(self, tiers: int | None = None) -> _Levels:
        """A weak order whose middle tier holds a third of the students. By default the others are short."""
        share, tiers = self.rng.random, tiers or len(self.students) // 3
        return {s: tiers // 2 if share() < 1 / 3 else int(share() * tiers) for s in self.students}

    def finish(self) -> Profile:
        """The truth, with its market."""
        market = Market(_tiers(self.of_students), _tiers(self.of_schools), self.seats)
        return Profile._unchecked(
            market, self._refine(market.students, self.schools), self._refine(market.schools, self.sequence)
        )

    def _refine(self, side: Mapping[str, Tiers], arrivals: Sequence[str]) -> dict[str, Preference]:
        """By turns, an agent's ties are broken in the order of arrival, against it, and at random."""
        place, tastes = {name: number for number, name in enumerate(arrivals)}, {}
        for number, (name, tiers) in enumerate(side.items()):
            order: list[Option] = [*sorted(tiers.listed, key=place.__getitem__, reverse=number % 3 == 1)]
            if number % 3 == 2:
                self.rng.shuffle(order)
            order.insert(self.rng.randint(len(order) // 2, len(order)), None)
            tastes[name] = Preference._unchecked(tiers, sorted(order, key=tiers.level.__getitem__))
        return tastes


def _tiers(side: Mapping[str, _Levels]) -> dict[str, Tiers]:
    """Agents who share their levels share their tiers, which are then built once."""
    built = {
        key: Tiers([[*tier] for _, tier in groupby(sorted(own, key=own.__getitem__), own.__getitem__)])
        for key, own in {id(own): own for own in side.values()}.items()
    }
    return {name: built[id(own)] for name, own in side.items()}


def _independent(draft: _Draft) -> None:
    """Each school has its own tiers, from one long tie to hardly any. One has no seat, one has too many."""
    depth = {school: draft.rng.choice([1, 2, 5, 1000]) for school in draft.schools}
    draft.choose(draft.students, draft.schools)
    draft.admit(draft.schools, lambda school, _: draft.rng.randrange(depth[school]))
    draft.seats.update(zip(draft.rng.sample(draft.schools, 2), (0, len(draft.students) + 1), strict=True))


def _strong(draft: _Draft, spared: int = 0) -> None:
    """One weak order behind all schools' tiers. The last `spared` students and schools list nobody yet."""
    common, schools = draft.common(), draft.schools[: len(draft.schools) - spared]
    draft.choose(draft.students[: len(draft.students) - spared], schools)
    draft.admit(schools, lambda _, student: common[student])


def _merely_consistent(draft: _Draft) -> None:
    """The last schools rank some students in a line, and the very last ties the line's two ends."""
    length = max(len(draft.schools) // 10, 3)
    _strong(draft, length)
    line = draft.students[-length:]
    ring: list[_Levels] = [{upper: 0, lower: 1} for upper, lower in pairwise(line)]
    ring.append({line[0]: 0, line[-1]: 0})
    for school, levels in zip(draft.schools[-length:], ring, strict=True):
        draft.of_schools[school] = levels
        for student in filter(None, levels):
            draft.of_students[student][school] = draft.rng.randrange(2)


def _late_obstacle(draft: _Draft, *, tied: bool) -> None:
    """The last school ranks two students whom the one before it ties, or ranks the other way."""
    _strong(draft, 2)
    (first, second), (before, last) = draft.students[-2:], draft.schools[-2:]
    # The two hide at the end of the longest tie of a long list, which is otherwise an earlier school's.
    copied: _Levels = {s: level for s, level in max(draft.of_schools.values(), key=len).items() if s}
    tie = mode(copied.values())
    draft.of_schools[before] = copied | {first: tie if tied else tie + 0.5, second: tie}
    draft.of_schools[last] = {first: 0, second: 1}
    for student in (first, second):
        draft.of_students[student] = {before: 0, last: 0}


def _two_contested(draft: _Draft) -> None:
    """Everyone wants the first two schools, which are large. One fills within the long tie, one below it."""
    common = draft.common()
    draft.choose(draft.students, draft.schools[2:])
    for levels in draft.of_students.values():
        levels.update((school, draft.rng.randrange(-2, 0)) for school in draft.schools[:2])
    draft.admit(draft.schools, lambda _, student: common[student])
    draft.seats.update((school, len(levels)) for school, levels in draft.of_schools.items())
    draft.seats.update(zip(draft.schools, (len(draft.students) // 4, len(draft.students) // 2), strict=False))


def _identical(draft: _Draft) -> None:
    """One seat at each school, and every school lists every student."""
    draft.choose(draft.students, draft.schools)
    draft.of_schools = dict.fromkeys(draft.schools, draft.cut(draft.common(12)))


def _chain(draft: _Draft) -> None:
    """The schools stand in a ring, and each prefers those whom the one before it rejects.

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
    "strongly consistent": _strong,
    "merely consistent": _merely_consistent,
    "late cycle": partial(_late_obstacle, tied=False),
    "late disagreement": partial(_late_obstacle, tied=True),
    "two contested": _two_contested,
    "identical tiers": _identical,
    "chain": _chain,
}


def drawn(kind: str, size: Size, seed: int) -> tuple[Profile, tuple[str, ...]]:
    """A truth with its market, and the sequence in which the students arrive."""
    draft = _Draft(size, f"{seed}/{kind}/{size}")
    MARKET_KINDS[kind](draft)
    return draft.finish(), tuple(draft.sequence)
