"""Markets with one school side under one engine: their marks, and those that may refute a claim."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Batch, Grid
from enumerate.profiles import profiles
from lda import Market, Order, Profile
from verify.claims.claim import Claim, Over
from verify.claims.marks import FAULT
from verify.claims.plan import Plan, SequencesByClaim, StudentSequence, distinct
from verify.rivals.classes import Rivals
from verify.runners.engines import Engine
from verify.runners.in_python import play_all
from verify.runners.user_properties import PropertyFailures
from verify.runtime.budget import OutOfBudget
from verify.subjects.subject import Subject

if TYPE_CHECKING:
    from verify.runners.kernel.variations import GridMarks

_MOST_MIRRORED_RUNS = 2 * 6**4
_ROWS_AT_A_TIME = 16
"""For a user's property, so that a search can stop soon after the first failure."""


def planned(
    batch: Batch, claims: Sequence[Claim], subject: Subject
) -> Iterator[tuple[Batch, SequencesByClaim]]:
    """The batch in parts, in each of which all markets meet the same premises and have the same orders."""
    shared = Plan.of(batch.market(0), [claim for claim in claims if claim.reads_only_schools]).orders
    particular = [claim for claim in claims if not claim.reads_only_schools]
    groups: dict[tuple[tuple[Claim, Order], ...], list[int]] = {}
    for row in range(len(batch.rows)) if particular else ():
        groups.setdefault(tuple(Plan.of(batch.market(row), particular).orders.items()), []).append(row)
    for orders, alike in [(own, batch.only(rows)) for own, rows in groups.items()] or [((), batch)]:
        wanted = Plan({**shared, **dict(orders)}, subject.ordered).wanted
        step = _ROWS_AT_A_TIME if any(claim.has_written_property for claim in wanted) else len(alike.rows)
        yield from ((alike.only(slice(at, at + step)), wanted) for at in range(0, len(alike.rows), step))


class MarkedBatch:
    """Markets that have the same `wanted` sequences. Nothing is run until suspects are asked for."""

    def __init__(
        self,
        batch: Batch,
        wanted: SequencesByClaim,
        subject: Subject,
        engine: Engine,
        *,
        group: bool = True,
        mirrored: bool = False,
        grid: Grid | None = None,
    ) -> None:
        """If `mirrored`, the kernel repeats the runs, and also finds the marks by way of their `grid`."""
        self.markets, self.wanted = batch, wanted
        self.mirrored_runs = 0
        self.divergence = ""
        self._thinned, self._grid = False, grid
        self._sequences = distinct(wanted)
        self._objected: dict[Claim, list[tuple[int, StudentSequence]]] = {}
        self._subject, self._engine, self._group, self._mirrored = subject, engine, group, mirrored

    def suspects(self, claim: Claim) -> NDArray[np.intp]:
        """The rows whose runs leave room for a refutation. If there are none, the claim holds."""
        if claim not in self.wanted:
            return np.empty(0, np.intp)
        column = {sequence: number for number, sequence in enumerate(self._sequences)}
        flagged = (self._marks & claim.suspicious) != 0
        for row, sequence in self._objected.get(claim, ()):
            flagged[row, column[sequence]] = True
        own = flagged[:, [column[sequence] for sequence in self.wanted[claim]]]
        return np.flatnonzero(own.any(axis=1) if claim.over is Over.EVERY_SEQUENCE else own.all(axis=1))

    @cached_property
    def _marks(self) -> NDArray[np.uint8]:
        return self._kernel_marks() if self._engine == Engine.KERNEL else self._python_marks()

    def _kernel_marks(self) -> NDArray[np.uint8]:
        from verify.runners.kernel.driver import Encoded, Walk

        return Walk(Encoded.of_batch(self.markets), self._sequences, group=self._group).finish()

    def _python_marks(self) -> NDArray[np.uint8]:
        mirror = None
        if self._mirrored:
            from verify.runners.kernel.comparison import KernelComparison
            from verify.runners.kernel.driver import Encoded

            mirror = KernelComparison(Encoded.of_batch(self.markets), self._sequences)
        table = np.zeros((len(self.markets.rows), len(self._sequences)), np.uint8)
        with self._subject.watched():
            for row in range(len(table)):
                earned = [0] * len(self._sequences)
                objections = PropertyFailures(self.wanted, self._sequences, reduced=self._group)
                truths = self._truths(self.markets.market(row))
                for truth, runs, marks in play_all(self._subject, truths, self._sequences, group=self._group):
                    earned = list(map(int.__or__, earned, marks))
                    objections.ask(truth, runs)
                    if mirror:
                        mirror.add(row, truth, runs, marks)
                        self.mirrored_runs += len(runs)
                table[row] = earned
                for doubt in objections.doubts.values():
                    raise OutOfBudget(doubt)
                for claim, sequence in objections.found:
                    self._objected.setdefault(claim, []).append((row, sequence))
                if self._subject.is_program and all(marks & FAULT for marks in earned):
                    break  # This row is a suspect for every claim, and each fault costs a new process.
        if mirror:
            self.divergence = mirror.divergence()
            walked = self._kernel_marks()
            if not self.divergence and not np.array_equal(table, walked & table if self._thinned else walked):
                self.divergence = "the compiled copy of LDA and the mechanism differ over all profiles"
            if not self.divergence and self._grid and self._sequences:
                varied = MarkedGrid(self._grid, self.wanted).marks.table(
                    self._grid.numbers(self.markets.rows)
                )
                if not np.array_equal(varied, walked):
                    self.divergence = (
                        "the compiled copy of LDA finds other faults when it varies each student's tiers"
                    )
        return table

    def _truths(self, market: Market) -> Iterable[Profile]:
        """Every profile, except that a mirror spends no more on a larger market than on one of 2×2."""
        most = _MOST_MIRRORED_RUNS // max(len(self._sequences), 1)
        if not self._mirrored or market.count_profiles() <= most:
            return profiles(market)
        self._thinned = True
        return (Profile.at_random(market, seed=seed) for seed in range(most // 4 + 1))


class MarkedGrid:
    """All the markets of one school side, by the kernel, for claims whose premises read only the schools."""

    mirrored_runs = 0
    divergence = ""

    def __init__(self, grid: Grid, wanted: SequencesByClaim) -> None:
        self.markets, self.wanted = grid, wanted
        self._found: dict[object, NDArray[np.intp]] = {}

    @cached_property
    def marks(self) -> "GridMarks":
        """Those of every market in every sequence."""
        from verify.runners.kernel.variations import GridMarks

        return GridMarks(self.markets, distinct(self.wanted))

    def suspects(self, claim: Claim) -> NDArray[np.intp]:
        """The markets whose runs leave room for a refutation. If there are none, the claim holds."""
        if claim not in self.wanted:
            return np.empty(0, np.intp)
        sequences = self.wanted[claim]
        if (key := (claim.over, claim.suspicious, *sequences)) not in self._found:
            found = self.marks.having(
                claim.suspicious, sequences, in_each=claim.over is not Over.EVERY_SEQUENCE
            )
            if claim.over is Over.SOME_POLICY and claim.rivals is not Rivals.SOUND:
                found = self.marks.beyond_omega_adaptively(found)
            self._found[key] = found
        return self._found[key]


Marked: TypeAlias = MarkedBatch | MarkedGrid
