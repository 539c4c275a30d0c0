"""Playing a list of cases once more, in this process or in new ones."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from lda import PolicyError, run
from verify.runtime.budget import OutOfBudget
from verify.runtime.interpreter import run_in_new_processes
from verify.runtime.tasks import CannotSend, pack, unpack
from verify.runtime.watchdog import Hung, restart_timer, watching
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case

_SECONDS = 3.0
"""A slow policy is tested on the cases that it plays in this time."""
_RESTARTS = 3
"""And a program on those up to so many faults, since each costs a new process."""


class Pass(NamedTuple):
    """The run of each case that was reached, by the case's number, and why a run did not end."""

    runs: dict[int, Transcript]
    hang: str = ""


def play(subject: Subject, cases: Iterable[tuple[int, Case]], at_least: int) -> Pass:
    """A hang of the search says nothing of these cases, so they have a watch of their own."""
    runs: dict[int, Transcript] = {}
    deadline, restarts = time.monotonic() + _SECONDS, 0
    try:
        with watching(f"{subject.key}/again", "one run of the policy"):
            for number, case in cases:
                if len(runs) >= at_least and (time.monotonic() > deadline or restarts >= _RESTARTS):
                    break
                runs[number] = _run(subject, case)
                restarts += subject.is_program and runs[number].matching is None
    except OutOfBudget as error:
        return Pass(runs, str(error))
    return Pass(runs)


def _run(subject: Subject, case: Case) -> Transcript:
    restart_timer()
    try:
        return Transcript.of(run(case.truth, subject.policy, sequence=case.sequence, keep_steps=True))
    except PolicyError as error:
        # A policy may be made for one market, so no error here says that it is miswired.
        if isinstance(error.__cause__, Hung):
            raise error.__cause__ from None
        return Transcript.of(error)


def copies_of(subject: Subject) -> list[bytes]:
    """The ways to get it to a new process, best first. Make them before it has run and gathered state.

    A module that is imported anew also shows what depends on the hash seed at its import.
    """
    import cloudpickle

    copies = []
    with suppress(Exception):
        copies.append(cloudpickle.dumps(subject))
    if subject.is_object:
        with suppress(CannotSend):
            copies += pack([subject])
    return copies


def in_new_processes(copy: bytes, cases: Sequence[Case], plans: Iterable[tuple[int, int]]) -> list[Pass]:
    """For each hash seed and direction, a pass that way and one back. May raise CannotSend."""
    tasks = [(seed, partial(_there_and_back, copy, cases, step)) for seed, step in plans]
    try:
        return [each for both in run_in_new_processes(tasks) for each in both]
    except OutOfBudget as error:
        return [Pass({}, str(error))]


def _there_and_back(copy: bytes, cases: Sequence[Case], step: int) -> list[Pass]:
    subject, numbered = unpack(copy), list(enumerate(cases))
    return [play(subject, numbered[::way], len(cases)) for way in (step, -step)]
