"""The paper's Definitions 1 to 5, and Ω, written out directly.

Witnesses and the functions of `lda` are checked against these, so they share no logic with `lda`.
"""

from collections.abc import Iterator
from itertools import product
from math import inf, prod
from typing import NamedTuple

from lda import Market, Matching, Option, Pair, Profile
from lda.profile import Preference
from verify.claims.marks import Mark


class Violation(NamedTuple):
    """One way in which a run or its matching is wrong."""

    text: str
    agents: tuple[str, ...] = ()
    """The students and schools that are involved."""
    mark: Mark | None = None
    is_users: bool = False
    """Whether the text is the reason that a user's function gave."""


def _prefers(preference: Preference, first: Option, second: Option) -> bool:
    return preference.rank.get(first, inf) < preference.rank[second]


def _seated(market: Market, matching: Matching) -> dict[str, list[str]]:
    held: dict[str, list[str]] = {school: [] for school in market.schools}
    for student, school in matching.items():
        if school is not None:
            held[school].append(student)
    return held


def instability(truth: Profile, matching: Matching) -> Violation | None:
    """Say why `matching` is not stable, or give None if it is."""
    held = _seated(truth.market, matching)
    for school, students in held.items():
        if len(students) > truth.market.capacities[school]:
            return Violation(f"{school} is over capacity", (school,))
        for student in students:
            if not _prefers(truth.students[student], school, None):
                return Violation(f"{student} would rather be unmatched than at {school}", (student, school))
            if not _prefers(truth.schools[school], student, None):
                return Violation(
                    f"{school} would rather have an empty seat than {student}", (student, school)
                )
    for student, school in product(truth.students, truth.schools):
        preference = truth.schools[school]
        if not _prefers(truth.students[student], school, matching[student]):
            continue
        blocks = f"{student} and {school} are a blocking pair: {student} would rather be at {school}"
        if len(held[school]) < truth.market.capacities[school] and _prefers(preference, student, None):
            return Violation(f"{blocks}, which has a free seat and accepts {student}", (student, school))
        for other in held[school]:
            if _prefers(preference, student, other):
                return Violation(f"{blocks}, which prefers {student} to {other}", (student, school, other))
    return None


def _acceptable(truth: Profile) -> list[tuple[Option, ...]]:
    """List, for each student, its options down to and including the outside option."""
    return [p.options[: p.rank[None] + 1] for p in truth.students.values()]


def count_assignments(truth: Profile) -> int:
    """Count the assignments that `stable_matchings` has to try."""
    return prod(map(len, _acceptable(truth)))


def stable_matchings(truth: Profile) -> Iterator[Matching]:
    """Yield every stable matching, by trying every assignment of students to schools they accept."""
    for schools in product(*_acceptable(truth)):
        matching = dict(zip(truth.students, schools, strict=True))
        if instability(truth, matching) is None:
            yield matching


def student_optimal(truth: Profile) -> Matching:
    """Find the stable matching in which no student does worse than in another."""
    stable = list(stable_matchings(truth))
    (best,) = (
        matching
        for matching in stable
        if not any(_prefers(truth.students[s], other[s], matching[s]) for other in stable for s in matching)
    )
    return best


def optimal_by_elimination(truth: Profile) -> Matching:
    """Find the student-optimal matching of a market of any size.

    It rules out pairs that no stable matching has, and gives each student the best school of the rest.
    If enough students to fill a school can do no better than it, then it has nobody who is below them all,
    for one of them would block. Once that rules out nothing more, the best of the rest is stable itself.
    """
    left = {
        student: [c for c in options if c is None or _prefers(truth.schools[c], student, None)]
        for student, options in zip(truth.students, _acceptable(truth), strict=True)
    }
    best_for: dict[str, list[str]] = {school: [] for school in truth.schools}
    moved = list(left)
    while moved:
        tops = [(student, top) for student in moved if (top := left[student][0]) is not None]
        for student, school in tops:
            best_for[school].append(student)
        moved = []
        for school in {school for _, school in tops}:
            ranked = sorted(best_for[school], key=truth.schools[school].rank.__getitem__)
            best_for[school] = ranked[: truth.market.capacities[school]]
            moved += ranked[truth.market.capacities[school] :]
        for student in moved:
            del left[student][0]
    return {student: options[0] for student, options in left.items()}


def school_optimal(truth: Profile) -> Matching:
    """Find the stable matching that is best for the schools, which is the worst for every student.

    Schools with free seats make offers down their lists, and each student keeps the best offer so far.
    """
    matching: dict[str, Option] = dict.fromkeys(truth.students)
    untried = {school: iter(p.options[: p.rank[None]]) for school, p in truth.schools.items()}
    free_seats = [c for c, seats in truth.market.capacities.items() for _ in range(min(seats, len(matching)))]
    for school in free_seats:
        for student in filter(None, untried[school]):
            if _prefers(truth.students[student], school, left := matching[student]):
                matching[student] = school
                free_seats += [left] if left else []
                break
    return matching


def not_school_optimal(truth: Profile, matching: Matching) -> Violation | None:
    """Say why `matching` is not the school-optimal stable matching, or give None if it is."""
    best = school_optimal(truth)
    for student, school in best.items():
        if matching[student] != school:
            better = f"school {school} could do better: it gets {student} in another stable matching"
            return instability(truth, matching) or Violation(better, (student, str(school)))
    return None


def omega_by_definition(market: Market, optimal: Matching) -> list[Pair]:
    """List Ω, word for word as it is defined, given the student-optimal matching."""
    pairs, seated = [], _seated(market, optimal)
    for school, tiers in market.schools.items():
        held = [tiers.level[student] for student in seated[school]]
        free_seat, worst = len(held) < market.capacities[school], max(held, default=-inf)
        for student in tiers.listed:
            of_student = market.students[student].level
            wanted = of_student.get(school, inf) <= of_student[optimal[student]]
            if wanted and (free_seat or tiers.level[student] <= worst):
                pairs.append((student, school))
    return pairs
