"""Stopping a user's policy, premise or property that hangs."""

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
    """Not an Exception, so that neither the policy nor the harness takes it for the policy's own error.

    Code that it passes may raise another, whose text is added to the message.
    """


class Hung(Undecided):
    """A hang that was noticed without the alarm."""


@dataclass
class _State:
    """A process has one alarm, so this is global."""

    watches: int = 0
    deadlines: int = 0
    stalled: dict[str, Reason] = field(default_factory=dict)


_state = _State()


def _ring(*_: object) -> None:
    raise CutOff


def _usable() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


def restart_timer() -> None:
    """Give the next run its full time. Does nothing outside `watching`."""
    if _state.watches and _usable():
        signal.setitimer(signal.ITIMER_REAL, TIME_LIMIT)


def forget_hangs() -> None:
    """Give everything that has hung another chance."""
    _state.stalled.clear()


@contextmanager
def watching(key: str, call: ClaimCall | None = None) -> Iterator[None]:
    """Turn a hang inside the block into Undecided, now and in every later block with this `key`.

    The block makes `call`, or else runs a policy. Inside `cutting_off`, that limit counts instead.
    """
    if key in _state.stalled:
        raise Undecided(_state.stalled[key])
    is_timed = _usable() and not _state.deadlines
    _state.watches += is_timed
    try:
        with _alarm(TIME_LIMIT) if is_timed else nullcontext():
            yield
    except CutOff as cut:
        if not is_timed:
            raise
        _state.stalled[key] = Hang(TIME_LIMIT, call, str(cut))
        raise Undecided(_state.stalled[key]) from None
    except Hung as hung:
        _state.stalled[key] = hung.reason
        raise Undecided(_state.stalled[key]) from None
    finally:
        _state.watches -= is_timed


@contextmanager
def cutting_off(seconds: float) -> Iterator[None]:
    """Raise CutOff inside the block after so long, if there is an alarm. Nothing is marked as stalled."""
    if not _usable():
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
    handler = signal.signal(signal.SIGALRM, _ring)
    earlier = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier)
        signal.signal(signal.SIGALRM, handler)
