"""Whether a stable matching is known to be student-optimal, and what to ask if it is not.

A stable matching is student-optimal exactly if it has no improvement cycle (Erdil and Ergin, 2008): students
who each want the next one's school, and are its favourite among those who want it.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import TypeAlias

from lda.knowledge import Knowledge
from lda.market import Matching, Option, Pair

_Orders: TypeAlias = Mapping[str, Sequence[Option]]


def against_improvement(orders: _Orders, matching: Matching, known: Knowledge) -> Iterator[Pair]:
    """Interviews that bear on the cycles which are still possible; none if no cycle is.

    `matching` is student-optimal in some guess, and its pairs have interviewed. `orders` has the students
    of each school in an order that agrees with `known`. The first interview is about one cycle, and the
    rest about each in turn, so an interview may come twice.
    """
    edges: dict[Option, dict[Option, None]] = {}
    unasked: dict[Option, list[Pair]] = {}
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
                unasked.setdefault(school, []).append((student, school))
            if own is not None:
                edges.setdefault(school, {})[own] = None
            if known.students[student].prefers(school, own) and at_school.prefers(student, None):
                favourite.append(student)
    while cycle := _cycle(edges):
        # Were all who can be these schools' favourites interviewed, the guess itself would have the cycle.
        pairs = [pair for school, _ in cycle for pair in unasked.get(school, ())]
        on_it = [(student, school) for student, school in pairs if (school, matching[student]) in cycle]
        yield pairs[0]
        yield from on_it or pairs
        for student, school in on_it:
            edges[school].pop(matching[student], None)
        if not on_it:
            del edges[cycle[0][0]][cycle[0][1]]


def _cycle(edges: Mapping[Option, Iterable[Option]]) -> list[tuple[Option, Option]]:
    """Each of its schools, with the one that its favourite would leave."""
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        return [(school, left) for left, school in pairwise([error.args[1][-2], *error.args[1][:-1]])]
    return []
