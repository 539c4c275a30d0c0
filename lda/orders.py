"""Choosing the order in which LDA serves the students."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from typing import Literal

from lda.consistency_checks import Order, consistency, strong_consistency
from lda.errors import InputError, quote
from lda.market import Market


@dataclass(frozen=True, slots=True)
class ChosenOrder:
    """The order that `choose_order` picked for a market.

    Attributes:
        kind: "strong", "consistent" or "heuristic".
        stages: The order itself: tuples of students that partition them.
        sequence: The students stage by stage.
        reason: Why the market has no order of the next better kind. Empty for the strong order.
    """

    kind: Literal["strong", "consistent", "heuristic"]
    stages: Order
    reason: str = ""

    @property
    def sequence(self) -> tuple[str, ...]:
        """The students stage by stage."""
        return tuple(chain.from_iterable(self.stages))


def choose_order(market: Market) -> ChosenOrder:
    """Choose the best order that a market has, which is the one that `run` uses by default.

    Args:
        market: The market whose students are to be ordered.

    Returns:
        The strong order if there is one, else the consistent order, else the heuristic one of
        `order_by_standing`. It has `kind`, `stages`, `sequence` and `reason`.

    Example:
        >>> from lda import Market, choose_order
        >>> chosen = choose_order(Market({"a": ["x"], "b": ["x"]}, {"x": ["b", "a"]}, {"x": 1}))
        >>> chosen.kind, chosen.stages, chosen.sequence
        ('strong', (('b',), ('a',)), ('b', 'a'))
    """
    strong = strong_consistency(market)
    if strong.order is not None:
        return ChosenOrder("strong", strong.order)
    paper = consistency(market)
    if paper.order is not None:
        return ChosenOrder("consistent", paper.order, strong.reason)
    return ChosenOrder("heuristic", order_by_standing(market), paper.reason)


def order_by_standing(market: Market) -> Order:
    """Sort the students by their mean standing at the schools of their first tier, the best placed first.

    A student's standing at a school is the share of the school's list that is above the student, with half of
    a tie counted, or 1 if the student is not listed. Each student gets a stage of its own.
    """
    standings = {}
    for school, tiers in market.schools.items():
        spans = pairwise(accumulate(map(len, tiers), initial=0))
        standings[school] = [(start + end) / (2 * len(tiers.level)) for start, end in spans]

    def standing(student: str, school: str) -> float:
        level = market.schools[school].level.get(student)
        return 1.0 if level is None else standings[school][level]

    def mean_standing(student: str) -> float:
        first = [school for school in market.students[student].groups[0] if school is not None]
        return sum(standing(student, school) for school in first) / len(first) if first else 1.0

    return tuple((student,) for student in sorted(market.students, key=mean_standing))


def check_sequence(market: Market, sequence: Sequence[str]) -> tuple[str, ...]:
    """Return `sequence` as a tuple, or raise an InputError unless it names every student exactly once."""
    if len(sequence) == len(market.students) and market.students.keys() == set(sequence):
        return tuple(sequence)
    seen = set()
    for number, student in enumerate(sequence, start=1):
        if student not in market.students:
            raise InputError(f"order, entry {number}: unknown student {quote(student)}")
        if student in seen:
            raise InputError(f"order, entry {number}: {quote(student)} is named twice")
        seen.add(student)
    missing = [student for student in market.students if student not in seen]
    others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
    raise InputError(f"order: it misses the student {quote(missing[0])}{others}")
