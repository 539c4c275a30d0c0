"""Policies that do not do the same each time. Their files are judged by name, as a user's are."""

import importlib
import json
import os
import sys
import threading
from pathlib import Path

import pytest

import verify
from lda import InputError, run
from lda.policies import BUNDLED, interview_everyone
from tests.helpers import EXAMPLES, example_path, in_a_process, verdicts
from verify.claims.catalog import CLAIMS
from verify.reasons import Nondeterminism
from verify.runtime import watchdog
from verify.search import determinism_check, repeated_runs
from verify.search.judge import Context
from verify.subjects.subject import load_subject
from verify.wording import NONDETERMINISM

OPPOSED = example_path("opposed")
TEMPLATE = """
import itertools, os, random
from lda import Step, lazy_deferred_acceptance
from lda.policies import interview_everyone

calls, salt, remembered = itertools.count(1), random.random(), {{}}
in_search = os.environ.get("PERL_HASH_SEED") is None  # Only the repeats in new processes set it.

def policy(market, known):
    {first}
    matching = yield from interview_everyone(market, known)
    return {returned}
"""
FIRST_IN_A_SET = "next(iter(set(market.students))) == min(market.students)"
WRONG = {
    "random": ("{} if random.random() < 0.5 else matching", NONDETERMINISM[Nondeterminism.RANDOM]),
    "counting": ("matching if next(calls) % 7 else {}", NONDETERMINISM[Nondeterminism.STATE]),
    "caching": (
        "remembered.setdefault(tuple(market.students), matching)",
        NONDETERMINISM[Nondeterminism.STATE],
    ),
    "overfilling": (
        "matching if next(calls) % 7 else dict.fromkeys(matching, 'x')",
        NONDETERMINISM[Nondeterminism.STATE],
    ),
    "set": (
        f"matching if len(matching) < 2 or {FIRST_IN_A_SET} else {{}}",
        NONDETERMINISM[Nondeterminism.HASH_SEED],
    ),
}


def write(returned="matching", first="pass"):
    Path("mine.py").write_text(TEMPLATE.format(returned=returned, first=first))


def judged(cli, *line, code):
    claims = ("--claim", "theorem-1", "--claim", "cautious")[: 0 if line[0] == "find" else 4]
    return json.loads(cli(*line, "--policy", "mine.py", *claims, "--jobs", 1, "--json", code=code).stdout)


def saved(report):
    Path("w.json").write_text(json.dumps(witness := report["claims"]["theorem-1"]["witness"]))
    return witness


@pytest.mark.slow
@pytest.mark.parametrize(("returned", "cause"), WRONG.values(), ids=WRONG)
def test_a_wrong_matching_refutes_and_replays_and_the_cause_is_named(cli, returned, cause):
    write(returned)
    report = judged(cli, "fuzz", "--examples", 5, "--max-students", 4, "--max-schools", 3, code=1)
    witness = saved(report)
    assert report["determinism"]["cause"] == witness["nondeterministic"]["cause"] == cause
    assert cause in witness["explanation"]
    assert witness["transcript"]["interviews"] == witness["interviews"]
    assert report["claims"]["cautious"]["verdict"] != "holds"
    again = in_a_process("replay", "w.json", "--policy", "mine.py", "--json")
    assert again.returncode == 0
    assert json.loads(again.stdout)["from_transcript"] is True
    assert "no policy was run" in cli("replay", "w.json").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        ("check", OPPOSED),
        ("sweep", "--students", 2, "--schools", 1),
        ("find", "theorem-1", "--max-students", 2, "--max-schools", 1),
        ("fuzz", "--examples", 3, "--max-schools", 2),
    ],
    ids=lambda line: line[0],
)
def test_a_wrong_matching_that_is_seen_only_once_is_a_refutation(cli, line):
    write("{} if in_search and any(matching.values()) and next(calls) == 2 else matching")
    report = judged(cli, *line, code=1)
    assert set(saved(report)["transcript"]["matching"].values()) == {None}
    assert {engine["verdict"] for engine in report["claims"]["theorem-1"]["engines"]} == {"refuted"}
    assert "a new run did not fail" in cli("replay", "w.json", "--policy", "mine.py").stdout


