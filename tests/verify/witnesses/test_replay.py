import json
from dataclasses import replace

import pytest

from lda import InputError, Profile, Run, Step, deferred_acceptance, lazy_deferred_acceptance, omega, run
from tests.helpers import EXAMPLES, WRONG, as_stored, market, random_cases
from verify.claims.catalog import CLAIMS
from verify.runtime.budget import Budget
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.subjects.subject import Subject, load_subject
from verify.witnesses.replay import NotReproduced, replay
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case, Counterexample, Variation, read_witness, witness_to_dict

LDA = load_subject("lda")


def witness_of(name, claim):
    return as_stored(check_market(EXAMPLES[name], [CLAIMS[claim]], Context(LDA))[0].witnesses[0])


DISPLACED, OPPOSED = witness_of("displaced", "theorem-2"), witness_of("opposed", "no-consistency")
NO_POLICY, ONE_PAIR = (
    witness_of("no-minimal-policy", "dominant-policy"),
    witness_of("one-pair", "theorem-2-literal"),
)


def with_case(witness, **changes):
    return replace(witness, cases=(replace(witness.cases[0], **changes),))


@pytest.mark.parametrize("witness", [DISPLACED, OPPOSED, NO_POLICY, ONE_PAIR], ids=lambda w: w.claim.id)
def test_a_witness_survives_its_file_and_its_rival_is_run_on_every_profile(tmp_path, witness):
    (tmp_path / "w.json").write_text(json.dumps(witness_to_dict(witness)))
    assert read_witness(tmp_path / "w.json") == witness
    cases = replay(witness, LDA, Budget()).cases
    for case, played in zip(witness.cases, cases, strict=True):
        assert (Case(played.truth, played.sequence, played.rival), played.rival_tested_on) == (
            case,
            witness.market.count_profiles(),
        )
        assert played.rival_run == Run(played.optimal, case.rival)


OTHER_TRUTH = Profile(DISPLACED.market, {}, {"y": ["d", "b"]})


@pytest.mark.parametrize(
    ("forged", "cause"),
    [
        (replace(DISPLACED, claim=CLAIMS["theorem-2-repaired"]), "not strongly consistent"),
        (
            replace(with_case(DISPLACED, rival=None), claim=CLAIMS["theorem-1"]),
            "does nothing wrong: it holds 4 interviews$",
        ),
        (replace(DISPLACED, claim=CLAIMS["theorem-1"]), "does nothing wrong: it holds 4 interviews$"),
        (with_case(DISPLACED, sequence=("b", "d", "a")), "not a sequence of the order"),
        (with_case(DISPLACED, rival=(("b", "y"), ("d", "z"))), "leave the matching open"),
        (
            with_case(DISPLACED, rival=tuple(DISPLACED.market.pairs())),
            "it holds 4 interviews, and the rival holds 4",
        ),
        (with_case(DISPLACED, truth=OTHER_TRUTH), "not cautious"),
        (replace(ONE_PAIR, claim=CLAIMS["theorem-2"]), "not cautious"),
        (with_case(OPPOSED), "no case covers the sequence b, a"),
        (with_case(NO_POLICY), "one policy does as well"),
        (with_case(NO_POLICY, rival=None), "a case has no rival"),
    ],
)
def test_a_forged_witness_is_not_reproduced(forged, cause):
    with pytest.raises(NotReproduced, match=cause):
        replay(forged, LDA, Budget())


TIE = market({"a": ["x"], "b": ["x"]}, {"x": [["b", "a"]]})
RANKED = market({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]})


