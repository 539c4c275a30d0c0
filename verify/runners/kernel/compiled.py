"""The kernel's compiled code: DA, Ω and LDA, on profiles that are revealed only as far as runs read them.

The kernel does not list a market's profiles. When a run first needs a fact about the truth, it makes a
*choice*: who is next in a student's order, or where a student falls among those whom a school has compared. A
choice's *span* is its number of alternatives, and a *script* is the choices so far. The scripts form a tree,
and a *leaf* is one with which DA and all the runs of LDA come to an end. It stands for all the profiles that
agree with it, which are the market's total divided by the product of its spans. A *walk* visits the leaves
depth first. For each it starts the runs afresh, replays the script, and extends it as needed.

The encoding, for n students and m schools:

- A student s is a number below n, and a school c one below m. As an option, ∅ is m to a student and n to a
  school. A set of options is a bit mask, and `lowest(mask)` is its first member.
- A *level* is the number of a tier, from 0 for the best. `levels[t, c]` is that of option c in the tiering t,
  and `rows[market, s]` is the tiering that student s has in a market. The markets share their schools' tiers.
- `sequences[number, turn]` is the student who is served in that turn.
- In a log, the pair (s, c) is the number `s << SCHOOL_BITS | c`.
- `k` is the kernel's whole state, a record of type `STATE`. Python passes it as `states`, an array of one.

`driver.py` and `variations.py` prepare the arrays. All compiled functions are in this one file because Numba
renews its cache only when the file of a compiled function changes.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.cpython.unsafe.numbers import trailing_zeros as lowest

from verify.claims.marks import FAULT, INTERVIEWS, NOT_OMEGA, NOT_OPTIMAL, REAPPLIED, UNINTERVIEWED
from verify.runtime.compiling import compiled

SCHOOL_BITS = 5
MAX_AGENTS = (1 << SCHOOL_BITS) - 1
"""The most agents on one side."""
UNLISTED = 99
"""The level of an option that an agent does not list: below all that it does."""
INTERVIEWS_SHIFT = 32
"""Where the bits of the mark INTERVIEWS begin in a word of `variations.py`. Those of NOT_OMEGA begin at 0."""

_NUMBERS = (
    "n",
    "m",
    "group",  # If 0, all of a profile is revealed before the runs, so that each leaf is one profile.
    "exhaust",  # If 1, a walk that stops at a leaf will stop at each other profile of that leaf too.
    "seed",  # If 0, a new choice takes its first alternative, as a walk needs. Otherwise a random one.
    "sought",  # A walk stops at a leaf whose last run has the outcome with this code. None has -1.
    "row",  # The market that the walk has reached.
    "covered",  # The number of profiles that the leaves so far stand for.
    "depth",  # The length of the script.
    "used",  # How many of the script's choices the runs have replayed.
    "logged",  # The length of `log`.
    "admitted",  # The length of `admissions`.
)
_PER_AGENT = (
    "capacity",  # [c]
    "digit",  # [s] What the student's share is worth in the code of an outcome. `outcomes.py` defines both.
    # What is revealed of the profile.
    "revealed",  # [s] How many positions of `s_order` are filled in.
    "unrevealed",  # [s] The set of listed options that are not in `s_order` yet.
    "compared",  # [c] The set of options that have a `c_place`.
    # DA and Ω.
    "optimal",  # [s] The student's match under DA.
    "omega",  # [s] The set of schools that form a pair of Ω with the student.
    "proposals",  # [s] How many options the student has proposed to in DA.
    "seated",  # [c] The set of students that the school holds in DA.
    # One run of LDA.
    "taken",  # [s] How many tiers the student has taken.
    "shortlist",  # [s] The set of shortlisted options. See `_is_off_the_shortlist`.
    "candidates",  # [c] The set of students that the school has interviewed.
    "held",  # [c] The set of students that the school holds.
    "load",  # [c] The size of that set.
    "last_tier",  # [c] The lowest level whose students still have the school in their tiers.
    "worst",  # [c] The worst student held at the last step 4.
    "unheld",  # [c] The set of candidates that were not held at the last step 4.
    "interviewed",  # [s] The set of schools that the student has interviewed.
    "applied",  # [s] The set of schools that the student has applied to.
    "match",  # [s] The option that the student has last chosen, and in the end its match.
)
_TABLES = (
    "s_level",  # [s, c] The level of an option for a student.
    "s_tier",  # [s, level] The set of options in a student's tier.
    "s_order",  # [s, position] A student's true order, best first.
    "c_level",  # [c, s] The level of an option for a school.
    "c_tier",  # [c, level] The set of options in a school's tier.
    "c_place",  # [c, s] An option's true position among those of its tier that the school has compared.
)
_LISTS = (
    "pick",  # The alternative that each choice of the script takes.
    "span",  # The number of alternatives of each choice of the script.
    "log",  # The interviews of the last run of LDA.
    "admissions",  # Its applications that the school held, if only for a time.
)
_SIDE = MAX_AGENTS + 1
STATE = np.dtype(
    [(name, np.int64) for name in _NUMBERS]
    + [(name, np.int64, (_SIDE,)) for name in _PER_AGENT]
    + [(name, np.int64, (_SIDE, _SIDE)) for name in _TABLES]
    + [(name, np.int64, (2 * _SIDE**2,)) for name in _LISTS]
)

F = TypeVar("F", bound=Callable[..., Any])


def _inner(function: F) -> F:
    """Compile a function that only compiled code calls. It needs no wrappers, which take long to compile."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(F, njit(error_model="numpy", **options)(function))


