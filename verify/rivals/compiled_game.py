"""The best cautious policies for one market, by a compiled search over all its profiles.

It answers what `game.Game` does for cautious policies, on far more profiles, in three steps:

1. Work out each profile's student-optimal matching and its Ω.
2. Hold every *sure* interview, one that is in Ω on each profile still possible, until there are no more.
   Every cautious certificate contains Ω, so that costs nothing. A profile is *open* if its matching is then
   still not settled. If none is, this policy holds exactly Ω.
3. On the open profiles, try every set of further interviews, and solve the game by backward induction.

The encoding, for n students and m schools:

- Agents are numbered, students first, so school c is agent n + c. As an option, a school is c, a student is
  s, and ∅ is the number after the last of a side.
- `levels`, `orders`, `ranks` and `alike` have an entry for each agent, which `_AgentTables` describes.
- Profile p gives agent a its order number `digits[p, a]`. So p is a number in mixed radix, in which that
  agent's digit is worth `strides[a]`.
- A set of interviews, or a matching, is a bit mask with bit s × m + c for the pair (s, c).
- A *state of knowledge* is the set of profiles that give the same answers to the interviews held. It is
  represented by its first profile. A loop over the profiles meets that one first, and so can gather a fact
  about the whole state in that profile's entry of an array.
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

_MAX_PROFILES = 2_000_000
_MAX_STATES = 30_000_000
"""The limit on the number of open profiles times the number of sets of further interviews."""
_UNLISTED = 99
"""The tier and the rank of an option that an agent does not list: below all that it does."""
_ALL_INTERVIEWS = -1
"""The mask in which every bit is set."""


class CompiledGame:
    """The solved game of a market with at least one and at most seven agents on each side.

    Unlike `Game`, it relies on the lemma that every cautious certificate contains Ω. It raises `Undecided` if
    the market is too large. The third step is taken only when a property needs it.
    """

    def __init__(self, market: Market) -> None:
        if market.count_profiles() > _MAX_PROFILES:
            raise Undecided(GameLimit(_MAX_PROFILES))
        students, schools = tuple(market.students), tuple(market.schools)
        width = max(len(students), len(schools))
        agents = [_agent_tables(tiers, schools, width) for tiers in market.students.values()]
        agents += [_agent_tables(tiers, students, width) for tiers in market.schools.values()]
        levels, self._orders, ranks, self._alike = map(_stack_padded, zip(*agents, strict=True))
        counts = [len(agent.orders) for agent in agents]
        self._digits = np.indices(counts, np.int16).reshape(len(counts), -1).T.copy()
        self._strides = len(self._digits) // np.cumprod(counts)
        self._market, self._m = market, len(schools)
        self._matched, self._omega, self._held = np.zeros((3, len(self._digits)), np.int64)
        seats = np.array([*market.capacities.values()])
        _match_all_profiles(levels, self._orders, ranks, self._digits, seats, self._matched, self._omega)
        self._open: NDArray[np.bool_] = _hold_sure_interviews(
            self._alike, self._digits, self._strides, self._m, self._matched, self._omega, self._held
        )

    @property
    def attains_omega(self) -> bool:
        """Whether some cautious policy holds exactly Ω on every profile."""
        return not self._open.any()

    @property
    def has_minimal_policy(self) -> bool:
        """Whether some cautious policy holds a smallest certificate on every profile."""
        return self._solved[0]

    @property
    def smallest(self) -> Ints:
        """The size of each profile's smallest certificate, in the order of `enumerate.profiles`."""
        return self._solved[1]

    def orders(self, chosen: slice) -> Any:
        """Return every agent's true order in each chosen profile, as rows of `_AgentTables.orders`."""
        return self._orders[np.arange(len(self._orders)), self._digits[chosen]]

    @cached_property
    def _solved(self) -> tuple[bool, Ints]:
        """Whether there is a minimal policy, and the sizes of the smallest certificates."""
        smallest = np.bitwise_count(self._omega).astype(np.int64)
        if self.attains_omega:
            return True, smallest
        market, held = self._market, self._held[self._open]
        students, schools = list(market.students), list(market.schools)
        # Every set of the interviews that some open profile has yet to hold. Each one doubles the list.
        extras, always = np.zeros(1, np.int64), np.bitwise_and.reduce(held)
        for student, school in market.pairs():
            bit = 1 << (students.index(student) * self._m + schools.index(school))
            if not always & bit:
                extras = np.concatenate([extras, extras | bit])
            if len(extras) * len(held) > _MAX_STATES:
                raise Undecided(StateLimit(_MAX_STATES))
        sizes = np.full(len(held), len(market.pairs()))
        digits, matched = self._digits[self._open], self._matched[self._open]
        is_minimal = _solve_open(self._alike, digits, self._strides, self._m, matched, held, extras, sizes)
        smallest[self._open] = sizes
        return is_minimal, smallest


