"""What the commands say of school sides, and `check` on a market that is too large."""

import json
import re
from pathlib import Path

import pytest

import verify
from enumerate.families import Mallows
from lda import Market, Profile, run
from lda.formats import write_market
from tests.helpers import EXAMPLES, SHARED, WRONG, certificates, example_path, market, needs_shared, verdicts
from verify.claims.degree import rings, student_sides
from verify.parts import consistent, exactly_omega, some_policy

SERVED = market({s: [["w", "x"]] for s in "abc"}, {"w": ["a", "c", "b"], "x": [["a", "b"], "c"]}, w=2, x=2)
LARGE = (
    Mallows(
        students=60, schools=6, capacity=8, student_tier=3, school_tier=3, choices=6, school_agreement=0.3
    )
    .draw(1)
    .market
)


def saved(drawn):
    write_market(drawn, "market.json")
    return "market.json"


@pytest.mark.parametrize(
    ("drawn", "degree", "said"),
    [
        (EXAMPLES["split-tie"], 0, "LDA in the strong order holds exactly Ω"),
        (SERVED, 0, "`--policy certain` holds exactly Ω"),
        (EXAMPLES["overlapping-fillers"], 0, "school x can fill its 2 seats with b and d, all above a"),
        (market({"b": [], "d": []}, {"x": ["b", "d"], "y": [["b", "d"]]}), 1, "y ties d with b"),
        (EXAMPLES["opposed"], 2, "no cautious policy is minimal"),
    ],
)
def test_check_gives_the_degree_with_its_ring_and_what_follows(cli, drawn, degree, said):
    line = ("check", saved(drawn), "--claim", "cautious")
    result = json.loads(cli(*line, "--json").stdout)
    assert (result["degree"], sum(link["strict"] for link in result["ring"] or ())) == (degree, degree)
    assert bool(result["loose_ring"]) == (drawn is EXAMPLES["overlapping-fillers"])
    assert said in cli(*line).stdout


def test_a_degree_that_stays_open_is_null_and_changes_no_verdict(cli, monkeypatch):
    monkeypatch.setattr(rings, "_WORK", -1_000)
    line = (
        "check",
        saved(market({"p": [], "q": []}, {"x": ["p", "q"], "y": ["q", "p"]})),
        "--claim",
        "cautious",
    )
    assert json.loads(cli(*line, "--json").stdout)["degree"] is None
    assert re.search("Degree unknown.*\nSo nothing is known to follow", cli(*line).stdout)
    assert verdicts(cli("check", "market.json", "--claim", "degree-2", "--json", code=3).stdout) == {
        "degree-2": "unknown"
    }


def test_the_report_draws_the_ring_and_names_stay_text(cli):
    drawn = market(
        {"<b>": [], "q": [], "f": []}, {"<x>": ["<b>", "f", "q"], "y": [["q", "<b>"]]}, **{"<x>": 2}
    )
    cli("check", saved(drawn), "--report", "page.html")
    (figure,) = re.findall(r'aria-label="A ring\..*?</figure>', Path("page.html").read_text(), re.DOTALL)
    assert (figure.count('"edge marked"'), figure.count('"edge weak"'), figure.count("<circle")) == (1, 1, 2)
    assert "&lt;x&gt; (with f)" in figure
    assert "<b>" not in figure


def test_a_refusal_gives_the_facts_and_advice_that_works(cli):
    refused = cli("check", saved(LARGE), code=2)
    assert all(words in refused.stdout for words in ("Not consistent", "Not strongly", "Degree 2 or more"))
    assert re.findall(r"--[a-z]+", refused.stderr) == ["--sample"]
    facts = json.loads(cli("check", "market.json", "--json", code=2).stdout)
    assert facts["consistent"] is False
    assert facts["strongly_consistent"] is False
    assert facts["degree"] == 2
    assert "claims" not in facts
    sampled = json.loads(
        cli("check", "market.json", "--sample", 3, "--seed", 5, "--jobs", 1, "--json").stdout
    )
    assert (sampled["claims"]["theorem-1"]["verdict"], sampled["claims"]["theorem-1"]["profiles"]) == (
        "holds",
        3,
    )
    assert sampled["claims"]["theorem-2"]["verdict"] == "vacuous"
    assert sampled["not_judged"] == ["no-consistency", "dominant-policy"]
    for row in sampled["sample"]:
        truth = Profile.at_random(LARGE, seed=row["seed"])
        assert row["interviews"] == len(run(truth).interviews) > row["minimum"] >= row["lower_bound"]
    assert [row["seed"] for row in sampled["sample"]] == [5, 6, 7]


def test_the_schools_of_a_large_market_are_judged_and_no_advice_goes_in_a_circle(cli):
    line = ("check", saved(LARGE), "--claim", "degree-2", "--claim", "one-seat", "--json")
    for extra in ((), ("--sample", 1, "--jobs", 1)):
        assert verdicts(cli(*line, *extra).stdout) == {"degree-2": "holds", "one-seat": "vacuous"}
    refused = cli("check", "market.json", "--claim", "no-consistency", "--report", "page.html", code=2).stderr
    assert "--sample" not in refused
    assert "No report was written" in refused


