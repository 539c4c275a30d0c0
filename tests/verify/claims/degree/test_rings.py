from collections import Counter
from itertools import pairwise

import pytest

from enumerate.markets import Space
from lda import Market, strong_consistency
from lda.consistency_checks import contested_schools
from tests.helpers import market, rings_by_definition
from tests.verify.claims.degree.sides import SIDES, sides_of
from verify.claims.catalog import SIDE_CLAIMS
from verify.claims.degree import rings
from verify.claims.degree.rings import degree, loose_degree
from verify.runtime.budget import OutOfBudget


def plainly(ring):
    return [link._replace(fillers=frozenset(link.fillers)) for link in ring]


@pytest.mark.slow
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
