"""Students seated within their options, and moved along augmenting paths when the options narrow."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from lda.market import Matching, Option

_Moves: TypeAlias = dict[Option, tuple[str, Option]]


class Seating:
    """It keeps to the capacities and to `options`, and knows nothing of stability."""

    def __init__(
        self, options: Mapping[str, list[Option]], capacities: Mapping[str, int], start: Matching
    ) -> None:
        self.options, self.seat, self._capacities = dict(options), dict(start), capacities
        self.seated: dict[Option, dict[str, None]] = {option: {} for option in (None, *capacities)}
        for student, option in start.items():
            self.seated[option][student] = None
        self.work = 0
        """How many students the searches have looked at."""

    def narrow(self, student: str, options: list[Option]) -> bool:
        """Keep the student to these options, unless no seating does that."""
        own = self.seat[student]
        if own not in options:
            moves: _Moves = dict.fromkeys(options, (student, own))
            for option in self._reach(moves):
                if option == own or self._has_room(option):
                    break
            else:
                return False
            mover = None
            while mover != student:
                mover, left = moves[option]
                del self.seated[left][mover]
                self.seat[mover], self.seated[option][mover], option = option, None, left
        self.options[student] = options
        return True

    def could_seat(self, school: str, is_wanted: Callable[[str], bool]) -> bool:
        """Whether in some seating the school has a free seat, or a student who is wanted."""
        return any(
            self._has_room(option)
            or any(school in self.options[s] and is_wanted(s) for s in self.seated[option])
            for option in self._reach({school: ("", None)})
        )

    def _has_room(self, option: Option) -> bool:
        return option is None or len(self.seated[option]) < self._capacities[option]

    def _reach(self, moves: _Moves) -> Iterable[Option]:
        """Breadth first from the keys of `moves`, which gains who would move to each, and from where."""
        queue = list(moves)
        yield from queue
        for option in queue:
            self.work += len(self.seated[option])
            for student in self.seated[option]:
                for other in self.options[student]:
                    if other not in moves:
                        moves[other] = student, option
                        queue.append(other)
                        yield other
