from functools import cache

import pytest

from enumerate import strategies
from enumerate.strategies import generate
from lda import consistency, strong_consistency


@cache
def drawn(family):
    return [truth.market for truth, _ in generate(getattr(strategies, family)(), seed="0", examples=200)]


MARKET_KINDS = {
    "markets": lambda market: len(market.students) <= 40 and len(market.schools) <= 10,
    "consistent_markets": consistency,
    "strongly_consistent_markets": strong_consistency,
    "merely_consistent_markets": lambda market: consistency(market) and not strong_consistency(market),
    "identical_tier_markets": lambda market: len(set(market.schools.values())) <= 1,
}
FEATURES = {
    "a student tied with ∅": lambda m: any(len(t.groups[-1]) > 1 for t in m.students.values()),
    "a school tied with ∅": lambda m: any(len(t.groups[-1]) > 1 for t in m.schools.values()),
    "no seats": lambda m: 0 in m.capacities.values(),
    "spare seats": lambda m: any(m.capacities[c] > len(t.listed) for c, t in m.schools.items()),
    "several scarce seats": lambda m: any(1 < m.capacities[c] < len(t.listed) for c, t in m.schools.items()),
    "a list that is not mutual": lambda m: any(
        s not in m.schools[c] for s, t in m.students.items() for c in t.listed
    ),
    "many students": lambda m: len(m.students) >= 30,
    "many schools": lambda m: len(m.schools) >= 8,
}


@pytest.mark.slow
@pytest.mark.parametrize("family", MARKET_KINDS)
def test_a_strategy_makes_only_its_kind_of_market_and_reaches_the_awkward_cases(family):
    assert all(map(MARKET_KINDS[family], drawn(family)))
    assert [name for name, has in FEATURES.items() if not any(map(has, drawn(family)))] == []


@pytest.mark.slow
def test_the_wider_strategies_leave_the_narrower_classes():
    assert {consistency(market).obstacle for market in drawn("markets")} == {None, "cycle", "disagreement"}
    assert {bool(strong_consistency(market)) for market in drawn("consistent_markets")} == {True, False}
