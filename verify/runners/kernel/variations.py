"""The reduction `tiers`: marking a grid without running each combination of the students' tiers.

A grid is all the markets of one school side. In it each student has one of several *classes* of tierings.

A student's *path* is its true order down to its match. LDA reads only the tiers that the path touches, and
with m schools there are at most 2^m ways to have those: the path's *variations*. A student's interviews
depend on the others only through the *admissions*, the applications that schools hold. So if each variation
of each student leaves the admissions as they are, then so does every combination, and each student holds the
interviews that it held in the run with its own variation. The kernel checks that condition in every run.

The kernel therefore walks the leaves of the school side once, and at each runs LDA for 2^m variations. For
each student it notes a *word*, a bit mask with two bits for each sequence. Bit k says that in the k-th
sequence the student's interviews are not its part of Ω, and bit 32 + k that it has any. A market's word is
the union of its students' words, over the leaves whose paths fit their tiers. `compiled.py` defines leaves,
choices and spans.

A whole outcome needs more. Those 2^m runs have every mark that a market has, but not every outcome, which
joins the interviews of all students. `combine_shares` puts those together in every combination.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache, reduce
from math import perm, prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Grid, Ints
from enumerate.markets import Space
from enumerate.profiles import refinements
from lda import Option, Tiers
from verify.claims.marks import INTERVIEWS, NOT_OMEGA
from verify.claims.plan import StudentSequence
from verify.reasons import Mismatch
from verify.runners.kernel.compiled import INTERVIEWS_SHIFT, combine_shares, combine_words, walk_variations
from verify.runners.kernel.driver import Encoded, levels_of, student_tables
from verify.runtime.budget import Undecided

_LEAVES_PER_CALL = 4096
_SHIFTS = {NOT_OMEGA: 0, INTERVIEWS: INTERVIEWS_SHIFT}
"""Where each mark's bits begin in a word. No run has any other mark."""


class _Paths(NamedTuple):
    """One student's paths, numbered from 1. Path 0 stands for those that fit none of its tierings."""

    path_of: Ints
    """The number of the path with each code. A code has a digit c + 1 for each option c, in base m + 2."""
    variations: Ints
    """For each path, a tiering of the space with each of its variations, repeated to fill the row."""
    variation_of: Ints
    """For each path and each of the student's classes, the variation; -1 if the two do not fit."""
    orders: Ints
    """For each path, how many pairs of a class and a true order begin with it."""
    spans: Ints
    """For each path, the product of the spans of the choices that reveal it."""
    untiered: Tiers
    """All the student's options in one tier."""
    refinements: int
    """How many pairs of a class and a true order there are."""


@lru_cache(maxsize=64)
def _paths(space: Space, members: tuple[int, ...]) -> _Paths:
    """Tabulate a student's paths. `members` has a tiering of the space for each of the student's classes."""
    options = (*space.school_names, None)
    tierings = [space.student_tierings[member] for member in members]
    # For each path and each class, how many of the class's true orders begin with the path.
    fitting: dict[tuple[Option, ...], Counter[int]] = {}
    for number, tiers in enumerate(tierings):
        for order in refinements(tiers):
            for length in range(1, order.rank[None] + 2):
                fitting.setdefault(order.options[:length], Counter())[number] += 1
    # Every student's tables get the greatest size that any may need, so that they can be stacked.
    rows, base = sum(perm(len(options), length) for length in range(len(options) + 1)), len(options) + 1
    listed = [option for option in options if any(option in tiers for tiers in tierings)]
    paths = _Paths(
        path_of=np.zeros(base ** len(options), np.int64),
        variations=np.zeros((rows, 2**space.schools), np.int64),
        variation_of=np.full((rows, len(space.student_tierings)), -1),
        orders=np.zeros(rows, np.int64),
        spans=np.ones(rows, np.int64),
        untiered=Tiers([listed]),
        refinements=sum(tiers.count_refinements() for tiers in tierings),
    )
    for row, (path, classes) in enumerate(fitting.items(), start=1):
        code = sum((options.index(option) + 1) * base**place for place, option in enumerate(reversed(path)))
        paths.path_of[code] = row
        paths.orders[row], paths.spans[row] = classes.total(), perm(len(listed), len(path))
        # By the tiers that the path touches: the variation's number, and the first tiering that has it.
        seen: dict[object, tuple[int, int]] = {}
        for number in classes:
            touched = tierings[number].groups[: tierings[number].level[path[-1]] + 1]
            paths.variation_of[row, number], _ = seen.setdefault(touched, (len(seen), members[number]))
        paths.variations[row] = np.resize([member for _, member in seen.values()], 2**space.schools)
    return paths