# The profile, revealed on demand.


@_inner
def _choose(k: Any, span: int) -> int:
    """Return the script's next choice, one of `span` alternatives. At the script's end, add a new one."""
    if span == 1:
        return 0
    if k.used == k.depth:
        k.seed = k.seed * 48271 % 2147483647  # Lehmer's generator, under which 0 stays 0.
        k.pick[k.depth] = k.seed % span
        k.span[k.depth] = span
        k.depth += 1
    k.used += 1
    return int(k.pick[k.used - 1])


@_inner
def _size(mask: int) -> int:
    """Count the members of a set. Here and elsewhere, `mask &= mask - 1` removes the lowest."""
    size = 0
    while mask:
        mask &= mask - 1
        size += 1
    return size


@_inner
def _option_at(k: Any, s: int, position: int) -> int:
    """Return the option at `position` in the student's order. No higher position may be unrevealed."""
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
    """Choose a place for `s` among those of its tier whom the school has compared, and move the rest down."""
    peers = k.compared[c] & k.c_tier[c, k.c_level[c, s]]
    place = k.c_place[c, s] = _choose(k, _size(peers) + 1)
    while peers:
        if k.c_place[c, lowest(peers)] >= place:
            k.c_place[c, lowest(peers)] += 1
        peers &= peers - 1
    k.compared[c] |= 1 << s


@_inner
def _prefers(k: Any, c: int, first: int, second: int) -> bool:
    """Whether the school truly prefers `first` to `second`. That is revealed if they share a tier."""
    if k.c_level[c, first] != k.c_level[c, second]:
        return bool(k.c_level[c, first] < k.c_level[c, second])
    both = 1 << first | 1 << second
    while both & ~k.compared[c]:
        _place(k, c, lowest(both & ~k.compared[c]))
    return bool(k.c_place[c, first] < k.c_place[c, second])


@_inner
def _worst(k: Any, c: int, students: int) -> int:
    """Return the school's worst in a set of students that is not empty."""
    worst = lowest(students)
    while students & (students - 1):
        students &= students - 1
        if _prefers(k, c, worst, lowest(students)):
            worst = lowest(students)
    return int(worst)


@_inner
def _reveal_all(k: Any) -> None:
    """Make all the choices that are left, so that the script is one whole profile."""
    for s in range(k.n):
        while k.unrevealed[s]:
            _option_at(k, s, k.revealed[s])
    for c in range(k.m):
        for s in range(k.n + 1):
            if k.c_level[c, s] != UNLISTED and not k.compared[c] >> s & 1:
                _place(k, c, s)


# What the run should give.


@_inner
def _deferred_acceptance(k: Any) -> None:
    """Run DA, and fill in `optimal` and `seated`."""
    for c in range(k.m):
        k.seated[c] = 0
    for newcomer in range(k.n):
        k.proposals[newcomer] = 0
        s = newcomer
        while True:
            c = k.optimal[s] = _option_at(k, s, k.proposals[s])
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
    """Fill in `omega`, after DA. A school's `cutoff` is the lowest level at which it has pairs in Ω."""
    for s in range(k.n):
        k.omega[s] = 0
    for c in range(k.m):
        cutoff = k.c_level[c, k.n] if _size(k.seated[c]) < k.capacity[c] else -1
        for s in range(k.n):
            if k.optimal[s] == c:
                cutoff = max(cutoff, k.c_level[c, s])
        for s in range(k.n):
            # Shifting the condition into place, as 0 or 1, saves branches that are hard to predict.
            is_in_omega = (k.c_level[c, s] <= cutoff) & (k.s_level[s, c] <= k.s_level[s, k.optimal[s]])
            k.omega[s] |= is_in_omega << c


