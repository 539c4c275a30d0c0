import random
from itertools import permutations

import pytest

from lda import InputError, Knowledge, Profile
from tests.helpers import market, random_cases


def hold_interview(known, truth, student, school):
    places = (
        known.students[student].place(school, truth.students[student].key()),
        known.schools[school].place(student, truth.schools[school].key()),
    )
    known.record(student, school, places)


def test_an_agent_knows_its_tiers_and_the_order_of_its_interviewees_and_nothing_else():
    for truth, _ in random_cases(3, 4, 100):
        known, rng = Knowledge(truth.market), random.Random(0)
        pairs = rng.sample([(s, c) for s in truth.students for c in truth.schools], 7)
        for pair in pairs:
            hold_interview(known, truth, *pair)
        for student, preference in truth.students.items():
            seen = {None, *(c for s, c in pairs if s == student)}
            assert known.students[student].order == tuple(c for c in preference.options if c in seen)
            for first, second in permutations(preference.options, 2):
                can_tell = {first, second} <= seen or preference.tiers.level[first] != preference.tiers.level[
                    second
                ]
                is_better = preference.rank[first] < preference.rank[second]
                assert known.students[student].prefers(first, second) == (can_tell and is_better)


@pytest.mark.parametrize("arrange", [list, lambda names: names[::-1], lambda names: names[::2] + names[::-2]])
def test_a_huge_tie_stays_sorted_in_whatever_order_it_is_interviewed(arrange):
    names = [f"s{n}" for n in range(400)]
    tied = market({name: ["x"] for name in names}, {"x": [names]})
    known = Knowledge(tied)
    truth = Profile.as_listed(tied)
    for name in arrange(names):
        hold_interview(known, truth, name, "x")
    assert sorted(set(names), key=known.schools["x"].key) == names == list(known.schools["x"].order[:-1])


@pytest.mark.parametrize("outcome", [(1, 0), (0, 1), (-1, 0), (0, 5)])
def test_an_outcome_against_the_tiers_is_refused_and_changes_nothing(outcome):
    known = Knowledge(market({"a": ["x"]}, {"x": ["a"]}))
    with pytest.raises(InputError, match="contradicts the tiers"):
        known.record("a", "x", outcome)
    assert not known.interviewed("a", "x")
    assert known.students["a"].order == known.schools["x"].order == (None,)
