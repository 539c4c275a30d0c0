"""Handing markets to the kernel's compiled code, and reading its answers.

The kernel is a compiled copy of LDA that covers all profiles of a market without listing them. It decides a
fact about the truth only when a run needs it, and tries each answer in turn, which makes a tree. A *leaf* of
that tree stands for all the profiles on which the runs go alike, and a *walk* visits the leaves depth first.
A *level* is the number of a tier, from 0 for the best. `compiled.py` describes each field of the state.
"""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from math import prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Batch, Ints
from enumerate.markets import Space
from lda import Market, Profile, Tiers
from verify.claims.narrow import count_shares, outcomes_fit_kernel
from verify.claims.plan import StudentSequence
from verify.rivals.compiled_game import CompiledGame
from verify.runners.in_python import PropertyFailures
from verify.runners.kernel.compiled import STATE, UNLISTED, trace, walk_leaves
from verify.runtime.progress import Progress, silent

Marks: TypeAlias = NDArray[np.uint8]
"""A table of marks, with a row for each market and a column for each sequence."""

_RUNS_PER_CALL = 2_000_000
"""Compiled code cannot be interrupted, so each call is kept to a fraction of a second."""
_OUTCOMES_PER_CALL = 100_000
_NO_OUTCOMES = np.empty((0, 0), np.int64)
_PROFILES_PER_TRACE = 512
_PROBES, _SEQUENCES_PER_PROBE = 200, 24
"""An estimate of a walk's length is made from so many random leaves, each for at most so many sequences."""
_SEED_STEP = 1_000_003
"""Spreads the probes' seeds over the range of the kernel's random number generator."""


def levels_of(tierings: Sequence[Tiers], names: Sequence[str]) -> Ints:
    """Tabulate tierings, with a row for each that has the level of each name and then that of ∅."""
    table = [[tiers.level.get(option, UNLISTED) for option in (*names, None)] for tiers in tierings]
    return np.array(table, np.int64).reshape(len(tierings), len(names) + 1)


@lru_cache(maxsize=8)
def student_tables(space: Space) -> tuple[Ints, Ints]:
    """Tabulate the tierings that a student can have: their levels, and their numbers of refinements."""
    tierings = space.student_tierings
    return levels_of(tierings, space.school_names), np.array([t.count_refinements() for t in tierings])


@dataclass(frozen=True)
class Encoded:
    """Markets that share a school side, as arrays for the kernel.

    Attributes:
        sample: One of the markets. It gives the agents' names and the school side.
        levels: The tierings that students have, as `levels_of` tabulates them.
        rows: For each market and each student, the row of `levels` that has the student's tiers.
        totals: Each market's number of profiles.
    """

    sample: Market
    levels: Ints
    rows: Ints
    totals: Ints

    @classmethod
    def of_market(cls, market: Market) -> "Encoded":
        """Encode a single market."""
        levels = levels_of(list(market.students.values()), list(market.schools))
        rows = np.arange(len(market.students))[None, :]
        return cls(market, levels, rows, np.array([market.count_profiles()]))

    @classmethod
    def of_batch(cls, batch: Batch) -> "Encoded":
        """Encode the markets of a batch."""
        levels, refinements = student_tables(batch.space)
        of_schools = prod(tiers.count_refinements() for tiers, _ in batch.side.schools)
        return cls(batch.market(0), levels, batch.rows, refinements[batch.rows].prod(axis=1) * of_schools)

    def new_state(self) -> Any:
        """Make a state for the kernel, with the school side filled in."""
        market, state = self.sample, np.zeros(1, STATE)
        n, m = len(market.students), len(market.schools)
        state["n"], state["m"], state["sought"] = n, m, -1
        if outcomes_fit_kernel(n, m):
            state["digit"][0, :n] = [count_shares(m) ** student for student in range(n)]
        state["capacity"][0, :m] = [min(seats, n + 1) for seats in market.capacities.values()]
        levels = levels_of(list(market.schools.values()), list(market.students))
        state["c_level"][0, :m, : n + 1] = levels
        for (school, student), level in np.ndenumerate(levels):
            if level != UNLISTED:
                state["c_tier"][0, school, level] |= 1 << student
        return state

    def numbered(self, sequences: Sequence[StudentSequence]) -> Ints:
        """Tabulate sequences, with the students' numbers in place of their names."""
        number = {student: index for index, student in enumerate(self.sample.students)}
        table = [[number[student] for student in sequence] for sequence in sequences]
        return np.array(table, np.int64).reshape(len(sequences), len(number))