@pytest.mark.parametrize(
    ("policy", "claim", "drawn", "violation"),
    [
        (
            "strikes_ties",
            "theorem-1",
            TIE,
            "not student-optimal: b and x are a blocking pair: b would rather be at x, which prefers b to a",
        ),
        ("one_seat_too_many", "cautious", TIE, "infeasible matching"),
        (
            "matches_without_interview",
            "cautious",
            EXAMPLES["one-pair"],
            "a is matched to x without an interview",
        ),
        ("no_step_4", "theorem-2-repaired", RANKED, "the interview of b with x is not in Ω"),
    ],
)
def test_a_replay_finds_for_itself_what_a_wrong_policy_does(policy, claim, drawn, violation):
    subject = load_subject(f"{WRONG}:{policy}")
    witness = Counterexample(CLAIMS[claim], subject.name, drawn, (Case(Profile.as_listed(drawn)),))
    assert violation in replay(witness, subject, Budget()).cases[0].violation.text
    with pytest.raises(NotReproduced, match="LDA does nothing wrong"):
        replay(witness, LDA, Budget())


def played_case(policy, claim, truth, rival=None):
    witness = Counterexample(CLAIMS[claim], "mine", truth.market, (Case(truth, None, rival),))
    return replay(witness, Subject.of("mine", policy), Budget()).cases[0]


def holding(interviews, matching):
    def policy(market, known):
        yield list(interviews)
        return matching

    return policy


def test_a_second_application_is_a_violation():
    def applies_twice(market, known, sequence):
        yield Step("apply", "a", "x")
        return (yield from lazy_deferred_acceptance(market, known, sequence))

    played = played_case(applies_twice, "theorem-1", Profile.as_listed(RANKED))
    assert (played.violation.text, played.rival_tested_on) == ("a applies to x twice", 0)


def test_a_fault_keeps_the_interviews_that_came_before_it():
    held = (("a", "x"),)
    assert played_case(holding(held, None), "theorem-1", Profile.as_listed(RANKED)).run == Run({}, held, held)


def test_a_stable_matching_that_is_not_the_best_is_the_first_violation():
    crossed = market({"a": ["x", "y"], "b": ["y", "x"]}, {c: [["a", "b"]] for c in "xy"})
    truth = Profile(crossed, {}, {"x": ["b", "a"], "y": ["a", "b"]})
    played = played_case(holding([], {"a": "y", "b": "x"}), "theorem-2-repaired", truth)
    assert (
        played.violation.text
        == "the matching is not student-optimal: a could do better, and gets x in another stable one"
    )


def test_the_replay_has_its_own_omega_and_wastes_what_lies_outside():
    for truth, _ in random_cases(2, 3, 150):
        drawn, optimal = truth.market, deferred_acceptance(truth)
        everyone = [(s, c) for s in drawn.students for c in drawn.schools]
        outside = tuple(pair for pair in everyone if pair not in omega(drawn, optimal))
        if outside and CLAIMS["theorem-2-repaired"].premise.order(drawn):
            assert played_case(holding(everyone, optimal), "theorem-2-repaired", truth).wasted == outside


def test_an_interview_that_the_rival_holds_is_not_wasted_though_it_is_outside_omega():
    drawn = market({"a": ["x"], "b": ["x"], "d": ["x"]}, {"x": ["a", "b", "d"]})
    policy, truth = holding(drawn.pairs(), {"a": "x"}), Profile.as_listed(drawn)
    assert played_case(policy, "theorem-2", truth, (("a", "x"), ("b", "x"))).wasted == (("d", "x"),)
    assert played_case(policy, "theorem-2", truth, (("a", "x"),)).wasted == (("b", "x"), ("d", "x"))


def test_one_wrong_matching_can_cover_every_sequence():
    def nobody(market, known, sequence):
        yield []
        return {}

    assert (
        "not student-optimal"
        in played_case(nobody, "no-consistency", Profile.as_listed(RANKED)).violation.text
    )


@pytest.mark.parametrize(("tied", "tested_on"), [(2, 2), (6, 1)])
def test_a_large_market_is_replayed_without_listing_its_matchings_or_profiles(tied, tested_on):
    names = [str(number) for number in range(12)]
    drawn = market({name: ["x"] for name in names}, {"x": [names[:tied], *names[tied:]]})
    truth = Profile.as_listed(drawn)
    played = played_case(holding(drawn.pairs(), {"0": "x"}), "theorem-2", truth, run(truth).interviews)
    assert (played.optimal, played.rival_tested_on) == (deferred_acceptance(truth), tested_on)


