import itertools
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from enumerate.profiles import profiles
from examples import wrong_ldas
from lda import InputError, Profile, Run, choose_order, consistency, run, strong_consistency
from lda.policies import interview_everyone
from tests.helpers import EXAMPLES, certificates, market, random_markets
from verify import Claim, ClaimError, check
from verify.claims.catalog import CLAIMS
from verify.claims.claim import Detail
from verify.parts import (
    applies_once,
    cautious,
    consistent,
    exactly_omega,
    identical_tiers,
    minimal_among,
    some_policy,
    strongly_consistent,
    student_optimal,
)
from verify.runtime.budget import Budget
from verify.subjects.subject import load_subject
from verify.witnesses.replay import replay
from verify.witnesses.witness import Case, Counterexample

THREE = market({s: ["x"] for s in "abd"}, {"x": [["a", "b"], "d"]})
EVERYONE = (("a", "b", "d"),)


def order_from(answer, drawn=THREE):
    return Claim("mine", "", premise=lambda _: answer, holds=cautious).order(drawn)


def test_the_built_in_claims_are_made_of_parts_alone():
    assert [claim.id for claim in CLAIMS.values() if not claim.is_made_of_parts] == []


@pytest.mark.parametrize(
    ("answer", "order"),
    [
        (True, EVERYONE),
        (np.True_, EVERYONE),
        (False, None),
        (None, None),
        ([], None),
        (["d", "a", "b"], (("d",), ("a",), ("b",))),
        ([["d"], [], {"b", "a"}], (("d",), ("a", "b"))),
        (consistency(THREE), (("a", "b"), ("d",))),
        (choose_order(THREE), (("a", "b"), ("d",))),
        (consistency(EXAMPLES["opposed"]), None),
    ],
)
def test_a_premise_gives_a_yes_a_no_or_an_order(answer, order):
    assert order_from(answer) == order


def test_a_market_with_no_students_meets_a_premise_only_if_it_says_so():
    empty = market({}, {"x": []})
    for answer in (consistent(empty), consistency(empty), choose_order(empty), True):
        assert order_from(answer, empty) is not None
    for answer in (consistent(empty) and False, not consistent(empty), empty.pairs() and True):
        assert order_from(answer, empty) is None


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(3, "gives 3"), ("abd", "gives 'abd'"), (["a"], "misses the student 'b'"), ([1, 2], "an order of all")],
)
def test_any_other_answer_is_an_error_with_the_functions_line(answer, cause):
    with pytest.raises(ClaimError, match=rf"claim 'mine': its premise .*{cause}") as raised:
        order_from(answer)
    assert "(test_parts.py, line " in str(raised.value)


def test_premises_combine_with_their_orders():
    assert (consistent & (lambda _: ["d", "b", "a"]))(THREE) == (("b",), ("a",), ("d",))
    assert ((lambda _: [["d", "b"], "a"]) & consistent)(THREE) == (("b",), ("d",), ("a",))
    assert (consistent & (lambda _: True))(THREE) == (("a", "b"), ("d",))
    assert (consistent & (lambda _: False))(THREE) is None
    assert ((lambda _: False) | consistent)(THREE) == consistent(THREE)
    for drawn in EXAMPLES.values():
        best = strong_consistency(drawn).order or consistency(drawn).order
        assert (strongly_consistent | consistent)(drawn) == best
        assert (~consistent)(drawn) == (None if best else (tuple(drawn.students),))


def test_an_order_keeps_whole_names_and_the_order_within_a_stage():
    drawn = market({"ann": [], "bo": []}, {})
    assert order_from(["bo", "ann"], drawn) == (("bo",), ("ann",))
    assert order_from([["bo", "ann"]], drawn) == (("bo", "ann"),)


@pytest.mark.parametrize(
    "premise", [consistent & repr, repr | consistent, ~(consistent & ~(consistent | repr))]
)
def test_a_function_anywhere_in_a_premise_costs_the_reductions_that_it_could_notice(premise):
    claim = Claim("mine", "", premise=premise, holds=cautious, ignores="names")
    assert not claim.reads_only_schools
    assert [detail for detail in Detail if claim.is_blind_to(detail)] == ["names", "unasked truth"]


def test_minimal_among_a_class_means_being_in_it_and_the_wider_class_counts():
    truth, sound, careful = (
        Profile.as_listed(EXAMPLES["one-pair"]),
        *map(minimal_among, ("sound", "cautious")),
    )
    blind = Run({"a": "x"}, ())
    assert sound(truth, blind) is True
    assert careful(truth, blind) is False
    assert [p(truth, run(truth)) for p in (careful, careful & sound, sound & careful)] == [True, False, False]


def test_the_second_premise_is_not_asked_once_the_first_has_decided():
    assert (~consistent & (lambda _: 1 / 0))(THREE) is None
    assert (consistent | (lambda _: 1 / 0))(THREE) == consistent(THREE)


