"""What a user sees: the one screen of `lda verify`, the help, the progress and long lists."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
import typer

import verify
from enumerate.batches import Reductions
from enumerate.families import Mallows
from enumerate.markets import Space
from lda.formats import write_market
from tests.helpers import ROOT, WRONG, example_path, market
from verify.claims.catalog import BUILT_IN, ON_REQUEST
from verify.cli.app import app
from verify.library import suite
from verify.proof.all_sizes import prover
from verify.reasons import Refused
from verify.reports.verdict_tables import ENGINES
from verify.results.verdicts import Engine, Verdict
from verify.search.sweep import coordinator

INTERNAL = re.compile(r"readable|suspect|kernel|shard|harness|\bdirect\b|\bmarks\b")
_SUITE = []


@pytest.fixture
def whole(monkeypatch, fewer_large_markets, short_fuzz):
    """The findings and the progress of the whole suite on smaller sizes, which the command then prints."""
    if not _SUITE:
        monkeypatch.setattr(suite, "_KERNEL_SPACES", [Space(2, 2)])
        monkeypatch.setattr(suite, "_UP_TO_NAMES", Reductions())
        monkeypatch.setattr(coordinator, "_SAMPLED_RUNS", 1)
        monkeypatch.setattr(prover, "_checked", lambda proof, *_: proof)
        labels = []
        _SUITE.extend([verify.verify(progress=lambda label, *_: labels.append(label)), labels])
    monkeypatch.setattr(verify, "verify", lambda **_: _SUITE[0], raising=False)
    return _SUITE


def by_heading(lines):
    found, heading = {}, ""
    for line in lines:
        heading = heading if line.startswith(" ") else line
        if line.startswith(" ") and line.split()[-1] in BUILT_IN:
            found[line.split()[-1]] = heading.split()[0].lower()
    return found


@pytest.mark.slow
@pytest.mark.parametrize("columns", [None, 80, 200])
def test_the_answer_fits_one_screen_and_its_end_stands_alone(cli, whole, monkeypatch, columns):
    if columns:
        monkeypatch.setenv("COLUMNS", str(columns))
    lines = cli("verify").stdout.splitlines()
    assert len(lines) <= 46
    assert max(map(len, lines)) == 80
    assert by_heading(lines[-24:]) == {name: finding.verdict for name, finding in whole[0].items()}
    assert lines[-1] == "Theorem 2 is refuted as published. Its repair and Theorem 1 are proved."
    assert "--details" in lines[-2]
    above = " ".join(" ".join(lines[:-24]).split())
    assert re.findall(r"Why (\S+) fails", above) == ["theorem-2"]
    assert "x has a above b. Nobody can go to x: it is there only to force that order." in above


@pytest.mark.slow
def test_the_rest_is_behind_a_flag_and_in_the_files_with_one_wording_and_no_internal_name(cli, whole):
    brief = cli("verify", "--markdown", "all.md").stdout
    details, claims = cli("verify", "--details").stdout, json.loads(cli("verify", "--json").stdout)["claims"]
    refuted = [name for name, claim in claims.items() if "witness" in claim]
    assert (
        re.findall(r"Why (\S+) fails", details)
        == refuted
        == [n for n, c in BUILT_IN.items() if not c.expected_to_hold and n not in ON_REQUEST]
    )
    assert "5 of 9 markets (293 profiles) met the premise of theorem-2-repaired" in details
    markdown, readme = Path("all.md").read_text(), (ROOT / "README.md").read_text(encoding="utf-8")
    unlabelled = " ".join(re.sub(r"(?m)(?<=\.)  +\S+$", "", brief).split())
    for name, claim in claims.items():
        assert f"| `{name}` | {claim['statement']} |" in readme
        assert claim["statement"] in markdown
        assert claim["statement"] in unlabelled
    assert (
        INTERNAL.findall(" ".join([brief, details, markdown, *whole[1], *map(repr, whole[0].values())])) == []
    )


@pytest.mark.slow
def test_the_last_line_is_no_good_news_once_a_verdict_is_missing(cli, whole, monkeypatch):
    first, *others = whole[0].report.results
    for verdict, code, said in (
        (Verdict.UNKNOWN, 3, "not a pass"),
        (Verdict.VACUOUS, 1, "Unexpected: theorem-1"),
    ):
        changed = replace(
            first, coverage=(replace(first.coverage[0], verdict=verdict, reason=Refused("out of time")),)
        )
        findings = replace(whole[0], report=replace(whole[0].report, results=[changed, *others]))
        monkeypatch.setattr(verify, "verify", lambda findings=findings, **_: findings)
        printed = cli("verify", code=code).stdout
        assert said in printed.splitlines()[-1]
        assert ("Unknown for theorem-1: out of time" in printed) == (code == 3)


def test_the_witness_on_the_screen_is_the_one_that_fails_the_gate(cli, fewer_large_markets, short_fuzz):
    claims = ("--claim", "theorem-2", "--claim", "theorem-2-repaired")
    policy = ("--policy", f"{ROOT / 'examples/my_policy.py'}", "--jobs", 1)
    printed = cli("verify", "--quick", *claims, *policy, code=1).stdout
    assert re.findall(r"Why (\S+) fails", printed) == ["theorem-2-repaired"]


def test_a_scope_in_which_nothing_met_the_premise_is_not_given_as_evidence(
    cli, fewer_large_markets, short_fuzz
):
    claim = "Claim('big', 'True.', premise=lambda market: len(market.students) > 11, holds=lambda *_: True)"
    Path("mine.py").write_text(f"from verify import Claim\nclaim = {claim}")
    printed = " ".join(cli("verify", "--quick", "--claim", "mine.py", "--jobs", 1).stdout.split())
    assert "seeded markets" in printed
    assert "example markets" not in printed


@pytest.mark.slow
def test_progress_counts_its_steps(whole, fewer_large_markets, short_fuzz):
    of_policy = []
    verify.fuzz(
        policy=f"{WRONG}:strikes_ties", examples=2, progress=lambda label, *_: of_policy.append(label)
    )
    for labels, total in ((whole[1], 10), (of_policy, 2)):
        steps = [int(re.match(rf"step (\d+) of {total}: \w", label)[1]) for label in labels]
        assert (steps, steps[0], steps[-1]) == (sorted(steps), 1, total)


def test_every_engine_has_its_words():
    assert set(ENGINES) == set(Engine)


@pytest.mark.parametrize("name", ["", *typer.main.get_command(app).commands])
def test_help_lists_the_claims_and_has_no_syntax_of_the_parser(cli, name):
    printed = cli(*name.split(), "--help").stdout
    assert re.findall(r"\[(?!OPTIONS|ARGS).*|[<>{}|].*|.*None", printed) == []
    if not name or "CLAIM" in printed:
        assert all(f"  {claim}  " in printed for claim in BUILT_IN)


def test_a_long_list_of_lost_outcomes_is_written_beside_the_log(cli):
    students = {f"s{number}": ["x"] for number in range(60)}
    write_market(market(students, {"x": [[*students]]}, x=60), "m.json")
    write_market(market(dict.fromkeys(students, ()), {"y": []}), "new.json")
    Path("truth.json").write_text(json.dumps({"students": students, "schools": {"x": [*students]}}))
    cli("interview", "m.json", "--log", "log", "--outcomes", "truth.json")
    Path("log").chmod(0o600)
    said = cli("interview", "new.json", "--log", "log", "--status", "--carry-over").stderr
    assert len(said.splitlines()) < 6
    assert "log.1.dropped.csv" in said
    assert Path("log.1.dropped.csv").read_text().count("has left the market") == 60
    assert Path("log.1.dropped.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.slow
def test_a_wrong_matching_is_shown_under_theorem_1_and_in_full_only_once(
    cli, fewer_large_markets, short_fuzz
):
    line = ("verify", "--quick", "--policy", f"{WRONG}:rejects_the_best", "--jobs", 1)
    assert cli(*line, code=1).stdout.startswith("Why theorem-1 fails")
    assert (
        "The counterexample is that to theorem-2-literal."
        in cli("check", example_path("displaced"), *line[2:], code=1).stdout
    )


def test_long_lists_go_to_a_file(cli):
    sizes = {"students": 80, "schools": 10, "choices": 5, "capacity": 8}
    write_market(
        Mallows(**sizes, student_tier=3, school_tier=4, school_agreement=0.5).draw(0).market, "m.json"
    )
    for line, flag, key in (
        (("optimal", "m.json", "--as-listed"), "--csv", "interviews"),
        (("run", "m.json", "--as-listed"), "--interviews", "interviews"),
        (
            ("interview", "m.json", "--log", "log", "--policy", "interview-everyone", "--status"),
            "--due",
            "next",
        ),
    ):
        printed = cli(*line, flag, "list.csv").stdout
        assert len(printed) < 1_000
        assert f"{flag} FILE" in printed
        header, *rows = csv.reader(Path("list.csv").read_text().splitlines())
        assert (header, rows) == (["student", "school"], json.loads(cli(*line, "--json").stdout)[key])
    assert "one truth" in cli("optimal", "m.json", "--csv", "list.csv", code=2).stderr