@pytest.mark.slow
def test_what_a_worker_saw_once_comes_back(cli):
    write("{} if any(matching.values()) and not os.path.exists('seen') and open('seen', 'w') else matching")
    assert verify.sweep(2, 1, claims="theorem-1", policy="mine.py", jobs=2).witness.run.matching == {
        "a": None,
        "b": None,
    }


@pytest.mark.slow
def test_a_transcript_is_judged_and_not_believed(cli):
    write(WRONG["counting"][0])
    witness = saved(judged(cli, "check", OPPOSED, code=1))
    right = dict(run(verify.replay("w.json").witness.truth).matching)
    for transcript, code in (
        ({"matching": right}, 1),
        ({"matching": None}, 1),
        ({"interviews": [["a", "q"]]}, 2),
    ):
        Path("w.json").write_text(json.dumps(witness | {"transcript": witness["transcript"] | transcript}))
        cli("replay", "w.json", code=code)


@pytest.mark.slow
def test_a_transcript_says_nothing_of_a_policy_that_was_mended(cli):
    write(WRONG["counting"][0])
    saved(judged(cli, "check", OPPOSED, code=1))
    write()
    assert (
        "The transcript is of another version"
        in cli("replay", "w.json", "--policy", "mine.py", code=1).stdout
    )


def test_the_transcript_of_a_deterministic_policy_never_stands_in_for_it(cli, monkeypatch):
    write("{} if 'BROKEN' in os.environ else matching")
    monkeypatch.setenv("BROKEN", "1")
    assert ("transcript" in (witness := saved(judged(cli, "check", OPPOSED, code=1)))) > (
        "nondeterministic" in witness
    )
    monkeypatch.delenv("BROKEN")
    cli("replay", "w.json", "--policy", "mine.py", code=1)


@pytest.mark.slow
def test_a_transcript_keeps_the_steps_that_refute(cli):
    write(first="yield from [Step('apply', 'a', 'x')] * (1 + (next(calls) % 7 < 3))")
    saved(judged(cli, "check", OPPOSED, code=1))
    assert "a applies to x twice" in cli("replay", "w.json").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ("list(set(market.students))", NONDETERMINISM[Nondeterminism.HASH_SEED]),
        (
            "random.Random(salt).sample(list(market.students), len(market.students))",
            NONDETERMINISM[Nondeterminism.PROCESS],
        ),
    ],
    ids=["set", "seeded once"],
)
def test_nothing_holds_for_a_sound_policy_whose_interviews_vary(cli, order, cause):
    write(first=f"return (yield from lazy_deferred_acceptance(market, known, {order}))")
    report = judged(cli, "fuzz", "--examples", 2, code=3)
    assert all(cause in claim["engines"][-1]["note"] for claim in report["claims"].values())


@pytest.mark.slow
def test_the_order_of_the_interviews_counts_only_for_a_claim_that_can_read_it(cli):
    write(first="yield list(set(market.pairs()))")
    blind = verify.check(OPPOSED, claims="theorem-1", policy="mine.py")
    seeing = verify.check(
        OPPOSED, claims=verify.Claim("any", "", holds=lambda truth, run: True), policy="mine.py"
    )
    assert (blind.verdict, seeing.verdict) == ("holds", "unknown")
    assert "up to the order of its interviews" in repr(blind)


def test_a_crash_that_depends_on_earlier_runs_is_no_witness(cli):
    write(first="assert next(calls) < 3")
    report = judged(cli, "check", OPPOSED, code=3)
    notes = [engine["note"] for engine in report["claims"]["theorem-1"]["engines"]]
    assert "raises AssertionError" in notes[0]
    assert NONDETERMINISM[Nondeterminism.STATE] in notes[1]


def test_a_crash_that_is_seen_once_stops_a_pass_for_minimality_too(cli):
    write(first="assert not in_search or next(calls) != 2")
    line = (
        "sweep",
        "--students",
        1,
        "--schools",
        1,
        "--claim",
        "theorem-2",
        "--policy",
        "mine.py",
        "--jobs",
        1,
    )
    assert verdicts(cli(*line, "--json", code=3).stdout) == {"theorem-2": "unknown"}