class _AgentTables(NamedTuple):
    """One agent's tiers, and all the true orders that refine them."""

    levels: Ints
    """`levels[x]` is the tier of option x."""
    orders: Ints
    """`orders[r]` has the options of the r-th order, best first, and then the best again to fill the row."""
    ranks: Ints
    """`ranks[r, x]` is the position of option x in the r-th order."""
    alike: Ints
    """`alike[r, met]` is the first order that gives the same answers as the r-th about the mask `met`."""


@lru_cache(maxsize=4096)
def _agent_tables(tiers: Tiers, names: tuple[str, ...], width: int) -> _AgentTables:
    """Tabulate an agent's tiers over the other side, `names`. `width` is the size of the larger side."""
    number = {option: index for index, option in enumerate((*names, None))}
    listed = [[number[option] for option in order.options] for order in refinements(tiers)]
    levels = np.full(width + 1, _UNLISTED)
    levels[[number[option] for option in tiers.level]] = list(tiers.level.values())
    orders = np.array([order + order[:1] * (width + 1 - len(order)) for order in listed])
    ranks = np.full(orders.shape, _UNLISTED)
    for row, order in enumerate(listed):
        ranks[row, order] = range(len(order))
    alike = np.zeros((len(listed), 2**width), np.int64)
    for met in range(2 ** len(names)):
        compared = met | 1 << number[None]
        first: dict[tuple[int, ...], int] = {}
        answers = (tuple(x for x in order if compared >> x & 1) for order in listed)
        alike[:, met] = [first.setdefault(answer, row) for row, answer in enumerate(answers)]
    return _AgentTables(levels, orders, ranks, alike)


def _stack_padded(tables: tuple[Ints, ...]) -> Ints:
    """Stack tables that differ in length. The entries past the end of a short one are never read."""
    stack = np.empty((len(tables), max(map(len, tables)), *tables[0].shape[1:]), np.int64)
    for rows, table in zip(stack, tables, strict=True):
        rows[: len(table)] = table
    return stack


@compiled
def _match_all_profiles(
    levels: Any, orders: Any, ranks: Any, digits: Any, seats: Any, matched: Any, omega: Any
) -> None:
    """Fill in `matched` and `omega`, with each profile's student-optimal matching and its Ω."""
    m = len(seats)
    n = len(levels) - m
    place = np.empty(n, np.int64)
    for p in range(len(digits)):
        digit = digits[p]
        # DA: each student applies to the option at `place` in its order. It moves down if the school finds it
        # unacceptable, or has enough better applicants to fill its seats.
        for s in range(n):
            place[s] = 0
        moved = True
        while moved:
            moved = False
            for s in range(n):
                c = orders[s, digit[s], place[s]]
                if c < m:
                    rank, ahead = ranks[n + c, digit[n + c]], 0
                    for t in range(n):
                        # Adding the comparison, as 0 or 1, saves a branch in the innermost loop.
                        ahead += orders[t, digit[t], place[t]] == c and rank[t] < rank[s]
                    if ahead >= seats[c] or rank[s] > rank[n]:
                        place[s] += 1
                        moved = True
        matched[p] = omega[p] = 0
        # Ω has the students down to the tier `cutoff` who have the school in no lower tier than their match.
        for c in range(m):
            load, cutoff = 0, -1
            for s in range(n):
                if orders[s, digit[s], place[s]] == c:
                    matched[p] |= 1 << (s * m + c)
                    load, cutoff = load + 1, max(cutoff, levels[n + c, s])
            cutoff = levels[n + c, n] if load < seats[c] else cutoff
            for s in range(n):
                if levels[n + c, s] <= cutoff and levels[s, c] <= levels[s, orders[s, digit[s], place[s]]]:
                    omega[p] |= 1 << (s * m + c)


