from collections import Counter
from itertools import pairwise

import pytest

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.shards import reduced_space
from lda import Market, strong_consistency
from lda.consistency_checks import contested_schools
from tests.helpers import EXAMPLES, crowded_sides, market, random_markets, rings_by_definition
from verify.claims.catalog import SIDE_CLAIMS
from verify.claims.degree import rings, student_sides
from verify.claims.degree.rings import degree, loose_degree
from verify.claims.degree.student_sides import check_construction, truths_against
from verify.rivals.classes import Rivals
from verify.rivals.game import Game, truths_defeating_omega
from verify.runtime.budget import Budget, OutOfBudget

SIDES = [*crowded_sides(700), *random_markets(4, 3, 200)]
ONE_STRICT = market({"a": [], "b": []}, {"x": [["a", "b"]], "y": ["b", "a"]})


def sides_of(space):
    whole = reduced_space(space, Reductions())
    return [whole.grid(side).market(0) for side in whole.sides()]


def plainly(ring):
    return [link._replace(fillers=frozenset(link.fillers)) for link in ring]


@pytest.mark.parametrize(("search", "most"), [(degree, 2), (loose_degree, 1)])
def test_the_search_finds_the_degree_and_a_ring_of_the_definition(search, most):
    seen = Counter()
    for side in SIDES:
        found, every = search(side), list(rings_by_definition(side, loose=search is loose_degree))
        expected = min(max((sum(link.strict for link in ring) for ring in every), default=0), most)
        assert min(found.value, most) == expected
        assert not expected or plainly(found.ring) in map(plainly, every)
        seen[expected, len(found.ring) > 2] += 1
    assert len(seen) == 2 * most + 1


def test_with_one_seat_each_degree_0_is_strong_consistency():
    for side in sides_of(Space(3, 3, one_to_one=True, outside_ties=False)):
        has_strict_ring = any(ring[0].strict for ring in rings_by_definition(side))
        assert has_strict_ring == bool(degree(side).value) == (not strong_consistency(side))


def test_only_three_contested_schools_with_fillers_make_a_loose_ring_matter():
    gap = [side for side in SIDES if degree(side).value == 0 and loose_degree(side).value]
    assert len(gap) > 10
    assert all(len(contested_schools(side)) > 2 and max(side.capacities.values()) > 1 for side in gap)


@pytest.mark.parametrize("space", [Space(2, 3, one_to_one=True), Space(3, 2, max_seats=2)], ids=str)
def test_a_search_over_all_policies_confirms_each_student_side_that_is_built(space):
    built = Counter()
    for side in sides_of(space):
        found, meter = degree(side), Budget().start()
        for waverers in range(1, found.value + 1):
            defeating = truths_against(side, found.ring, waverers)[0].market
            assert (defeating.schools, defeating.capacities) == (side.schools, side.capacities)
            game = Game(defeating, Rivals.CAUTIOUS, meter)
            assert truths_defeating_omega(defeating, meter)
            assert waverers == 1 or game.least_regret() > 0
            built[waverers] += 1
    assert built == ({1: 55, 2: 23} if space.students == 2 else {1: 258, 2: 118})


def test_the_student_sides_that_are_built_pass_their_check_with_more_seats_and_longer_rings():
    checked = Counter()
    for side in SIDES:
        for name in ("degree-1", "degree-2", "one-seat"):
            if SIDE_CLAIMS[name].order(side):
                assert check_construction(SIDE_CLAIMS[name], side, Budget().start()) is None
                checked[name, any(link.fillers for link in degree(side).ring)] += 1
    assert len(checked) == 5


def test_a_side_of_too_low_a_degree_gets_no_student_side():
    assert (
        "no ring"
        in check_construction(SIDE_CLAIMS["degree-1"], EXAMPLES["split-tie"], Budget().start()).detail
    )
    assert "no ring" in check_construction(SIDE_CLAIMS["degree-2"], ONE_STRICT, Budget().start()).detail


def test_the_checks_refuse_a_student_side_built_on_a_link_that_is_not_strict():
    side = ONE_STRICT
    ring = tuple(link._replace(strict=True) for link in degree(side).ring)
    assert "tell them apart" in student_sides.why_omega_may_suffice(truths_against(side, ring[::-1], 1))
    assert "of its own" in student_sides.why_a_policy_may_be_minimal(
        truths_against(side, ring, 2), Budget().start()
    )
    swap, stay = truths_against(side, ring, 1)
    assert "same matching" in student_sides.why_omega_may_suffice([stay, stay])
    assert "matchings" in student_sides.why_a_policy_may_be_minimal([swap, stay, swap], Budget().start())


def test_degree_0_fails_without_any_tie_at_a_school():
    students, schools = {}, {}
    for (s, t, u), (x, y, z) in (("abd", "xyz"), ("bda", "yzx"), ("dab", "zxy")):
        students |= {s: [[x, f"w{s}"]], f"{s}'": [f"w{s}", [y, z]]}
        schools |= {x: [f"{t}'", f"{u}'", s], f"w{s}": [s, f"{s}'"]}
    drawn = market(students, schools, x=2, y=2, z=2)
    assert not any(ring[0].strict for ring in rings_by_definition(drawn))
    assert student_sides.why_omega_may_suffice(truths_defeating_omega(drawn, Budget().start())) == ""


def test_a_ring_of_two_thousand_links_is_found():
    students = [f"s{n}" for n in range(2_000)]
    schools = {f"c{a}": [[a, b]] for a, b in pairwise(students)} | {"last": [students[-1], students[0]]}
    found = degree(market(dict.fromkeys(students, ()), schools))
    assert (found.value, len(found.ring)) == (1, 2_000)


def test_schools_that_disagree_only_on_those_who_surely_get_in_have_degree_0_at_any_size():
    students = [f"s{n}" for n in range(3_000)]
    schools = {f"c{n}": [*students[n:10], *students[:n], *students[10:]] for n in range(10)}
    side = Market(dict.fromkeys(students, ()), schools, dict.fromkeys(schools, 10))
    assert not strong_consistency(side)
    assert (degree(side).value, loose_degree(side).value) == (0, 0)


def test_two_strict_links_are_found_among_many_ties():
    students = [f"s{n}" for n in range(300)]
    blocks = [students[n : n + 10] for n in range(0, 300, 10)]
    split = [half for block in blocks for half in (block[:5], block[5:])]
    schools = {f"c{n}": split if n in (0, 9) else blocks for n in range(10)}
    found = degree(Market(dict.fromkeys(students, ()), schools, dict.fromkeys(schools, 20)))
    assert (found.value, len(found.ring)) == (2, 4)


def test_a_search_that_gives_up_decides_no_premise():
    students = [f"s{n}" for n in range(12)]
    schools = {f"c{n}": [students] for n in range(11)} | {"strict": students[:2], "again": students[:2]}
    side = market(dict.fromkeys(students, ()), schools)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(rings, "_WORK", 5_000)
        assert (degree(side).value, degree(side).at_least) == (None, 1)
    assert SIDE_CLAIMS["degree-1"].order(side)
    with pytest.raises(OutOfBudget, match="search for a ring"):
        SIDE_CLAIMS["degree-2"].order(side)
