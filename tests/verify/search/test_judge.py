from dataclasses import replace
from functools import partial
from itertools import count

import pytest

from enumerate.profiles import profiles
from lda import Profile, lazy_deferred_acceptance
from lda.policies import interview_everyone
from tests.helpers import EXAMPLES, WRONG, as_stored, market
from verify.claims.catalog import CLAIMS
from verify.claims.plan import Plan
from verify.parts import minimal_among
from verify.reasons import FailureNotRepeated, TimeLimit
from verify.results.verdicts import Ruling
from verify.rivals import certificates, synthesis
from verify.runners.in_python import PythonEvidence
from verify.runtime.budget import Undecided
from verify.search.judge import Context, Judge, confirm
from verify.search.loop import Source, search
from verify.subjects.subject import Subject, load_subject
from verify.witnesses.witness import Case, Counterexample
from verify.wording import reason_text

LDA, EVERYONE = load_subject("lda"), load_subject("interview-everyone")
TIE = market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]})
BOTH = [("a", "b"), ("b", "a")]


def judge(drawn, subject=LDA, sequences=BOTH):
    return Judge(drawn, PythonEvidence(subject, partial(profiles, drawn), sequences), Context(subject))


def raises(market, known, sequence):
    yield market.pairs()
    raise KeyError


@pytest.mark.parametrize("policy", [raises, load_subject(f"{WRONG}:strikes_ties").policy])
def test_a_wrong_run_is_a_witness_without_a_rival(policy):
    ruling = judge(TIE, Subject.of("mine", policy)).rule(CLAIMS["theorem-2"], BOTH[1:])
    assert as_stored(ruling.witness) == Counterexample(
        CLAIMS["theorem-2"], "mine", TIE, (Case(Profile.as_listed(TIE), ("b", "a")),)
    )


def test_a_lucky_guess_refutes_exactly_omega_though_no_rival_beats_it():
    def guesses(market, known):
        yield "a", "x"
        return {"a": "x"}

    ruling = judge(TIE, Subject.of("mine", guesses)).rule(CLAIMS["theorem-2-repaired"], BOTH)
    assert as_stored(ruling.witness).cases == (Case(Profile.as_listed(TIE), ("a", "b")),)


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
    assert as_stored(ruling.witness).cases == (Case(Profile(drawn, {}, {"x": ["b", "a", "d"]}), served[0]),)


def test_a_sample_refutes_only_a_claim_about_every_run():
    def ruling(claim, drawn, subject, most_runs):
        source = Source(label="", waves=[[lambda: [Case(Profile.as_listed(drawn))]]], most_runs=most_runs)
        return search(source, [CLAIMS[claim]], Context(subject)).rulings[CLAIMS[claim]]

    assert ruling("no-consistency", EXAMPLES["opposed"], LDA, 100).witness
    assert ruling("no-consistency", EXAMPLES["opposed"], LDA, 0) == Ruling()
    assert ruling("theorem-1", TIE, Subject.of("mine", raises), 0).witness


def test_runs_that_hold_exactly_omega_need_no_solver(monkeypatch):
    monkeypatch.delattr(certificates, "smallest_certificate")
    monkeypatch.delattr(synthesis, "Synthesis")
    wanted = dict.fromkeys([CLAIMS[c] for c in ("theorem-2", "no-consistency", "dominant-policy")], BOTH)
    assert all(judge(TIE).rule(claim, sequences).is_pass for claim, sequences in wanted.items())


def test_a_failure_that_does_not_come_again_is_unknown():
    runs = count()

    def fails_once(market, known, sequence):
        return (lazy_deferred_acceptance if next(runs) else raises)(market, known, sequence)

    ruling = judge(TIE, Subject.of("mine", fails_once)).rule(CLAIMS["theorem-1"], BOTH)
    assert ruling == Ruling(reason=FailureNotRepeated("the same run no longer fails"))
    assert reason_text(ruling.reason) == (
        "a failure was seen, but its re-check says: the same run no longer fails. "
        "Either the policy or the claim is not deterministic, or this suite has a bug"
    )


def test_z3_and_the_game_must_agree_that_no_policy_is_minimal(monkeypatch):
    drawn, claim = EXAMPLES["no-minimal-policy"], CLAIMS["dominant-policy"]
    served = Plan.of(drawn, [claim]).sequences[claim]
    monkeypatch.setattr(synthesis.Synthesis, "within", lambda *_: None)
    assert "says: z3 finds a minimal policy. " in reason_text(
        judge(drawn, LDA, served).rule(claim, served).reason
    )


def test_a_minimal_cautious_policy_is_enough_where_no_sound_one_is_minimal():
    drawn = market({"a": ["y", "x"], "b": [["x", "y"]]}, {"x": ["a", "b"], "y": [["a", "b"]]})
    claim = CLAIMS["dominant-policy"]
    assert judge(drawn).rule(claim, BOTH) == Ruling()
    assert judge(drawn).rule(replace(claim, holds=minimal_among("sound")), BOTH) != Ruling()


def test_a_spent_budget_is_unknown_with_its_reason():
    def look():
        raise Undecided(TimeLimit(3))

    assert confirm(look, Context(LDA)) == Ruling(reason=TimeLimit(3))