def test_a_certificate_that_runs_out_of_time_is_null():
    (row,) = verify.check(LARGE, sample=1, timeout=0, claims="cautious").to_dict()["sample"]
    assert row["minimum"] is None
    assert row["interviews"] > row["lower_bound"]


def test_a_sample_has_the_smallest_certificates_of_brute_force():
    drawn = EXAMPLES["no-minimal-policy"]
    least = certificates(drawn, cautious=True)
    for row in verify.check(drawn, sample=12, claims="cautious").to_dict()["sample"]:
        assert row["minimum"] == len(least[Profile.at_random(drawn, seed=row["seed"])][0])


def test_a_sample_refutes_theorem_2_in_a_large_market_and_the_witness_replays(cli):
    small = EXAMPLES["displaced"]
    students, schools = (
        {
            f"{name}{n}": [[x and f"{x}{n}" for x in tier] for tier in tiers]
            for name, tiers in side.items()
            for n in range(40)
        }
        for side in (small.students, small.schools)
    )
    found = verify.check(Market(students, schools, dict.fromkeys(schools, 1)), sample=4)
    assert {found[claim].verdict for claim in ("theorem-2", "theorem-2-literal")} == {"refuted"}
    found["theorem-2"].witness.save("witness.json")
    cli("replay", "witness.json")
    witness = found["theorem-2"].witness.to_dict()
    del witness["rival"]["interviews"][::2]
    Path("witness.json").write_text(json.dumps(witness))
    assert "leave the matching open" in cli("replay", "witness.json", code=1).stdout


@pytest.mark.slow
def test_a_sample_catches_a_wrong_policy_and_judges_no_claim_that_needs_all_profiles(cli):
    line = ("check", saved(LARGE), "--sample", 2, "--jobs", 1)
    wrong = cli(*line, "--policy", f"{WRONG}:rejects_the_best", "--claim", "theorem-1", "--json", code=1)
    assert verdicts(wrong.stdout) == {"theorem-1": "refuted"}
    assert "a sample cannot judge it" in cli(*line, "--claim", "no-consistency", code=2).stderr


@needs_shared
def test_a_real_market_has_a_degree_and_json_that_any_reader_takes(cli):
    facts = json.loads(cli("check", SHARED / "data" / "wpi" / "2017-2018", "--json", code=2).stdout)
    assert (facts["degree"], facts["profiles"]) == (2, None)


def test_the_fuzzer_refutes_the_conjecture_at_degree_0_and_the_witness_replays(cli):
    line = ("fuzz", "--max-students", 3, "--max-schools", 3, "--examples", 60, "--jobs", 1, "--json")
    claims = json.loads(cli(*line, "--claim", "degree-0").stdout)["claims"]
    witness = claims["degree-0"]["witness"]
    assert [school["capacity"] for school in witness["market"]["schools"].values()] == [2, 2, 2]
    for changed, code in (
        ({}, 0),
        ({"more_cases": witness["more_cases"][:-1]}, 1),
        ({"claim": "degree-1"}, 1),
    ):
        Path("witness.json").write_text(json.dumps(witness | changed))
        cli("replay", "witness.json", code=code)
    Path("witness.json").write_text(json.dumps(witness | {"claim": "degree-0-repaired"}))
    assert "not free of loose rings" in cli("replay", "witness.json", code=1).stdout


def test_the_other_claims_about_school_sides_hold_on_random_ones():
    found = verify.fuzz(claims=["degree-0-repaired", "degree-1", "degree-2", "one-seat"], examples=6)
    assert {finding.verdict for finding in found.values()} == {"holds"}


def test_a_student_side_that_fails_its_check_is_no_pass(monkeypatch):
    monkeypatch.setattr(student_sides, "truths_against", lambda side, *_: [Profile.as_listed(side)] * 3)
    found = verify.sweep(
        2, 2, claims=["degree-1", "degree-2"], one_to_one=True, outside_ties=False, engine="readable"
    )
    assert {finding.verdict for finding in found.values()} == {"unknown"}
    assert "the student side fails" in found["degree-1"].notes[0]


def test_a_user_can_claim_that_some_policy_holds_just_omega():
    hope = verify.Claim("hope", "", premise=consistent, holds=exactly_omega, over=some_policy)
    found = [verify.check(example_path(name), claims=[hope]) for name in ("split-tie", "no-minimal-policy")]
    assert [each.verdict for each in found] == ["holds", "refuted"]
    assert "no policy holds just Ω" in str(found[1].witness)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (("find", "degree-1"), "no one market can refute"),
        (("prove", "--claim", "degree-0-repaired"), "no proof of degree-0-repaired"),
        (("prove", "--claim", "degree-1", "--students", 2, "--schools", 2), "use `lda sweep`"),
        (("fuzz", "--claim", "degree-0", "--policy", "certain"), "about no one policy"),
    ],
)
def test_a_command_that_cannot_judge_a_claim_about_school_sides_says_so(cli, line, said):
    assert said in cli(*line, code=2).stderr
