"""Three of the claims as one would write them without this suite, for Hypothesis and for CrossHair.

A market has three students and three schools with one seat each. Each agent gives each of the other side a
tier from 0 to 2, or 3 for unacceptable, and a number that breaks its ties. The mechanism, DA, Ω and the test
of consistency are those of `lda`; the fewest interviews come from brute force.
"""

from collections.abc import Sequence
from itertools import combinations

from enumerate.profiles import profiles
from enumerate.sequences import sequences
from lda import Market, Pair, Profile, consistency, deferred_acceptance, omega, run

STUDENTS, SCHOOLS = "abd", "xyz"
Row = tuple[int, int, int]
Rows = tuple[Row, Row, Row, Row, Row, Row]


def _truth(levels: Rows, noise: Rows) -> Profile:
    tiers, orders = {}, {}
    for name, own, keys in zip(STUDENTS + SCHOOLS, levels, noise, strict=True):
        others = SCHOOLS if name in STUDENTS else STUDENTS
        groups = [tier for level in range(3) if (tier := [n for n in range(3) if own[n] == level])]
        tiers[name] = [[others[n] for n in tier] for tier in groups]
        orders[name] = [others[n] for tier in groups for n in sorted(tier, key=lambda n: keys[n])]
    market = Market(
        {s: tiers[s] for s in STUDENTS}, {c: tiers[c] for c in SCHOOLS}, dict.fromkeys(SCHOOLS, 1)
    )
    return Profile(market, {s: orders[s] for s in STUDENTS}, {c: orders[c] for c in SCHOOLS})


def _answers(truth: Profile, held: Sequence[Pair]) -> list[list[str | None]]:
    return [
        *([c for c in taste.options if (s, c) in held] for s, taste in truth.students.items()),
        *([s for s in taste.options if (s, c) in held] for c, taste in truth.schools.items()),
    ]


def _is_minimal(truth: Profile, *, cautious: bool) -> bool:
    market, optimal = truth.market, deferred_acceptance(truth)
    if (order := consistency(market).order) is None:
        return True
    used = max(len(run(truth, sequence=sequence).interviews) for sequence in sequences(order))
    needed = omega(market, optimal) if cautious else []
    if used <= len(needed):
        return True
    others = [other for other in profiles(market) if deferred_acceptance(other) != optimal]
    optional = [pair for pair in market.pairs() if pair not in needed]
    fewer = ([*needed, *more] for more in combinations(optional, used - 1 - len(needed)))
    return all(any(_answers(other, held) == _answers(truth, held) for other in others) for held in fewer)


def theorem_1(levels: Rows, noise: Rows) -> bool:
    """post: _"""
    truth = _truth(levels, noise)
    return run(truth, sequence=STUDENTS).matching == deferred_acceptance(truth)


def theorem_2_literal(levels: Rows, noise: Rows) -> bool:
    """post: _"""
    return _is_minimal(_truth(levels, noise), cautious=False)


def theorem_2(levels: Rows, noise: Rows) -> bool:
    """post: _"""
    return _is_minimal(_truth(levels, noise), cautious=True)