class GridMarks:
    """The marks that each market of a grid earns in each sequence. A market is known by its number."""

    def __init__(self, grid: Grid, sequences: Sequence[StudentSequence], *, collects: bool = False) -> None:
        """Walk the grid's leaves. Raise `Undecided` if the runs do not allow the reduction."""
        self.outcomes: dict[int, int] = {}
        """If it `collects`, the code of each outcome in any of the sequences, with a market that has it."""
        space, markets = grid.space, Encoded.of_market(grid.market(0))
        self._grid, self._sequences = grid, list(sequences)
        by_student = [_paths(space, tuple(choice.member.tolist())) for choice in grid.choices]
        *arrays, untiered, refinement_counts = zip(*by_student, strict=True)
        path_of, variations, self._variation_of, orders, spans = map(np.stack, arrays)
        # The levels have the space's tierings, and after them each student's single tier.
        tiered, _ = student_tables(space)
        levels = np.vstack([tiered, levels_of(untiered, space.school_names)])
        students = np.arange(space.students)
        tables = levels, len(tiered) + students[None, :], path_of, variations
        state, numbered = markets.new_state(), markets.numbered(sequences)
        leaves = np.zeros((_LEAVES_PER_CALL, 2 * space.students + 1), np.int64)
        words = np.zeros((_LEAVES_PER_CALL, space.students, variations.shape[2]), np.int64)
        shares = np.empty((_LEAVES_PER_CALL if collects else 0, len(sequences), *words.shape[1:]), np.int64)
        self._leaves, self._leaf_words = leaves[:0, :-1], words[:0]
        """The rows that `walk_variations` has filled in, without the products of the spans."""
        of_schools, covered = prod(tiers.count_refinements() for tiers, _ in grid.side.schools), 0
        while not state["row"][0]:
            if (count := walk_variations(state, tables, numbered, leaves, words, shares)) < 0:
                raise Undecided(Mismatch.KERNEL_TIERS)
            # Without the students' choices, a leaf's spans tell how many orders of the schools it stands for.
            paths, all_spans = leaves[:count, : space.students], leaves[:count, -1]
            school_orders = of_schools * spans[students, paths].prod(axis=1) // all_spans
            covered += school_orders @ orders[students, paths].prod(axis=1)
            self._merge(leaves[:count, :-1], words[:count])
            if collects and len(real := np.flatnonzero(paths.all(axis=1))):
                codes, cases = combine_shares(real, shares)
                leaf, *chosen = np.unravel_index(cases, (count, *[variations.shape[2]] * space.students))
                rows = variations[students, paths[leaf], np.transpose(chosen)]
                self.outcomes.update(zip(codes.tolist(), grid.numbers(rows).tolist(), strict=True))
        if covered != of_schools * prod(refinement_counts):
            raise AssertionError("the kernel's leaves do not add up to the number of profiles")

    @cached_property
    def _words(self) -> Ints:
        return self._market_words(slice(None))

    def _merge(self, leaves: Ints, words: Ints) -> None:
        """Keep more leaves. Those that differ only in the schools' orders become one, to bound the memory."""
        leaves, words = np.concatenate([self._leaves, leaves]), np.concatenate([self._leaf_words, words])
        students, paths, _ = self._variation_of.shape
        column_ranges = [paths] * students + [self._grid.space.schools + 1] * students
        keys = np.ravel_multi_index(tuple(leaves.T), column_ranges)
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        self._leaves, self._leaf_words = leaves[order[starts]], np.bitwise_or.reduceat(words[order], starts)

    def _market_words(self, chosen: slice | NDArray[np.bool_]) -> Ints:
        """Work out each market's word from the chosen leaves alone."""
        words, shape = np.zeros(len(self._grid), np.int64), np.array(self._grid.shape)
        combine_words(self._leaves[chosen], self._leaf_words[chosen], self._variation_of, shape, words)
        return words

    def _bits(self, sequences: Iterable[StudentSequence]) -> int:
        """Make the mask that has bit k if the k-th sequence is among these."""
        return sum(1 << self._sequences.index(sequence) for sequence in sequences)

    def having(self, marks: int, sequences: Sequence[StudentSequence], *, in_each: bool) -> Ints:
        """Find the markets that earn one of `marks` in some of the sequences or, with `in_each`, in all."""
        shifts, wanted = [shift for mark, shift in _SHIFTS.items() if mark & marks], self._bits(sequences)
        if not shifts:
            return np.empty(0, np.int64)
        earned = reduce(np.bitwise_or, (self._words >> shift for shift in shifts)) & wanted
        return np.flatnonzero(earned == wanted if in_each else earned != 0)

    def beyond_omega_adaptively(self, numbers: Ints) -> Ints:
        """Keep those of these markets in which LDA misses Ω even if it may choose its sequence late.

        A policy can serve one student, see which school admits it, and only then choose among the sequences
        that begin with that student. A market is dropped if for some first student, each such school leaves a
        sequence that always holds exactly Ω.
        """
        space = self._grid.space
        for student, name in enumerate(space.student_names):
            wanted = self._bits(sequence for sequence in self._sequences if sequence[0] == name)
            if wanted and len(numbers):
                school = self._leaves[:, space.students + student]
                words = (self._market_words(school == c)[numbers] for c in range(space.schools + 1))
                missed = [word & wanted == wanted for word in words]
                numbers = numbers[np.any(missed, axis=0)]
        return numbers

    def table(self, numbers: Ints) -> NDArray[np.uint8]:
        """Tabulate the marks, with a row for each of these markets and a column for each sequence."""
        bits = self._words[numbers, None] >> np.arange(len(self._sequences))
        return np.asarray(sum((bits >> shift & 1) * mark for mark, shift in _SHIFTS.items()), np.uint8)
