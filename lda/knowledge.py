"""What interviews have revealed so far. Nothing here refers to the truth.

An agent's *known order* lists its interviewees and the outside option, best first. The *place* of a new
partner is the index at which it enters that list. An option's *level* is the index of its tier.

Each entry of a known order has a *label*: its level plus a fraction that follows from the outcomes alone.
Labels rise along the order, so a comparison takes O(1), and no true rank leaks to a policy.
"""

from bisect import bisect
from collections.abc import Callable, Mapping
from math import inf
from typing import TypeAlias

from lda.errors import InputError, quote
from lda.market import Market, Option, Tiers

Outcome: TypeAlias = tuple[int, int]
"""For the student, then the school: how many entries of its known order it prefers to the new partner."""

_SMALLEST_GAP = 2.0**-26
"""A tier's labels are spread out when two get this close. A float then still has room for 2^26 tiers."""


class KnownOrder:
    """What one agent knows: its tiers, and the true order of its interviewees and the outside option.

    Attributes:
        order: The interviewees whom the agent lists, and None, best first.
        key: A sort key for interviewees and None, best first.

    Example:
        >>> from lda import Knowledge, Market
        >>> known = Knowledge(Market({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1}))
        >>> known.record("a", "x", (0, 0))
        >>> known.record("a", "y", (0, 0))
        >>> known.students["a"].order
        ('y', 'x', None)
        >>> min(["x", "y"], key=known.students["a"].key)
        'y'
    """

    __slots__ = ("_label", "_labels", "_level", "_order", "key")

    def __init__(self, tiers: Tiers) -> None:
        self._level = tiers.level
        self._order: list[Option] = [None]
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
        """Whether the agent knows that `first` is better than `second`.

        Args:
            first: An agent of the other side, or None for the outside option.
            second: Another such option.

        Returns:
            True if the tiers or the interviews show it. False if they show the opposite, or leave it open.

        Example:
            >>> from lda import Knowledge, Market
            >>> market = Market({"a": [], "b": []}, {"x": [["a", "b"]]}, {"x": 1})
            >>> school = Knowledge(market).schools["x"]
            >>> school.prefers("a", None), school.prefers("a", "b"), school.prefers("b", "a")
            (True, False, False)
        """
        level, other = self._level.get(first, inf), self._level.get(second, inf)
        if level != other:
            return level < other
        # The defaults make this false unless both have a label.
        return self._label.get(first, inf) < self._label.get(second, -inf)

    def places(self, partner: str) -> range:
        """Return the places in the known order that the tiers leave open for a new partner."""
        level = self._level.get(partner, inf)
        return range(bisect(self._labels, level), bisect(self._labels, level + 1) + 1)

    def place(self, partner: str, rank: Callable[[Option], float]) -> int:
        """Return the place of a new partner if the agent's true preference is `rank`, lower being better.

        That is this agent's half of the interview's outcome.
        """
        level = self._level.get(partner, inf)
        least, most = bisect(self._labels, level), bisect(self._labels, level + 1)
        return least if least == most else bisect(self._order, rank(partner), least, most, key=rank)

    def _label_at(self, partner: str, place: int) -> float | None:
        """Choose the label of a new partner in this place, or return None if the tiers rule the place out.

        The label is halfway between those of its neighbours in the tier. An unlisted partner gets infinity.
        """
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
        if high - low > _SMALLEST_GAP:
            return (low + high) / 2
        if high < low:
            return None
        self._spread(int(low))
        return self._label_at(partner, place)

    def _spread(self, level: int) -> None:
        """Space out the labels of one tier evenly, to make room between them."""
        first, end = bisect(self._labels, level), bisect(self._labels, level + 1)
        for place in range(first, end):
            label = level + (place - first + 1) / (end - first + 1)
            self._labels[place] = self._label[self._order[place]] = label

    def _insert(self, partner: str, place: int, label: float) -> None:
        """Record a new partner. An unlisted one counts as interviewed, but stays out of the known order."""
        self._label[partner] = label
        if label < inf:
            self._order.insert(place, partner)
            self._labels.insert(place, label)


class Knowledge:
    """Every agent's known order. A policy reads it; whoever holds the interviews records their outcomes.

    Args:
        market: The market. At first, each agent knows only its tiers.

    Attributes:
        students: Each student's `KnownOrder`, which has `prefers`, `order` and `key`.
        schools: Each school's `KnownOrder`.

    Example:
        >>> from lda import Knowledge, Market
        >>> known = Knowledge(Market({"a": ["x"]}, {"x": [["a", None]]}, {"x": 1}))
        >>> known.schools["x"].prefers("a", None)
        False
        >>> known.record("a", "x", (0, 0))
        >>> known.schools["x"].prefers("a", None)
        True
    """

    __slots__ = ("schools", "students")

    def __init__(self, market: Market) -> None:
        self.students: Mapping[str, KnownOrder] = {s: KnownOrder(t) for s, t in market.students.items()}
        self.schools: Mapping[str, KnownOrder] = {c: KnownOrder(t) for c, t in market.schools.items()}

    def interviewed(self, student: str, school: str) -> bool:
        """Whether an interview was held.

        Args:
            student: A student of the market.
            school: A school of the market.

        Returns:
            True once the outcome of their interview is recorded.

        Raises:
            KeyError: If the market has no such student.

        Example:
            >>> from lda import Knowledge, Market
            >>> Knowledge(Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})).interviewed("a", "x")
            False
        """
        return school in self.students[student]._label

    def record(self, student: str, school: str, outcome: Outcome) -> None:
        """Add the outcome of one interview.

        Raises:
            InputError: If the interview was already held, or the outcome contradicts the tiers. Nothing is
                recorded then.
        """
        of_student, of_school = self.students[student], self.schools[school]
        if school in of_student._label:
            raise InputError(f"{quote(student)} has already interviewed {quote(school)}")
        school_label = of_student._label_at(school, outcome[0])
        student_label = of_school._label_at(student, outcome[1])
        if school_label is None or student_label is None:
            raise InputError(f"that outcome of {quote(student)} with {quote(school)} contradicts the tiers")
        of_student._insert(school, outcome[0], school_label)
        of_school._insert(student, outcome[1], student_label)
