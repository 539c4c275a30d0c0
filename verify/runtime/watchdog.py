"""The time limit on each run of a user's policy, and on each call of a premise or a property.

A call that ends late has hung, whatever it returns or raises. Two things see to it that it does end. The
*alarm* is the signal SIGALRM, whose handler raises `CutOff` in the code that is running. Only the main thread
can have one, and not on Windows, and code can catch it. So a worker also posts each call on its `board`, and
its supervisor kills it if the alarm has not helped.

An *incident* is a hang or a crash. It is remembered under the key of the code, so a hang is waited for once.
"""

import mmap
import pickle
import signal
import struct
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from time import monotonic
from typing import TypeAlias, TypeVar

from lda import Market
from verify.reasons import ClaimCall, Hang, NoEnd, Reason
from verify.runtime.budget import Undecided
from verify.wording import size_text

T = TypeVar("T")
Incidents: TypeAlias = dict[str, Reason]

TIME_LIMIT = 20.0
"""Seconds that one run or call may take, on the small markets that claims are judged on."""
_REPEAT_SECONDS = 0.5
"""The alarm comes again after so long, for code that has caught it."""

incidents: Incidents = {}
"""Those that this process has seen, or has been told of by its supervisor."""


BOARD_SIZE = 1 << 22
_DEADLINE = struct.Struct("d")


class Board:
    """The deadline of the call under way, its key, and the reason that it would be if it hung.

    A worker shares this memory with its supervisor, and writes there before each call. So the supervisor
    knows it even if the worker then loops inside C, or dies.
    """

    def __init__(self, descriptor: int = -1) -> None:
        """Map a file of `BOARD_SIZE` bytes, or by default memory that is shared with later forks."""
        self._memory = mmap.mmap(descriptor, BOARD_SIZE)
        self._pickled: dict[str, tuple[object, bytes]] = {}
        """For each key, the market and the pickled entry of its last call, which the next may repeat."""

    def post(self, key: str, hang: Hang, deadline: float) -> None:
        """Say that a call begins, which is to end by this value of `time.monotonic`."""
        market, entry = self._pickled.get(key, (None, b""))
        if market is not hang.market:
            entry = pickle.dumps((key, hang))
            if len(entry) > BOARD_SIZE - _DEADLINE.size:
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


board: Board | None = None
"""This process's board, if it is a worker."""


class CutOff(BaseException):
    """Raised by the alarm in code whose time is up.

    It is no Exception, so that neither the policy nor the harness takes it for the policy's own error. Code
    that catches it may raise another with a text, which `watched` adds to the reason.
    """


class Hung(Undecided):
    """A hang that was noticed without the alarm, as when a program does not answer in time."""


class _ThreadState(threading.local):
    is_watching = False
    other_limit: float | None = None


_thread = _ThreadState()


def become_worker(own_board: Board) -> None:
    """Post every later call on this board, and keep the alarm's handler in place, which saves time."""
    global board
    board = own_board
    if hasattr(signal, "SIGALRM"):
        signal.signal(signal.SIGALRM, _raise_cut_off)


def limit_for(market: Market) -> float:
    """Give the seconds for a run in a real market: `TIME_LIMIT`, and as much again for each 100 agents."""
    return TIME_LIMIT * (1 + (len(market.students) + len(market.schools)) // 100)


@contextmanager
def limited_to(seconds: float | None) -> Iterator[None]:
    """Give each call in the block so many seconds, if any. A hang is then remembered for its size."""
    before, _thread.other_limit = _thread.other_limit, seconds
    try:
        yield
    finally:
        _thread.other_limit = before


def key_and_limit(key: str, market: Market) -> tuple[str, float]:
    """Give the key under which a hang of this code would now be remembered, and the seconds that it has."""
    if _thread.other_limit is None:
        return key, TIME_LIMIT
    return f"{key}/{size_text(market)}", _thread.other_limit


def watched(
    code: Callable[[], T], key: str, seconds: float, market: Market, call: ClaimCall | None = None
) -> T:
    """Call `code`, which works on this market. Raise Undecided if it hangs, or has hung under this `key`.

    `call` names the premise or property that the code calls, and is None if it runs a policy.
    """
    if _thread.is_watching:
        return code()
    if not isinstance(incidents.get(key), NoEnd):
        hang, deadline = Hang(seconds, call, market=market), monotonic() + seconds
        try:
            result = _call_by(deadline, code, key, hang)
            if monotonic() < deadline:
                return result
            incidents[key] = hang
        except CutOff as cut:
            incidents[key] = replace(hang, detail=str(cut))
        except Hung as hung:
            incidents[key] = hung.reason
        except (Exception, SystemExit):
            if monotonic() < deadline:
                raise
            incidents[key] = hang
    raise Undecided(incidents[key])


def _call_by(deadline: float, code: Callable[[], T], key: str, hang: Hang) -> T:
    """Call `code` with the alarm set and the call posted. Then put back any earlier alarm."""
    has_alarm = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    handler = signal.signal(signal.SIGALRM, _raise_cut_off) if has_alarm and not board else None
    if board:
        board.post(key, hang, deadline)
    timer = signal.setitimer(signal.ITIMER_REAL, hang.seconds, _REPEAT_SECONDS) if has_alarm else None
    try:
        _thread.is_watching = True
        return code()
    finally:
        _thread.is_watching = False
        if board:
            board.clear()
        if timer:
            signal.setitimer(signal.ITIMER_REAL, *timer)
        if handler is not None:
            signal.signal(signal.SIGALRM, handler)


def _raise_cut_off(*_: object) -> None:
    if _thread.is_watching:
        raise CutOff
