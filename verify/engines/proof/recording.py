"""Runs of the real LDA, with its state after every step in the symbols of the proof."""

import inspect
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lda import Knowledge, Market, Play, Profile, Step, deferred_acceptance, lazy_deferred_acceptance, run
from lda.mechanism import Mechanism
from lda.profile import Preference
from verify.engines.readable import Lineup, Memory, options_of

KINDS = ("start", "tier", "unmatched", "apply", "reject", "strike")
END = len(KINDS)
_CODE = {kind: code for code, kind in enumerate(KINDS)}

Table = NDArray[Any]


class Divergence(Exception):
    """The real LDA did something that the model does not."""


class _Trace:
    """One run: its frames, and three numbers for each step."""

    def __init__(self) -> None:
        self.frames, self.steps = array("h"), array("h")

    def watch(self, market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
        """The shipped policy, unchanged, but read after each step."""
        play = lazy_deferred_acceptance(market, known, sequence)
        mechanism: Mechanism = inspect.getgeneratorlocals(play)["self"]
        students, schools = list(market.students), list(market.schools)
        pairs = [(student, school) for student in students for school in schools]
        reported: set[Step] = set()
        while True:
            self.frames.extend(state := _snapshot(mechanism, pairs, reported))
            try:
                while type(step := next(play)) is not Step:
                    yield step
            except StopIteration as stop:
                self.steps.extend((END, 0, 0))
                if _snapshot(mechanism, pairs, reported) != state:
                    raise Divergence("LDA goes on after its last step") from None
                if stop.value != {s: c for c, held in mechanism.held.items() for s in held}:
                    raise Divergence("LDA returns something other than the students held") from None
                return stop.value  # type: ignore[no-any-return]
            reported.add(step)
            school = schools.index(step.school) if step.school else 0
            self.steps.extend((_CODE[step.kind], students.index(step.student), school))


def _snapshot(lda: Mechanism, pairs: Sequence[tuple[str, str]], reported: set[Step]) -> list[int]:
    shortlist, held, seen = lda.shortlist, lda.held, lda.known.students
    numbers = [
        (c in seen[s])
        | (c in shortlist[s]) << 1
        | (not lda.in_tiers(s, c) or (c in seen[s] and s not in lda.candidates[c])) << 2
        | (s in held[c]) << 3
        | (("apply", s, c) in reported) << 4
        for s, c in pairs
    ]
    numbers += [
        (("start", s, None) in reported)
        | (("unmatched", s, None) in reported) << 1
        | (None in shortlist[s]) << 2
        | taken << 3
        for s, taken in lda.tiers_taken.items()
    ]
    numbers += map(len, held.values())
    return numbers


class Recording:
    """Runs on markets of one size. A frame is a state, with the step that follows it or END."""

    def __init__(self, students: int, schools: int) -> None:
        self.sizes = {"Student": students, "School": schools}
        self.runs: list[tuple[Profile, Sequence[str]]] = []
        self._markets, self._frames, self._steps = array("h"), array("h"), array("h")
        self._lengths: list[int] = []
        self._memories: dict[Lineup, Memory[_Trace]] = {}

    def add(self, truth: Profile, sequences: Sequence[Lineup]) -> None:
        """Run LDA on `truth` in each of the sequences."""
        market, optimal = truth.market, deferred_acceptance(truth)
        numbers = [n for taste in truth.students.values() for n in _tiers_and_ranks(taste, market.schools)]
        numbers += [n for taste in truth.schools.values() for n in _tiers_and_ranks(taste, market.students)]
        numbers += [min(seats, len(market.students) + 1) for seats in market.capacities.values()]
        numbers += [optimal[student] == school for student in market.students for school in market.schools]
        if not self.runs or self.runs[-1][0].market is not market:
            self._memories = {}
        options = options_of(truth)
        for sequence in sequences:
            self.runs.append((truth, sequence))
            self._markets.extend(numbers)
            memory = self._memories.setdefault(sequence, Memory())
            if (trace := memory.recall(options)) is None:
                trace = _Trace()
                memory.keep(truth, options, run(truth, trace.watch, sequence=sequence), trace)
            self._frames += trace.frames
            self._steps += trace.steps
            self._lengths.append(len(trace.steps) // 3)

    def steps(self) -> Table:
        """Four rows, with a column for each frame: its run, and the kind, student and school of its step."""
        return np.vstack(
            [np.repeat(range(len(self.runs)), self._lengths), np.reshape(self._steps, (-1, 3)).T]
        )

    def markets(self) -> dict[str, Table]:
        """The symbols that do not change, with a column for each run."""
        n, m = self.sizes["Student"], self.sizes["School"]
        table = np.array(self._markets, np.int16).reshape(len(self.runs), -1).T
        of_students, of_schools, capacity, optimal = np.split(
            table, np.cumsum([2 * n * (m + 1), 2 * m * (n + 1), m])
        )
        values = {"capacity": capacity, "M": optimal.reshape(n, m, -1).astype(bool)}
        for side, numbers in (
            ("student", of_students.reshape(n, 2, m + 1, -1)),
            ("school", of_schools.reshape(m, 2, n + 1, -1)),
        ):
            for index, name in enumerate(("tier", "rank")):
                values[f"{side}_{name}"] = numbers[:, index, :-1]
                values[f"{side}_outside_{name}"] = numbers[:, index, -1]
        listed = values["school_tier"] <= values["school_outside_tier"][:, None]
        return values | {"M_load": values["M"].sum(0, np.int16), "list_length": listed.sum(1, np.int16)}

    def states(self) -> dict[str, Table]:
        """The symbols of `State`, with a column for each frame."""
        n, m = self.sizes["Student"], self.sizes["School"]
        table = np.array(self._frames, np.int16).reshape(-1, n * m + n + m).T
        of_pairs, of_students, load = np.split(table, [n * m, n * m + n])
        values = {"load": load, "tiers_taken": of_students >> 3}
        for bit, name in enumerate(("interviewed", "shortlisted", "struck", "held", "applied")):
            values[name] = (of_pairs >> bit & 1).reshape(n, m, -1).astype(bool)
        for bit, name in enumerate(("started", "unmatched", "outside_shortlisted")):
            values[name] = (of_students >> bit & 1).astype(bool)
        values["active"] = values["started"] & ~values["unmatched"] & ~values["held"].any(axis=1)
        _, kind, _, school = self.steps()
        values["due"] = np.isin(kind, (_CODE["reject"], _CODE["strike"])) & (school == np.arange(m)[:, None])
        return values


def _tiers_and_ranks(taste: Preference, others: Any) -> list[int]:
    """The unlisted go in a tier after the last, in any order."""
    options, level, rank = (*others, None), taste.tiers.level, taste.rank
    tiers = [level.get(option, level[None] + 1) for option in options]
    return tiers + [rank.get(option, len(rank) + number) for number, option in enumerate(options)]
