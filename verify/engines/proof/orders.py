"""The premises as formulas about `stage`, and the one property of an order that the proof needs."""

from z3 import And, Implies, Or

from verify.claims.premises import CONSISTENT, IDENTICAL, STRONG, TWO_CONTESTED, Premise
from verify.engines.proof.vocabulary import Formula, c, contested, d, e, every, s, schools, some, stage, t


def _both(school: Formula) -> Formula:
    return And(contested(school), schools.lists(school, s), schools.lists(school, t))


def _above(school: Formula) -> Formula:
    return And(_both(school), schools.tier(school, s) < schools.tier(school, t))


_TIED = And(_both(c), schools.tier(c, s) == schools.tier(c, t))
_HIGHER_TIER_FIRST = every(c, s, t, Implies(_above(c), stage(s) < stage(t)))

RESPECTS_TIERS = And(
    _HIGHER_TIER_FIRST,
    every(c, d, s, t, Implies(And(_TIED, c != d, contested(d), schools.lists(d, t)), stage(s) <= stage(t))),
)
"""A higher tier comes earlier. So does, or at the same time, whoever is tied with a student who has another
contested school."""

_CONSISTENT = And(
    every(c, d, s, t, Implies(And(_above(d), _both(c)), _above(c))),
    # Peeling off sources: every edge goes forward, and a student waits only for the stage before its own.
    _HIGHER_TIER_FIRST,
    every(t, And(stage(t) >= 0, Or(stage(t) == 0, some(s, c, And(_above(c), stage(s) + 1 == stage(t)))))),
)

FORMULAS: dict[Premise, Formula] = {
    STRONG: And(_HIGHER_TIER_FIRST, every(c, s, t, Implies(_TIED, stage(s) == stage(t)))),
    CONSISTENT: _CONSISTENT,
    TWO_CONTESTED: And(
        _CONSISTENT,
        every(c, d, e, Implies(And(contested(c), contested(d), contested(e)), Or(c == d, c == e, d == e))),
    ),
    IDENTICAL: every(c, s, Implies(schools.lists(c, s), stage(s) == schools.tier(c, s))),
}
"""What each premise says of a market and the stages of its order."""
