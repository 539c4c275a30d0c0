"""Checking the kernel against the readable LDA, interview for interview."""

from array import array
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from enumerate.batches import Ints
from lda import Option, Profile, Run
from verify.claims.plan import Lineup
from verify.runners.kernel.compiled import trace
from verify.runners.kernel.driver import Encoded
from verify.witnesses.witness import where_text


class Mirror:
    """Collects runs of the readable LDA on some markets, and then has the kernel repeat them."""

    def __init__(self, markets: Encoded, sequences: Sequence[Lineup]) -> None:
        self._markets, self._sequences = markets, sequences
        market = markets.sample
        self._student: dict[Option, int] = {s: n for n, s in enumerate((*market.students, None))}
        self._school: dict[Option, int] = {c: n for n, c in enumerate((*market.schools, None))}
        self._width = max(len(self._student), len(self._school))
        self._length = 1 + len(market.students) * (1 + len(market.schools))
        self._truths: list[Profile] = []
        self._rows: list[int] = []
        self._orders, self._expected = array("h"), array("h")
        self._of_students: dict[tuple[Option, ...], array[int]] = {}
        self._of_schools: dict[tuple[Option, ...], array[int]] = {}
        self._encoded: dict[int, tuple[Run | None, array[int]]] = {}

    def add(self, row: int, truth: Profile, runs: Sequence[Run | None], marks: Sequence[int]) -> None:
        """Note the readable runs, one for each sequence, on a profile of the market in `row`."""
        self._truths.append(truth)
        self._rows.append(row)
        for side, stored, number in (
            (truth.students, self._of_students, self._school),
            (truth.schools, self._of_schools, self._student),
        ):
            for preference in side.values():
                if preference.options not in stored:
                    order = [number[option] for option in preference.options]
                    stored[preference.options] = array("h", order + order[:1] * (self._width - len(order)))
                self._orders += stored[preference.options]
        for played, earned in zip(runs, marks, strict=True):
            if id(played) not in self._encoded:
                self._encoded[id(played)] = played, self._encode(truth, played)
            self._expected.append(earned)
            self._expected += self._encoded[id(played)][1]

    def _encode(self, truth: Profile, played: Run | None) -> "array[int]":
        numbers = []
        if played is not None:
            numbers = [self._school[school] for school in played.matching.values()]
            # The interviews of one tier are simultaneous, and the kernel lists them by number.
            tiers = truth.market.students
            for _, tier in groupby(
                played.interviews, lambda pair: (pair[0], tiers[pair[0]].level.get(pair[1]))
            ):
                numbers += sorted([self._student[s] << 5 | self._school[c] for s, c in tier])
        return array("h", numbers + [-1] * (self._length - 1 - len(numbers)))

    def divergence(self) -> str:
        """The first run on which the two differ, in words; empty if there is none."""
        markets, market = self._markets, self._markets.sample
        shape = (len(self._rows), len(self._sequences), self._length)
        orders: Ints = np.array(self._orders, np.int64)
        orders = orders.reshape(len(self._rows), len(market.students) + len(market.schools), self._width)
        found = np.full(shape, -1, np.int16)
        trace(
            markets.new_state(),
            markets.levels,
            markets.rows[self._rows],
            orders,
            markets.numbered(self._sequences),
            found,
        )
        differences = np.argwhere(found != np.array(self._expected, np.int16).reshape(shape))
        if not len(differences):
            return ""
        truth, sequence = self._truths[differences[0][0]], self._sequences[differences[0][1]]
        return f"the kernel and the readable LDA differ {where_text(truth, sequence)}"
