import pickle

import pytest

from lda import InputError, Market, Profile, Tiers
from tests.helpers import EXAMPLES, market


def test_the_outside_option_follows_the_last_tier_unless_it_is_placed():
    assert Tiers([["x", "y"], "z"]).groups == (("x", "y"), ("z",), (None,))
    assert Tiers(["x", ["y", None], "z"]).groups == (("x",), ("y", None))
    assert Tiers([None, "x"]).listed == []


def test_a_market_cannot_be_changed_through_its_input_or_its_fields():
    students, seats = {"a": ["x"]}, {"x": 1}
    built = Market(students, {"x": ["a"]}, seats)
    students["a"].clear()
    seats["x"] = 9
    assert built == EXAMPLES["one-pair"]
    with pytest.raises(TypeError):
        built.capacities["x"] = 2
    with pytest.raises(AttributeError):
        built.students = {}


def test_markets_and_profiles_survive_pickling_and_hash_by_value():
    truth = Profile.at_random(EXAMPLES["outside-ties"], seed=1)
    copy = pickle.loads(pickle.dumps(truth))
    assert copy == truth
    assert hash(copy) == hash(truth)
    assert hash(copy.market) == hash(truth.market)


def test_the_two_sides_have_separate_name_spaces():
    assert market({"1": ["1"]}, {"1": ["1"]}).pairs() == [("1", "1")]


def test_pairs_are_mutual_and_need_a_seat():
    assert market({"a": ["x", "y", "z"]}, {"x": ["a"], "y": [], "z": ["a"]}, z=0).pairs() == [("a", "x")]


@pytest.mark.parametrize(
    ("entries", "cause"),
    [
        (["q"], "entry 1: unknown name 'q'"),
        (["x", ["x"]], "entry 2: 'x' is listed twice"),
        ([None, "q"], "entry 2: unknown name 'q'"),
        ([None, None], "entry 2: the outside option is listed twice"),
        ([[]], "entry 1 is an empty tier"),
        ([[["x"]]], "entry 1 has a tier inside a tier"),
        ([7], "entry 1: 7 is not a name"),
        ([{}], "entry 1: {} is not a name"),
        ("x", "expected a list"),
    ],
)
def test_bad_tiers_name_the_agent_the_entry_and_the_cause(entries, cause):
    with pytest.raises(InputError, match=f"student 'a': {cause}"):
        market({"a": entries}, {"x": []})


@pytest.mark.parametrize("seats", [-1, 1.5, True, "2", None])
def test_a_capacity_is_a_whole_number_that_is_not_negative(seats):
    with pytest.raises(InputError, match="school 'x': capacity must be a whole number"):
        market({}, {"x": []}, x=seats)
