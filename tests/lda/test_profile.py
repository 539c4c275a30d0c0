import pytest

from lda import InputError, Profile
from tests.helpers import EXAMPLES, market


@pytest.mark.parametrize(
    ("listed", "cause"),
    [
        (["z", "x", "y"], "'z' is above 'x' here, but below it in the tiers"),
        (["x", "z"], "'y' is missing here"),
        (["x", "y", "z", "w"], "'w' is acceptable here, but unacceptable in the tiers"),
        (["x", "x"], "entry 2: 'x' is listed twice"),
        ([["x", "y"], "z"], "a truth has no ties"),
        (None, "no list is given"),
    ],
)
def test_a_truth_must_refine_the_tiers(listed, cause):
    tiered = market({"a": [["x", "y"], "z"]}, {school: [] for school in "wxyz"})
    with pytest.raises(InputError, match=f"student 'a': .*{cause}"):
        Profile(tiered, {"a": listed} if listed else {}, {})


def test_a_truth_may_leave_out_one_who_is_tied_with_the_outside_option():
    truth = Profile(market({"a": [["x", None]]}, {"x": []}), {"a": []}, {})
    assert truth.students["a"].options == (None, "x")


def test_random_profiles_are_seeded_valid_and_reach_every_refinement():
    opposed = EXAMPLES["opposed"]
    drawn = [Profile.at_random(opposed, seed=seed) for seed in range(40)]
    assert drawn[7] == Profile.at_random(opposed, seed=7)
    assert len(set(drawn)) == opposed.count_profiles() == 4
    assert all(Profile(opposed, {s: p.options for s, p in t.students.items()}, {}) == t for t in drawn)
