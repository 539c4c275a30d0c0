"""What interviews have revealed so far. Nothing here refers to the truth."""

from bisect import bisect
from collections.abc import Callable, Mapping
from math import inf
from typing import TypeAlias

from lda.errors import InputError, quote
from lda.market import Market, Option, Tiers

Outcome: TypeAlias = tuple[int, int]
"""For the student, then the school: how many entries of its known order it prefers to the new partner."""

_CLOSEST = 2.0**-26
"""Labels are spread out again before floats lose the gap. That leaves room for 2^26 tiers."""


class KnownOrder:
    """What one agent knows: its tiers, and the true order of its interviewees and the outside option."""

    __slots__ = ("_label", "_labels", "_level", "_order", "key")

    def __init__(self, tiers: Tiers) -> None:
        self._level = tiers.level
        self._order: list[Option] = [None]
        # A label is the option's tier plus a fraction that follows from the answers alone. So a comparison
        # is O(1), and no true rank leaks.
        self._labels = [len(tiers.groups) - 0.5]
        self._label: dict[Option, float] = {None: self._labels[0]}
        self.key: Callable[[Option], float] = self._label.__getitem__
        """A sort key, best first, for interviewees and None. Its values may change at the next interview."""

    @property
    def order(self) -> tuple[Option, ...]:
        """The listed interviewees and None, best first."""
        return tuple(self._order)

    def __contains__(self, option: object) -> bool:
        return option in self._label

    def prefers(self, first: Option, second: Option) -> bool:
        """Whether `first` is known to be better than `second`. False also when that is still open."""
        level, other = self._level.get(first, inf), self._level.get(second, inf)
        if level != other:
            return level < other
        return self._label.get(first, inf) < self._label.get(second, -inf)

    def places(self, partner: str) -> range:
        """The places that the tiers leave open for a new partner."""
        level = self._level.get(partner, inf)
        return range(bisect(self._labels, level), bisect(self._labels, level + 1) + 1)

    def place(self, partner: str, rank: Callable[[Option], float]) -> int:
        """The half of an outcome that this agent reports if its preference is `rank`, lower being better."""
        level = self._level.get(partner, inf)
        least, most = bisect(self._labels, level), bisect(self._labels, level + 1)
        return least if least == most else bisect(self._order, rank(partner), least, most, key=rank)

    def _label_at(self, partner: str, place: int) -> float | None:
        """The label that a new partner gets in this place; None if the tiers rule the place out."""
        labels = self._labels
        try:
            low: float = self._level[partner]
        except KeyError:
            return inf if place == len(labels) else None
        if not 0 <= place <= len(labels):
            return None
        high: float = low + 1
        if place and labels[place - 1] > low:
            low = labels[place - 1]
        if place < len(labels) and labels[place] < high:
            high = labels[place]
        if high - low > _CLOSEST:
            return (low + high) / 2
        if high < low:
            return None
        self._spread(int(low))
        return self._label_at(partner, place)

    def _spread(self, level: int) -> None:
        first, end = bisect(self._labels, level), bisect(self._labels, level + 1)
        for place in range(first, end):
            label = level + (place - first + 1) / (end - first + 1)
            self._labels[place] = self._label[self._order[place]] = label

    def _insert(self, partner: str, place: int, label: float) -> None:
        self._label[partner] = label
        if label < inf:
            self._order.insert(place, partner)
            self._labels.insert(place, label)


class Knowledge:
    """Every agent's known order. A policy reads it; whoever holds the interviews records them."""

    __slots__ = ("schools", "students")

    def __init__(self, market: Market) -> None:
        self.students: Mapping[str, KnownOrder] = {s: KnownOrder(t) for s, t in market.students.items()}
        self.schools: Mapping[str, KnownOrder] = {c: KnownOrder(t) for c, t in market.schools.items()}

    def interviewed(self, student: str, school: str) -> bool:
        """Whether this interview was held."""
        return school in self.students[student]._label

    def record(self, student: str, school: str, outcome: Outcome) -> None:
        """Add one interview's outcome. One that contradicts the tiers is refused and changes nothing."""
        of_student, of_school = self.students[student], self.schools[school]
        if school in of_student._label:
            raise InputError(f"{quote(student)} has already interviewed {quote(school)}")
        first, second = of_student._label_at(school, outcome[0]), of_school._label_at(student, outcome[1])
        if first is None or second is None:
            raise InputError(f"that outcome of {quote(student)} with {quote(school)} contradicts the tiers")
        of_student._insert(school, outcome[0], first)
        of_school._insert(student, outcome[1], second)
