"""Handing markets to the compiled kernel, and reading its answers."""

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
from verify.claims.plan import StudentSequence
from verify.rivals.compiled_game import CompiledGame
from verify.runners.in_python import PropertyFailures
from verify.runners.kernel.compiled import STATE, UNLISTED, scan, trace
from verify.runtime.progress import Progress, silent

Marks: TypeAlias = NDArray[np.uint8]

_RUNS_PER_CALL = 2_000_000
"""Compiled code cannot be interrupted, so each call is kept to a fraction of a second."""
_PROFILES_PER_TRACE = 512


def levels_of(tierings: Sequence[Tiers], names: Sequence[str]) -> Ints:
    """A row for each tiering, with the tier of each name and then of ∅."""
    table = [[tiers.level.get(option, UNLISTED) for option in (*names, None)] for tiers in tierings]
    return np.array(table, np.int64).reshape(len(tierings), len(names) + 1)


@lru_cache(maxsize=8)
def tables_of(space: Space) -> tuple[Ints, Ints]:
    """The levels of each tiering that a student can have, and its number of refinements."""
    tierings = space.student_tierings
    return levels_of(tierings, space.school_names), np.array([t.count_refinements() for t in tierings])


@dataclass(frozen=True)
class Encoded:
    """Markets that share the school side of `sample`, in the kernel's terms."""

    sample: Market
    levels: Ints
    rows: Ints
    totals: Ints
    """The number of profiles of each row's market."""

    @classmethod
    def of_market(cls, market: Market) -> "Encoded":
        """A single market."""
        levels = levels_of(list(market.students.values()), list(market.schools))
        return cls(
            market, levels, np.arange(len(market.students))[None, :], np.array([market.count_profiles()])
        )

    @classmethod
    def of_batch(cls, batch: Batch) -> "Encoded":
        """The markets of a batch."""
        levels, refinements = tables_of(batch.space)
        of_schools = prod(tiers.count_refinements() for tiers, _ in batch.side.schools)
        return cls(batch.market(0), levels, batch.rows, refinements[batch.rows].prod(axis=1) * of_schools)

    def new_state(self) -> Any:
        """A state with the schools loaded."""
        market, state = self.sample, np.zeros(1, STATE)
        n, m = len(market.students), len(market.schools)
        state["n"], state["m"] = n, m
        state["capacity"][0, :m] = [min(seats, n + 1) for seats in market.capacities.values()]
        levels = state["c_level"][0, :m, : n + 1] = levels_of(
            list(market.schools.values()), list(market.students)
        )
        for (school, student), level in np.ndenumerate(levels):
            if level != UNLISTED:
                state["c_tier"][0, school, level] |= 1 << student
        return state

    def numbered(self, sequences: Sequence[StudentSequence]) -> Ints:
        """Sequences with numbers for names."""
        number = {student: index for index, student in enumerate(self.sample.students)}
        table = [[number[student] for student in sequence] for sequence in sequences]
        return np.array(table, np.int64).reshape(len(sequences), len(number))


class Walk:
    """A walk through the leaves of some markets, which can be paused."""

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

    def advance(self, *, leaves: int = 0, wanted: int = 0) -> bool:
        """Walk on for a moment. True if that ended at a leaf with a `wanted` mark."""
        markets, quota = self._markets, leaves or _RUNS_PER_CALL // (len(self._sequences) + 1) + 1
        return scan(
            self.state,
            markets.levels,
            markets.rows,
            markets.totals,
            self._sequences,
            self.marks,
            quota,
            wanted,
        )

    def finish(self) -> Marks:
        """The marks of each market in each sequence."""
        while not self.done:
            self.advance()
        if self.covered != self._markets.totals.sum():
            raise AssertionError("the kernel's leaves do not add up to the number of profiles")
        return self.marks

    def profile(self) -> Profile:
        """The profile at which the walk of a single market has stopped."""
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


def losing(
    market: Market, sequences: Sequence[StudentSequence], game: CompiledGame, forbidden: int
) -> list[bool]:
    """For each sequence, whether some run has a `forbidden` mark, or exceeds a smallest certificate."""
    markets, lost = Encoded.of_market(market), np.zeros(len(sequences), np.bool_)
    state, numbered, before = markets.new_state(), markets.numbered(sequences), 1 + len(market.students)
    for start in range(0, len(game.smallest), _PROFILES_PER_TRACE):
        orders = game.orders(chosen := slice(start, start + _PROFILES_PER_TRACE))
        runs = np.full((len(orders), len(sequences), before + len(market.pairs()) + 1), -1, np.int16)
        trace(state, markets.levels, markets.rows[[0] * len(orders)], orders, numbered, runs)
        longer = (runs[:, :, before:] >= 0).sum(axis=2) > game.smallest[chosen, None]
        lost |= (longer | (runs[:, :, 0] & forbidden != 0)).any(axis=0)
        if lost.all():
            break
    return list(map(bool, lost))


def estimate_leaves(market: Market, sequences: Sequence[StudentSequence]) -> int:
    """About how many leaves a walk has: Knuth's estimate, from seeded random descents."""
    markets, probes, estimates = Encoded.of_market(market), 200, 0
    for seed in range(1, probes + 1):
        walk = Walk(markets, sequences[:: len(sequences) // 24 + 1])
        walk.state["seed"] = seed * 1_000_003
        walk.advance(leaves=1)
        estimates += int(markets.totals[0]) // walk.covered
    return estimates // probes


class KernelEvidence:
    """The marks that LDA earns in one market, in each sequence."""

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

    def profiles_with(self, sequence: StudentSequence, wanted: int) -> Iterator[Profile]:
        """First one profile of each offending leaf, since they differ most; then all of them."""
        for exhaust in (False, True):
            walk = Walk(self._markets, [sequence])
            walk.state["exhaust"] = exhaust
            while not walk.done:
                if walk.advance(wanted=wanted):
                    yield walk.profile()
