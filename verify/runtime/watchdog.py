"""Stopping a policy that hangs without yielding anything."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from verify.runtime.budget import OutOfBudget

PATIENCE = 20.0
"""Seconds that one run may take, on the small markets that claims are judged on."""


class CutOff(BaseException):
    """Not an Exception, so that neither the policy nor the harness takes it for the policy's own error."""


class Watched(Protocol):
    """A policy under judgement."""

    stalled: str

    @property
    def is_lda(self) -> bool:
        """Whether it is known to end."""


def _ring(*_: object) -> None:
    raise CutOff


def _usable() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


def wind() -> None:
    """Give the next run its full time. Does nothing outside `watching`."""
    if _watching:
        signal.setitimer(signal.ITIMER_REAL, PATIENCE)


_watching: list[Watched] = []


@contextmanager
def watching(subject: Watched) -> Iterator[None]:
    """Turn a hang of `subject` inside the block into OutOfBudget, now and in every later block."""
    if subject.stalled:
        raise OutOfBudget(subject.stalled)
    if subject.is_lda or _watching or not _usable():
        yield
        return
    _watching.append(subject)
    try:
        with cutting_off(PATIENCE):
            yield
    except CutOff:
        subject.stalled = f"one run of the policy did not end within {PATIENCE:g} s"
        raise OutOfBudget(subject.stalled) from None
    finally:
        _watching.pop()


@contextmanager
def cutting_off(seconds: float) -> Iterator[None]:
    """Raise CutOff inside the block after so long, if there is an alarm. No policy is marked as stalled."""
    if not _usable():
        yield
        return
    handler = signal.signal(signal.SIGALRM, _ring)
    earlier = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *earlier)
        signal.signal(signal.SIGALRM, handler)
