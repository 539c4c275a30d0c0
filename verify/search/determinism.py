"""Whether a policy does the same when it is asked the same, and if not, why."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from lda import Step, deferred_acceptance
from verify.runtime.tasks import CannotSend
from verify.runtime.workers import Workers
from verify.search.passes import Pass, in_new_processes, play
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case

RANDOM = "it draws random numbers without a seed, or reads the clock or something else that changes"
STATE = "it keeps state between runs"
HASH_SEED = "it depends on the hash seed, as the order of a set of strings does"
PROCESS = (
    "it depends on the process, as a random seed does that is drawn once, or the order of a set that is "
    "hashed by address or at random"
)
STALLS = "a run that ended here does not end in a new process with another hash seed"
UNCLEAR = (
    "it keeps state between runs, is random now and then, or depends on the hash seed or on what only one "
    "process or machine has"
)

SEEDS, PROGRAM_SEEDS = 4, 2
"""How many new processes there are, each with its own hash seed. A program may be costly to start."""
_MORE_SEEDS = 4


@dataclass(frozen=True)
class Determinism:
    """What came of playing the same cases several times."""

    runs: Sequence[tuple[Case, Sequence[Transcript]]]
    """For each case that was played, those of its runs that are the policy's own."""
    in_new_processes: bool
    cause: str = ""
    """Why the runs differ, if they do."""
    example: Case | None = None
    hang: str = ""
    """Why the test was cut short."""

    @property
    def reorders(self) -> bool:
        """Whether runs that count as the same held their interviews in different orders."""
        return any(each.interviews != own[0].interviews for _, own in self.runs for each in own)


def play_again(
    subject: Subject,
    copies: Sequence[bytes],
    seen: Sequence[Case],
    more: Sequence[Case],
    workers: Workers,
    *,
    order_counts: bool,
) -> Determinism:
    """Play each case where the search ran, and twice in each of some new processes with other hash seeds.

    The cases that were `seen` come with a transcript to compare.
    """
    cases = [*seen, *more]
    (here,) = workers.all(
        "checking that runs repeat", [partial(play, subject, list(enumerate(cases)), len(seen))]
    )
    earlier = Pass({number: case.transcript for number, case in enumerate(seen) if case.transcript})
    test = _Test(
        subject, cases[: max(len(here.runs), len(seen))], [earlier, here], _whole if order_counts else _gist
    )
    for copy in copies if test.cases else ():
        with suppress(CannotSend):
            if found := test.against(copy):
                return found
    test.play_here()
    return test.outcome([], UNCLEAR)


@dataclass
class _Test:
    """`own` has the passes of the processes that searched, and of this one."""

    subject: Subject
    cases: Sequence[Case]
    own: list[Pass]
    gist: Callable[[Transcript], object]

    def against(self, copy: bytes) -> Determinism | None:
        """None if the copy of a function lacks what this process has set up, such as a fixture."""
        fresh = in_new_processes(copy, self.cases, self._plans)
        if any(each.hang for each in fresh) and not self._hang:
            return self.outcome(fresh, STALLS, example=self.cases[0])
        if not self._differ(*self.own, *fresh):
            return self.outcome(fresh, "")
        if self._hang:
            return self.outcome(fresh, UNCLEAR)
        if not (self._differ(*self.own) or self._differ(*fresh)):
            # A few hash seeds may agree by chance, and that of this process may be the odd one.
            own = os.environ.get("PYTHONHASHSEED", "")
            seeds = [*range(SEEDS + 1, SEEDS + 1 + _MORE_SEEDS), *([int(own)] if own.isdigit() else [])]
            fresh += in_new_processes(copy, self.cases, [(seed, 1) for seed in seeds])
            self.play_here()
        if self._differ(*fresh):
            return self.outcome(fresh, self._cause(copy, fresh))
        if self._differ(*self.own):
            return self.outcome(fresh, UNCLEAR)
        # What fails here and nowhere else needs its transcript, whatever the reason.
        is_excused = self.subject.is_object and not self._fails_here()
        return None if is_excused else self.outcome(fresh, UNCLEAR, trusted=False)

    def play_here(self) -> None:
        """One more pass, backwards."""
        self.own.append(play(self.subject, list(enumerate(self.cases))[::-1], len(self.cases)))

    def outcome(
        self, fresh: Sequence[Pass], cause: str, *, example: Case | None = None, trusted: bool = True
    ) -> Determinism:
        """`cause` counts only if there is an `example`, or runs that differ."""
        passes = [*self.own, *fresh] if trusted else self.own
        runs = [(c, [each.runs[n] for each in passes if n in each.runs]) for n, c in enumerate(self.cases)]
        crashed = {id(case) for case, own in runs if any(run.error for run in own)}
        differing = self._differ(*self.own, *fresh)
        example = min(differing, key=lambda c: (id(c) not in crashed, len(repr(c.truth))), default=example)
        return Determinism(runs, bool(fresh), cause if example else "", example, self._hang)

    @property
    def _plans(self) -> list[tuple[int, int]]:
        """For each new process its hash seed, and the direction of its first pass."""
        return [(n + 1, (-1) ** n) for n in range(PROGRAM_SEEDS if self.subject.is_program else SEEDS)]

    @property
    def _hang(self) -> str:
        return next((each.hang for each in self.own if each.hang), "")

    def _differ(self, *passes: Pass) -> list[Case]:
        gists = ([self.gist(p.runs[n]) for p in passes if n in p.runs] for n in range(len(self.cases)))
        return [case for case, own in zip(self.cases, gists, strict=True) if any(g != own[0] for g in own)]

    def _fails_here(self) -> bool:
        crashed = any(run.matching is None for run in self.own[0].runs.values())
        ended = ((self.cases[number], run.matching) for number, run in self.own[1].runs.items())
        return crashed or any(m is not None and m != deferred_acceptance(case.truth) for case, m in ended)

    def _cause(self, copy: bytes, fresh: Sequence[Pass]) -> str:
        """From twins of the new processes, and one more of the first that begins at the other end."""
        others = in_new_processes(copy, self.cases, [*self._plans, (1, -1)])
        if any(each.hang for each in others):
            return STALLS
        everyone = [*fresh, *others]
        is_steady = not any(map(self._differ, everyone[::2], everyone[1::2]))
        if any(map(self._differ, fresh, others[:-2])):
            return PROCESS if is_steady else RANDOM
        return HASH_SEED if is_steady and not self._differ(fresh[0], others[-2]) else STATE


def _gist(transcript: Transcript) -> object:
    """No built-in claim reads the order of the interviews, and none the words of an error."""
    applied = [step for step in transcript.steps if isinstance(step, Step) and step.kind == "apply"]
    return frozenset(transcript.interviews), transcript.matching, len(applied) - len(set(applied))


def _whole(transcript: Transcript) -> object:
    return transcript.steps, transcript.matching, transcript.rounds