# Mechanism 1.


@_inner
def _take_tier(k: Any, s: int) -> int:
    """Step 1: interview and shortlist the student's next tier. Return FAULT if an interview is repeated."""
    tier = k.s_tier[s, k.taken[s]]
    k.taken[s] += 1
    k.shortlist[s] = tier & 1 << k.m
    tier &= ~(1 << k.m)
    marks = 0
    while tier:
        c = lowest(tier)
        tier &= tier - 1
        if k.c_level[c, s] <= k.last_tier[c]:
            if k.interviewed[s] >> c & 1:
                marks |= FAULT
            k.interviewed[s] |= 1 << c
            k.log[k.logged] = s << SCHOOL_BITS | c
            k.logged += 1
            k.candidates[c] |= 1 << s
            k.shortlist[s] |= 1 << c
    return marks


@_inner
def _strike(k: Any, c: int, worst: int) -> None:
    """Step 4: strike a full school from the tiers of students in lower tiers than its `worst`."""
    k.last_tier[c] = k.c_level[c, worst]
    k.worst[c] = worst
    k.unheld[c] = k.candidates[c] & ~k.held[c]


@_inner
def _is_off_the_shortlist(k: Any, s: int, c: int) -> bool:
    """Whether the school's true order keeps it off the student's shortlist, by step 1 or step 4.

    `shortlist` keeps such a school until the student would apply to it, so as to reveal less of a profile.
    """
    return not _prefers(k, c, s, k.n) or ((k.unheld[c] >> s) & 1 == 1 and _prefers(k, c, k.worst[c], s))


@_inner
def _lda(k: Any, sequences: Any, number: int) -> int:
    """Run LDA in one of the sequences, and return the run's marks."""
    for s in range(k.n):
        k.taken[s] = k.shortlist[s] = k.interviewed[s] = k.applied[s] = 0
    for c in range(k.m):
        k.held[c] = k.load[c] = k.candidates[c] = k.unheld[c] = 0
        k.last_tier[c] = k.c_level[c, k.n] if k.capacity[c] else -1
    k.logged = k.admitted = marks = 0
    for turn in range(k.n):
        s = sequences[number, turn]
        while s >= 0:  # Whoever is rejected becomes s, and -1 says that nobody was.
            while not k.shortlist[s]:
                marks |= _take_tier(k, s)
            # Step 2. A shortlist of one needs nothing revealed.
            c = lowest(k.shortlist[s])
            if k.shortlist[s] != 1 << c:
                position = 0
                while not k.shortlist[s] >> _option_at(k, s, position) & 1:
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
            # Steps 3 and 4.
            applicant, s = s, -1
            while k.load[c] >= k.capacity[c]:
                worst = _worst(k, c, k.held[c])
                if k.load[c] == k.capacity[c]:
                    _strike(k, c, worst)
                    break
                s = worst
                k.held[c] ^= 1 << s
                k.load[c] -= 1
            if s != applicant:
                k.admissions[k.admitted] = applicant << SCHOOL_BITS | c
                k.admitted += 1
    return int(marks | _final_marks(k))


@_inner
def _final_marks(k: Any) -> int:
    """Work out the marks that follow from a finished run's matching and interviews."""
    marks = INTERVIEWS if k.logged else 0
    for s in range(k.n):
        if k.match[s] != k.optimal[s]:
            marks |= NOT_OPTIMAL
        if k.interviewed[s] != k.omega[s]:
            marks |= NOT_OMEGA
        if not (k.interviewed[s] | 1 << k.m) >> k.match[s] & 1:
            marks |= UNINTERVIEWED
    return marks


@_inner
def _share(k: Any, s: int) -> int:
    """Give what one student adds to the code of the last run's outcome."""
    return int(((k.match[s] << k.m | k.interviewed[s]) << k.m | k.omega[s]) * k.digit[s])


@_inner
def _outcome(k: Any) -> int:
    """Give the code of the last run's outcome."""
    code = 0
    for s in range(k.n):
        code += _share(k, s)
    return code


# The walk, and the functions that Python calls.


@_inner
def _load_students(k: Any, levels: Any, rows: Any, row: int) -> None:
    """Fill in `s_level` and `s_tier` from the market in `row`."""
    for s in range(k.n):
        for c in range(k.m + 1):
            k.s_tier[s, c] = 0
        for c in range(k.m + 1):
            level = k.s_level[s, c] = levels[rows[row, s], c]
            if level != UNLISTED:
                k.s_tier[s, level] |= 1 << c


