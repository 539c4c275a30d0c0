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
    """An order, which kind it is, and why no better kind exists."""

    kind: Literal["strong", "consistent", "heuristic"]
    stages: Order
    reason: str = ""

    @property
    def sequence(self) -> tuple[str, ...]:
        """The students stage by stage."""
        return tuple(chain.from_iterable(self.stages))


def choose_order(market: Market) -> ChosenOrder:
    """The strong order if there is one, else the consistent order, else the order by standing."""
    strong = strong_consistency(market)
    if strong.order is not None:
        return ChosenOrder("strong", strong.order)
    paper = consistency(market)
    if paper.order is not None:
        return ChosenOrder("consistent", paper.order, strong.reason)
    return ChosenOrder("heuristic", order_by_standing(market), paper.reason)


def order_by_standing(market: Market) -> Order:
    """Students by their mean standing at the schools of their first tier, the best placed first.

    A standing is the share of a school's list that is above the student, with half of a tie counted.
    """
    shares = {}
    for school, tiers in market.schools.items():
        ends = pairwise(accumulate(map(len, tiers), initial=0))
        shares[school] = [(start + end) / (2 * len(tiers.level)) for start, end in ends]

    def standing(student: str, school: str) -> float:
        level = market.schools[school].level.get(student)
        return 1.0 if level is None else shares[school][level]

    def mean_standing(student: str) -> float:
        first = [school for school in market.students[student].groups[0] if school is not None]
        return sum(standing(student, school) for school in first) / len(first) if first else 1.0

    return tuple((student,) for student in sorted(market.students, key=mean_standing))


def check_sequence(market: Market, sequence: Sequence[str]) -> tuple[str, ...]:
    """`sequence` as a tuple, if it names every student exactly once."""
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
