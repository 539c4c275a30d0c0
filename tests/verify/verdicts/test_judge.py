from dataclasses import replace
from functools import partial
from itertools import count

import pytest

from enumerate.profiles import profiles
from lda import Profile, lazy_deferred_acceptance
from lda.policies import interview_everyone
from tests.helpers import EXAMPLES, WRONG, market
from verify.claims.catalog import CLAIMS
from verify.claims.plan import Plan
from verify.parts import minimal_among
from verify.rivals import certificates, synthesis
from verify.runners.in_python import PythonEvidence
from verify.runtime.budget import Budget, OutOfBudget
from verify.subjects.subject import Subject, load_subject
from verify.verdicts.findings import Ruling
from verify.verdicts.judge import Judge, confirm
from verify.witnesses.witness import Case, Witness

LDA, EVERYONE = load_subject("lda"), load_subject("interview-everyone")
TIE = market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]})
BOTH = [("a", "b"), ("b", "a")]


def judge(drawn, subject=LDA, sequences=BOTH):
    return Judge(drawn, PythonEvidence(subject, partial(profiles, drawn), sequences), subject, Budget())


def raises(market, known, sequence):
    yield market.pairs()
    raise KeyError


@pytest.mark.parametrize("policy", [raises, load_subject(f"{WRONG}:strikes_ties").policy])
def test_a_wrong_run_is_a_witness_without_a_rival(policy):
    ruling = judge(TIE, Subject.of("mine", policy)).rule(CLAIMS["theorem-2"], BOTH[1:])
    assert ruling.witness == Witness(
        CLAIMS["theorem-2"], "mine", TIE, (Case(Profile.as_listed(TIE), ("b", "a")),)
    )


def test_a_lucky_guess_refutes_exactly_omega_though_no_rival_beats_it():
    def guesses(market, known):
        yield "a", "x"
        return {"a": "x"}

    ruling = judge(TIE, Subject.of("mine", guesses)).rule(CLAIMS["theorem-2-repaired"], BOTH)
    assert ruling.witness.cases == (Case(Profile.as_listed(TIE), ("a", "b")),)


def test_a_run_beyond_omega_is_shown_with_the_rival_that_beats_it():
    ranked = market({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]})
    (case,) = judge(ranked, EVERYONE).rule(CLAIMS["theorem-2-repaired"], BOTH).witness.cases
    assert case.rival == (("a", "x"),)


def test_a_wrong_matching_is_preferred_to_a_wasted_interview():
    def wasteful_and_sometimes_wrong(market, known):
        yield from interview_everyone(market, known)
        return {"a": "x"}

    drawn = market({"a": ["x"], "b": ["x"], "d": ["x"]}, {"x": [["a", "b"], "d"]})
    served = [("a", "b", "d")]
    ruling = judge(drawn, Subject.of("mine", wasteful_and_sometimes_wrong), served).rule(
        CLAIMS["theorem-2"], served
    )
    assert ruling.witness.cases == (Case(Profile(drawn, {}, {"x": ["b", "a", "d"]}), served[0]),)


def test_a_sample_refutes_only_a_claim_about_every_run():
    sampled = judge(EXAMPLES["opposed"])
    assert sampled.rule(CLAIMS["no-consistency"], BOTH).witness
    assert sampled.rule_on_sample(CLAIMS["no-consistency"], BOTH) == Ruling()
    assert judge(TIE, Subject.of("mine", raises)).rule_on_sample(CLAIMS["theorem-1"], BOTH).witness


def test_runs_that_hold_exactly_omega_need_no_solver(monkeypatch):
    monkeypatch.delattr(certificates, "smallest_certificate")
    monkeypatch.delattr(synthesis, "Synthesis")
    wanted = dict.fromkeys([CLAIMS[c] for c in ("theorem-2", "no-consistency", "dominant-policy")], BOTH)
    assert judge(TIE).rule_all(wanted) == dict.fromkeys(wanted, Ruling())


def test_a_failure_that_does_not_come_again_is_a_doubt():
    runs = count()

    def fails_once(market, known, sequence):
        return (lazy_deferred_acceptance if next(runs) else raises)(market, known, sequence)

    assert judge(TIE, Subject.of("mine", fails_once)).rule(CLAIMS["theorem-1"], BOTH) == Ruling(
        doubt="a failure was seen, but its re-check says: the same run no longer fails. "
        "Either the policy or the claim is not deterministic, or this suite has a bug"
    )


def test_z3_and_the_game_must_agree_that_no_policy_is_minimal(monkeypatch):
    drawn, claim = EXAMPLES["no-minimal-policy"], CLAIMS["dominant-policy"]
    served = Plan.of(drawn, [claim]).wanted[claim]
    monkeypatch.setattr(synthesis.Synthesis, "within", lambda *_: None)
    assert "says: z3 finds a minimal policy. " in judge(drawn, LDA, served).rule(claim, served).doubt


def test_a_minimal_cautious_policy_is_enough_where_no_sound_one_is_minimal():
    drawn = market({"a": ["y", "x"], "b": [["x", "y"]]}, {"x": ["a", "b"], "y": [["a", "b"]]})
    claim = CLAIMS["dominant-policy"]
    assert judge(drawn).rule(claim, BOTH) == Ruling()
    assert judge(drawn).rule(replace(claim, holds=minimal_among("sound")), BOTH) != Ruling()


def test_a_spent_budget_is_a_doubt_that_says_so():
    def look():
        raise OutOfBudget("no time left")

    assert confirm(look, LDA, Budget()) == Ruling(doubt="no time left")