class Walk:
    """A walk through the leaves of some markets, which can be paused.

    With `group`, profiles that the runs cannot tell apart share a leaf. Without it, each is its own leaf.
    """

    def __init__(self, markets: Encoded, sequences: Sequence[StudentSequence], *, group: bool = True) -> None:
        self._markets = markets
        self._sequences = markets.numbered(sequences)
        self.state = markets.new_state()
        self.state["group"] = group
        self.marks: Marks = np.zeros((len(markets.rows), len(sequences)), np.uint8)

    @property
    def done(self) -> bool:
        """Whether every leaf was visited."""
        return bool(self.state["row"][0] == len(self._markets.rows))

    @property
    def covered(self) -> int:
        """How many profiles the leaves so far stand for."""
        return int(self.state["covered"][0])

    def advance(self, *, leaves: int = 0, wanted: int = 0, outcomes: Ints = _NO_OUTCOMES) -> bool:
        """Walk on for a moment, or for so many `leaves`. Stop early and return True at a `wanted` mark."""
        quota = leaves or _RUNS_PER_CALL // (len(self._sequences) + 1) + 1
        tables = self._markets.levels, self._markets.rows, self._markets.totals
        return walk_leaves(self.state, tables, self._sequences, self.marks, outcomes, quota, wanted)

    def outcomes(self) -> Iterator[tuple[Ints, Ints]]:
        """Walk to the end. For some leaves at a time, yield their rows and their outcome in each run."""
        width = len(self._sequences) + 1
        while not self.done:
            table = np.full((_OUTCOMES_PER_CALL // width + 1, width), -1)
            self.advance(leaves=len(table), outcomes=table)
            table = table[table[:, -1] >= 0]
            yield table[:, -1], table[:, :-1]
        self.finish()

    def finish(self) -> Marks:
        """Walk to the end, check that every profile was covered, and return the marks."""
        while not self.done:
            self.advance()
        if self.covered != self._markets.totals.sum():
            raise AssertionError("the kernel's leaves do not add up to the number of profiles")
        return self.marks

    def profile(self) -> Profile:
        """Decode the profile at which the walk of a single market has stopped for a wanted mark."""
        market, state = self._markets.sample, self.state[0]
        schools, students = (*market.schools, None), (*market.students, None)
        of_students = {
            name: [schools[option] for option in state["s_order"][s, : len(tiers.level)]]
            for s, (name, tiers) in enumerate(market.students.items())
        }
        of_schools = {}
        for c, (name, tiers) in enumerate(market.schools.items()):
            place = {s: (level, state["c_place"][c, students.index(s)]) for s, level in tiers.level.items()}
            of_schools[name] = sorted(place, key=place.__getitem__)
        return Profile(market, of_students, of_schools)


def failures_by_sequence(
    market: Market, sequences: Sequence[StudentSequence], game: CompiledGame, forbidden: int
) -> list[bool]:
    """Say for each sequence whether some run has a `forbidden` mark, or more interviews than it needs.

    `game.smallest` has, for each profile, the fewest interviews that would prove its matching.
    """
    markets, fails = Encoded.of_market(market), np.zeros(len(sequences), np.bool_)
    state, numbered = markets.new_state(), markets.numbered(sequences)
    # `trace` writes each run as its marks, each student's match, and its interviews. The rest stays -1.
    log_start = 1 + len(market.students)
    for start in range(0, len(game.smallest), _PROFILES_PER_TRACE):
        chosen = slice(start, start + _PROFILES_PER_TRACE)
        orders = game.orders(chosen)
        runs = np.full((len(orders), len(sequences), log_start + len(market.pairs()) + 1), -1, np.int16)
        trace(state, markets.levels, markets.rows[[0] * len(orders)], orders, numbered, runs)
        marks, interviews = runs[:, :, 0], (runs[:, :, log_start:] >= 0).sum(axis=2)
        fails |= ((interviews > game.smallest[chosen, None]) | (marks & forbidden != 0)).any(axis=0)
        if fails.all():
            break
    return list(map(bool, fails))


def estimate_leaves(market: Market, sequences: Sequence[StudentSequence]) -> int:
    """Estimate a walk's number of leaves by Knuth's method.

    Each probe goes to one leaf by random answers, and counts as if all leaves stood for as many profiles.
    """
    markets, estimates = Encoded.of_market(market), 0
    for probe in range(1, _PROBES + 1):
        walk = Walk(markets, sequences[:: len(sequences) // _SEQUENCES_PER_PROBE + 1])
        walk.state["seed"] = probe * _SEED_STEP
        walk.advance(leaves=1)
        estimates += int(markets.totals[0]) // walk.covered
    return estimates // _PROBES


class KernelEvidence:
    """The marks that LDA earns in one market in each sequence, found by the kernel in `jobs` threads."""

    def __init__(
        self,
        market: Market,
        sequences: Sequence[StudentSequence],
        *,
        jobs: int = 1,
        progress: Progress = silent,
    ) -> None:
        self._markets = Encoded.of_market(market)
        self.property_failures = PropertyFailures({}, sequences)
        """Empty, until the caller has asked about the outcomes."""
        shares = [share for job in range(jobs) if (share := sequences[job::jobs])]
        walks = [Walk(self._markets, share) for share in shares]
        with ThreadPoolExecutor(jobs) as threads:
            while not all(walk.done for walk in walks):
                list(threads.map(Walk.advance, walks))
                progress("profiles", min(walk.covered for walk in walks), market.count_profiles())
        self.marks = {
            sequence: int(marks)
            for share, walk in zip(shares, walks, strict=True)
            for sequence, marks in zip(share, walk.finish()[0], strict=True)
        }

    def profile_with_outcome(self, sequence: StudentSequence, code: int) -> Profile:
        """Find a profile on which the run in `sequence` has the outcome with this code. There must be one."""
        walk = Walk(self._markets, [sequence])
        walk.state["sought"] = code
        while not walk.advance():
            assert not walk.done
        return walk.profile()

    def profiles_with(self, sequence: StudentSequence, wanted: int) -> Iterator[Profile]:
        """Yield the profiles on which the run in `sequence` has one of the `wanted` marks.

        One profile of each such leaf comes first, since those differ most. Then all come, with those again.
        """
        for exhaust in (False, True):
            walk = Walk(self._markets, [sequence])
            walk.state["exhaust"] = exhaust  # Whether to stop at every profile of a wanted leaf.
            while not walk.done:
                if walk.advance(wanted=wanted):
                    yield walk.profile()