@compiled
def _first_alike(alike: Any, digit: Any, strides: Any, m: int, held: int) -> int:
    """Return the first profile that answers the interviews `held` as the profile with these digits does.

    After all interviews, that is the number of the profile itself.
    """
    n, state = len(digit) - m, 0
    for s in range(n):
        state += alike[s, digit[s], (held >> s * m) & ((1 << m) - 1)] * strides[s]
    for c in range(m):
        met = 0
        for s in range(n):
            met |= (held >> (s * m + c) & 1) << s
        state += alike[n + c, digit[n + c], met] * strides[n + c]
    return state


@compiled
def _hold_sure_interviews(
    alike: Any, digits: Any, strides: Any, m: int, matched: Any, omega: Any, held: Any
) -> Any:
    """Fill in `held` with the sure interviews of each profile, and return whether each is then open."""
    # `states[p]` is the state of profile p, and `sure[state]` is what all the state's profiles have in Ω.
    states, sure = np.zeros(len(digits), np.int64), np.empty(len(digits), np.int64)
    has_grown = True
    while has_grown:
        has_grown = False
        for p in range(len(digits)):
            sure[p] = omega[p]
            sure[states[p]] &= omega[p]
        for p in range(len(digits)):
            if held[p] != sure[states[p]]:
                held[p], has_grown = sure[states[p]], True
                states[p] = _first_alike(alike, digits[p], strides, m, held[p])
    is_open = np.zeros(len(digits), np.bool_)
    for p in range(len(digits)):
        is_open[states[p]] |= matched[p] != matched[states[p]]
    for p in range(len(digits)):
        is_open[p] = is_open[states[p]]
    return is_open


@compiled
def _solve_open(
    alike: Any, digits: Any, strides: Any, m: int, matched: Any, held: Any, extras: Any, smallest: Any
) -> bool:
    """Lower each entry of `smallest` to its smallest certificate, and say if one policy reaches them all.

    The arrays have a row for each open profile and no other, and p is such a row. `extras[x]` is a set of
    further interviews, with one for each bit of x, so `extras[x | bit]` has one more. Once those are held on
    top of the sure ones:

    - `states[x, p]` is the row of the first profile in the state of p.
    - `sizes[x, p]` is the number of interviews so far.
    - `wins[x, state]` says at first that the interviews are a cautious certificate. In the end it says that
      from there some policy stops at a smallest certificate on each of the state's profiles.
    """
    count = len(digits)
    row_of = np.empty(_first_alike(alike, digits[-1], strides, m, _ALL_INTERVIEWS) + 1, np.int32)
    for p in range(count):
        row_of[_first_alike(alike, digits[p], strides, m, _ALL_INTERVIEWS)] = p
    states = np.empty((len(extras), count), np.int32)
    sizes = np.empty((len(extras), count), np.int8)
    wins = np.empty((len(extras), count), np.bool_)
    # Find every certificate.
    for x in range(len(extras)):
        for p in range(count):
            interviews = held[p] | extras[x]
            states[x, p] = row_of[_first_alike(alike, digits[p], strides, m, interviews)]
            wins[x, p] = not matched[p] & ~interviews
            wins[x, states[x, p]] &= matched[p] == matched[states[x, p]]
            sizes[x, p] = 0
            while interviews:
                interviews &= interviews - 1
                sizes[x, p] += 1
        for p in range(count):
            if wins[x, states[x, p]]:
                smallest[p] = min(smallest[p], sizes[x, p])
    # Backward induction: a state wins if it is a smallest certificate for all its profiles, or if all the
    # outcomes of some next interview win.
    move_wins = np.empty(count, np.bool_)
    for x in range(len(extras) - 1, -1, -1):
        for p in range(count):
            wins[x, states[x, p]] &= sizes[x, p] == smallest[p]
        bit = 1
        while bit < len(extras):
            if not x & bit:
                for p in range(count):
                    move_wins[p] = True
                    move_wins[states[x, p]] &= wins[x | bit, states[x | bit, p]]
                for p in range(count):
                    wins[x, p] |= move_wins[p]
            bit *= 2
    for p in range(count):  # noqa: SIM110, because Numba cannot compile a generator expression.
        if not wins[0, states[0, p]]:
            return False
    return True
