import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from lda import Profile, run
from lda.formats import read_market
from tests.helpers import ROOT, SHARED, TOWN, WRONG, example_path, in_a_process, needs_shared, verdicts
from verify.cli.app import app
from verify.runners import fast_engine

MARKET, TRUTH = TOWN / "town.json", TOWN / "town-truth.json"
MATCHING = {"ann": "north", "bo": "south", "cy": "east", "di": None}
DISPLACED = example_path("displaced")


def data(result):
    return json.loads(result.stdout)


def test_starting_the_command_imports_nothing_heavy():
    code = "import sys, verify.cli.app; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"z3", "numpy", "numba", "hypothesis", "rich", "yaml", "openpyxl", "jinja2"}.isdisjoint(loaded)


def test_every_command_has_help_and_the_version_is_the_cited_one(cli):
    for command in app.registered_commands:
        assert "--json" in cli(command.callback.__name__, "--help").stdout
    assert f"version: {cli('--version').stdout.split()[1]}" in (ROOT / "CITATION.cff").read_text()


def test_run_reports_the_matching_the_interviews_and_the_order(cli):
    result = data(cli("run", MARKET, "--truth", TRUTH, "--json", "--steps", "--csv", "m.csv"))
    assert (result["matching"], result["matches_da"], result["order_kind"]) == (MATCHING, True, "heuristic")
    assert len(result["interviews"]) == sum(step["kind"] == "interview" for step in result["steps"])
    assert result["lower_bound"] == 4
    assert Path("m.csv").read_text().splitlines() == [
        "student,school",
        "ann,north",
        "bo,south",
        "cy,east",
        "di,",
    ]
    assert data(cli("run", DISPLACED, "--as-listed", "--order", "b, d,a", "--json"))["interviews"][0] == [
        "b",
        "y",
    ]


def test_run_explains_each_better_school(cli):
    schools = {"shut": (0, ["s"]), "deaf": (1, []), "picky": (1, [[None, "s"]]), "tie": (1, [["a", "s"]])}
    schools |= {"high": (1, ["b", "s"]), "own": (1, ["s"])}
    document = {
        "students": {"s": list(schools), "a": ["tie"], "b": ["high"]},
        "schools": {c: {"capacity": seats, "preferences": tiers} for c, (seats, tiers) in schools.items()},
    }
    Path("m.json").write_text(json.dumps(document))
    assert data(cli("run", "m.json", "--as-listed", "--explain", "s", "--json"))["explanations"]["s"] == {
        "shut": "it has no seats",
        "deaf": "it does not list s",
        "picky": "after the interview it prefers an empty seat to s",
        "tie": "it is full (1 seat); s shares a tier with its last student, a, "
        "and after the interview it prefers a",
        "high": "it is full (1 seat) with students from its tier 1 or higher, and s is in tier 2",
    }


@needs_shared
def test_a_real_market_gives_the_same_run_by_either_engine(cli, monkeypatch):
    path = SHARED / "data/wpi/2017-2018.json"
    readable = data(cli("run", path, "--as-listed", "--json"))
    assert (sum(map(bool, readable["matching"].values())), readable["lower_bound"]) == (869, 3148)
    monkeypatch.setattr(fast_engine, "FROM_STUDENTS", 0)
    assert data(cli("run", path, "--as-listed", "--json")) == readable | {"engine": "direct"}


def test_proved_runs_the_mechanism_where_the_direct_engine_would(cli, monkeypatch):
    monkeypatch.setattr(fast_engine, "FROM_STUDENTS", 0)
    fast = data(cli("run", TOWN / "town.json", "--json"))
    monkeypatch.delattr(fast_engine, "run_lda")
    assert fast["engine"] == "direct"
    assert data(cli("run", TOWN / "town.json", "--proved", "--json")) == fast | {"engine": "readable"}


