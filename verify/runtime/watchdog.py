"""Stopping a user's policy, premise or property that hangs.

An *alarm* is the signal SIGALRM, whose handler raises `CutOff` in the code that is running. Only the main
thread can have one, and not on Windows. Without an alarm, the blocks here have no time limit.

`watching` limits each run or call in its block, and remembers what has hung. `cutting_off` limits its block
as a whole, and leaves `CutOff` to its caller.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field

from verify.reasons import ClaimCall, Hang, Reason
from verify.runtime.budget import Undecided

TIME_LIMIT = 20.0
"""Seconds that one run or call may take, on the small markets that claims are judged on."""


class CutOff(BaseException):
    """Raised by the alarm in code whose time is up.

    It is no Exception, so that neither the policy nor the harness takes it for the policy's own error. Code
    that catches it may raise another with a text, which `watching` adds to the reason.
    """


class Hung(Undecided):
    """A hang that was noticed without the alarm, as when a program does not answer in time."""


@dataclass
class _State:
    """What the watchdog knows in this process, which has only one alarm."""

    watches: int = 0
    """How many blocks of `watching` are open and have set the alarm."""
    deadlines: int = 0
    """How many blocks of `cutting_off` are open."""
    hangs: dict[str, Reason] = field(default_factory=dict)
    """The reason for each key of `watching` under which code has hung."""


_state = _State()


def restart_timer() -> None:
    """Give the next run the full `TIME_LIMIT`. Outside `watching` this does nothing."""
    if _state.watches and _has_alarm():
        signal.setitimer(signal.ITIMER_REAL, TIME_LIMIT)


def forget_hangs() -> None:
    """Forget which code has hung, so that `watching` lets it run again."""
    _state.hangs.clear()


@contextmanager
def watching(key: str, call: ClaimCall | None = None) -> Iterator[None]:
    """Turn a hang inside the block into Undecided, and raise that at once in later blocks with this `key`.

    `call` names the premise or property that the block calls, and is None if it runs a policy. Inside
    `cutting_off`, the limit of that outer block counts instead of `TIME_LIMIT`.
    """
    if key in _state.hangs:
        raise Undecided(_state.hangs[key])
    is_timed = _has_alarm() and not _state.deadlines
    if is_timed:
        _state.watches += 1
    try:
        with _alarm(TIME_LIMIT) if is_timed else nullcontext():
            yield
    except CutOff as cut:
        if not is_timed:
            raise
        _state.hangs[key] = Hang(TIME_LIMIT, call, str(cut))
        raise Undecided(_state.hangs[key]) from None
    except Hung as hung:
        _state.hangs[key] = hung.reason
        raise Undecided(_state.hangs[key]) from None
    finally:
        if is_timed:
            _state.watches -= 1


@contextmanager
def cutting_off(seconds: float) -> Iterator[None]:
    """Raise CutOff inside the block after so many seconds. That is not remembered as a hang."""
    if not _has_alarm():
        yield
        return
    _state.deadlines += 1
    try:
        with _alarm(seconds):
            yield
    finally:
        _state.deadlines -= 1


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Set the alarm for a block, and then put back the timer and the handler that were there before."""
    handler = signal.signal(signal.SIGALRM, _raise_cut_off)
    earlier = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier)
        signal.signal(signal.SIGALRM, handler)


def _raise_cut_off(*_: object) -> None:
    raise CutOff


def _has_alarm() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
