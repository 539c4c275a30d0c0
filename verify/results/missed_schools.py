"""Why a student did not get a school that it prefers to its own: what `--explain` finds out, as values.

Such a school is a **missed school**. A school's **last student** is the worst one that it is matched with.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from lda import Profile, Run


@dataclass(frozen=True)
class NoSeats:
    """The school's capacity is 0."""


@dataclass(frozen=True)
class NotListed:
    """The student is in none of the school's tiers."""


@dataclass(frozen=True)
class PrefersEmptySeat:
    """The student is tied with ∅ in the school's tiers, and below it in the school's true order."""

    interviewed: bool


@dataclass(frozen=True)
class BlockingPair:
    """The school would take the student, so the matching is not stable."""


@dataclass(frozen=True)
class FullFromHigherTiers:
    """The school is full, and its last student is in a higher tier. Tiers are counted from 1."""

    seats: int
    last_tier: int
    own_tier: int


@dataclass(frozen=True)
class LostTie:
    """The school is full, and prefers its `last` student, who is in the same tier."""

    seats: int
    last: str
    interviewed: bool


Cause: TypeAlias = NoSeats | NotListed | PrefersEmptySeat | BlockingPair | FullFromHigherTiers | LostTie
MissedSchools: TypeAlias = Mapping[str, Mapping[str, Cause]]
"""For each of some students, its missed schools, best first, each with the cause."""


def missed_schools(truth: Profile, run: Run, students: Iterable[str]) -> MissedSchools:
    """Find the schools that each of these students missed in the run, and why."""
    missed = {}
    for student in students:
        preference = truth.students[student]
        better = preference.options[: preference.rank.get(run.matching[student], preference.rank[None])]
        missed[student] = {c: _cause(truth, run, student, c) for c in better if c is not None}
    return missed


def _cause(truth: Profile, run: Run, student: str, school: str) -> Cause:
    seats, preference = truth.market.capacities[school], truth.schools[school]
    rank, level = preference.rank, preference.tiers.level
    interviewed = (student, school) in run.interviews
    if not seats:
        return NoSeats()
    if student not in preference.tiers:
        return NotListed()
    if rank[student] > rank[None]:
        return PrefersEmptySeat(interviewed)
    seated = [other for other, own in run.matching.items() if own == school]
    if len(seated) < seats or any(rank.get(other, len(rank)) > rank[student] for other in seated):
        return BlockingPair()
    last = max(seated, key=rank.__getitem__)
    if level[last] < level[student]:
        return FullFromHigherTiers(seats, level[last] + 1, level[student] + 1)
    return LostTie(seats, last, interviewed)
