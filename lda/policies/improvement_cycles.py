"""Whether a stable matching is known to be student-optimal, and which interviews to hold if it is not.

A school's **favourite** is its best student among those who prefer it to their own school. An **improvement
cycle** is a cycle of students who each want the next one's school, and are its favourite. A stable matching
is student-optimal exactly if it has no such cycle (Erdil and Ergin, 2008).
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from lda.knowledge import Knowledge
from lda.market import Matching, Option, Pair


def interviews_on_possible_cycles(
    orders: Mapping[str, Sequence[Option]], matching: Matching, known: Knowledge
) -> Iterator[Pair]:
    """Yield interviews that bear on the improvement cycles which are still possible; none if no cycle is.

    The first interview is about one cycle, and the rest about each in turn, so an interview may come twice.

    Args:
        orders: The students of each school, in an order that agrees with `known`.
        matching: A matching that is student-optimal on some possible profile. Its pairs have interviewed.
        known: What the interviews have revealed.
    """
    # An edge leads from a school to the present school of each student who may be its favourite.
    edges: dict[Option, dict[Option, None]] = {}
    uninterviewed: dict[Option, list[Pair]] = {}
    for school, order in orders.items():
        at_school = known.schools[school]
        surely_wanting: list[str] = []
        for student in order:
            if student is None or matching[student] == school:
                continue
            present = matching[student]
            if known.students[student].prefers(present, school) or at_school.prefers(None, student):
                continue
            if any(at_school.prefers(other, student) for other in surely_wanting):
                continue
            if not known.interviewed(student, school):
                uninterviewed.setdefault(school, []).append((student, school))
            if present is not None:
                edges.setdefault(school, {})[present] = None
            if known.students[student].prefers(school, present) and at_school.prefers(student, None):
                surely_wanting.append(student)
    while cycle := _find_cycle(edges):
        # There is such a pair: had all who may be these schools' favourites interviewed, the cycle would be
        # there on the profile on which the matching is student-optimal.
        pairs = [pair for school, _ in cycle for pair in uninterviewed.get(school, ())]
        on_cycle = [(student, school) for student, school in pairs if (school, matching[student]) in cycle]
        yield pairs[0]
        yield from on_cycle or pairs
        # Break the cycle, at the edges of those pairs or else at its first, and look for another.
        for source, target in [(c, matching[s]) for s, c in on_cycle] or cycle[:1]:
            edges[source].pop(target, None)


def _find_cycle(edges: Mapping[Option, Iterable[Option]]) -> list[tuple[Option, Option]]:
    """Return the edges of some cycle, if any: each a school and the one that its favourite would leave."""
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        schools = error.args[1][:-1]  # graphlib goes against the edges, and repeats the first school.
        return [(school, present) for present, school in pairwise([schools[-1], *schools])]
    return []
