"""Student-proposing Deferred Acceptance (Gale and Shapley, 1962), on fully known preferences."""

from heapq import heappush, heappushpop

from lda.market import Matching, Option
from lda.profile import Profile


def deferred_acceptance(truth: Profile) -> Matching:
    """Compute the student-optimal stable matching of a profile.

    Args:
        truth: Everyone's strict preferences, with their market.

    Returns:
        Each student's school, or None for a student who stays unmatched.

    Example:
        >>> from lda import Market, Profile, deferred_acceptance
        >>> market = Market({"a": ["x"], "b": ["x"]}, {"x": ["b", "a"]}, {"x": 1})
        >>> deferred_acceptance(Profile.as_listed(market))
        {'a': None, 'b': 'x'}
    """
    capacities = truth.market.capacities
    # Every preference has None, the option of staying unmatched, and a student who reaches it stops.
    untried = {student: iter(preference.options) for student, preference in truth.students.items()}
    # Each school's heap has negated ranks, so that the worst student it holds is on top.
    held: dict[str, list[tuple[int, str]]] = {school: [] for school in truth.schools}
    matching: dict[str, Option] = dict.fromkeys(truth.students)
    for newcomer in truth.students:
        student = newcomer
        while (school := next(untried[student])) is not None:
            rank = truth.schools[school].rank
            position = rank.get(student)
            if position is None or position > rank[None]:
                continue
            matching[student] = school
            if len(held[school]) < capacities[school]:
                heappush(held[school], (-position, student))
                break
            # Go on with whoever the full school rejects, who may be the applicant itself.
            _, student = heappushpop(held[school], (-position, student))
            matching[student] = None
    return matching
