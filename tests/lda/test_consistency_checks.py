from itertools import product

import pytest

from enumerate.families import Mallows
from lda import consistency, strong_consistency
from lda.consistency_checks import common_tiers
from tests.helpers import EXAMPLES, market, order_by_definition, random_markets, restricts_to_the_tiers

MARKETS = [*EXAMPLES.values(), *random_markets(3, 3, 1500), *random_markets(4, 3, 400)]


def test_consistency_and_its_order_are_those_of_the_definitions():
    assert [consistency(drawn).order for drawn in MARKETS] == list(map(order_by_definition, MARKETS))


@pytest.mark.slow
def test_strong_consistency_means_that_one_weak_order_gives_every_contested_schools_tiers():
    for drawn in MARKETS:
        order = strong_consistency(drawn).order
        if order is not None:
            assert restricts_to_the_tiers(drawn, {s: n for n, stage in enumerate(order) for s in stage})
            continue
        for levels in product(range(len(drawn.students)), repeat=len(drawn.students)):
            assert not restricts_to_the_tiers(drawn, dict(zip(drawn.students, levels, strict=True)))


def is_a_true_closed_chain(drawn, links):
    level = {school: tiers.level for school, tiers in drawn.schools.items()}
    return (
        [link.second for link in links] == [link.first for link in (*links[1:], links[0])]
        and not all(link.tied for link in links)
        and all(level[c][a] == level[c][b] if tied else level[c][a] < level[c][b] for a, b, c, tied in links)
    )


def test_every_reason_is_a_true_closed_chain():
    failures = [(drawn, test(drawn)) for drawn in MARKETS for test in (consistency, strong_consistency)]
    assert all(is_a_true_closed_chain(drawn, found.links) for drawn, found in failures if not found)
    assert {found.obstacle for _, found in failures} == {None, "cycle", "disagreement", "tied-cycle"}
    assert all((f.obstacle == "cycle") != any(link.tied for link in f.links) for _, f in failures if not f)


def test_a_cycle_is_named_before_a_disagreement():
    drawn = market({"a": [], "b": []}, {"x": [["a", "b"]], "y": ["a", "b"], "z": ["b", "a"]})
    assert consistency(drawn).obstacle == "cycle"


@pytest.mark.parametrize(
    ("schools", "seats", "order"),
    [
        ({"x": ["d", ["b", None]], "y": ["d", ["b", None]]}, 1, (("d",), ("b",), ("a",))),
        ({"x": ["d"], "y": ["d"]}, 2, (("d",), ("a", "b"))),
        ({"x": ["d", "b"], "y": ["d", "b"]}, 2, None),
        ({"x": ["d", "b"], "y": ["b", "d"]}, 1, None),
        ({}, 1, (("a", "b", "d"),)),
    ],
)
def test_common_tiers_need_one_to_one_and_put_the_unlisted_last(schools, seats, order):
    assert common_tiers(market(dict.fromkeys("abd", ()), schools, **dict.fromkeys(schools, seats))) == order


@pytest.mark.parametrize("agreement", [0.5, 1])
def test_a_market_with_many_schools_gets_the_same_answer_from_a_few_of_them(agreement):
    sizes = {"students": 30, "schools": 50, "capacity": 1, "student_tier": 2, "school_tier": 3, "choices": 3}
    drawn = Mallows(**sizes, school_agreement=agreement).draw(0).market
    found = consistency(drawn)
    assert found.order == order_by_definition(drawn)
    assert found or is_a_true_closed_chain(drawn, found.links)


def test_an_obstacle_at_the_last_of_many_schools_is_found():
    schools = {f"c{number}": ["a", "b"] for number in range(60)} | {"last": ["b", "a"]}
    assert "last has b above a" in consistency(market({"a": [], "b": []}, schools)).reason
