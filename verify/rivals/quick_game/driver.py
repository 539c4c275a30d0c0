"""Handing a market to the compiled game, and reading its answers."""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Ints
from enumerate.profiles import refinements
from lda import Market, Tiers
from verify.rivals.quick_game.compiled import UNLISTED, go_on, hold_sure, outcomes
from verify.runtime.budget import OutOfBudget

MAX_PROFILES = 2_000_000
_MAX_STATES = 30_000_000
"""Open profiles times sets of further interviews."""


class _Tastes(NamedTuple):
    """One agent's rows of the arrays in `compiled.py`."""

    levels: Ints
    orders: Ints
    ranks: Ints
    alike: Ints


@lru_cache(maxsize=4096)
def _tastes(tiers: Tiers, names: tuple[str, ...], width: int) -> _Tastes:
    number = {option: index for index, option in enumerate((*names, None))}
    listed = [[number[option] for option in order.options] for order in refinements(tiers)]
    own = _Tastes(
        np.full(width + 1, UNLISTED),
        np.array([order + order[:1] * (width + 1 - len(order)) for order in listed]),
        np.full((len(listed), width + 1), UNLISTED),
        np.zeros((len(listed), 2**width), np.int64),
    )
    own.levels[[number[option] for option in tiers.level]] = list(tiers.level.values())
    for row, order in enumerate(listed):
        own.ranks[row, order] = range(len(order))
    for seen in range(2 ** len(names)):
        first: dict[tuple[int, ...], int] = {}
        answers = (tuple(x for x in order if (seen | 1 << len(names)) >> x & 1) for order in listed)
        own.alike[:, seen] = [first.setdefault(answer, row) for row, answer in enumerate(answers)]
    return own


def _stacked(tables: list[Ints]) -> Ints:
    stack = np.empty((len(tables), max(map(len, tables)), tables[0].shape[1]), np.int64)
    for rows, table in zip(stack, tables, strict=True):
        rows[: len(table)] = table
    return stack


class QuickGame:
    """For a market with at least one and at most seven agents on each side.

    Unlike `Game`, it relies on the lemma that every cautious certificate contains Ω. So it loses nothing by
    first holding what is sure to be in Ω, and searches only where that leaves the matching open.
    """

    def __init__(self, market: Market) -> None:
        if market.count_profiles() > MAX_PROFILES:
            raise OutOfBudget(f"the compiled search over policies stops at {MAX_PROFILES:,} profiles")
        students, schools = tuple(market.students), tuple(market.schools)
        width = max(len(students), len(schools))
        tastes = [_tastes(tiers, schools, width) for tiers in market.students.values()]
        tastes += [_tastes(tiers, students, width) for tiers in market.schools.values()]
        self._orders, ranks, self._alike = (_stacked([own[part] for own in tastes]) for part in (1, 2, 3))
        counts = [len(own.orders) for own in tastes]
        self._digits = np.indices(counts, np.int16).reshape(len(counts), -1).T.copy()
        self._strides = len(self._digits) // np.cumprod(counts)
        self._market, self._m = market, len(schools)
        self._matched, self._omega, self._held = np.zeros((3, len(self._digits)), np.int64)
        levels, seats = np.array([own.levels for own in tastes]), np.array([*market.capacities.values()])
        outcomes(levels, self._orders, ranks, self._digits, seats, self._matched, self._omega)
        self._open: NDArray[np.bool_] = hold_sure(
            self._alike, self._digits, self._strides, self._m, self._matched, self._omega, self._held
        )

    @property
    def attains_omega(self) -> bool:
        """Whether some cautious policy holds exactly Ω on every profile."""
        return not self._open.any()

    @property
    def has_minimal_policy(self) -> bool:
        """Among cautious policies."""
        return self._solved[0]

    @property
    def smallest(self) -> Ints:
        """For each profile, as `enumerate.profiles` lists them, the size of a smallest certificate."""
        return self._solved[1]

    def orders(self, chosen: slice) -> Any:
        """For these profiles, each agent's options by number, best first, and then the best again."""
        return self._orders[np.arange(len(self._orders)), self._digits[chosen]]

    @cached_property
    def _solved(self) -> tuple[bool, Ints]:
        smallest = np.bitwise_count(self._omega).astype(np.int64)
        if self.attains_omega:
            return True, smallest
        market, held = self._market, self._held[self._open]
        students, schools = list(market.students), list(market.schools)
        extras, always = np.zeros(1, np.int64), np.bitwise_and.reduce(held)
        for student, school in market.pairs():
            if not always & (bit := 1 << students.index(student) * self._m + schools.index(school)):
                extras = np.concatenate([extras, extras | bit])
            if len(extras) * len(held) > _MAX_STATES:
                raise OutOfBudget(f"the compiled search over policies stops at {_MAX_STATES:,} states")
        sizes = np.full(len(held), UNLISTED)
        digits, matched = self._digits[self._open], self._matched[self._open]
        is_reached = go_on(self._alike, digits, self._strides, self._m, matched, held, extras, sizes)
        smallest[self._open] = sizes
        return is_reached, smallest
