"""DA, Ω and LDA on bit masks, over profiles that are revealed only as far as the runs look at them.

A profile is a script of choices. A run makes a choice when it first needs a fact: who is next in a student's
order, or where a student falls among those whom a school has compared. Walking all scripts depth first visits
each class of profiles that the runs cannot tell apart once. A leaf stands for total / (product of its
choices' spans) profiles.

Agents are numbers, and ∅ is the number after the last of a side. Everything is in this one file because Numba
renews its cache only when the file of a compiled function changes.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from verify.claims.marks import FAULT, INTERVIEWS, NOT_OMEGA, NOT_OPTIMAL, REAPPLIED, UNINTERVIEWED
from verify.runtime.compiling import compiled

MAX_AGENTS = 31
UNLISTED = 99
_SIDE = (MAX_AGENTS + 1,)
_TABLE = _SIDE * 2

_SCALARS = "n m group exhaust seed row covered leaves depth used logged admitted"
_PER_AGENT = (
    "capacity revealed unrevealed compared best omega proposals seated taken shortlist candidates held"
)
_PER_AGENT += " load last_tier worst exposed interviewed applied match"
STATE = np.dtype(
    [(name, np.int64) for name in _SCALARS.split()]
    + [(name, np.int64, _SIDE) for name in _PER_AGENT.split()]
    + [(name, np.int64, _TABLE) for name in ("s_level", "s_tier", "s_order", "c_level", "c_tier", "c_place")]
    + [(name, np.int64, (2 * _SIDE[0] ** 2,)) for name in ("pick", "span", "log", "admissions")]
)

F = TypeVar("F", bound=Callable[..., Any])


def _inner(function: F) -> F:
    """Called from compiled code alone, so it needs no wrappers, which take long to compile."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(F, njit(error_model="numpy", **options)(function))


# The profile, revealed on demand.


@_inner
def _choose(k: Any, span: int) -> int:
    if span == 1:
        return 0
    if k.used == k.depth:
        k.seed = k.seed * 48271 % 2147483647
        k.pick[k.depth] = k.seed % span
        k.span[k.depth] = span
        k.depth += 1
    k.used += 1
    return int(k.pick[k.used - 1])


@_inner
def _size(mask: int) -> int:
    size = 0
    while mask:
        mask &= mask - 1
        size += 1
    return size


@_inner
def _ranked(k: Any, s: int, position: int) -> int:
    """The option at `position` in the student's order. Positions are asked for from the top down."""
    if position == k.revealed[s]:
        tier = k.s_level[s, k.s_order[s, position - 1]] if position else 0
        left = k.s_tier[s, tier] & k.unrevealed[s]
        if not left:
            left = k.s_tier[s, tier + 1]
        for _ in range(_choose(k, _size(left))):
            left &= left - 1
        k.s_order[s, position] = lowest(left)
        k.unrevealed[s] ^= left & -left
        k.revealed[s] += 1
    return int(k.s_order[s, position])


@_inner
def _place(k: Any, c: int, s: int) -> None:
    """Give `s` a place among those of its tier whom the school has compared."""
    peers = k.compared[c] & k.c_tier[c, k.c_level[c, s]]
    place = k.c_place[c, s] = _choose(k, _size(peers) + 1)
    while peers:
        k.c_place[c, lowest(peers)] += k.c_place[c, lowest(peers)] >= place
        peers &= peers - 1
    k.compared[c] |= 1 << s


@_inner
def _prefers(k: Any, c: int, first: int, second: int) -> bool:
    if k.c_level[c, first] != k.c_level[c, second]:
        return bool(k.c_level[c, first] < k.c_level[c, second])
    both = 1 << first | 1 << second
    while both & ~k.compared[c]:
        _place(k, c, lowest(both & ~k.compared[c]))
    return bool(k.c_place[c, first] < k.c_place[c, second])


