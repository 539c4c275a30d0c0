from collections import Counter
from itertools import islice, product

import pytest

from enumerate.batches import Reductions
from enumerate.families import Mallows
from enumerate.markets import Space
from enumerate.neighbours import removals
from enumerate.profiles import profiles, refinements
from enumerate.sequences import count_sequences, sequences
from enumerate.shards import Sample, shard
from enumerate.symmetry import canonical_form
from enumerate.tierings import count_refined_tierings, count_tierings, tierings
from lda import InputError, consistency, strong_consistency
from tests.helpers import EXAMPLES, market
from verify.witnesses.witness import market_size


@pytest.mark.parametrize(
    ("size", "plain", "refined"), [(0, 1, 1), (1, 3, 4), (2, 11, 21), (3, 51, 142), (4, 299, 1201)]
)
def test_tierings_and_refinements_come_in_the_known_numbers(size, plain, refined):
    listed = list(tierings("wxyz"[:size]))
    assert (
        len({tuple(map(frozenset, tiers)) for tiers in listed})
        == len(listed)
        == count_tierings(size)
        == plain
    )
    assert sum(len(set(refinements(tiers))) for tiers in listed) == count_refined_tierings(size) == refined


def test_the_closed_forms_give_the_known_totals():
    assert (Space(2, 2).count_markets(), Space(2, 2).count_profiles()) == (58_564, 777_924)
    assert (Space(2, 3).count_markets(), Space(2, 3).count_profiles()) == (27_695_448, 1_493_910_432)


SPACES = [
    Space(2, 1),
    Space(0, 2),
    Space(2, 0),
    Space(3, 1),
    Space(2, 2, one_to_one=True, outside_ties=False),
    Space(2, 3, complete_lists=True, one_to_one=True),
    Space(2, 2, school_side=EXAMPLES["opposed"]),
]


@pytest.mark.parametrize("space", SPACES, ids=str)
def test_a_space_yields_each_market_once_and_as_many_as_it_counts(space):
    markets = list(space.markets())
    assert len(set(markets)) == len(markets) == space.count_markets()
    assert sum(each.count_profiles() for each in markets) == space.count_profiles()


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


def test_sequences_keep_the_stages_in_turn():
    order = (("a", "b"), ("d",), ("e", "f"))
    assert sorted(map("".join, sequences(order))) == ["abdef", "abdfe", "badef", "badfe"]
    assert count_sequences(order) == 4


def test_profiles_are_lazy_and_distinct():
    names = [str(number) for number in range(30)]
    huge = market({name: [names] for name in names}, {name: [names] for name in names})
    assert len(set(islice(profiles(huge), 5))) == 5
    assert len(set(profiles(EXAMPLES["outside-ties"]))) == EXAMPLES["outside-ties"].count_profiles()


def test_every_removal_makes_a_market_smaller():
    whole = EXAMPLES["outside-ties"]
    assert all(market_size(edit()) < market_size(whole) for edit in removals(whole))


def test_mallows_markets_are_seeded_and_consistent_when_the_schools_agree():
    sizes = {"students": 20, "schools": 5, "capacity": 2, "student_tier": 2, "school_tier": 4, "choices": 4}
    agreeing, independent = (Mallows(**sizes, school_agreement=agreement) for agreement in (1, 0))
    assert independent.draw(3) == independent.draw(3) != independent.draw(4)
    assert strong_consistency(agreeing.draw(0).market)
    assert not consistency(independent.draw(0).market)
    assert list(map(len, agreeing.draw(0).market.students["s1"])) == [2, 2, 1]
    with pytest.raises(InputError, match="from 0 to 1"):
        Mallows(**sizes, school_agreement=2)
