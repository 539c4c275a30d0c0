"""Shrinking a failure: by chunks while it is large, then until no single removal leaves a counterexample."""

import time
from collections.abc import Callable
from typing import TypeAlias

from enumerate.neighbours import chunk_removals, removals, restrict_profile
from enumerate.relabelling import plainly_named
from verify.witnesses.witness import Case, Counterexample, market_size

_WORK = 600_000
"""Listed options, summed over the markets that are tried while one failure is shrunk by chunks."""
_SECONDS = 30.0
"""A limit on the time as well, for a slow policy."""

_Fit: TypeAlias = Callable[[Case], Case | None]
"""Gives a case the shape that the search keeps to, which a removal may have broken, or gives None."""


def _as_it_is(case: Case) -> Case:
    return case


def shrink_by_single_removals(
    found: Counterexample, search: Callable[[Case], Counterexample | None], fit: _Fit = _as_it_is
) -> Counterexample:
    """Remove one agent, listed option, tie or seat at a time, for as long as the failure stays.

    `search` gets the last failing case, carried over to a smaller market, and looks for a counterexample in
    that market. The result has plain names unless the failure needs its own, and is still to be replayed.
    """
    edits, index, tried = removals(found.market), 0, 0
    while tried < len(edits):
        market, case = edits[index % len(edits)](), found.cases[0]
        fitted = fit(Case(restrict_profile(case.truth, market), case.sequence))
        if fitted and market_size(fitted.truth.market) < found.size() and (smaller := search(fitted)):
            found, edits, tried = smaller, removals(smaller.market), 0
        else:
            index, tried = (index + 1) % len(edits), tried + 1
    plain = fit(_with_plain_names(found.cases[0]))
    return (plain and search(plain)) or found


def shrink_by_chunks(case: Case, fails: Callable[[Case], bool], fit: _Fit = _as_it_is) -> Case:
    """Find a smaller case that still `fails`, by delta debugging with a bounded amount of work.

    Each pass tries to remove each of `parts` chunks. After a pass that gains much the chunks grow again, and
    otherwise they are halved. The result has plain names unless the failure needs its own.
    """
    work, deadline, parts, has_shrunk = _WORK, time.monotonic() + _SECONDS, 2, False
    while work > 0:
        before = size = market_size(case.truth.market)
        for edit in chunk_removals(case.truth.market, parts):
            market, work = edit(case.truth.market), work - size.options
            if market_size(market) < size:
                sequence = tuple(student for student in case.sequence or () if student in market.students)
                smaller = fit(Case(restrict_profile(case.truth, market), sequence))
                if smaller and (new_size := market_size(smaller.truth.market)) < size and fails(smaller):
                    case, size, has_shrunk = smaller, new_size, True
            if work <= 0 or time.monotonic() > deadline:
                work = 0
                break
        if 4 * size.options < 3 * before.options or 4 * size.seats < 3 * before.seats:
            parts = max(parts // 2, 2)
        elif parts < max(len(case.truth.students), len(case.truth.schools)):
            parts *= 2
        elif has_shrunk:
            parts, has_shrunk = 2, False
        else:
            break
    plain = _with_plain_names(case)
    return plain if fails(plain) else case


def _with_plain_names(case: Case) -> Case:
    return Case(*plainly_named(case.truth, case.sequence or ()))
