"""DA, Ω and the best cautious policies, on every profile of one market.

Agents are numbered, students first, and ∅ is the number after the last of a side. `orders[a, r]` is agent a's
r-th true order, and `ranks` its inverse. A profile is a number with a digit for each agent, and a set of
interviews has bit s × m + c for each pair. `alike[a, r, seen]` is the first order that gives the same answers
as the r-th about the partners in `seen`. So each state of knowledge is known by its first profile.
"""

from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Ints
from enumerate.profiles import refinements
from lda import Market, Tiers
from verify.reasons import GameLimit, StateLimit
from verify.runtime.budget import Undecided
from verify.runtime.compiling import compiled

UNLISTED = 99


@compiled
def outcomes(levels: Any, orders: Any, ranks: Any, digits: Any, seats: Any, matched: Any, omega: Any) -> None:
    """Fill in each profile's student-optimal matching and its Ω."""
    m = len(seats)
    n = len(levels) - m
    place = np.empty(n, np.int64)
    for p in range(len(digits)):
        own = digits[p]
        for s in range(n):
            place[s] = 0
        moved = True
        while moved:
            moved = False
            for s in range(n):
                c = orders[s, own[s], place[s]]
                if c < m:
                    taste, ahead = ranks[n + c, own[n + c]], 0
                    for t in range(n):
                        ahead += orders[t, own[t], place[t]] == c and taste[t] < taste[s]
                    if ahead >= seats[c] or taste[s] > taste[n]:
                        place[s] += 1
                        moved = True
        matched[p] = omega[p] = 0
        for c in range(m):
            load, cutoff = 0, -1
            for s in range(n):
                if orders[s, own[s], place[s]] == c:
                    matched[p] |= 1 << s * m + c
                    load, cutoff = load + 1, max(cutoff, levels[n + c, s])
            cutoff = levels[n + c, n] if load < seats[c] else cutoff
            for s in range(n):
                if levels[n + c, s] <= cutoff and levels[s, c] <= levels[s, orders[s, own[s], place[s]]]:
                    omega[p] |= 1 << s * m + c


@compiled
def _state(alike: Any, own: Any, strides: Any, m: int, held: int) -> int:
    n, state = len(own) - m, 0
    for s in range(n):
        state += alike[s, own[s], held >> s * m & (1 << m) - 1] * strides[s]
    for c in range(m):
        seen = 0
        for s in range(n):
            seen |= (held >> s * m + c & 1) << s
        state += alike[n + c, own[n + c], seen] * strides[n + c]
    return state


@compiled
def hold_sure(alike: Any, digits: Any, strides: Any, m: int, matched: Any, omega: Any, held: Any) -> Any:
    """Add to `held` what is in Ω in every profile still possible. Say where the matching then stays open."""
    states, sure = np.zeros(len(digits), np.int64), np.empty(len(digits), np.int64)
    grown = True
    while grown:
        grown = False
        for p in range(len(digits)):
            sure[p] = omega[p]
            sure[states[p]] &= omega[p]
        for p in range(len(digits)):
            if held[p] != sure[states[p]]:
                held[p], grown = sure[states[p]], True
                states[p] = _state(alike, digits[p], strides, m, held[p])
    is_open = np.zeros(len(digits), np.bool_)
    for p in range(len(digits)):
        is_open[states[p]] |= matched[p] != matched[states[p]]
    for p in range(len(digits)):
        is_open[p] = is_open[states[p]]
    return is_open


@compiled
def go_on(
    alike: Any, digits: Any, strides: Any, m: int, matched: Any, held: Any, extras: Any, smallest: Any
) -> bool:
    """Fill in the size of each smallest certificate, and say whether one policy reaches them all.

    The arrays have only the open profiles. `extras` has each set of further interviews, in binary order.
    """
    count, place = len(digits), np.empty(_state(alike, digits[-1], strides, m, -1) + 1, np.int32)
    for p in range(count):
        place[_state(alike, digits[p], strides, m, -1)] = p
    states, good = np.empty((len(extras), count), np.int32), np.empty((len(extras), count), np.bool_)
    sizes = np.empty((len(extras), count), np.int8)
    for x in range(len(extras)):
        for p in range(count):
            now = held[p] | extras[x]
            states[x, p], sizes[x, p] = place[_state(alike, digits[p], strides, m, now)], 0
            good[x, p] = not matched[p] & ~now
            good[x, states[x, p]] &= matched[p] == matched[states[x, p]]
            while now:
                now, sizes[x, p] = now & now - 1, sizes[x, p] + 1
        for p in range(count):
            if good[x, states[x, p]]:
                smallest[p] = min(smallest[p], sizes[x, p])
    works = np.empty(count, np.bool_)
    for x in range(len(extras) - 1, -1, -1):
        for p in range(count):
            good[x, states[x, p]] &= sizes[x, p] == smallest[p]
        bit = 1
        while bit < len(extras):
            for p in range(count * (not x & bit)):
                works[p] = True
                works[states[x, p]] &= good[x | bit, states[x | bit, p]]
            for p in range(count * (not x & bit)):
                good[x, p] |= works[p]
            bit *= 2
    for p in range(count):
        good[0, 0] &= good[0, states[0, p]]
    return bool(good[0, 0])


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


class CompiledGame:
    """For a market with at least one and at most seven agents on each side.

    Unlike `Game`, it relies on the lemma that every cautious certificate contains Ω. So it loses nothing by
    first holding what is sure to be in Ω, and searches only where that leaves the matching open.
    """

    def __init__(self, market: Market) -> None:
        if market.count_profiles() > MAX_PROFILES:
            raise Undecided(GameLimit(MAX_PROFILES, len(market.pairs())))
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
                raise Undecided(StateLimit(_MAX_STATES))
        sizes = np.full(len(held), UNLISTED)
        digits, matched = self._digits[self._open], self._matched[self._open]
        is_reached = go_on(self._alike, digits, self._strides, self._m, matched, held, extras, sizes)
        smallest[self._open] = sizes
        return is_reached, smallest
