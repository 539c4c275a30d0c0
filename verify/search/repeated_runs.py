"""Running a policy again on the same cases, to see whether it is deterministic and, if it is not, why.

A repeat is one run on each case of a list, in one process. Repeats are made where the search ran, and in new
processes with other hash seeds, each of which goes through the list forwards and backwards.
"""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from lda import PolicyError, Run, Step, deferred_acceptance, run
from verify.reasons import Nondeterminism, Reason
from verify.runtime.budget import Undecided
from verify.runtime.tasks import CannotSend, pack, unpack
from verify.runtime.watchdog import Hung
from verify.runtime.workers import Workers, run_with_hash_seeds
from verify.search.judge import Context
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case

SEEDS, PROGRAM_SEEDS = 4, 2
"""How many new processes there are, each with its own hash seed. A program may be costly to start."""
_MORE_SEEDS = 4
_SECONDS = 3.0
"""A slow policy is tested on the cases that it plays in this time."""
_RESTARTS = 3
"""A program is tested on the cases up to so many crashes, since each costs a new process."""


class _Repeat(NamedTuple):
    """The run on each case that was reached, by the case's number, and the hang that ended it, if any."""

    runs: dict[int, Transcript]
    hang: Reason | None = None


class _Process(NamedTuple):
    """A new process to start, and whether its first repeat begins with the last case."""

    hash_seed: int
    starts_backwards: bool


@dataclass(frozen=True)
class RepeatedRuns:
    """What came of running the same cases several times."""

    runs: Sequence[tuple[Case, Sequence[Transcript]]]
    """Each case with its runs. Those of a copy of the policy that cannot be trusted are left out."""
    in_new_processes: bool
    source: Nondeterminism | None = None
    """Why the runs differ, if they do."""
    example: Case | None = None
    """A case on which they differ."""
    hang: Reason | None = None
    """Why the test was cut short, if it was."""


def copies_of(subject: Subject) -> list[bytes]:
    """Pickle the policy in each way that may get it to a new process, best first.

    Call this before the policy has run and gathered state. The best copy names the policy's module, since
    importing that anew also shows what depends on the hash seed at its import.
    """
    import cloudpickle

    copies = []
    with suppress(Exception):
        copies.append(cloudpickle.dumps(subject))
    if subject.is_object:
        with suppress(CannotSend):
            copies += pack([subject])
    return copies


def repeat_runs(
    seen: Sequence[Case],
    more: Sequence[Case],
    copies: Sequence[bytes],
    context: Context,
    *,
    order_counts: bool,
) -> RepeatedRuns:
    """Run the policy again on the cases that were `seen` to fail, and on as many `more` as there is time for.

    Those that were seen have a transcript to compare with. If `order_counts`, runs are the same only if all
    their steps are, since a user's property may read those.
    """
    subject, cases = context.subject, [*seen, *more]
    task = partial(_repeat, subject, list(enumerate(cases)), len(seen))
    (again,) = context.workers.all("checking that runs repeat", [task])
    original = _Repeat({number: case.transcript for number, case in enumerate(seen) if case.transcript})
    reached = cases[: max(len(again.runs), len(seen))]
    comparison = _Comparison(
        subject, context.workers, reached, [original, again], _whole_run if order_counts else _marked_part
    )
    for copy in copies if reached else ():
        with suppress(CannotSend):
            if found := comparison.with_new_processes(copy):
                return found
    comparison.repeat_here()
    return comparison.conclude([], Nondeterminism.UNCLEAR)


