from collections import Counter
from itertools import product

import pytest

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.relabelling import canonical_form
from enumerate.shards import Sample, shard
from tests.enumerate.spaces import SPACES
from tests.helpers import market


def batches(space, reductions, sample=None, parts=3):
    return [batch for part in range(parts) for batch in shard(space, reductions, sample, part, parts)]


@pytest.mark.parametrize("space", [*SPACES, Space(2, 2)], ids=str)
def test_the_weights_add_up_under_every_choice_of_reductions(space):
    for symmetry, capacities, unrequited in product([False, True], repeat=3):
        found = batches(space, Reductions(symmetry=symmetry, capacities=capacities, unrequited=unrequited))
        assert sum(batch.count_markets() for batch in found) == space.count_markets()
        assert sum(batch.count_profiles() for batch in found) == space.count_profiles()


@pytest.mark.parametrize("space", [Space(3, 1), Space(2, 2, one_to_one=True, outside_ties=False)], ids=str)
def test_symmetry_keeps_one_market_of_each_class_weighted_by_its_size(space):
    kept = [
        (canonical_form(batch.market(row)), batch.count_markets([row]))
        for batch in batches(space, Reductions(capacities=False, unrequited=False))
        for row in range(len(batch.rows))
    ]
    assert sorted(kept) == sorted(Counter(map(canonical_form, space.markets())).items())


def test_a_sample_depends_on_its_seed_and_not_on_its_sharding():
    def drawn(seed, parts):
        return Counter(
            batch.market(0) for batch in batches(Space(3, 3), Reductions(), Sample(20, seed), parts)
        )

    assert drawn(1, 1) == drawn(1, 7) != drawn(2, 1)


def test_a_few_markets_that_stand_for_more_than_64_bits_are_counted_exactly():
    space = Space(6, 5, school_side=market(dict.fromkeys("abcdef", ()), dict.fromkeys("vwxyz", ())))
    (batch,) = shard(space, Reductions(), None, 0, 1)
    assert batch.count_profiles() == space.count_profiles() > 2**64
    assert batch.count_markets() == space.count_markets()
