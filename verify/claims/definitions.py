"""Definitions 1 to 5, applied literally: the judge of "student-optimal" that owes nothing to DA."""

from collections.abc import Iterator
from itertools import product
from math import inf, prod

from lda import Matching, Option, Profile
from lda.profile import Preference


def _prefers(preference: Preference, first: Option, second: Option) -> bool:
    return preference.rank.get(first, inf) < preference.rank[second]


def instability(truth: Profile, matching: Matching) -> str | None:
    """Why `matching` is not stable, or None if it is."""
    held = {school: [s for s, own in matching.items() if own == school] for school in truth.schools}
    for school, students in held.items():
        if len(students) > truth.market.capacities[school]:
            return f"{school} is over capacity"
        for student in students:
            if not _prefers(truth.students[student], school, None):
                return f"{student} would rather be unmatched than at {school}"
            if not _prefers(truth.schools[school], student, None):
                return f"{school} would rather have an empty seat than {student}"
    for student, school in product(truth.students, truth.schools):
        taste = truth.schools[school]
        if not _prefers(truth.students[student], school, matching[student]):
            continue
        if len(held[school]) < truth.market.capacities[school] and _prefers(taste, student, None):
            return f"{student} would rather be at {school}, which has a free seat and accepts {student}"
        for other in held[school]:
            if _prefers(taste, student, other):
                return f"{student} would rather be at {school}, which prefers {student} to {other}"
    return None


def _acceptable(truth: Profile) -> list[tuple[Option, ...]]:
    return [p.options[: p.rank[None] + 1] for p in truth.students.values()]


def count_assignments(truth: Profile) -> int:
    """How many assignments `stable_matchings` has to try."""
    return prod(map(len, _acceptable(truth)))


def stable_matchings(truth: Profile) -> Iterator[Matching]:
    """Every stable matching, found by trying every assignment of students to schools they accept."""
    for schools in product(*_acceptable(truth)):
        matching = dict(zip(truth.students, schools, strict=True))
        if instability(truth, matching) is None:
            yield matching


def student_optimal(truth: Profile) -> Matching:
    """The stable matching in which no student does worse than in another."""
    stable = list(stable_matchings(truth))
    (best,) = (
        matching
        for matching in stable
        if not any(_prefers(truth.students[s], other[s], matching[s]) for other in stable for s in matching)
    )
    return best