@dataclass
class _Comparison:
    """Compares repeats of the same cases, and makes more of them to tell the causes of a difference apart."""

    subject: Subject
    workers: Workers
    cases: Sequence[Case]
    local: list[_Repeat]
    """The repeats by the search's processes. The first has the runs that the search saw."""
    compared_part: Callable[[Transcript], object]

    def with_new_processes(self, copy: bytes) -> RepeatedRuns | None:
        """Compare with repeats by this copy of the policy.

        Give None if the copy is of no use, because it lacks what this process has set up, such as a fixture.
        """
        fresh = _repeat_elsewhere(copy, self.cases, self._processes)
        if any(repeat.hang for repeat in fresh) and not self._hang:
            return self.conclude(fresh, Nondeterminism.HANGS_ELSEWHERE, example=self.cases[0])
        if not self._differing(*self.local, *fresh):
            return self.conclude(fresh, None)
        if self._hang:
            return self.conclude(fresh, Nondeterminism.UNCLEAR)
        if not (self._differing(*self.local) or self._differing(*fresh)):
            # A few hash seeds may agree by chance, and that of this process may be the odd one.
            seeds = list(range(SEEDS + 1, SEEDS + 1 + _MORE_SEEDS))
            if (own_seed := os.environ.get("PYTHONHASHSEED", "")).isdigit():
                seeds.append(int(own_seed))
            fresh += _repeat_elsewhere(copy, self.cases, [_Process(seed, False) for seed in seeds])
            self.repeat_here()
        if self._differing(*fresh):
            return self.conclude(fresh, self._diagnose(copy, fresh))
        if self._differing(*self.local):
            return self.conclude(fresh, Nondeterminism.UNCLEAR)
        # Only the copy differs from the original. A failure of the original needs its transcript even so.
        if self.subject.is_object and not self._fails_here():
            return None
        return self.conclude(fresh, Nondeterminism.UNCLEAR, trusts_copy=False)

    def repeat_here(self) -> None:
        """Make one more repeat where the search ran, backwards."""
        backwards = list(enumerate(self.cases))[::-1]
        self.local.append(self.workers.one(partial(_repeat, self.subject, backwards, len(self.cases))))

    def conclude(
        self,
        fresh: Sequence[_Repeat],
        source: Nondeterminism | None,
        *,
        example: Case | None = None,
        trusts_copy: bool = True,
    ) -> RepeatedRuns:
        """Sum up. `source` counts only if runs differ, or if an `example` is given."""
        repeats = [*self.local, *fresh] if trusts_copy else self.local
        runs = [(case, [r.runs[n] for r in repeats if n in r.runs]) for n, case in enumerate(self.cases)]
        crashed = {id(case) for case, transcripts in runs if any(each.error for each in transcripts)}
        # The best example has a crash to show, and is short.
        differing = self._differing(*self.local, *fresh)
        example = min(differing, key=lambda c: (id(c) not in crashed, len(repr(c.truth))), default=example)
        return RepeatedRuns(runs, bool(fresh), source if example else None, example, self._hang)

    @property
    def _processes(self) -> list[_Process]:
        count = PROGRAM_SEEDS if self.subject.is_program else SEEDS
        return [_Process(seed, starts_backwards=seed % 2 == 0) for seed in range(1, count + 1)]

    @property
    def _hang(self) -> Reason | None:
        return next((repeat.hang for repeat in self.local if repeat.hang), None)

    def _differing(self, *repeats: _Repeat) -> list[Case]:
        """List the cases on which these repeats do not all have the same run."""
        differing = []
        for number, case in enumerate(self.cases):
            runs = [self.compared_part(repeat.runs[number]) for repeat in repeats if number in repeat.runs]
            if any(each != runs[0] for each in runs):
                differing.append(case)
        return differing

    def _fails_here(self) -> bool:
        """Whether the search saw a crash, or a repeat in its processes has a wrong matching."""
        original, again, *_ = self.local
        crashed = any(each.matching is None for each in original.runs.values())
        ended = ((self.cases[number].truth, each.matching) for number, each in again.runs.items())
        return crashed or any(found is not None and found != deferred_acceptance(t) for t, found in ended)

    def _diagnose(self, copy: bytes, fresh: Sequence[_Repeat]) -> Nondeterminism:
        """Tell why the `fresh` repeats differ, by starting each of their processes a second time.

        If such twins differ, the cause is chance: at each run if one process's two repeats differ too, and
        else once in each process. If twins agree, it is the hash seed or state that is kept between runs.
        State shows in the two repeats of one process, or when the first process begins at the other end.
        """
        again = _repeat_elsewhere(copy, self.cases, [*self._processes, _Process(1, starts_backwards=True)])
        if any(repeat.hang for repeat in again):
            return Nondeterminism.HANGS_ELSEWHERE
        *twins, from_other_end, _ = again
        in_pairs = [*fresh, *again]
        each_agrees_with_itself = not any(map(self._differing, in_pairs[::2], in_pairs[1::2]))
        if any(map(self._differing, fresh, twins)):
            return Nondeterminism.PROCESS if each_agrees_with_itself else Nondeterminism.RANDOM
        if each_agrees_with_itself and not self._differing(fresh[0], from_other_end):
            return Nondeterminism.HASH_SEED
        return Nondeterminism.STATE


def _marked_part(transcript: Transcript) -> object:
    """Give all that a built-in claim can see of a run: not the interviews' order, nor an error's words."""
    applied = [step for step in transcript.steps if isinstance(step, Step) and step.kind == "apply"]
    return frozenset(transcript.interviews), transcript.matching, len(applied) - len(set(applied))


def _whole_run(transcript: Transcript) -> object:
    return transcript.steps, transcript.matching, transcript.rounds


def _repeat(subject: Subject, cases: Iterable[tuple[int, Case]], at_least: int) -> _Repeat:
    """Run the policy on the numbered cases in turn: on `at_least` so many, and then while there is time."""
    runs: dict[int, Transcript] = {}
    deadline, restarts = time.monotonic() + _SECONDS, 0
    try:
        for number, case in cases:
            if len(runs) >= at_least and (time.monotonic() > deadline or restarts >= _RESTARTS):
                break
            runs[number] = _run(subject, case)
            if subject.has_costly_faults and runs[number].matching is None:
                restarts += 1
    except Undecided as error:
        return _Repeat(runs, error.reason)
    return _Repeat(runs)


def _run(subject: Subject, case: Case) -> Transcript:
    try:
        # A hang during the search says nothing about these cases.
        return Transcript.of(subject.watched(partial(_play, subject, case), case.truth.market, "/again"))
    except PolicyError as error:
        return Transcript.of(error)


def _play(subject: Subject, case: Case) -> Run:
    try:
        return run(case.truth, subject.policy, sequence=case.sequence, keep_steps=True)
    except PolicyError as error:
        # A policy may be made for one market, so no error here says that it is no policy at all.
        raise error.__cause__ if isinstance(error.__cause__, Hung) else error from None


def _repeat_elsewhere(copy: bytes, cases: Sequence[Case], processes: Iterable[_Process]) -> list[_Repeat]:
    """Make two repeats in each new process. Raises CannotSend if the copy cannot be loaded there."""
    tasks = [(seed, partial(_repeat_both_ways, copy, cases, backwards)) for seed, backwards in processes]
    try:
        return [repeat for both in run_with_hash_seeds(tasks) for repeat in both]
    except Undecided as error:
        return [_Repeat({}, error.reason)]


def _repeat_both_ways(copy: bytes, cases: Sequence[Case], starts_backwards: bool) -> list[_Repeat]:
    subject, numbered = unpack(copy), list(enumerate(cases))
    if starts_backwards:
        numbered.reverse()
    return [_repeat(subject, numbered, len(cases)), _repeat(subject, numbered[::-1], len(cases))]
