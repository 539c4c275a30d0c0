"""Checking the kernel against the mechanism, interview for interview."""

from bisect import insort
from collections.abc import Sequence

import numpy as np

from enumerate.batches import Ints
from lda import Option, Profile, Run
from verify.claims.plan import StudentSequence
from verify.reasons import Copy, CopyDiffers
from verify.runners.kernel.compiled import trace
from verify.runners.kernel.driver import Encoded


class KernelComparison:
    """Collects runs of the mechanism on some markets, and then has the kernel repeat them."""

    def __init__(self, markets: Encoded, sequences: Sequence[StudentSequence]) -> None:
        self._markets, self._sequences = markets, sequences
        market = markets.sample
        self._student: dict[Option, int] = {s: n for n, s in enumerate((*market.students, None))}
        self._school: dict[Option, int] = {c: n for n, c in enumerate((*market.schools, None))}
        self._width = max(len(self._student), len(self._school))
        self._length = 1 + len(market.students) * (1 + len(market.schools))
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
        """Everyone's true order in each profile. Profiles share orders, so each is numbered once."""
        sides = []
        for tastes, number in (
            ([taste.options for truth in self._truths for taste in truth.students.values()], self._school),
            ([taste.options for truth in self._truths for taste in truth.schools.values()], self._student),
        ):
            place = {options: row for row, options in enumerate(dict.fromkeys(tastes))}
            table = [[number[o] for o in (*own, *own[:1] * (self._width - len(own)))] for own in place]
            rows = np.array(table, np.int64).reshape(-1, self._width)[list(map(place.__getitem__, tastes))]
            sides.append(rows.reshape(len(self._truths), len(tastes) // len(self._truths), self._width))
        return np.concatenate(sides, axis=1)

    def _expected(self) -> Ints:
        """A row for each run, with its marks, matching and interviews."""
        places = dict(zip(map(id, self._runs), range(len(self._runs)), strict=True))
        table = [
            self._encode(self._truths[n // len(self._sequences)], self._runs[n]) for n in places.values()
        ]
        row_of = dict(zip(places, range(len(places)), strict=True))
        rows = np.array(table, np.int64)[list(map(row_of.__getitem__, map(id, self._runs)))]
        return np.column_stack([self._marks, rows])

    def _encode(self, truth: Profile, played: Run | None) -> list[int]:
        numbers: list[int] = []
        if played is not None:
            numbers += map(self._school.__getitem__, played.matching.values())
            tiers, last, start = truth.market.students, None, 0
            for student, school in played.interviews:
                if last != (last := (student, tiers[student].level.get(school))):
                    start = len(numbers)
                # The interviews of one tier are simultaneous, and the kernel lists them by number.
                insort(numbers, self._student[student] << 5 | self._school[school], start)
        return numbers + [-1] * (self._length - 1 - len(numbers))

    def divergence(self) -> CopyDiffers | None:
        """The first run on which the two differ, if there is one."""
        if not self._runs:
            return None
        markets, shape = self._markets, (len(self._rows), len(self._sequences), self._length)
        found = np.full(shape, -1, np.int16)
        trace(
            markets.new_state(),
            markets.levels,
            markets.rows[self._rows],
            self._orders(),
            markets.numbered(self._sequences),
            found,
        )
        differences = np.argwhere(found != self._expected().reshape(shape))
        if not len(differences):
            return None
        truth, sequence = self._truths[differences[0][0]], self._sequences[differences[0][1]]
        return CopyDiffers(Copy.KERNEL, truth, sequence)