@pytest.mark.slow
def test_a_function_that_cannot_leave_its_process_is_tested_in_it(monkeypatch):
    lock = threading.Lock()
    monkeypatch.setattr(sys, "fixture", interview_everyone, raising=False)
    for policy in (lambda m, k: lock and interview_everyone(m, k), lambda m, k: sys.fixture(m, k)):
        findings = verify.check(OPPOSED, claims="theorem-1", policy=policy)
        assert findings.verdict == "holds"
        assert findings.to_dict()["determinism"]["across_hash_seeds"] is False


def test_a_policy_for_one_market_is_not_blamed_for_others():
    plans = {EXAMPLES["opposed"]: interview_everyone}
    findings = verify.check(
        OPPOSED, claims="theorem-1", policy=lambda market, known: plans[market](market, known)
    )
    assert findings.verdict == "holds"
    assert findings.to_dict()["determinism"]["across_hash_seeds"] is True
    with pytest.raises(InputError, match="on every market that was tried, it raises KeyError"):
        verify.check(EXAMPLES["one-pair"], policy=lambda market, known: plans[market](market, known))


@pytest.mark.slow
@pytest.mark.parametrize("name", BUNDLED)
@pytest.mark.all_hash_seeds
def test_the_bundled_policies_are_deterministic(name):
    markets = determinism_check.markets_up_to(12, 6, Context(load_subject("lda")))
    cases = determinism_check._cases_in(markets, [CLAIMS["theorem-1"]])
    subject = load_subject(name)
    found = repeated_runs.repeat_runs(
        [], cases, repeated_runs.copies_of(subject), Context(subject), order_counts=True
    )
    assert found.source is None
    assert found.in_new_processes
    assert any(runs[0].interviews for _, runs in found.runs)


def test_a_wrong_matching_before_a_hang_refutes_and_is_not_put_down_to_chance(cli, monkeypatch):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.3)
    write("{} if known.students['b'].prefers('x', 'y') else sum(1 for _ in itertools.count())")
    report = judged(cli, "check", OPPOSED, code=1)
    assert report["claims"]["cautious"]["verdict"] == "unknown"
    assert "nondeterministic" not in saved(report)
    cli("replay", "w.json", "--policy", "mine.py")


def test_a_witness_is_told_from_the_replay_that_confirmed_it(cli, monkeypatch):
    write("{} if 'BROKEN' in os.environ else matching")
    monkeypatch.setenv("BROKEN", "1")
    findings = verify.check(OPPOSED, claims="theorem-1", policy="mine.py")
    monkeypatch.delenv("BROKEN")
    assert set(findings.witness.run.matching.values()) == {None}
    assert "the matching is not student-optimal" in findings.witness.to_dict()["explanation"]


@pytest.mark.slow
def test_a_callback_goes_to_workers_and_its_witness_replays_by_name(cli):
    Path("counts.py").write_text(
        "import itertools, lda\ncalls = itertools.count(1)\n"
        "def match(market, interview): return dict(market.pairs()[: next(calls) % 7 < 3])\n"
        "policy = lda.from_callback(match)"
    )
    verify.sweep(1, 1, claims="cautious", policy=load_subject("counts.py").policy, jobs=2).witness.save(
        "w.json"
    )
    assert json.loads(cli("replay", "w.json", "--policy", "counts.py", "--json").stdout)["from_transcript"]


