import pytest

from lda import InputError, Profile, Run, Step
from tests.helpers import EXAMPLES, market
from verify.claims.catalog import CLAIMS, claim_named
from verify.claims.definitions import instability, stable_matchings, student_optimal
from verify.claims.marks import Mark, marks_of

CROSSED = Profile.as_listed(market({"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]}))
ONE_SIDED = Profile.as_listed(market({"a": ["x"], "b": ["x", "y"], "d": []}, {"x": ["a", "b", "d"], "y": []}))


def test_of_two_stable_matchings_the_students_favourite_is_optimal():
    assert list(stable_matchings(CROSSED)) == [{"a": "x", "b": "y"}, {"a": "y", "b": "x"}]
    assert student_optimal(CROSSED) == {"a": "x", "b": "y"}


@pytest.mark.parametrize(
    ("matching", "why"),
    [
        ({"a": "x"}, None),
        ({"a": "x", "b": "x"}, "x is over capacity"),
        ({"d": "x"}, "d would rather be unmatched than at x"),
        ({"a": "x", "b": "y"}, "y would rather have an empty seat than b"),
        ({}, "a would rather be at x, which has a free seat and accepts a"),
        ({"b": "x"}, "a would rather be at x, which prefers a to b"),
    ],
)
def test_each_kind_of_instability_is_named(matching, why):
    violation = instability(ONE_SIDED, dict.fromkeys("abd") | matching)
    assert (violation and violation.text) == why


APPLY, PAIR, OTHER = Step("apply", "a", "x"), ("a", "x"), ("b", "x")


@pytest.mark.parametrize(
    ("played", "expected"),
    [
        (Run({"a": "x", "b": None}, (PAIR,), (PAIR, APPLY)), Mark.INTERVIEWS),
        (Run({"a": "x", "b": None}, (PAIR,), (APPLY, APPLY)), Mark.INTERVIEWS | Mark.REAPPLIED),
        (Run({"a": None, "b": None}, (PAIR,)), Mark.INTERVIEWS | Mark.NOT_OPTIMAL),
        (Run({"a": "x", "b": None}, (PAIR, OTHER)), Mark.INTERVIEWS | Mark.NOT_OMEGA),
        (Run({"a": "x", "b": None}, (OTHER,)), Mark.INTERVIEWS | Mark.NOT_OMEGA | Mark.UNINTERVIEWED),
        (Run({"a": "x", "b": None}, ()), Mark.NOT_OMEGA | Mark.UNINTERVIEWED),
    ],
)
def test_a_run_earns_exactly_its_marks(played, expected):
    assert marks_of(played, {"a": "x", "b": None}, [PAIR]) == expected


def test_a_claim_is_found_by_its_id_and_worded_for_the_policy():
    assert "Every pair that mine matches" in claim_named("cautious").statement("mine")
    with pytest.raises(InputError, match="unknown claim 'careful'; the claims are theorem-1, cautious, "):
        claim_named("careful")


@pytest.mark.parametrize(
    ("name", "unmet"),
    [
        ("identical-tiers", {"two-schools"}),
        ("outside-ties", {"identical-tiers"}),
        ("two-schools", {"identical-tiers"}),
        ("displaced", {"theorem-2-repaired", "identical-tiers", "two-schools"}),
        ("opposed", set(CLAIMS) - {"theorem-1", "cautious", "no-consistency"}),
    ],
)
def test_premises_are_met_where_they_should_be(name, unmet):
    assert {claim.id for claim in CLAIMS.values() if claim.premise.order(EXAMPLES[name]) is None} == unmet
