"""Memory that a worker shares with its supervisor, which says what code of a user's it runs, and until when.

The worker writes there before each call. So the supervisor knows it even if the worker then loops inside C,
or dies.
"""

import mmap
import pickle
import struct
from dataclasses import replace
from math import inf

from verify.reasons import Hang

SIZE = 1 << 22
_DEADLINE = struct.Struct("d")


class Board:
    """The deadline of the call under way, its key, and the reason that it would be if it hung."""

    def __init__(self, descriptor: int = -1) -> None:
        """Map a file of `SIZE` bytes, or by default memory that is shared with later forks."""
        self._memory = mmap.mmap(descriptor, SIZE)
        self._pickled: dict[str, tuple[object, bytes]] = {}
        """For each key, the market and the pickled entry of its last call, which the next may repeat."""

    def post(self, key: str, hang: Hang, deadline: float) -> None:
        """Say that a call begins, which is to end by this value of `time.monotonic`."""
        market, entry = self._pickled.get(key, (None, b""))
        if market is not hang.market:
            entry = pickle.dumps((key, hang))
            if len(entry) > SIZE - _DEADLINE.size:
                entry = pickle.dumps((key, replace(hang, market=None)))
            self._pickled[key] = hang.market, entry
        self._memory[_DEADLINE.size : _DEADLINE.size + len(entry)] = entry
        _DEADLINE.pack_into(self._memory, 0, deadline)

    def clear(self) -> None:
        """Say that the call has ended."""
        _DEADLINE.pack_into(self._memory, 0, 0)

    @property
    def deadline(self) -> float:
        """The deadline of the call under way. It is infinite if there is none."""
        return float(_DEADLINE.unpack_from(self._memory)[0]) or inf

    def read(self) -> tuple[str, Hang] | None:
        """Give the key and the reason of the call under way, if any. The worker must have ended."""
        return None if self.deadline == inf else pickle.loads(self._memory[_DEADLINE.size :])
