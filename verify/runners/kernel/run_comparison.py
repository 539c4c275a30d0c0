"""Checking the kernel against `lda.mechanism`, interview for interview.

The mechanism's runs are encoded as `compiled.trace` writes the kernel's, and the two arrays must be equal.
"""

from bisect import insort
from collections.abc import Sequence

import numpy as np

from enumerate.batches import Ints
from lda import Option, Profile, Run
from verify.claims.plan import StudentSequence
from verify.reasons import Copy, CopyDiffers
from verify.runners.kernel.compiled import SCHOOL_BITS, trace
from verify.runners.kernel.driver import Encoded


class KernelComparison:
    """Collects runs of the mechanism on some markets, and then has the kernel repeat them."""

    def __init__(self, markets: Encoded, sequences: Sequence[StudentSequence]) -> None:
        self._markets, self._sequences = markets, sequences
        market = markets.sample
        self._student: dict[Option, int] = {s: n for n, s in enumerate((*market.students, None))}
        self._school: dict[Option, int] = {c: n for n, c in enumerate((*market.schools, None))}
        self._width = max(len(self._student), len(self._school))
        """The length to which every true order is padded."""
        self._length = 1 + len(market.students) * (1 + len(market.schools))
        """The length to which every run is padded: its marks, its matching, and all possible interviews."""
        self._truths: list[Profile] = []
        self._rows: list[int] = []
        self._marks: list[int] = []
        self._runs: list[Run | None] = []

    def add(self, row: int, truth: Profile, runs: Sequence[Run | None], marks: Sequence[int]) -> None:
        """Note the mechanism's runs, one for each sequence, on a profile of the market in `row`."""
        self._truths.append(truth)
        self._rows.append(row)
        self._runs += runs
        self._marks += marks

    def _orders(self) -> Ints:
        """Encode every agent's true order in each profile, the students first."""
        of_students = [p.options for truth in self._truths for p in truth.students.values()]
        of_schools = [p.options for truth in self._truths for p in truth.schools.values()]
        sides = self._encode_orders(of_students, self._school), self._encode_orders(of_schools, self._student)
        return np.concatenate(sides, axis=1)

    def _encode_orders(self, orders: list[tuple[Option, ...]], number: dict[Option, int]) -> Ints:
        """Encode one side's orders, profile after profile. Profiles share orders, so each is encoded once."""
        row_of = {order: row for row, order in enumerate(dict.fromkeys(orders))}
        padded = (order + order[:1] * (self._width - len(order)) for order in row_of)
        table = np.array([[number[option] for option in order] for order in padded], np.int64)
        rows = table.reshape(-1, self._width)[list(map(row_of.__getitem__, orders))]
        return rows.reshape(len(self._truths), len(orders) // len(self._truths), self._width)

    def _expected(self) -> Ints:
        """Encode the mechanism's runs, a row for each. Profiles share runs, so each is encoded once."""
        ids = list(map(id, self._runs))
        distinct = dict(zip(ids, range(len(ids)), strict=True))
        per_truth = len(self._sequences)
        table = [self._encode_run(self._truths[at // per_truth], self._runs[at]) for at in distinct.values()]
        row_of = dict(zip(distinct, range(len(distinct)), strict=True))
        rows = np.array(table, np.int64)[list(map(row_of.__getitem__, ids))]
        return np.column_stack([self._marks, rows])

    def _encode_run(self, truth: Profile, played: Run | None) -> list[int]:
        """Encode a run's matching and then its interviews, padded with -1. A fault is all padding."""
        numbers: list[int] = []
        if played is not None:
            numbers += map(self._school.__getitem__, played.matching.values())
            tiers, last_tier, start = truth.market.students, None, 0
            for student, school in played.interviews:
                tier = student, tiers[student].level.get(school)
                if tier != last_tier:
                    last_tier, start = tier, len(numbers)
                # The interviews of one tier are simultaneous, and the kernel lists them by number.
                insort(numbers, self._student[student] << SCHOOL_BITS | self._school[school], start)
        return numbers + [-1] * (self._length - 1 - len(numbers))

    def divergence(self) -> CopyDiffers | None:
        """Have the kernel repeat the runs, and return the first on which it differs, if there is one."""
        if not self._runs:
            return None
        markets, shape = self._markets, (len(self._rows), len(self._sequences), self._length)
        found = np.full(shape, -1, np.int16)
        rows, sequences = markets.rows[self._rows], markets.numbered(self._sequences)
        trace(markets.new_state(), markets.levels, rows, self._orders(), sequences, found)
        differences = np.argwhere(found != self._expected().reshape(shape))
        if not len(differences):
            return None
        profile, sequence, _ = differences[0]
        return CopyDiffers(Copy.KERNEL, self._truths[profile], self._sequences[sequence])
