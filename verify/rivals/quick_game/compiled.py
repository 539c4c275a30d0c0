"""DA, Ω and the best cautious policies, on every profile of one market.

Agents are numbered, students first, and ∅ is the number after the last of a side. `orders[a, r]` is agent a's
r-th true order, and `ranks` its inverse. A profile is a number with a digit for each agent, and a set of
interviews has bit s × m + c for each pair. `alike[a, r, seen]` is the first order that gives the same answers
as the r-th about the partners in `seen`. So each state of knowledge is known by its first profile.
"""

from typing import Any

import numpy as np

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