def test_check_gives_witnesses_that_replay_without_the_solver(cli):
    result = data(cli("check", example_path("no-minimal-policy"), "--json"))
    assert (result["profiles"], result["consistent"], result["strongly_consistent"]) == (16, True, False)
    refuted = [claim for claim in result["claims"].values() if claim["verdict"] == "refuted"]
    assert [claim["expected"] for claim in refuted] == ["refuted"] * 4
    for claim in refuted:
        Path("w.json").write_text(json.dumps(claim["witness"]))
        code = "import sys; sys.modules['z3'] = None; from verify.cli import main; main()"
        replayed = subprocess.run(
            [sys.executable, "-c", code, "replay", "w.json", "--json"], capture_output=True, check=True
        )
        assert data(replayed)["reproduced"] is True
    Path("w.json").write_text(json.dumps(claim["witness"] | {"more_cases": []}))
    assert data(cli("replay", "w.json", "--json", code=1))["reproduced"] is False


def test_a_witness_does_not_choose_the_code_that_runs(cli):
    policy = f"{WRONG}:rejects_the_best"
    cli("find", "theorem-1", "--policy", policy, "--save", "w.json", "--jobs", 1, code=1)
    assert "--policy" in cli("replay", "w.json", code=2).stderr
    assert "Reproduced" in cli("replay", "w.json", "--policy", policy).stdout
    assert "Not reproduced" in cli("replay", "w.json", "--policy", "lda", code=1).stdout


def test_optimal_answers_with_and_without_a_truth(cli):
    best = data(cli("optimal", example_path("opposed"), "--json"))
    assert (best["dominant"], best["regret"], best["expected"]) == (False, 1, "7/2")
    assert len(best["policy"]["interview"]) == 2
    assert data(cli("optimal", DISPLACED, "--as-listed", "--json"))["minimum"] == 3
    assert (
        data(cli("optimal", example_path("one-pair"), "--as-listed", "--rivals", "sound", "--json"))[
            "interviews"
        ]
        == []
    )
    assert data(cli("optimal", DISPLACED, "--timeout", 0, "--json", code=3))["verdict"] == "unknown"


def test_a_policys_prints_stay_out_of_the_json_on_all_cores(tmp_path):
    source = "from lda.policies import interview_everyone\nprint('loaded')\n"
    (tmp_path / "chatty.py").write_text(
        source + "def mine(m, k):\n    print('hi')\n    return interview_everyone(m, k)\n"
    )
    done = in_a_process(
        "sweep", "--students", 2, "--schools", 1, "--policy", "chatty:mine", "--json", cwd=tmp_path
    )
    assert (done.returncode, json.loads(done.stdout)["markets"]) == (1, 198)
    assert (verdicts(done.stdout)["theorem-1"], verdicts(done.stdout)["theorem-2-repaired"]) == (
        "holds",
        "refuted",
    )
    assert sorted(path.name for path in tmp_path.iterdir() if path.name != "__pycache__") == ["chatty.py"]


def test_a_crash_fails_the_gate_even_under_a_claim_that_lda_fails_too(cli):
    Path("crashing.py").write_text("def policy(market, known):\n    yield []\n    known.students['zed']\n")
    line = ("check", MARKET, "--claim", "no-consistency", "--policy")
    assert "raises KeyError: 'zed' (crashing.py, line 3)" in cli(*line, "crashing.py", code=1).stdout
    assert verdicts(cli(*line, "interview-everyone", "--json").stdout) == {"no-consistency": "refuted"}


def test_convert_writes_our_json_from_any_format(cli):
    assert "read as unacceptable" in cli("convert", TOWN / "scores", "-o", "m.json").stderr
    Path("shown.json").write_text(cli("convert", TOWN / "town.txt").stdout)
    assert read_market("m.json") == read_market("shown.json") == read_market(MARKET)


