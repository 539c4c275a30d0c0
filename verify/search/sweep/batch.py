"""Running many markets that share a school side at once, and picking out those that may refute a claim.

The markets come from `enumerate.batches` in one of two forms. A `Batch` lists them, a row for each. A `Grid`
is every combination of the students' tiers, which the kernel can mark without running each one. Either way
the result is the marks that a market's runs earn in each sequence, and the suspects that follow.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Batch, Grid
from enumerate.profiles import profiles
from lda import Market, Order, Profile
from verify.claims.claim import Claim
from verify.claims.kinds import SOME_CAUTIOUS_POLICY
from verify.claims.marks import FAULT
from verify.claims.plan import Plan, SequencesByClaim, StudentSequence, distinct
from verify.reasons import Mismatch, Reason
from verify.runners.in_python import PropertyFailures, play_all
from verify.runtime.budget import Undecided
from verify.search.options import Runner
from verify.subjects.subject import Subject

if TYPE_CHECKING:
    from verify.runners.kernel.outcomes import Questions
    from verify.runners.kernel.variations import GridMarks

_MOST_COMPARED_RUNS = 2 * 6**4
"""The runs of the largest market of 2×2. The kernel is compared on no more in any one market."""
_ROWS_AT_A_TIME = 16
"""The most markets in one batch under a user's property, so that a search stops soon after a failure."""


def split_by_plan(
    batch: Batch, claims: Sequence[Claim], subject: Subject, runner: Runner
) -> Iterator[tuple[Batch, SequencesByClaim]]:
    """Split a batch into parts whose markets meet the same premises and have the same orders."""
    shared = Plan.of(batch.market(0), [claim for claim in claims if claim.reads_only_schools]).orders
    per_market = [claim for claim in claims if not claim.reads_only_schools]
    groups: dict[tuple[tuple[Claim, Order], ...], list[int]] = {}
    for row in range(len(batch.rows)) if per_market else ():
        groups.setdefault(tuple(Plan.of(batch.market(row), per_market).orders.items()), []).append(row)
    parts = {orders: batch.only(rows) for orders, rows in groups.items()} or {(): batch}
    for orders, alike in parts.items():
        by_claim = Plan({**shared, **dict(orders)}, subject.ordered).sequences
        is_slow = runner is Runner.READABLE and any(claim.has_written_property for claim in by_claim)
        step = _ROWS_AT_A_TIME if is_slow else len(alike.rows)
        yield from ((alike.only(slice(at, at + step)), by_claim) for at in range(0, len(alike.rows), step))


