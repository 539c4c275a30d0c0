"""Whether a stable matching is known to be student-optimal, and what to ask if it is not.

A stable matching is student-optimal exactly if it has no improvement cycle (Erdil and Ergin, 2008): students
who each want the next one's school, and are its favourite among those who want it.
"""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from lda.knowledge import Knowledge
from lda.market import Matching, Option, Pair


def against_improvement(
    orders: Mapping[str, Sequence[Option]], matching: Matching, known: Knowledge
) -> Pair | None:
    """An interview that bears on a cycle which is still possible; None if none is.

    `matching` is student-optimal in some guess, and its pairs have interviewed. `orders` has the students
    of each school in an order that agrees with `known`.
    """
    edges: dict[Option, dict[Option, None]] = {}
    unasked: dict[Option, Pair] = {}
    for school, order in orders.items():
        at_school = known.schools[school]
        favourite: list[str] = []
        for student in order:
            if student is None or (own := matching[student]) == school:
                continue
            if known.students[student].prefers(own, school) or at_school.prefers(None, student):
                continue
            if any(at_school.prefers(other, student) for other in favourite):
                continue
            if not known.interviewed(student, school):
                unasked.setdefault(school, (student, school))
            if own is not None:
                edges.setdefault(school, {})[own] = None
            if known.students[student].prefers(school, own) and at_school.prefers(student, None):
                favourite.append(student)
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        # Were all who can be these schools' favourites interviewed, the guess itself would have the cycle.
        return next(unasked[school] for school, _ in pairwise(error.args[1]) if school in unasked)
    return None