def test_interviews_at_the_prompt_can_be_paused_and_finished_from_a_file(cli):
    line = ("interview", MARKET, "--log", "log", "--json")
    assert data(cli(*line, "--status", "--due", "due.csv"))["next"] == [["cy", "north"]]
    assert Path("due.csv").read_text().splitlines() == ["student,school", "cy,north"]
    paused = cli(*line, typed="\n9\n1\nq\n")
    assert "'9' is not on offer" in paused.stderr
    assert (data(paused)["done"], len(data(paused)["interviews"])) == (False, 2)
    finished = data(cli(*line, "--outcomes", TRUTH, "--csv", "m.csv"))
    assert (finished["done"], finished["matching"]) == (True, MATCHING)
    assert "ann,north" in Path("m.csv").read_text()


def test_answers_at_the_prompt_mean_what_they_say(cli):
    result = data(cli("interview", example_path("opposed"), "--log", "log", "--json", typed="\n2\n\n"))
    played = run(Profile.as_listed(read_market(example_path("opposed"))))
    assert (result["matching"], result["interviews"]) == (played.matching, list(map(list, played.interviews)))


def test_an_experiment_is_seeded_and_orders_its_policies_between_omega_and_everyone(cli):
    line = ("experiment", "--students", "12,18", "--tier-size", 3, "--capacity", 3, "--agreement", "0.3,1")
    line += ("--runs", 3, "--jobs", 1, "--json")
    rows = data(cli(*line, "--csv", "e.csv"))["measurements"]
    assert rows == data(cli(*line))["measurements"] != data(cli(*line, "--seed", 1))["measurements"]
    assert len(list(csv.DictReader(Path("e.csv").read_text().splitlines()))) == len(rows) == 3 * 4
    for row in rows:
        assert 1 <= row["times_omega_low"] <= row["times_omega"] <= row["times_omega_high"]
        assert (row["share_of_everyone"] == 1) == (row["policy"] == "interview-everyone")
        assert row["times_omega"] == 1 or row["agreement"] < 1 or row["policy"] == "interview-everyone"
    pytest.importorskip("matplotlib")
    cli(*line, "--plot", "e.svg")
    assert "agreement of schools" in Path("e.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "absent.json"], "absent.json: No such file"),
        (["run", MARKET, "--as-listed", "--seed", 1], "only one of"),
        (["run", MARKET, "--order", "ann,bo"], "misses the student 'cy'"),
        (["run", MARKET, "--explain", "zed"], "no student 'zed'"),
        (["run", DISPLACED, "--truth", TRUTH], "town-truth.json: "),
        (["run", MARKET, "--csv", MARKET], "also uses that file"),
        (["run", TOWN / "choices", "--csv", TOWN / "choices/students.csv"], "also uses that file"),
        (["check", MARKET, "--markdown", "my_policy.py"], "no output is Python source"),
        (["run", MARKET, "--as-listed", "--policy", "lazy-gale-shapley"], "needs a one-to-one market"),
        (["sweep", "--students", 1, "--schools", 1, "--checkpoint", MARKET], "town.json: not a checkpoint"),
        (["check", MARKET, "--report", "no/such/r.html"], "its folder does not exist"),
        (["check", MARKET, "--claim", "theorem-3"], "the claims are theorem-1"),
        (["find", "dominant-policy", "--policy", "adaptive"], "about no one policy"),
        (["find", "theorem-1", "--students", 9], "stops at 5 agents"),
        (["sweep", "--students", 2], "--schools M"),
        (["sweep", "--students", 4, "--schools", 4], "4×4 has about 1.6 × 10^22 markets"),
        (["sweep", "--students", 10**9, "--schools", 1], "too large to sweep"),
        (["prove", "--students", 3], "both --students and --schools"),
        (["replay", MARKET], "the key 'claim' is missing"),
        (["interview", MARKET, "--log", TRUTH], "not an interview log"),
        (["experiment", "--capacity", "2,x"], "--capacity: expected whole numbers"),
        (["experiment", "--agreement", "1.5"], "from 0 to 1"),
    ],
)
def test_bad_input_gets_one_message_and_exit_code_2(cli, arguments, cause):
    result = cli(*arguments, "--json", code=2)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert cause in result.stderr