@_inner
def _start_leaf(k: Any) -> None:
    """Forget all that was revealed, and go back to the start of the script."""
    k.used = 0
    for s in range(k.n):
        k.revealed[s] = k.unrevealed[s] = 0
        for tier in range(k.s_level[s, k.m] + 1):
            k.unrevealed[s] |= k.s_tier[s, tier]
    for c in range(k.m):
        k.compared[c] = 0


@_inner
def _end_leaf(k: Any, depth: int) -> int:
    """Return the product of the first `depth` spans, and move on to the script after those choices.

    The last choice that has another alternative takes it, and those after it are dropped. If no choice has,
    the market is done.
    """
    ways = 1
    for index in range(depth):
        ways *= k.span[index]
    while depth and k.pick[depth - 1] + 1 == k.span[depth - 1]:
        depth -= 1
    k.depth = depth
    if depth:
        k.pick[depth - 1] += 1
    else:
        k.row += 1
    return int(ways)


@compiled
def walk_leaves(
    states: Any, tables: Any, sequences: Any, marks: Any, outcomes: Any, quota: int, wanted: int
) -> bool:
    """Walk on through the markets in `rows`, and add each run's marks to `marks[market, sequence]`.

    `tables` has `levels`, `rows`, and each market's number of profiles. Unless `outcomes` is empty, each leaf
    fills in a row of it: the code of each run's outcome, and last the market.

    Return False after `quota` leaves or at the walk's end. Return True at a leaf whose last run has a
    `wanted` mark or the outcome that is sought, with one of its profiles revealed in full.
    """
    k = states[0]
    levels, rows, totals = tables
    for leaf in range(quota):
        if k.row == len(rows):
            break
        if not k.depth:
            _load_students(k, levels, rows, k.row)
        _start_leaf(k)
        if not k.group:
            _reveal_all(k)
        _deferred_acceptance(k)
        _omega(k)
        earned = 0
        for number in range(len(sequences)):
            earned = _lda(k, sequences, number)
            marks[k.row, number] |= earned
            if len(outcomes):
                outcomes[leaf, number], outcomes[leaf, -1] = _outcome(k), k.row
        stops = earned & wanted != 0 or (k.sought >= 0 and _outcome(k) == k.sought)
        depth = k.depth
        if stops:
            _reveal_all(k)
            depth = k.depth if k.exhaust else depth
        total = totals[k.row]  # Read it first, since `_end_leaf` may move on to the next row.
        k.covered += total // _end_leaf(k, depth)
        if stops:
            return True
    return False


@compiled
def walk_variations(states: Any, tables: Any, sequences: Any, leaves: Any, words: Any, shares: Any) -> int:
    """Walk on through the leaves of one school side, and run LDA at each under every variation.

    `variations.py` defines paths, variations and words, and its `_Paths` the `tables`. DA runs with all of a
    student's options in one tier, so that every path comes up. Each leaf fills in one row of each array:

    - `leaves[leaf]` has each student's path; then for each student, the school that first admits it if it is
      served first, or ∅; and last the product of the spans.
    - `words[leaf, s, variation]` has the marks that the student's own interviews earn under that variation.
    - `shares[leaf, sequence, s, variation]` has the student's part of the outcome, unless it is empty.

    Return the number of rows that were filled in. Return -1 if the reduction is not valid, because a run has
    a mark that words lack, or the admissions differ between variations.
    """
    k = states[0]
    levels, untiered, path_of, variations = tables
    rows = np.empty((1, k.n), np.int64)
    first_admissions = np.empty((len(sequences), k.n * k.m + 1), np.int64)
    for leaf in range(len(leaves)):
        if k.row:
            return leaf
        _load_students(k, levels, untiered, 0)
        _start_leaf(k)
        _deferred_acceptance(k)
        variation_count = variations.shape[2]
        for s in range(k.n):
            code = 0
            for position in range(k.revealed[s]):
                code = code * (k.m + 2) + k.s_order[s, position] + 1
            leaves[leaf, s] = path_of[s, code]
            if not path_of[s, code]:
                variation_count = 0  # No tiering of this student has the path, so no market has the leaf.
        # All students take their first variation together, then all their second, and so on.
        for variation in range(variation_count):
            for s in range(k.n):
                rows[0, s] = variations[s, leaves[leaf, s], variation]
                words[leaf, s, variation] = 0
            _load_students(k, levels, rows, 0)
            _omega(k)
            for number in range(len(sequences)):
                if _lda(k, sequences, number) & ~(NOT_OMEGA | INTERVIEWS):
                    return -1
                k.admissions[k.admitted] = -1  # With an end marker, lists of unequal length differ.
                for index in range(k.admitted + 1):
                    if not variation:
                        first_admissions[number, index] = k.admissions[index]
                    elif first_admissions[number, index] != k.admissions[index]:
                        return -1
                first = sequences[number, 0]
                student, school = divmod(k.admissions[0], 1 << SCHOOL_BITS)
                leaves[leaf, k.n + first] = school if student == first else k.m
                for s in range(k.n):
                    word = 1 if k.interviewed[s] != k.omega[s] else 0
                    if k.interviewed[s]:
                        word |= 1 << INTERVIEWS_SHIFT
                    words[leaf, s, variation] |= word << number
                    if len(shares):
                        shares[leaf, number, s, variation] = _share(k, s)
        leaves[leaf, 2 * k.n] = _end_leaf(k, k.depth)
    return len(leaves)


