"""Student-proposing Deferred Acceptance (Gale and Shapley, 1962), on fully known preferences."""

from heapq import heappush, heappushpop

from lda.market import Matching, Option
from lda.profile import Profile


def deferred_acceptance(truth: Profile) -> Matching:
    """The student-optimal stable matching."""
    capacities = truth.market.capacities
    untried = {student: iter(preference.options) for student, preference in truth.students.items()}
    held: dict[str, list[tuple[int, str]]] = {school: [] for school in truth.schools}
    matching: dict[str, Option] = dict.fromkeys(truth.students)
    for student in truth.students:
        while (school := next(untried[student])) is not None:
            rank = truth.schools[school].rank
            position = rank.get(student)
            if position is None or position > rank[None]:
                continue
            matching[student] = school
            if len(held[school]) < capacities[school]:
                heappush(held[school], (-position, student))
                break
            _, student = heappushpop(held[school], (-position, student))
            matching[student] = None
    return matching
