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
        """An empty set, for the agent who knows this."""
        self._key = known.key

    def add(self, option: T) -> None:
        """Make an option that can be ranked a member."""
        key = self._key
        label = key(option)
        if not self or key(self[-1]) < label:
            self.append(option)
        elif self[place := bisect_left(self, label, key=key)] != option:
            self.insert(place, option)

    def discard(self, option: T) -> None:
        """Remove the option if it is a member."""
        if option in self:
            self.remove(option)

    def best(self) -> T:
        """The best member. There must be one, here and in the next three."""
        return self[0]

    def worst(self) -> T:
        """The worst member."""
        return self[-1]

    def pop_best(self) -> T:
        """Remove and return the best member."""
        return self.pop(0)

    def pop_worst(self) -> T:
        """Remove and return the worst member."""
        return self.pop()

    def drop_below(self, option: T) -> list[T]:
        """Remove and return the members that are worse than an option that can be ranked."""
        place = bisect_right(self, self._key(option), key=self._key)
        dropped = self[place:]
        del self[place:]
        return dropped
