import pytest

from enumerate.profiles import profiles
from lda import InputError, PolicyError, Profile, from_strict, run
from tests.helpers import market, random_markets
from tests.strict_matchers import right
from verify.claims.definitions import student_optimal


def test_the_lists_are_strict_mutual_acceptable_and_new_for_each_call():
    def spoils(*arguments):
        seen.append(repr(arguments))
        for each in arguments:
            each.clear()
        return {}

    seen, students = [], {"a": ["y", "x"], "b": ["x"], "c": ["x"]}
    truth = Profile.as_listed(market(students, {"x": ["c", "a"], "y": ["b", "a"]}, y=2))
    runs = [run(truth, from_strict(spoils)) for _ in range(2)]
    lists = ({"a": ["y", "x"], "b": [], "c": ["x"]}, {"x": ["c", "a"], "y": ["a"]}, {"x": 1, "y": 2})
    assert seen == [repr(lists)] * 2
    assert [each.interviews for each in runs] == [(), ()]


def test_with_ties_a_right_matcher_is_student_optimal_on_every_profile():
    for drawn in random_markets(3, 3, 40, most_profiles=100):
        for truth in profiles(drawn):
            assert run(truth, from_strict(right)).matching == student_optimal(truth)


def test_only_a_pair_with_a_tie_interviews():
    tied = market({"a": [["x", "y"]], "b": ["x", "y"]}, {"x": ["a", "b"], "y": ["b", "a"]})
    assert set(run(Profile.as_listed(tied), from_strict(right)).interviews) == {("a", "x"), ("a", "y")}


@pytest.mark.parametrize("function", [lambda students, schools: {}, "match"])
def test_what_does_not_take_three_arguments_is_refused(function):
    with pytest.raises(InputError, match=r"expected a function of \(students, schools, capacities\)"):
        from_strict(function)


@pytest.mark.parametrize("returned", [None, [("a", "x")], {"x": ["a"]}])
def test_another_form_of_matching_is_told_the_right_one(returned):
    truth = Profile.as_listed(market({"a": ["x"]}, {"x": ["a"]}))
    with pytest.raises(PolicyError, match="not a dict from each student to one school"):
        run(truth, from_strict(lambda *_: returned))
