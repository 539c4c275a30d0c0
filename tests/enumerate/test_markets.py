import pytest

from enumerate.markets import Space
from tests.enumerate.spaces import SPACES


def test_the_closed_forms_give_the_known_totals():
    assert Space(2, 2).count_markets() == 58_564
    assert Space(2, 2).count_profiles() == 777_924
    assert Space(2, 3).count_markets() == 27_695_448
    assert Space(2, 3).count_profiles() == 1_493_910_432


@pytest.mark.parametrize("space", SPACES, ids=str)
def test_a_space_yields_each_market_once_and_as_many_as_it_counts(space):
    markets = list(space.markets())
    assert len(set(markets)) == len(markets) == space.count_markets()
    assert sum(each.count_profiles() for each in markets) == space.count_profiles()
