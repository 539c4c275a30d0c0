"""The marks of all student sides of one school side, without running each combination of the students' tiers.

A student's path is its true order down to its match. LDA reads only the tiers that the path touches, and
there are at most 2^m ways to have those: its variations. A student's interviews depend on the others only
through whom the schools hold. So if each variation of each student leaves the admissions as they are, then so
does every combination, and each student holds the interviews that it held in the run with its own variation.
The kernel checks that condition in every run.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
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
from verify.runners.kernel.compiled import spread, vary
from verify.runners.kernel.driver import Encoded, levels_of, tables_of
from verify.runtime.budget import Undecided

_LEAVES_PER_CALL = 4096
_PLACES = {NOT_OMEGA: 0, INTERVIEWS: 32}
"""Where each mark's bits begin in a word. No run has any other mark."""


class _Paths(NamedTuple):
    """One student's paths, numbered from 1. Path 0 stands for those that fit none of its tierings."""

    path_of: Ints
    """By the digits of a path's options."""
    variations: Ints
    """For each path, a tiering with each of its variations, repeated to fill the row."""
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
    options = (*space.school_names, None)
    tierings = [space.student_tierings[member] for member in members]
    fitting: dict[tuple[Option, ...], Counter[int]] = {}
    for number, tiers in enumerate(tierings):
        for order in refinements(tiers):
            for length in range(1, order.rank[None] + 2):
                fitting.setdefault(order.options[:length], Counter())[number] += 1
    rows = sum(perm(len(options), length) for length in range(len(options) + 1))
    listed = [option for option in options if any(option in tiers for tiers in tierings)]
    paths = _Paths(
        np.zeros((len(options) + 1) ** len(options), np.int64),
        np.zeros((rows, 2**space.schools), np.int64),
        np.full((rows, len(space.student_tierings)), -1),
        np.zeros(rows, np.int64),
        np.ones(rows, np.int64),
        Tiers([listed]),
        sum(tiers.count_refinements() for tiers in tierings),
    )
    for row, (path, classes) in enumerate(fitting.items(), start=1):
        digits = (options.index(option) + 1 for option in reversed(path))
        paths.path_of[sum(digit * (len(options) + 1) ** place for place, digit in enumerate(digits))] = row
        paths.orders[row], paths.spans[row] = classes.total(), perm(len(listed), len(path))
        read: dict[object, tuple[int, int]] = {}
        for number in classes:
            touched = tierings[number].groups[: tierings[number].level[path[-1]] + 1]
            paths.variation_of[row, number], _ = read.setdefault(touched, (len(read), members[number]))
        paths.variations[row] = np.resize([member for _, member in read.values()], 2**space.schools)
    return paths


class GridMarks:
    """The marks that each market of a grid earns in each sequence."""

    def __init__(self, grid: Grid, sequences: Sequence[StudentSequence]) -> None:
        space, markets = grid.space, Encoded.of_market(grid.market(0))
        self._grid, self._sequences = grid, list(sequences)
        own = [_paths(space, tuple(choice.member.tolist())) for choice in grid.choices]
        path_of, variations, self._variation_of, orders, spans = map(
            np.stack, zip(*(p[:5] for p in own), strict=True)
        )
        tiered, _ = tables_of(space)
        levels = np.vstack([tiered, levels_of([p.untiered for p in own], space.school_names)])
        students = np.arange(space.students)
        tables = levels, len(tiered) + students[None, :], path_of, variations
        state, numbered = markets.new_state(), markets.numbered(sequences)
        leaves = np.zeros((_LEAVES_PER_CALL, 2 * space.students + 1), np.int64)
        words = np.zeros((_LEAVES_PER_CALL, space.students, variations.shape[2]), np.int64)
        self._leaves, self._leaf_words = leaves[:0, :-1], words[:0]
        of_schools, covered = prod(tiers.count_refinements() for tiers, _ in grid.side.schools), 0
        while not state["row"][0]:
            if (count := vary(state, tables, numbered, leaves, words)) < 0:
                raise Undecided(Mismatch.KERNEL_TIERS)
            paths, ways = leaves[:count, : space.students], leaves[:count, -1]
            shares = of_schools * spans[students, paths].prod(axis=1) // ways
            covered += shares @ orders[students, paths].prod(axis=1)
            self._keep(
                leaves[:count, :-1],
                words[:count],
                (len(orders[0]),) * len(own) + (space.schools + 1,) * len(own),
            )
        if covered != of_schools * prod(p.refinements for p in own):
            raise AssertionError("the kernel's leaves do not add up to the number of profiles")
        self._words = self._spread(slice(None))

    def _keep(self, leaves: Ints, words: Ints, ranges: tuple[int, ...]) -> None:
        """Leaves that differ only in the schools' orders become one, which bounds the memory."""
        leaves, words = np.concatenate([self._leaves, leaves]), np.concatenate([self._leaf_words, words])
        keys = np.ravel_multi_index(tuple(leaves.T), ranges)
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        self._leaves, self._leaf_words = leaves[order[starts]], np.bitwise_or.reduceat(words[order], starts)

    def _spread(self, chosen: slice | NDArray[np.bool_]) -> Ints:
        words, shape = np.zeros(len(self._grid), np.int64), np.array(self._grid.shape)
        spread(self._leaves[chosen], self._leaf_words[chosen], self._variation_of, shape, words)
        return words

    def _bits(self, sequences: Iterable[StudentSequence]) -> int:
        return sum(1 << self._sequences.index(sequence) for sequence in sequences)

    def having(self, marks: int, sequences: Sequence[StudentSequence], *, in_each: bool) -> Ints:
        """The markets that earn one of `marks` in one of the sequences, or in each."""
        places, wanted = [place for mark, place in _PLACES.items() if mark & marks], self._bits(sequences)
        if not places:
            return np.empty(0, np.int64)
        earned = reduce(np.bitwise_or, (self._words >> place for place in places)) & wanted
        return np.flatnonzero(earned == wanted if in_each else earned != 0)

    def beyond_omega_adaptively(self, numbers: Ints) -> Ints:
        """Those of these markets that miss Ω even if the sequence depends on where its first gets in."""
        space = self._grid.space
        for student, name in enumerate(space.student_names):
            wanted = self._bits(sequence for sequence in self._sequences if sequence[0] == name)
            if wanted and len(numbers):
                school = self._leaves[:, space.students + student]
                missed = [
                    self._spread(school == c)[numbers] & wanted == wanted for c in range(space.schools + 1)
                ]
                numbers = numbers[np.any(missed, axis=0)]
        return numbers

    def table(self, numbers: Ints) -> NDArray[np.uint8]:
        """A row of marks for each of these markets, and a column for each sequence."""
        bits = self._words[numbers, None] >> np.arange(len(self._sequences))
        return np.asarray(sum((bits >> place & 1) * mark for mark, place in _PLACES.items()), np.uint8)