@compiled
def combine_words(leaves: Any, words: Any, variation_of: Any, shape: Any, out: Any) -> None:
    """Add to `out[market]` the students' words at each leaf that a market of the grid has.

    A market has a leaf if each student's class of tierings fits its path there. Those markets are built up
    one student at a time. `numbers` has the `count` choices of classes so far, as numbers in the mixed radix
    `shape`, and `unions` the union of their words. Both have two rows, which take turns as old and new.
    """
    last = len(shape) - 1
    numbers = np.empty((2, len(out) // shape[last]), np.int64)
    unions = np.empty_like(numbers)
    for leaf in range(len(leaves)):
        numbers[0, 0], unions[0, 0], count = 0, 0, 1
        for s in range(last + 1):
            old, new, new_count = s & 1, (s + 1) & 1, 0
            for tiering in range(shape[s]):
                variation = variation_of[s, leaves[leaf, s], tiering]
                if variation < 0:
                    continue
                word = words[leaf, s, variation]
                for index in range(count):
                    number = numbers[old, index] * shape[s] + tiering
                    union = unions[old, index] | word
                    if s == last:
                        out[number] |= union
                    else:
                        numbers[new, new_count + index], unions[new, new_count + index] = number, union
                new_count += count
            count = new_count


@compiled
def combine_shares(leaves: Any, shares: Any) -> Any:
    """List the distinct outcomes at these leaves, each as its code and a case that has it.

    `walk_variations` gives all students the same variation at once, but a market may combine any. So the
    outcomes are built up one student at a time, as in `combine_words`, from the shares that differ. A case is
    a number whose digits are the leaf and then each student's variation.
    """
    _, sequences, students, variations = shares.shape
    codes = np.empty((2, variations**students), np.int64)
    cases, found = np.empty_like(codes), {}
    for leaf in leaves:
        for number in range(sequences):
            if number and np.array_equal(shares[leaf, number], shares[leaf, number - 1]):
                continue
            codes[0, 0], cases[0, 0], count = 0, leaf, 1
            for s in range(students):
                old, new, new_count = s & 1, (s + 1) & 1, 0
                for variation in range(variations):
                    share, first = shares[leaf, number, s, variation], 0
                    while shares[leaf, number, s, first] != share:
                        first += 1
                    for index in range(count if first == variation else 0):
                        codes[new, new_count] = codes[old, index] + share
                        cases[new, new_count] = cases[old, index] * variations + variation
                        new_count += 1
                count = new_count
            for index in range(count):
                if codes[students & 1, index] not in found:
                    found[codes[students & 1, index]] = cases[students & 1, index]
    return np.array(list(found.keys())), np.array(list(found.values()))


@compiled
def trace(states: Any, levels: Any, rows: Any, orders: Any, sequences: Any, out: Any) -> None:
    """Run LDA on profiles that are given in full, one for each of `rows`.

    `orders[row, agent]` is a true order, best first, and the students come before the schools. A short order
    is padded with its best option. `out[row, sequence]` receives the run's marks, then each student's match,
    and then the log of interviews. What lies beyond those is left as it is.
    """
    k = states[0]
    for row in range(len(rows)):
        _load_students(k, levels, rows, row)
        for s in range(k.n):
            k.revealed[s] = k.m + 1
            for position in range(k.m + 1):
                k.s_order[s, position] = orders[row, s, position]
        for c in range(k.m):
            k.compared[c] = -1  # Every bit is set.
            # Going from the end lets the best option's true position overwrite those of the padding.
            for position in range(k.n, -1, -1):
                k.c_place[c, orders[row, k.n + c, position]] = position
        _deferred_acceptance(k)
        _omega(k)
        for number in range(len(sequences)):
            out[row, number, 0] = _lda(k, sequences, number)
            for s in range(k.n):
                out[row, number, 1 + s] = k.match[s]
            for index in range(k.logged):
                out[row, number, 1 + k.n + index] = k.log[index]