@_inner
def _worst(k: Any, c: int, students: int) -> int:
    worst = lowest(students)
    while students & (students - 1):
        students &= students - 1
        if _prefers(k, c, worst, lowest(students)):
            worst = lowest(students)
    return int(worst)


@_inner
def _reveal_all(k: Any) -> None:
    for s in range(k.n):
        while k.unrevealed[s]:
            _ranked(k, s, k.revealed[s])
    for c in range(k.m):
        for s in range(k.n + 1):
            if k.c_level[c, s] != UNLISTED and not k.compared[c] >> s & 1:
                _place(k, c, s)


# What the run should give.


@_inner
def _deferred_acceptance(k: Any) -> None:
    for c in range(k.m):
        k.seated[c] = 0
    for newcomer in range(k.n):
        k.proposals[newcomer] = 0
        s = newcomer
        while True:
            c = k.best[s] = _ranked(k, s, k.proposals[s])
            k.proposals[s] += 1
            if c == k.m:
                break
            if k.capacity[c] and _prefers(k, c, s, k.n):
                k.seated[c] |= 1 << s
                if _size(k.seated[c]) <= k.capacity[c]:
                    break
                s = _worst(k, c, k.seated[c])
                k.seated[c] ^= 1 << s


@_inner
def _omega(k: Any) -> None:
    for s in range(k.n):
        k.omega[s] = 0
    for c in range(k.m):
        cutoff = k.c_level[c, k.n] if _size(k.seated[c]) < k.capacity[c] else -1
        for s in range(k.n):
            if k.best[s] == c:
                cutoff = max(cutoff, k.c_level[c, s])
        for s in range(k.n):
            k.omega[s] |= ((k.c_level[c, s] <= cutoff) & (k.s_level[s, c] <= k.s_level[s, k.best[s]])) << c


@_inner
def _expect(k: Any) -> None:
    _deferred_acceptance(k)
    _omega(k)


# Mechanism 1.


@_inner
def _take_tier(k: Any, s: int) -> int:
    tier = k.s_tier[s, k.taken[s]]
    k.taken[s] += 1
    k.shortlist[s] = tier & 1 << k.m
    tier &= ~(1 << k.m)
    marks = 0
    while tier:
        c = lowest(tier)
        tier &= tier - 1
        if k.c_level[c, s] <= k.last_tier[c]:
            marks |= FAULT * (k.interviewed[s] >> c & 1)
            k.interviewed[s] |= 1 << c
            k.log[k.logged] = s << 5 | c
            k.logged += 1
            k.candidates[c] |= 1 << s
            k.shortlist[s] |= 1 << c
    return marks


@_inner
def _strike(k: Any, c: int, worst: int) -> None:
    k.last_tier[c] = k.c_level[c, worst]
    k.worst[c] = worst
    k.exposed[c] = k.candidates[c] & ~k.held[c]


@_inner
def _is_off_the_shortlist(k: Any, s: int, c: int) -> bool:
    """By step 1 or step 4. That is worked out only when it matters, so that less of a profile is revealed."""
    return not _prefers(k, c, s, k.n) or (k.exposed[c] >> s & 1 == 1 and _prefers(k, c, k.worst[c], s))


