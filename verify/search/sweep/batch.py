"""One batch of markets under one engine: its marks, and the markets that may refute a claim."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Batch
from enumerate.profiles import profiles
from lda import Market, Profile
from verify.claims.catalog import Claim, Over
from verify.claims.plan import Plan, distinct
from verify.runners.engines import Engine
from verify.runners.in_python import play_all
from verify.runtime.watchdog import watching
from verify.subjects.subject import Subject

_MOST_MIRRORED_RUNS = 2 * 6**4


class MarkedBatch:
    """Premises read only the school side, so all the markets of a batch meet the same ones."""

    def __init__(
        self,
        batch: Batch,
        claims: Sequence[Claim],
        subject: Subject,
        engine: Engine,
        *,
        group: bool = True,
        mirrored: bool = False,
    ) -> None:
        self.batch = batch
        self.wanted = Plan.of(batch.market(0), claims, ordered=subject.ordered).wanted
        self.mirrored_runs = 0
        self.divergence = ""
        self._thinned = False
        self._sequences = distinct(self.wanted)
        self._subject, self._engine, self._group, self._mirrored = subject, engine, group, mirrored

    def suspects(self, claim: Claim) -> NDArray[np.intp]:
        """The rows whose marks leave room for a refutation. In all the others the claim holds."""
        if claim not in self.wanted:
            return np.empty(0, np.intp)
        column = {sequence: number for number, sequence in enumerate(self._sequences)}
        flagged = self._marks[:, [column[sequence] for sequence in self.wanted[claim]]] & claim.suspicious
        return np.flatnonzero(
            flagged.any(axis=1) if claim.over is Over.EVERY_SEQUENCE else flagged.all(axis=1)
        )

    @cached_property
    def _marks(self) -> NDArray[np.uint8]:
        return self._kernel_marks() if self._engine == Engine.KERNEL else self._readable_marks()

    def _kernel_marks(self) -> NDArray[np.uint8]:
        from verify.runners.kernel.driver import Encoded, Walk

        return Walk(Encoded.of_batch(self.batch), self._sequences, group=self._group).finish()

    def _readable_marks(self) -> NDArray[np.uint8]:
        mirror = None
        if self._mirrored:
            from verify.runners.kernel.driver import Encoded
            from verify.runners.kernel.mirror import Mirror

            mirror = Mirror(Encoded.of_batch(self.batch), self._sequences)
        table = np.zeros((len(self.batch.rows), len(self._sequences)), np.uint8)
        with watching(self._subject):
            for row in range(len(table)):
                earned = [0] * len(self._sequences)
                truths = self._truths(self.batch.market(row))
                for truth, runs, marks in play_all(self._subject, truths, self._sequences, group=self._group):
                    earned = list(map(int.__or__, earned, marks))
                    if mirror:
                        mirror.add(row, truth, runs, marks)
                        self.mirrored_runs += len(runs)
                table[row] = earned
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
