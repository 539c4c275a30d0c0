"""The definitions that judge large markets, against brute force on small ones."""

from itertools import permutations, product

import pytest

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, draw_large_market
from enumerate.shapes import Shape
from lda import Link, Profile
from tests.helpers import (
    EXAMPLES,
    certificates,
    market,
    order_by_definition,
    random_cases,
    random_markets,
    restricts_to_the_tiers,
)
from verify.claims.catalog import CLAIMS
from verify.claims.consistency_graph import Graph, obstacle_shown
from verify.claims.cross_checks import functions_behind
from verify.claims.definitions import (
    instability,
    not_school_optimal,
    omega_by_definition,
    optimal_by_elimination,
    school_optimal,
    stable_matchings,
    student_optimal,
)

MARKETS = [*EXAMPLES.values(), *random_markets(3, 3, 600), *random_markets(4, 3, 150)]


def test_elimination_gives_the_best_of_all_stable_matchings():
    for truth, _ in (*random_cases(3, 3, 400), *random_cases(4, 2, 200)):
        assert optimal_by_elimination(truth) == student_optimal(truth)


def test_the_school_optimal_matching_is_the_stable_one_that_every_student_likes_least():
    complete, others = Shape(complete_lists=True), 0
    for drawn, _ in (*random_cases(3, 3, 300), *random_cases(4, 2, 150)):
        for truth in (drawn, complete.fit(drawn)):
            stable = list(stable_matchings(truth))
            worst = {s: max((m[s] for m in stable), key=p.rank.get) for s, p in truth.students.items()}
            assert school_optimal(truth) == worst
            assert [m for m in stable if not_school_optimal(truth, m) is None] == [worst]
            others += len(stable) - 1
    assert others > 20


@pytest.mark.parametrize("kind", MARKET_KINDS)
def test_elimination_gives_a_stable_matching_in_a_larger_market(kind):
    truth = draw_large_market(kind, LARGE_SIZES[1], 0)[0]
    assert instability(truth, optimal_by_elimination(truth)) is None


def test_omega_is_in_every_cautious_certificate_and_is_one_under_strong_consistency():
    for small in random_markets(3, 2, 40, most_profiles=24):
        for truth, found in certificates(small, cautious=True).items():
            bound = frozenset(omega_by_definition(small, student_optimal(truth)))
            assert all(bound <= certificate for certificate in found)
            assert bound in found or Graph(small).strong_order() is None


def test_the_graph_gives_the_consistent_order_that_all_pairs_give():
    orders = [Graph(small).consistent_order() for small in MARKETS]
    assert orders == list(map(order_by_definition, MARKETS))
    assert 100 < orders.count(None) < len(orders) - 100


def test_the_strong_order_puts_each_student_as_early_as_any_fitting_weak_order_does():
    for small in MARKETS:
        levels = product(range(len(small.students)), repeat=len(small.students))
        weak_orders = (dict(zip(small.students, each, strict=True)) for each in levels)
        fitting = [stage for stage in weak_orders if restricts_to_the_tiers(small, stage)]
        earliest = {s: min(stage[s] for stage in fitting) for s in small.students} if fitting else None
        order = Graph(small).strong_order()
        assert (order and {s: number for number, stage in enumerate(order) for s in stage}) == earliest


def test_some_chain_of_links_shows_an_obstacle_exactly_where_there_is_one():
    for small in MARKETS[:8] + list(random_markets(3, 2, 60)):
        if len(small.students) > 3:
            continue
        rings = [ring for length in (2, 3) for ring in permutations(small.students, length)]
        shown = {
            obstacle_shown(
                small, [Link(a, b, *at) for a, b, at in zip(ring, ring[1:] + ring, ats, strict=False)]
            )
            for ring in rings
            for ats in product(product(small.schools, (False, True)), repeat=len(ring))
        }
        assert shown.isdisjoint({"cycle", "disagreement"}) == (order_by_definition(small) is not None)
        assert (shown <= {None}) == (Graph(small).strong_order() is not None)


@pytest.mark.parametrize(
    ("links", "shown"),
    [
        ([("a", "b", "x"), ("b", "a", "y")], "cycle"),
        ([("a", "b", "x"), ("b", "a", "z", True)], "disagreement"),
        ([("a", "b", "x"), ("b", "a", "z")], None),
        ([("a", "b", "x"), ("b", "a", "y", True)], None),
        ([("a", "b", "x"), ("b", "a", "x")], None),
        ([("a", "b", "x"), ("b", "a", "w")], None),
        ([("a", "b", "z", True), ("b", "a", "z", True)], None),
        ([("a", "d", "x"), ("d", "a", "y")], None),
        ([("a", "b", "x")], None),
        ([], None),
    ],
)
def test_links_show_an_obstacle_only_if_true_closed_strict_somewhere_and_at_contested_schools(links, shown):
    schools = {"x": ["a", "b"], "y": ["b", "a"], "z": [["a", "b"]], "w": ["b", "a"]}
    assert obstacle_shown(market(dict.fromkeys("abd", ()), schools, w=2), [Link(*k) for k in links]) == shown


def test_a_claim_rests_only_on_the_functions_that_judge_it():
    assert {name: functions_behind(claim) for name, claim in CLAIMS.items() if claim.expected_to_hold} == {
        "theorem-1": ["deferred_acceptance"],
        "cautious": [],
        "theorem-2-repaired": ["strong_consistency", "deferred_acceptance", "omega"],
        "identical-tiers": ["deferred_acceptance", "omega"],
        "two-schools": ["consistency", "deferred_acceptance", "omega"],
    }


def test_ties_that_share_no_student_are_not_merged():
    two_ties = market({student: [] for student in "abde"}, {"x": [["a", "b"], ["d", "e"]]})
    assert Graph(two_ties).strong_order() == (("a", "b"), ("d", "e"))


CROSSED = Profile.as_listed(market({"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}))


ONE_SIDED = Profile.as_listed(market({"a": ["x"], "b": ["x", "y"], "d": []}, {"x": ["a", "b", "d"], "y": []}))


def test_of_two_stable_matchings_the_students_favourite_is_optimal():
    assert list(stable_matchings(CROSSED)) == [{"a": "x", "b": "y"}, {"a": "y", "b": "x"}]
    assert student_optimal(CROSSED) == {"a": "x", "b": "y"}


@pytest.mark.parametrize(
    ("matching", "why"),
    [
        ({"a": "x"}, None),
        ({"a": "x", "b": "x"}, "x is over capacity"),
        ({"d": "x"}, "d would rather be unmatched than at x"),
        ({"a": "x", "b": "y"}, "y would rather have an empty seat than b"),
        ({}, "a and x are a blocking pair: a would rather be at x, which has a free seat and accepts a"),
        ({"b": "x"}, "a and x are a blocking pair: a would rather be at x, which prefers a to b"),
    ],
)
def test_each_kind_of_instability_is_named(matching, why):
    violation = instability(ONE_SIDED, dict.fromkeys("abd") | matching)
    assert (violation and violation.text) == why