@_inner
def _lda(k: Any, sequences: Any, number: int) -> int:
    """Run LDA in one of the sequences, and return the run's marks."""
    for s in range(k.n):
        k.taken[s] = k.shortlist[s] = k.interviewed[s] = k.applied[s] = 0
    for c in range(k.m):
        k.held[c] = k.load[c] = k.candidates[c] = k.exposed[c] = 0
        k.last_tier[c] = k.c_level[c, k.n] if k.capacity[c] else -1
    k.logged = k.admitted = marks = 0
    for turn in range(k.n):
        s = sequences[number, turn]
        while s >= 0:
            while not k.shortlist[s]:
                marks |= _take_tier(k, s)
            c = lowest(k.shortlist[s])
            if k.shortlist[s] != 1 << c:
                position = 0
                while not k.shortlist[s] >> _ranked(k, s, position) & 1:
                    position += 1
                c = k.s_order[s, position]
            k.match[s] = c
            if c == k.m:
                break
            if _is_off_the_shortlist(k, s, c):
                k.shortlist[s] ^= 1 << c
                continue
            if k.applied[s] >> c & 1:
                return marks | REAPPLIED | FAULT
            k.applied[s] |= 1 << c
            k.held[c] |= 1 << s
            k.load[c] += 1
            applicant, s = s, -1
            while k.load[c] >= k.capacity[c]:
                worst = _worst(k, c, k.held[c])
                if k.load[c] == k.capacity[c]:
                    _strike(k, c, worst)
                    break
                s = worst
                k.held[c] ^= 1 << s
                k.load[c] -= 1
            k.admissions[k.admitted] = applicant << 5 | c
            k.admitted += s != applicant
    for s in range(k.n):
        marks |= NOT_OPTIMAL * (k.match[s] != k.best[s]) | NOT_OMEGA * (k.interviewed[s] != k.omega[s])
        marks |= UNINTERVIEWED * (1 & ~((k.interviewed[s] | 1 << k.m) >> k.match[s]))
    return int(marks | INTERVIEWS * (k.logged > 0))


# The entry points.


@_inner
def _load_students(k: Any, levels: Any, rows: Any, row: int) -> None:
    for s in range(k.n):
        for c in range(k.m + 1):
            k.s_tier[s, c] = 0
        for c in range(k.m + 1):
            level = k.s_level[s, c] = levels[rows[row, s], c]
            if level != UNLISTED:
                k.s_tier[s, level] |= 1 << c


@_inner
def _start_leaf(k: Any) -> None:
    k.used = 0
    for s in range(k.n):
        k.revealed[s] = k.unrevealed[s] = 0
        for tier in range(k.s_level[s, k.m] + 1):
            k.unrevealed[s] |= k.s_tier[s, tier]
    for c in range(k.m):
        k.compared[c] = 0


@_inner
def _end_leaf(k: Any, depth: int) -> int:
    """Move on to the next script, and return the product of this one's spans."""
    ways = 1
    for index in range(depth):
        ways *= k.span[index]
    k.leaves += 1
    while depth and k.pick[depth - 1] + 1 == k.span[depth - 1]:
        depth -= 1
    k.depth = depth
    if depth:
        k.pick[depth - 1] += 1
    else:
        k.row += 1
    return int(ways)


@compiled
def scan(
    states: Any, levels: Any, rows: Any, totals: Any, sequences: Any, marks: Any, quota: int, wanted: int
) -> bool:
    """Go on through the leaves of the markets in `rows`, adding each sequence's marks to `marks`.

    Stops after `quota` leaves, or returns True at one whose last run has a `wanted` mark. That leaf's profile
    is then fully revealed; with `exhaust`, the walk will come back for the other profiles of the leaf.
    """
    k = states[0]
    for _ in range(quota):
        if k.row == len(rows):
            break
        if not k.depth:
            _load_students(k, levels, rows, k.row)
        _start_leaf(k)
        if not k.group:
            _reveal_all(k)
        _expect(k)
        earned = 0
        for number in range(len(sequences)):
            earned = _lda(k, sequences, number)
            marks[k.row, number] |= earned
        depth = k.depth
        if earned & wanted:
            _reveal_all(k)
            depth = k.depth if k.exhaust else depth
        total = totals[k.row]
        k.covered += total // _end_leaf(k, depth)
        if earned & wanted:
            return True
    return False


