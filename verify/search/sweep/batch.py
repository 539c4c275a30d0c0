"""One batch of markets under one engine: its marks, and the markets that may refute a claim."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Batch
from enumerate.profiles import profiles
from lda import Market, Order, Profile
from verify.claims.claim import Claim, Over
from verify.claims.marks import FAULT
from verify.claims.plan import Lineup, Plan, Wanted, distinct
from verify.runners.engines import Engine
from verify.runners.in_python import play_all
from verify.runners.objections import Objections
from verify.runtime.budget import OutOfBudget
from verify.subjects.subject import Subject

_MOST_MIRRORED_RUNS = 2 * 6**4
_ROWS_AT_A_TIME = 16
"""For a user's property, so that a search can stop soon after the first failure."""


def planned(batch: Batch, claims: Sequence[Claim], subject: Subject) -> Iterator[tuple[Batch, Wanted]]:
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
        wanted: Wanted,
        subject: Subject,
        engine: Engine,
        *,
        group: bool = True,
        mirrored: bool = False,
    ) -> None:
        self.batch, self.wanted = batch, wanted
        self.mirrored_runs = 0
        self.divergence = ""
        self._thinned = False
        self._sequences = distinct(wanted)
        self._objected: dict[Claim, list[tuple[int, Lineup]]] = {}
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

        return Walk(Encoded.of_batch(self.batch), self._sequences, group=self._group).finish()

    def _python_marks(self) -> NDArray[np.uint8]:
        mirror = None
        if self._mirrored:
            from verify.runners.kernel.driver import Encoded
            from verify.runners.kernel.mirror import Mirror

            mirror = Mirror(Encoded.of_batch(self.batch), self._sequences)
        table = np.zeros((len(self.batch.rows), len(self._sequences)), np.uint8)
        with self._subject.watched():
            for row in range(len(table)):
                earned = [0] * len(self._sequences)
                objections = Objections(self.wanted, self._sequences, reduced=self._group)
                truths = self._truths(self.batch.market(row))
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
                self.divergence = (
                    "the kernel's walk over profiles and the readable engine find different marks"
                )
        return table

    def _truths(self, market: Market) -> Iterable[Profile]:
        """Every profile, except that a mirror spends no more on a larger market than on one of 2×2."""
        most = _MOST_MIRRORED_RUNS // max(len(self._sequences), 1)
        if not self._mirrored or market.count_profiles() <= most:
            return profiles(market)
        self._thinned = True
        return (Profile.at_random(market, seed=seed) for seed in range(most // 4 + 1))