class MarkedBatch:
    """Markets that need the same sequences, with their marks. Nothing is run until suspects are asked for."""

    def __init__(
        self,
        batch: Batch,
        by_claim: SequencesByClaim,
        subject: Subject,
        runner: Runner,
        *,
        group: bool = True,
        compares_kernel: bool = False,
        grid: Grid | None = None,
    ) -> None:
        """With `group`, profiles that the policy cannot tell apart share a run.

        With `compares_kernel`, the kernel repeats the runs, and `divergence` is set if it differs. Its marks
        are then also compared by way of the school side's `grid`, if that is given.
        """
        self.markets, self.by_claim = batch, by_claim
        self.compared_runs = 0
        self.divergence: Reason | None = None
        self._is_sampled, self._grid = False, grid
        self._sequences = distinct(by_claim)
        self._false_at: dict[Claim, list[tuple[int, StudentSequence]]] = {}
        """For each claim, the rows and sequences in which a user's function is false of some run."""
        self._subject, self._runner = subject, runner
        self._group, self._compares_kernel = group, compares_kernel

    def suspects(self, claim: Claim) -> NDArray[np.intp]:
        """Find the rows whose runs leave room for a refutation. If there are none, the claim holds."""
        if claim not in self.by_claim:
            return np.empty(0, np.intp)
        column = {sequence: number for number, sequence in enumerate(self._sequences)}
        flagged = (self._marks & claim.suspect_marks) != 0
        for row, sequence in self._false_runs(claim):
            flagged[row, column[sequence]] = True
        of_claim = flagged[:, [column[sequence] for sequence in self.by_claim[claim]]]
        # Where one sequence would do for the claim, a market is a suspect only if all of them are.
        return np.flatnonzero(of_claim.any(axis=1) if claim.kind.one_run_refutes else of_claim.all(axis=1))

    def _false_runs(self, claim: Claim) -> Iterable[tuple[int, StudentSequence]]:
        if not (self._runner is Runner.KERNEL and claim.sees_only_outcomes):
            return self._false_at.get(claim, ())
        from verify.runners.kernel.driver import Encoded
        from verify.runners.kernel.outcomes import false_runs

        batch, questions = self.markets, _questions(claim, self.markets, self._subject)
        return false_runs(
            Encoded.of_batch(batch), self.by_claim[claim], questions, batch.market, group=self._group
        )

    @cached_property
    def _marks(self) -> NDArray[np.uint8]:
        return self._kernel_marks() if self._runner is Runner.KERNEL else self._python_marks()

    def _kernel_marks(self) -> NDArray[np.uint8]:
        from verify.runners.kernel.driver import Encoded, Walk

        return Walk(Encoded.of_batch(self.markets), self._sequences, group=self._group).finish()

    def _python_marks(self) -> NDArray[np.uint8]:
        """Run the policy itself. The table has a row for each market and a column for each sequence."""
        comparison = None
        if self._compares_kernel:
            from verify.runners.kernel.driver import Encoded
            from verify.runners.kernel.run_comparison import KernelComparison

            comparison = KernelComparison(Encoded.of_batch(self.markets), self._sequences)
        table = np.zeros((len(self.markets.rows), len(self._sequences)), np.uint8)
        for row in range(len(table)):
            earned = [0] * len(self._sequences)
            failures = PropertyFailures(self.by_claim, self._sequences, reduced=self._group)
            truths = self._truths(self.markets.market(row))
            for truth, runs, marks in play_all(self._subject, truths, self._sequences, group=self._group):
                earned = list(map(int.__or__, earned, marks))
                failures.ask(truth, runs)
                if comparison:
                    comparison.add(row, truth, runs, marks)
                    self.compared_runs += len(runs)
            table[row] = earned
            if failures.undecided:
                raise Undecided(next(iter(failures.undecided.values())))
            for claim, sequence in failures.found:
                self._false_at.setdefault(claim, []).append((row, sequence))
            if self._subject.has_costly_faults and all(marks & FAULT for marks in earned):
                break  # This row is a suspect for every claim, and each fault costs a new process.
        if comparison:
            self.divergence = comparison.divergence() or self._compare_marks(table)
        return table

    def _compare_marks(self, table: NDArray[np.uint8]) -> Mismatch | None:
        """Compare the mechanism's marks with those that the kernel finds by each of its two ways."""
        walked = self._kernel_marks()
        # A sample of the profiles may miss marks, but must have none that the kernel lacks.
        if not np.array_equal(table, walked & table if self._is_sampled else walked):
            return Mismatch.KERNEL_MARKS
        if self._grid and self._sequences:
            rows = self._grid.numbers(self.markets.rows)
            if not np.array_equal(
                MarkedGrid(self._grid, self.by_claim, self._subject).marks.table(rows), walked
            ):
                return Mismatch.KERNEL_GRID
        return None

    def _truths(self, market: Market) -> Iterable[Profile]:
        """Give every profile, except that a comparison with the kernel samples those of a larger market."""
        most = _MOST_COMPARED_RUNS // max(len(self._sequences), 1)
        if not self._compares_kernel or market.count_profiles() <= most:
            return profiles(market)
        self._is_sampled = True
        return (Profile.at_random(market, seed=seed) for seed in range(most // 4 + 1))


class MarkedGrid:
    """All markets of one school side, marked by the kernel, for premises that read only the schools."""

    compared_runs = 0
    divergence = None

    def __init__(self, grid: Grid, by_claim: SequencesByClaim, subject: Subject) -> None:
        self.markets, self.by_claim, self._subject = grid, by_claim, subject
        self._collected: dict[object, GridMarks] = {}
        self._found: dict[object, NDArray[np.intp]] = {}

    @cached_property
    def marks(self) -> "GridMarks":
        """The marks of every market in every sequence."""
        from verify.runners.kernel.variations import GridMarks

        return GridMarks(self.markets, distinct(self.by_claim))

    def suspects(self, claim: Claim) -> NDArray[np.intp]:
        """Find the markets whose runs leave room for a refutation. If there are none, the claim holds."""
        if claim not in self.by_claim:
            return np.empty(0, np.intp)
        sequences = self.by_claim[claim]
        if claim.sees_only_outcomes:
            return self._suspects_by_outcome(claim, tuple(sequences))
        if (key := (claim.kind, claim.suspect_marks, *sequences)) not in self._found:
            found = self.marks.having(claim.suspect_marks, sequences, in_each=not claim.kind.one_run_refutes)
            if claim.kind in SOME_CAUTIOUS_POLICY:
                found = self.marks.beyond_omega_adaptively(found)
            self._found[key] = found
        return self._found[key]

    def _suspects_by_outcome(self, claim: Claim, sequences: tuple[StudentSequence, ...]) -> NDArray[np.intp]:
        """Find the markets with a suspect mark, and one market for each outcome that fails a function."""
        from verify.runners.kernel.variations import GridMarks

        grid = self.markets
        if sequences not in self._collected:
            self._collected[sequences] = GridMarks(grid, sequences, collects=True)
        marks = self._collected[sequences]
        failing = _questions(claim, grid, self._subject).failures(marks.outcomes, grid.market)
        cases = grid.representatives(np.array([marks.outcomes[code] for code in failing], np.int64))
        return np.union1d(cases, marks.having(claim.suspect_marks, sequences, in_each=False))


def _questions(claim: Claim, markets: Batch | Grid, subject: Subject) -> "Questions":
    from verify.runners.kernel.outcomes import questions_for

    return questions_for(claim, markets.market(0), subject, is_symmetric=bool(markets.side.symmetries))


Marked: TypeAlias = MarkedBatch | MarkedGrid