@pytest.mark.parametrize(("first", "second"), [(consistent, identical_tiers), (cautious, exactly_omega)])
def test_the_word_and_is_refused_since_it_would_drop_a_part(first, second):
    with pytest.raises(TypeError, match="with &"):
        _ = first and second


@pytest.mark.parametrize("rivals", ["sound", "cautious"])
def test_a_call_of_minimal_agrees_with_brute_force(rivals):
    seen = set()
    for drawn in random_markets(2, 2, 12, most_profiles=8):
        least = certificates(drawn, cautious=rivals == "cautious")
        for truth, played in ((t, p) for t in profiles(drawn) for p in (run(t), run(t, interview_everyone))):
            seen.add(is_minimal := len(played.interviews) == min(map(len, least[truth])))
            assert minimal_among(rivals)(truth, played) == is_minimal
    assert seen == {True, False}


PROPERTIES = [
    student_optimal,
    cautious,
    applies_once,
    exactly_omega,
    *map(minimal_among, ("sound", "cautious")),
]


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["lda", wrong_ldas.matches_without_interview])
@pytest.mark.parametrize("over", ["every sequence", "some sequence"])
def test_two_parts_together_get_the_verdict_of_a_function_that_calls_both(policy, over):
    pairs = list(itertools.combinations_with_replacement(PROPERTIES, 2))
    of_parts = [Claim(str(n), "", holds=a & b, over=over) for n, (a, b) in enumerate(pairs)]
    written = [
        Claim(str(n), "", holds=lambda t, r, a=a, b=b: a(t, r) and b(t, r), over=over)
        for n, (a, b) in enumerate(pairs)
    ]
    seen = set()
    for drawn in (EXAMPLES["one-pair"], EXAMPLES["opposed"], market({"a": [["x", None]]}, {"x": ["a"]})):
        first, second = (
            [finding.verdict for finding in check(drawn, claims=claims, policy=policy).values()]
            for claims in (of_parts, written)
        )
        assert first == second
        seen |= set(first)
    assert seen == {"holds", "refuted"}


@pytest.mark.parametrize("student", ["a", "b"])
def test_one_sequence_may_fail_by_a_function_and_another_by_a_rival(student):
    holds = minimal_among("cautious") & (lambda truth, run: run.steps[0].student != student)
    assert check(EXAMPLES["opposed"], claims=Claim("mine", "", holds=holds, over="some sequence")).witness


def test_a_part_and_a_function_must_both_hold():
    truth = Profile.as_listed(THREE)
    answers = [(cautious & (lambda t, r, a=a: a and t is truth))(truth, run(truth)) for a in (True, False)]
    assert answers == [True, False]
    assert not ((lambda t, r: True) & exactly_omega)(truth, run(truth, interview_everyone))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"holds": lambda run: True}, r"a function of \(truth, run\).* found a function of \(run\)"),
        ({"holds": consistent}, "a property is a function"),
        ({"premise": cautious}, r"a premise is a function of \(market\)"),
        ({"premise": True}, "found True"),
        ({"ignores": ["name"]}, "ignores: expected one of 'names', "),
        ({"over": "all"}, "over: expected one of"),
        ({"premise_reads": "students"}, "premise_reads: expected one of 'market', 'schools'"),
        ({"over": some_policy}, "the one property is minimal_among"),
        ({"over": some_policy, "holds": minimal_among("sound") & cautious}, "the one property"),
    ],
)
def test_a_malformed_claim_is_refused_where_it_is_declared(changes, cause):
    with pytest.raises(InputError, match=f"^claim 'mine': .*{cause}"):
        Claim("mine", "", **{"holds": cautious} | changes)


@pytest.mark.parametrize("arguments", [(" ", ""), (3, ""), ("mine", None)])
def test_a_claim_begins_with_two_texts(arguments):
    with pytest.raises(InputError, match="both text"):
        Claim(*arguments, holds=cautious)


def test_a_choice_of_properties_is_left_to_a_function():
    with pytest.raises(TypeError, match="only with &"):
        _ = cautious | exactly_omega


def test_a_claim_equals_its_copies_and_no_other():
    claim = Claim("mine", "", premise=consistent, holds=cautious)
    assert pickle.loads(pickle.dumps(claim)) == claim != replace(claim, holds=exactly_omega)


def test_a_violation_names_the_function_if_it_has_a_name():
    def never(truth, run):
        return False

    truth = Profile.as_listed(THREE)
    claims = [Claim("mine", "", holds=f) for f in (never, partial(never))]
    suspects = [Counterexample(claim, "lda", THREE, (Case(truth),)) for claim in claims]
    said = [replay(each, load_subject("lda"), Budget()).cases[0].violation.text for each in suspects]
    assert said == [f"the property {name} is false of its run" for name in ("never", "that is claimed")]


def test_a_wording_is_text_apart_from_the_policys_name():
    assert Claim("mine", "{policy} ties {a, b} in {}", holds=cautious).statement("P") == "P ties {a, b} in {}"