@compiled
def vary(states: Any, tables: Any, sequences: Any, leaves: Any, words: Any) -> int:
    """Go on through the leaves of one school side, and run each under every student's every way to tier it.

    `tables` are those of `variations.py`. A row of `leaves` receives each student's path, where each gets in
    if it is served first, and the product of the spans. `words` receives, for each student and variation, a
    bit for each sequence in which its interviews are not its part of Ω, and 32 places higher one if it has
    any. Returns the number of rows, or -1 if a run has another mark or tiers change the admissions.
    """
    k = states[0]
    levels, untiered, path_of, variations = tables
    rows, first = np.empty((1, k.n), np.int64), np.empty((len(sequences), k.n * k.m + 1), np.int64)
    for leaf in range(len(leaves)):
        if k.row:
            return leaf
        _load_students(k, levels, untiered, 0)
        _start_leaf(k)
        _deferred_acceptance(k)
        possible = True
        for s in range(k.n):
            code = 0
            for position in range(k.revealed[s]):
                code = code * (k.m + 2) + k.s_order[s, position] + 1
            leaves[leaf, s] = path_of[s, code]
            possible &= path_of[s, code] > 0
        for variation in range(variations.shape[2] * possible):
            for s in range(k.n):
                rows[0, s] = variations[s, leaves[leaf, s], variation]
                words[leaf, s, variation] = 0
            _load_students(k, levels, rows, 0)
            _omega(k)
            for number in range(len(sequences)):
                if _lda(k, sequences, number) & ~(NOT_OMEGA | INTERVIEWS):
                    return -1
                k.admissions[k.admitted] = -1
                for index in range(k.admitted + 1):
                    if not variation:
                        first[number, index] = k.admissions[index]
                    elif first[number, index] != k.admissions[index]:
                        return -1
                opener, first_in = sequences[number, 0], k.admissions[0]
                leaves[leaf, k.n + opener] = first_in & 31 if first_in >> 5 == opener else k.m
                for s in range(k.n):
                    word = (k.interviewed[s] != k.omega[s]) | (k.interviewed[s] != 0) << 32
                    words[leaf, s, variation] |= word << number
        leaves[leaf, 2 * k.n] = _end_leaf(k, k.depth)
    return len(leaves)


@compiled
def spread(leaves: Any, words: Any, variation_of: Any, shape: Any, out: Any) -> None:
    """Add the words of each leaf to every student side that fits it. `out` has them all, as a flat table."""
    last = len(shape) - 1
    places = np.empty((2, len(out) // shape[last]), np.int64)
    bits = np.empty_like(places)
    for leaf in range(len(leaves)):
        places[0, 0], bits[0, 0], count = 0, 0, 1
        for s in range(last + 1):
            old, new, grown = s & 1, ~s & 1, 0
            for tiering in range(shape[s]):
                variation = variation_of[s, leaves[leaf, s], tiering]
                if variation < 0:
                    continue
                word = words[leaf, s, variation]
                for index in range(count):
                    place = places[old, index] * shape[s] + tiering
                    if s == last:
                        out[place] |= bits[old, index] | word
                    else:
                        places[new, grown + index], bits[new, grown + index] = place, bits[old, index] | word
                grown += count
            count = grown


@compiled
def trace(states: Any, levels: Any, rows: Any, orders: Any, sequences: Any, out: Any) -> None:
    """Run on given profiles, one for each of `rows`. `out` receives the marks, matching and interviews."""
    k = states[0]
    for row in range(len(rows)):
        _load_students(k, levels, rows, row)
        for s in range(k.n):
            k.revealed[s] = k.m + 1
            for position in range(k.m + 1):
                k.s_order[s, position] = orders[row, s, position]
        for c in range(k.m):
            k.compared[c] = -1
            for position in range(k.n, -1, -1):
                k.c_place[c, orders[row, k.n + c, position]] = position
        _expect(k)
        for number in range(len(sequences)):
            out[row, number, 0] = _lda(k, sequences, number)
            for s in range(k.n):
                out[row, number, 1 + s] = k.match[s]
            for index in range(k.logged):
                out[row, number, 1 + k.n + index] = k.log[index]
