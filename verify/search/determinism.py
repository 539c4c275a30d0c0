"""Whether a policy does the same when it is asked the same, and if not, why."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

from lda import PolicyError, Step, run
from verify.runtime.interpreter import afresh
from verify.runtime.tasks import Stranded
from verify.runtime.watchdog import Hung, wind
from verify.runtime.workers import Workers
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case

_SECONDS = 3.0
"""A slow policy is tested on the cases that it plays in this time."""
_RESTARTS = 3
"""And a program on those up to so many faults, since each costs a new process."""
RANDOM = "it draws random numbers without a seed, or reads the clock or something else that changes"
STATE = "it keeps state between runs"
HASH_SEED = "it depends on the hash seed, as the order of a set of strings does"
PROCESS = (
    "it depends on the process, as a random seed does that is drawn once, or the order of a set that is "
    "hashed by address or at random"
)
UNCLEAR = "it keeps state between runs, is random now and then, or depends on the hash seed or on its machine"

_Plays = list[Transcript]


@dataclass(frozen=True)
class Determinism:
    """What came of playing the same cases several times."""

    runs: Sequence[tuple[Case, Sequence[Transcript]]]
    """For each case that was played, all its runs."""
    in_new_processes: bool
    cause: str = ""
    """Why the runs differ, if they do."""
    example: Case | None = None
    reorders: bool = False
    """Whether runs that count as the same held their interviews in different orders."""


def play_again(
    subject: Subject, seen: Sequence[Case], more: Sequence[Case], workers: Workers, *, order_counts: bool
) -> Determinism:
    """Play each case where the search ran, and twice in each of two new processes with other hash seeds.

    The cases that were `seen` come with a transcript to compare. Raises OutOfBudget after a hang.
    """
    gist: Callable[[Transcript], object] = _whole if order_counts else _gist
    (here,) = workers.all("determinism", [partial(_play, subject, [*seen, *more], len(seen))])
    cases = [*seen, *more][: len(here)]
    there_and_back = partial(_there_and_back, subject, cases)
    plans = [(1, partial(there_and_back, 1)), (2, partial(there_and_back, -1))]
    try:
        fresh = afresh(plans)
    except Stranded:
        fresh = []
    if fresh and subject.origin is None and not subject.is_program and _is_broken_copy(fresh, here):
        fresh = []
    passes = [here, *chain.from_iterable(fresh or [there_and_back(-1)])]
    runs = [
        (case, [*filter(None, (case.transcript, *own))]) for case, *own in zip(cases, *passes, strict=True)
    ]
    varying = [case for case, own in runs if any(gist(each) != gist(own[0]) for each in own)]
    if not varying:
        reorders = any(each.interviews != own[0].interviews for _, own in runs for each in own)
        return Determinism(runs, bool(fresh), reorders=reorders)
    cause = _cause(fresh + afresh([*plans, (1, plans[1][1])]), gist) if fresh else UNCLEAR
    return Determinism(runs, bool(fresh), cause, min(varying, key=lambda case: len(repr(case.truth))))


def _is_broken_copy(fresh: Sequence[tuple[_Plays, _Plays]], here: _Plays) -> bool:
    """Whether a function needs something that only its own process has, such as a fixture of a test."""
    passes = [list(map(_gist, plays)) for plays in chain.from_iterable(fresh)]
    fails = any(
        own.matching is not None and copy.matching is None
        for own, copy in zip(here, fresh[0][0], strict=True)
    )
    return fails and all(each == passes[0] for each in passes)


def _cause(processes: Sequence[tuple[_Plays, _Plays]], gist: Callable[[Transcript], object]) -> str:
    """From two processes, their twins, and one with the first's hash seed and the second's order of cases."""
    gists = [[list(map(gist, plays)) for plays in passes] for passes in processes]
    first, second, first_again, second_again, reordered = gists
    is_steady = all(there == back for there, back in gists)
    if (first, second) != (first_again, second_again):
        return PROCESS if is_steady else RANDOM
    if not is_steady or first != reordered:
        return STATE
    return HASH_SEED if first != second else UNCLEAR


def _gist(transcript: Transcript) -> object:
    """No built-in claim reads the order of the interviews, and none the words of an error."""
    applied = [step for step in transcript.steps if isinstance(step, Step) and step.kind == "apply"]
    return frozenset(transcript.interviews), transcript.matching, len(applied) - len(set(applied))


def _whole(transcript: Transcript) -> object:
    return transcript.steps, transcript.matching


def _there_and_back(subject: Subject, cases: Sequence[Case], step: int) -> tuple[_Plays, _Plays]:
    """Two passes in opposite directions, both given in the order of `cases`."""
    there = _play(subject, cases[::step], len(cases))[::step]
    return there, _play(subject, cases[::-step], len(cases))[::-step]


def _play(subject: Subject, cases: Sequence[Case], at_least: int) -> _Plays:
    plays: _Plays = []
    deadline, restarts = time.monotonic() + _SECONDS, 0
    with subject.watched():
        for case in cases:
            if len(plays) >= at_least and (time.monotonic() > deadline or restarts >= _RESTARTS):
                break
            wind()
            try:
                played = run(case.truth, subject.policy, sequence=case.sequence, keep_steps=True)
                plays.append(Transcript.of(played))
            except PolicyError as error:
                # A policy may be made for one market, so no error here says that it is miswired.
                if isinstance(error.__cause__, Hung):
                    raise error.__cause__ from None
                plays.append(Transcript.of(error))
                restarts += subject.is_program and error.matching is None
    return plays