def test_a_rival_is_run_on_other_profiles_even_after_its_certificate_passes(monkeypatch):
    monkeypatch.setattr("verify.witnesses.replay.possible_matchings", lambda *_: [])
    with pytest.raises(
        NotReproduced, match=r"^the rival is not sound: it returns a wrong matching on another profile$"
    ):
        played_case(lazy_deferred_acceptance, "theorem-2", Profile.as_listed(TIE), (("b", "x"),))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"claim": "theorem-9"}, "unknown claim"),
        ({"version": 2}, "upgrade"),
        ({"order": ["a"]}, "misses the student"),
        ({"rival": {"interviews": [["a", "q"]]}}, "not a student and a school"),
        ({"truth": {"students": {}, "schools": {}}}, "truth: school 'y'"),
        ({"market": []}, "market: top level"),
    ],
)
def test_a_malformed_witness_is_bad_input(tmp_path, changes, cause):
    (tmp_path / "w.json").write_text(json.dumps(witness_to_dict(DISPLACED) | changes))
    with pytest.raises(InputError, match=f"w.json: .*{cause}"):
        read_witness(tmp_path / "w.json")


def test_a_replay_keeps_the_transcript_of_any_policy_but_lda():
    stale = replace(with_case(DISPLACED, transcript=Transcript((), {})), variation=Variation("", "", True))
    copy = Subject.of(
        "copy", lambda market, known, sequence: lazy_deferred_acceptance(market, known, sequence)
    )
    played = run(DISPLACED.cases[0].truth, sequence=DISPLACED.cases[0].sequence, keep_steps=True)
    for subject, transcript in ((LDA, None), (copy, Transcript.of(played))):
        done = replay(stale, subject, Budget())
        assert as_stored(done) == DISPLACED
        assert done.cases[0].transcript == transcript
        assert done.variation is None


def test_a_transcript_stands_in_for_the_policy_and_survives_its_file(tmp_path):
    truth, applies = Profile.as_listed(EXAMPLES["opposed"]), Step("apply", "a", "x")
    twice = Transcript((applies, ("a", "x"), ("b", "y"), applies), dict(deferred_acceptance(truth)))
    case, variation = Case(truth, ("a", "b"), transcript=twice), Variation("why", "1", True)
    witness = Counterexample(CLAIMS["theorem-1"], "mine", truth.market, (case,), variation)
    (tmp_path / "w.json").write_text(json.dumps(witness_to_dict(witness)))
    done = replay(read_witness(tmp_path / "w.json"), LDA, Budget(), recorded=True)
    assert as_stored(done) == witness
    assert done.variation == variation
    assert done.cases[0].run.steps == twice.steps
    for transcript, cause in (
        (None, "^the witness has no transcript that ends with a matching$"),
        (replace(twice, matching=None), "no transcript that ends"),
        (replace(twice, steps=twice.steps[1:]), "^LDA does nothing wrong"),
    ):
        with pytest.raises(NotReproduced, match=cause):
            replay(with_case(witness, transcript=transcript), LDA, Budget(), recorded=True)


def test_a_transcript_covers_no_other_sequence():
    def raises(market, known, sequence):
        raise KeyError
        yield

    truth, subject = Profile.as_listed(EXAMPLES["opposed"]), Subject.of("mine", raises)
    case = Case(truth, ("a", "b"), transcript=Transcript((), {}))
    witness = Counterexample(CLAIMS["no-consistency"], "mine", truth.market, (case,))
    assert "raises KeyError" in replay(witness, subject, Budget()).cases[0].transcript.error
    with pytest.raises(NotReproduced, match="no case covers the sequence b, a"):
        replay(witness, subject, Budget(), recorded=True)
