"""The time limit on each run of a user's policy, and on each call of a premise or a property.

A call that ends late has hung, whatever it returns or raises. Two things see to it that it does end. The
*alarm* is the signal SIGALRM, whose handler raises `CutOff` in the code that is running. Only the main thread
can have one, and not on Windows, and code can catch it. So a worker also posts each call on its `board`, and
its supervisor kills it if the alarm has not helped.

An *incident* is a hang or a crash. It is remembered under the key of the code, so a hang is waited for once.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import monotonic
from typing import TypeAlias, TypeVar

from lda import Market
from verify.reasons import ClaimCall, Hang, NoEnd, Reason
from verify.runtime.board import Board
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