def imported(monkeypatch, name):
    Path("mine.py").rename(f"{name}.py")
    monkeypatch.syspath_prepend(Path.cwd())
    return importlib.import_module(name)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["caching", pytest.param("at import", marks=pytest.mark.all_hash_seeds), "shuffling"]
)
def test_a_function_is_tested_as_it_was_before_the_search(cli, monkeypatch, kind):
    returned, cause = {
        "at import": (
            "matching if len(matching) < 2 or FROZEN else {}",
            NONDETERMINISM[Nondeterminism.HASH_SEED],
        ),
        "shuffling": ("matching if draw() < 0.5 else {}", NONDETERMINISM[Nondeterminism.RANDOM]),
    }.get(kind) or WRONG[kind]
    write(returned + "\ndraw, FROZEN = random.random, next(iter({'north', 'south'})) == 'north'")
    module = imported(monkeypatch, f"before_the_search_{kind[:2]}")
    module.FROZEN = False
    findings = verify.sweep(2, 1, claims="theorem-1", policy=module.policy)
    assert (findings.verdict, findings.to_dict()["determinism"]["cause"]) == ("refuted", cause)


@pytest.mark.slow
@pytest.mark.parametrize("by_name", [False, True])
def test_a_policy_is_not_refuted_by_a_process_that_lacks_its_settings(cli, monkeypatch, by_name):
    write("matching if hasattr(os, 'configured') else {}")
    module = imported(monkeypatch, f"configured_{by_name}")
    monkeypatch.setattr(os, "configured", True, raising=False)
    monkeypatch.setattr(repeated_runs, "_MORE_SEEDS", 1)
    findings = verify.check(
        OPPOSED, claims="theorem-1", policy=f"{module.__name__}:policy" if by_name else module.policy
    )
    assert (findings.verdict, findings.to_dict()["determinism"]["across_hash_seeds"]) == (
        ("unknown", True) if by_name else ("holds", False)
    )


@pytest.mark.slow
def test_the_hash_seed_of_this_process_is_no_setting(cli, monkeypatch):
    write("matching if os.environ['PYTHONHASHSEED'] == '0' else {}")
    monkeypatch.setenv("PYTHONHASHSEED", "0")
    monkeypatch.setattr(repeated_runs, "_MORE_SEEDS", 0)
    findings = verify.check(OPPOSED, claims="theorem-1", policy=imported(monkeypatch, "lucky").policy)
    assert (findings.verdict, findings.to_dict()["determinism"]["cause"]) == (
        "refuted",
        NONDETERMINISM[Nondeterminism.HASH_SEED],
    )


def test_a_module_that_judges_its_policy_as_it_is_imported_comes_to_an_end(cli, monkeypatch):
    write(
        f"matching\nimport verify\nfound = verify.check({str(OPPOSED)!r}, claims='theorem-1', policy=policy)"
    )
    assert imported(monkeypatch, "judges_itself").found.verdict == "holds"


def test_a_hang_under_another_hash_seed_loses_no_witness(cli):
    hangs = "while not in_search and os.environ['PYTHONHASHSEED'] == '2': pass"
    write("{} if in_search else matching", first=hangs)
    impatient = "\nfrom verify.runtime import watchdog\nif not in_search: watchdog.TIME_LIMIT = 0.2"
    Path("mine.py").write_text(Path("mine.py").read_text() + impatient)
    assert (
        saved(judged(cli, "check", OPPOSED, code=1))["nondeterministic"]["cause"]
        == NONDETERMINISM[Nondeterminism.HANGS_ELSEWHERE]
    )
    cli("replay", "w.json")


@pytest.mark.slow
def test_a_wrong_matching_under_other_names_refutes_only_where_names_are_in_scope(cli):
    second = "not in_search and os.environ['PYTHONHASHSEED'] == '2'"
    write(f"{{}} if {second} and '1' in matching else matching")
    judged(cli, "check", OPPOSED, code=3)
    assert "1" in saved(judged(cli, "fuzz", "--examples", 1, code=1))["market"]["students"]


def test_a_transcript_says_nothing_of_the_same_code_with_other_settings(tmp_path):
    def gambler(risk):
        def policy(market, known):
            matching = yield from interview_everyone(market, known)
            return {} if int.from_bytes(os.urandom(1)) < 256 * risk else matching

        return policy

    verify.check(OPPOSED, claims="theorem-1", policy=gambler(0.5)).witness.save(path := tmp_path / "w.json")
    assert [bool(verify.replay(path, policy=gambler(risk))) for risk in (0.5, 0.0)] == [True, False]
