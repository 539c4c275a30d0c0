import pytest

import lda
from lda import Consistency, Link, Profile
from tests.helpers import EXAMPLES, market, random_cases
from verify.claims.cross_checks import disagreement
from verify.wording import reason_text

FUNCTIONS = ["deferred_acceptance", "omega", "consistency", "strong_consistency"]
RANKED = Profile.as_listed(market({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]}))
OPPOSED = Profile.as_listed(market({"a": [], "b": []}, {"x": ["a", "b"], "y": ["b", "a"]}))
DISAGREEING = Profile.as_listed(market({"a": [], "b": []}, {"x": ["a", "b"], "y": [["a", "b"]]}))
LINE = market({s: [] for s in "abd"}, {"x": ["a", "b"], "y": ["b", "d"], "z": [["a", "d"]]})
CYCLE = (Link("a", "b", "x"), Link("b", "a", "y"))
TIE = (Link("a", "b", "x"), Link("b", "a", "y", tied=True))
LONG_TIE = (Link("a", "b", "x"), Link("b", "d", "y"), Link("d", "a", "z", tied=True))
FALSE_CHAIN = "its chain of links does not show the obstacle that it names"


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_shipped_functions_agree_with_their_definitions(function):
    truths = [OPPOSED, DISAGREEING, *map(Profile.as_listed, [LINE, *EXAMPLES.values()])]
    truths += [truth for truth, _ in random_cases(4, 3, 100)]
    assert {disagreement(function, truth) for truth in truths} == {None}


@pytest.mark.parametrize(
    ("function", "truth", "given", "said"),
    [
        ("deferred_acceptance", RANKED, {"a": None, "b": "x"}, "it gives a no school instead of x"),
        ("deferred_acceptance", RANKED, {"a": "x", "b": "x"}, "it gives b x instead of no school"),
        ("deferred_acceptance", RANKED, {"a": "x", "b": None, "d": "x"}, "it matches a stranger"),
        ("deferred_acceptance", RANKED, {}, "comparing them raises KeyError: 'a'"),
        ("omega", RANKED, [], "it lacks a with x"),
        ("omega", RANKED, [("a", "x"), ("a", "x")], "it has a with x too many"),
        ("consistency", RANKED, Consistency((("b",), ("a",))), "it gives a wrong order"),
        ("consistency", RANKED, Consistency(None, "cycle", CYCLE), "it wrongly says no"),
        ("consistency", OPPOSED, Consistency((("a", "b"),)), "it wrongly says yes"),
        ("consistency", OPPOSED, Consistency(None, "disagreement", CYCLE), FALSE_CHAIN),
        ("consistency", OPPOSED, Consistency(None, None, TIE), FALSE_CHAIN),
        ("consistency", DISAGREEING, Consistency(None, "tied-cycle", TIE), FALSE_CHAIN),
        ("strong_consistency", DISAGREEING, Consistency(None, "disagreement", TIE), FALSE_CHAIN),
    ],
)
def test_a_wrong_answer_is_named(monkeypatch, function, truth, given, said):
    monkeypatch.setattr(lda, function, lambda *_: given)
    assert (
        reason_text(disagreement(function, truth)) == f"lda.{function} disagrees with its definition: {said}"
    )


def test_a_cycle_through_a_tie_is_no_obstacle_to_the_papers_consistency(monkeypatch):
    schools = {**LINE.schools, "v": ["e", "f"], "w": ["f", "e"]}
    truth = Profile.as_listed(market({student: [] for student in "abdef"}, schools))
    monkeypatch.setattr(lda, "consistency", lambda _: Consistency(None, "tied-cycle", LONG_TIE))
    assert disagreement("consistency", truth).detail.endswith(FALSE_CHAIN)
