"""The one container that the mechanism keeps agents in. The proof relies on what each docstring says."""

from bisect import bisect_left, bisect_right
from typing import TypeVar

from lda.knowledge import KnownOrder
from lda.market import Option

T = TypeVar("T", bound=Option)


class RankedSet(list[T]):
    """A set in one agent's true order, best first. It has `len`, `in` and iteration.

    It can rank the outside option, and whoever the agent lists and has interviewed. It is a list for speed,
    but `lda prove` accepts none of a list's own methods.
    """

    __slots__ = ("_key",)

    def __init__(self, known: KnownOrder) -> None:
        """Make an empty set that is ranked by one agent's known order."""
        self._key = known.key

    def add(self, option: T) -> None:
        """Add an option that the set can rank, unless it is already a member."""
        key = self._key
        label = key(option)
        if not self or key(self[-1]) < label:
            self.append(option)
            return
        place = bisect_left(self, label, key=key)
        if self[place] != option:
            self.insert(place, option)

    def discard(self, option: T) -> None:
        """Remove the option if it is a member."""
        if option in self:
            self.remove(option)

    def best(self) -> T:
        """Return the best member. The set must not be empty."""
        return self[0]

    def worst(self) -> T:
        """Return the worst member. The set must not be empty."""
        return self[-1]

    def pop_best(self) -> T:
        """Remove and return the best member. The set must not be empty."""
        return self.pop(0)

    def pop_worst(self) -> T:
        """Remove and return the worst member. The set must not be empty."""
        return self.pop()

    def drop_below(self, option: T) -> list[T]:
        """Remove and return the members that are worse than `option`, which the set must be able to rank."""
        place = bisect_right(self, self._key(option), key=self._key)
        dropped = self[place:]
        del self[place:]
        return dropped
