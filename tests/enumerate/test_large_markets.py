from functools import cache
from itertools import groupby

import pytest

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, draw_large_market
from lda import Market, Step, consistency, deferred_acceptance, run, strong_consistency
from lda.consistency_checks import common_tiers, contested_schools

LARGEST = LARGE_SIZES[-1]


SMALLER = [(size, seed) for size in LARGE_SIZES[:2] for seed in range(5)]


@cache
def largest(kind):
    return draw_large_market(kind, LARGEST, 0)


def markets(kind):
    return [
        *(draw_large_market(kind, size, seed)[0].market for size, seed in SMALLER),
        largest(kind)[0].market,
    ]


@pytest.mark.parametrize("kind", MARKET_KINDS)
def test_each_kind_reaches_2000_by_100_and_follows_its_seed(kind):
    truth, sequence = largest(kind)
    assert (len(truth.students), len(truth.schools)) == (2_000, 100)
    assert sorted(sequence) == sorted(truth.students)
    assert (
        draw_large_market(kind, LARGE_SIZES[1], 1)
        == draw_large_market(kind, LARGE_SIZES[1], 1)
        != draw_large_market(kind, LARGE_SIZES[1], 2)
    )


def test_strongly_consistent_markets_have_many_contested_schools_and_many_stages():
    assert all(map(strong_consistency, markets("strongly consistent")))
    market = largest("strongly consistent")[0].market
    assert len(contested_schools(market)) > 90
    assert len(strong_consistency(market).order) > 300


@pytest.mark.parametrize(
    ("kind", "obstacle"),
    [("merely consistent", None), ("late cycle", "cycle"), ("late disagreement", "disagreement")],
)
def test_the_obstacle_goes_with_the_last_school(kind, obstacle):
    for market in markets(kind):
        assert consistency(market).obstacle == obstacle
        assert not strong_consistency(market)
        seatless = {**market.capacities, list(market.schools)[-1]: 0}
        assert strong_consistency(Market(market.students, market.schools, seatless))
    assert len(contested_schools(market)) > 90


def test_the_late_disagreement_is_at_the_end_of_a_long_tie():
    market = largest("late disagreement")[0].market
    ranking, tying = consistency(market).links
    tie = max(market.schools[tying.school], key=len)
    assert len(tie) > 200
    assert tie[-2:] == (ranking.first, ranking.second)


def test_two_contested_markets_are_consistent_and_have_large_capacities():
    for market in markets("two contested"):
        assert len(contested_schools(market)) == 2
        assert consistency(market)
    assert min(market.capacities[school] for school in contested_schools(market)) >= 500


def test_one_large_school_fills_within_a_long_tie_and_the_other_within_a_short_one():
    truth = largest("two contested")[0]
    matching, lengths = deferred_acceptance(truth), []
    for school in contested_schools(truth.market):
        tiers = truth.market.schools[school]
        lengths.append(len(tiers.groups[max(tiers.level[s] for s, c in matching.items() if c == school)]))
    assert lengths[0] > 500 > 20 > lengths[1]


def test_identical_tier_markets_are_one_to_one_with_complete_lists():
    for market in markets("identical tiers"):
        assert common_tiers(market)
        assert {len(tiers.listed) for tiers in market.schools.values()} == {len(market.students)}


def test_independent_markets_have_every_kind_of_list_and_of_capacity():
    market = largest("independent")[0].market
    assert not consistency(market)
    assert {0, 2_001} < set(market.capacities.values())
    assert sum(sum(c in t for t in market.students.values()) > 200 for c in market.schools) >= 3
    for side, other in ((market.students, market.schools), (market.schools, market.students)):
        assert any(len(tiers.groups[-1]) > 1 for tiers in side.values())
        assert any(name not in other[partner] for name, tiers in side.items() for partner in tiers.listed)


def test_hundreds_of_tied_students_are_interviewed_best_first_and_worst_first():
    truth, sequence = largest("two contested")
    interviews, directions = run(truth, sequence=sequence).interviews, set()
    for school in contested_schools(truth.market):
        preference = truth.schools[school]
        for tier in preference.tiers:
            ranks = [preference.rank[s] for s, c in interviews if c == school and s in tier]
            steps = groupby(map(int.__lt__, ranks, ranks[1:]))
            directions |= {rising for rising, stretch in steps if len(list(stretch)) >= 100}
    assert directions == {True, False}


def test_some_students_tie_all_schools_and_meet_them_best_first_or_worst_first():
    truth = largest("independent")[0]
    tied = {tuple(filter(None, p.options)) for p in truth.students.values() if len(p.tiers.groups[0]) >= 100}
    assert {tuple(truth.schools), tuple(truth.schools)[::-1]} <= tied


def test_one_student_sets_off_a_chain_of_displacement_through_nearly_all():
    truth, sequence = largest("chain")
    steps = run(truth, sequence=sequence, keep_steps=True).steps
    chain = steps[steps.index(Step("start", sequence[-1])) :]
    assert len({step.student for step in chain if isinstance(step, Step) and step.kind == "reject"}) > 1_800
