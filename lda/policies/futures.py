"""Every way in which DA may go, given what is known. There can be exponentially many."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from lda.knowledge import Knowledge
from lda.market import Market, Matching, Option


class _Future(NamedTuple):
    """DA under way, with what it has supposed of the preferences."""

    free: tuple[str, ...]
    left: Mapping[str, tuple[Option, ...]]
    """The options that each student has not tried."""
    orders: Mapping[str, tuple[Option, ...]]
    """Each school's order of ∅, its interviewees and its applicants."""
    matching: Matching


def futures(market: Market, known: Knowledge) -> Iterator[Matching | None]:
    """The student-optimal matching of each profile still possible, and None for each step on the way."""
    left: dict[str, tuple[Option, ...]] = dict.fromkeys(market.students, (None,))
    for student, school in market.pairs():
        left[student] += (school,)
    orders = {school: known.schools[school].order for school in market.schools}
    stack = [_Future(tuple(market.students), left, orders, dict.fromkeys(market.students))]
    while stack:
        future = stack.pop()
        yield None if future.free else future.matching
        stack += _next_steps(market, known, future) if future.free else ()


def _next_steps(market: Market, known: Knowledge, future: _Future) -> Iterator[_Future]:
    student, free = future.free[0], future.free[1:]
    options = future.left[student]
    for school in options:
        if any(known.students[student].prefers(other, school) for other in options):
            continue
        if school is None:
            yield future._replace(free=free)
            continue
        left = {**future.left, student: tuple(other for other in options if other != school)}
        for order in _with(student, future.orders[school], market.schools[school].level):
            wanting = [s for s in order if s is None or s == student or future.matching[s] == school]
            kept = wanting[: min(wanting.index(None), market.capacities[school])]
            out = [s for s in wanting if s is not None and s not in kept]
            matching = {**future.matching, student: school} | dict.fromkeys(out)
            yield _Future((*out, *free), left, {**future.orders, school: order}, matching)


def _with(student: str, order: tuple[Option, ...], level: Mapping[Option, int]) -> list[tuple[Option, ...]]:
    """The order with the student in each place that the tiers allow."""
    if student in order:
        return [order]
    higher = sum(level.get(other, len(level)) < level[student] for other in order)
    tied = sum(level.get(other) == level[student] for other in order)
    return [(*order[:place], student, *order[place:]) for place in range(higher, higher + tied + 1)]
