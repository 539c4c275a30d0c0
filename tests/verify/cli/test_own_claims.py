import json
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest

from tests.helpers import example_path, in_a_process, verdicts

OPPOSED = example_path("opposed")
SOURCE = """\
from lda import Market
from verify import Claim

claim = Claim("one <each>", "No {two} & more", holds=lambda t, r: len(r.interviews) <= len(t.students))
true = Claim("true", "", holds=lambda truth, run: True)
raises = Claim("raises", "", holds=lambda truth, run: Market({"a": ["x"]}, {}, {}))
exits = Claim("exits", "", premise=lambda market: exit(1), holds=lambda truth, run: True)
"""
COMMANDS = [
    ["check", OPPOSED, "--claim"],
    ["sweep", "--students", 1, "--schools", 2, "--claim"],
    ["fuzz", "--examples", 5, "--claim"],
    ["verify", "--claim"],
    ["find"],
]


@pytest.fixture(autouse=True)
def mine(cli):
    Path("mine.py").write_text(SOURCE)


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_refuted_claim_is_exit_1_in_every_report_and_its_witness_replays(cli, command):
    files = {"--report": "r.html", "--junit": "r.xml", "--markdown": "r.md", "--latex": "r.tex"}
    line = (*command, "mine.py:claim", "--jobs", 1)
    printed = cli(*line, *(part for pair in files.items() for part in pair), code=1).stdout
    assert printed.endswith("Refuted: one <each>.\n")
    assert "expected" not in printed.lower()
    assert "The claim: No {two} &amp; more" in Path("r.html").read_text()
    assert "Why one \\<each\\> fails" in Path("r.md").read_text()
    assert "The claim: No \\{two\\} \\& more" in Path("r.tex").read_text()
    assert ET.parse("r.xml").find(".//testcase[@name='one <each>']/failure") is not None
    found = json.loads(cli(*line, "--json", code=1).stdout)["claims"]["one <each>"]
    assert (found["verdict"], found["expected"]) == ("refuted", "holds")
    Path("w.json").write_text(json.dumps(found["witness"]))
    assert "Reproduced" in cli("replay", "w.json", "--claim", "mine.py").stdout
    other = cli("replay", "w.json", "--claim", "mine.py:true", code=1)
    assert "Not reproduced" in other.stdout
    assert "is replayed against 'true'" in other.stderr
    assert "--claim file.py:name" in cli("replay", "w.json", code=2).stderr


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (
            "mine.py:raises",
            "its property raises InputError: student 'a': entry 1: unknown name 'x' (mine.py, line 6)",
        ),
        ("mine.py:exits", "its premise raises SystemExit: 1 (mine.py, line 7)"),
        ("mine.py:Market", "expected a verify.Claim"),
        ("mine.py:absent", "cannot load it: AttributeError"),
        ("absent.py:claim", "cannot load it: FileNotFoundError"),
    ],
)
def test_a_claim_that_cannot_be_judged_is_one_message_and_exit_2(cli, name, cause):
    result = cli("check", OPPOSED, "--claim", name, "--json", code=2)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert cause in result.stderr


@pytest.mark.slow
def test_on_several_cores_a_files_claims_are_judged_and_an_error_keeps_its_line(tmp_path):
    line = (
        "sweep",
        "--students",
        1,
        "--schools",
        2,
        "--jobs",
        2,
        "--json",
        "--claim",
        "mine.py:true",
        "--claim",
    )
    done, failed = (in_a_process(*line, name, cwd=tmp_path) for name in ("mine.py", "mine.py:raises"))
    assert (done.returncode, done.stderr) == (1, "")
    assert verdicts(done.stdout) == {"true": "holds", "one <each>": "refuted"}
    assert failed.returncode == 2
    assert failed.stderr.count("\n") == 1
    assert "line 6" in failed.stderr


def test_a_checkpoint_does_not_outlive_an_edit_of_the_claim(cli):
    line = (*COMMANDS[1], "mine.py:true", "--jobs", 1, "--checkpoint", "c.json", "--json")
    assert [json.loads(cli(*line).stdout)["resumed_shards"] for _ in range(2)] == [0, 1]
    Path("mine.py").write_text(SOURCE.replace("run: True", "run: False"))
    assert "the claim source has changed" in cli(*line, code=2).stderr


@pytest.mark.parametrize("policy", ["lda", "interview-everyone"])
def test_only_lda_is_refuted_as_expected_and_the_flag_makes_either_exit_1(cli, policy):
    line = ("check", OPPOSED, "--claim", "no-consistency", "--policy", policy, "--junit", "r.xml")
    printed = cli(*line).stdout
    assert ET.parse("r.xml").find(".//failure") is None
    assert ["as expected" in printed, "Nothing unexpected" in printed] == [policy == "lda"] * 2
    expected = json.loads(cli(*line, "--json").stdout)["claims"]["no-consistency"]["expected"]
    assert expected == ("refuted" if policy == "lda" else "holds")
    assert cli(*line, "--fail-on-refuted", code=1).stdout.endswith("Refuted: no-consistency.\n")
    assert ET.parse("r.xml").find(".//failure") is not None


def test_the_flag_leaves_a_pass_and_a_doubt_as_they_are(cli):
    cli("check", OPPOSED, "--claim", "theorem-1", "--fail-on-refuted")
    cli("check", OPPOSED, "--claim", "no-consistency", "--fail-on-refuted", "--timeout", 0, code=3)
