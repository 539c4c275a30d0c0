import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import TOWN, WRONG, example_path, verdicts

MARKET = TOWN / "town.json"


def data(result):
    return json.loads(result.stdout)


@pytest.mark.slow
def test_check_gives_witnesses_that_replay_without_the_solver(cli):
    result = data(cli("check", example_path("no-minimal-policy"), "--json"))
    assert result["profiles"] == 16
    assert result["consistent"] is True
    assert result["strongly_consistent"] is False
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


def test_a_crash_fails_the_gate_even_under_a_claim_that_lda_fails_too(cli):
    Path("crashing.py").write_text("def policy(market, known):\n    yield []\n    known.students['zed']\n")
    line = ("check", MARKET, "--claim", "no-consistency", "--policy")
    assert "raises KeyError: 'zed' (crashing.py, line 3)" in cli(*line, "crashing.py", code=1).stdout
    assert verdicts(cli(*line, "interview-everyone", "--json").stdout) == {"no-consistency": "refuted"}


def tied_side(students, schools, listed):
    names = [f"s{n}" for n in range(students)]
    side = {f"c{n}": {"capacity": 1, "preferences": listed(names, n)} for n in range(schools)}
    Path("side.json").write_text(json.dumps({"students": {name: [] for name in names}, "schools": side}))
    return "sweep", "--school-tiers", "side.json", "--force", "--jobs", 1


def test_a_sweep_past_64_bits_is_refused_even_if_it_is_forced(cli):
    tied = tied_side(6, 6, lambda names, _: [names])
    for line in (tied, (*tied, "--sample", 1), ("sweep", "--students", 5, "--schools", 5, "--force")):
        assert "even with --force" in cli(*line, code=2).stderr
