from collections import Counter

import pytest

from enumerate.markets import Space
from tests.helpers import EXAMPLES, market, rings_by_definition
from tests.verify.claims.degree.sides import SIDES, sides_of
from verify.claims.catalog import SIDE_CLAIMS
from verify.claims.degree import student_sides
from verify.claims.degree.rings import degree
from verify.claims.degree.student_sides import check_construction, truths_against
from verify.rivals.classes import Rivals
from verify.rivals.game import Game, truths_defeating_omega
from verify.runtime.budget import Budget

ONE_STRICT = market({"a": [], "b": []}, {"x": [["a", "b"]], "y": ["b", "a"]})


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
