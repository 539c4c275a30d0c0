"""Shrinking a failure: by chunks while it is large, then until no single removal leaves a counterexample."""

import time
from collections.abc import Callable

from enumerate.names import plainly_named
from enumerate.neighbours import carried_over, chunk_removals, removals
from lda import Market
from verify.witnesses.witness import Case, Witness, market_size

_WORK = 600_000
"""Listed options, summed over the markets that one failure is cut down through."""
_SECONDS = 30.0
"""The backstop, for a slow policy."""


def shrink(witness: Witness, fails: Callable[[Market, Case], Witness | None]) -> Witness:
    """`fails` gets a market, with the last failure carried over. The result is still to be replayed."""
    edits, index, tried = removals(witness.market), 0, 0
    while tried < len(edits):
        market, case = edits[index % len(edits)](), witness.cases[0]
        if smaller := fails(market, Case(carried_over(case.truth, market), case.sequence)):
            witness, edits, tried = smaller, removals(market), 0
        else:
            index, tried = (index + 1) % len(edits), tried + 1
    plain = _plain(witness.cases[0])
    return fails(plain.truth.market, plain) or witness


def cut_down(case: Case, fails: Callable[[Case], bool]) -> Case:
    """A smaller case that still `fails`, with plain names unless it needs its own. The work is bounded."""
    work, deadline, parts, progress = _WORK, time.monotonic() + _SECONDS, 2, False
    while work > 0:
        before = size = market_size(case.truth.market)
        for edit in chunk_removals(case.truth.market, parts):
            market, work = edit(case.truth.market), work - size[1]
            if market_size(market) < size:
                sequence = tuple(student for student in case.sequence or () if student in market.students)
                if fails(smaller := Case(carried_over(case.truth, market), sequence)):
                    case, size, progress = smaller, market_size(market), True
            if work <= 0 or time.monotonic() > deadline:
                work = 0
                break
        if 4 * size[1] < 3 * before[1] or 4 * size[3] < 3 * before[3]:
            parts = max(parts // 2, 2)
        elif parts < max(len(case.truth.students), len(case.truth.schools)):
            parts *= 2
        elif progress:
            parts, progress = 2, False
        else:
            break
    return plain if fails(plain := _plain(case)) else case


def _plain(case: Case) -> Case:
    return Case(*plainly_named(case.truth, case.sequence or ()))
