import pytest

from enumerate.profiles import refinements
from enumerate.tierings import count_refined_tierings, count_tierings, tierings


@pytest.mark.parametrize(
    ("size", "plain", "refined"), [(0, 1, 1), (1, 3, 4), (2, 11, 21), (3, 51, 142), (4, 299, 1201)]
)
def test_tierings_and_refinements_come_in_the_known_numbers(size, plain, refined):
    listed = list(tierings("wxyz"[:size]))
    distinct = {tuple(map(frozenset, tiers)) for tiers in listed}
    assert len(distinct) == len(listed) == count_tierings(size) == plain
    assert sum(len(set(refinements(tiers))) for tiers in listed) == count_refined_tierings(size) == refined
