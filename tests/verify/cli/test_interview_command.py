import json
import stat
from pathlib import Path

import pytest
from openpyxl import load_workbook

import verify
from enumerate.families import Mallows
from lda import deferred_acceptance, run
from lda.formats import read_market, write_market
from lda.formats.native import truth_to_dict
from lda.live import season
from lda.policies import adaptive, adaptive_within, few_rounds
from tests.helpers import TOWN, example_path

MARKET, TRUTH = TOWN / "town.json", TOWN / "town-truth.json"
SMALL = Mallows(
    students=24, schools=5, capacity=4, student_tier=3, school_tier=3, choices=5, school_agreement=0.3
)


@pytest.fixture
def interview(cli):
    def invoke(*more, market=MARKET, **keywords):
        done = cli("interview", market, "--log", "log", "--json", *more, **keywords)
        return json.loads(done.stdout or "{}") | {"said": done.stderr}

    return invoke


def hand_in(truth, pairs):
    """Rankings of just these interviews."""
    lists = truth_to_dict(truth)
    students = {s: [c for c in order if [s, c] in pairs] for s, order in lists["students"].items()}
    schools = {c: [s for s in order if [s, c] in pairs] for c, order in lists["schools"].items()}
    Path("o.json").write_text(json.dumps({"students": students, "schools": schools}))
    return "--outcomes", "o.json"


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "policy"), [([], adaptive), (["--rounds", 3], adaptive_within(3))])
def test_a_season_that_stops_after_every_half_round_holds_what_one_run_does(interview, flags, policy):
    write_market((truth := SMALL.draw(2)).market, "m.json")
    state, rounds = interview("--status", "--policy", "adaptive", *flags, market="m.json"), 0
    while due := state["next"]:
        rounds, held = rounds + 1, state["interviews"]
        assert (
            interview(*hand_in(truth, held + due[1::2]), market="m.json")["next"] == due[::2] or not due[1:]
        )
        state = interview(*hand_in(truth, held + due), market="m.json")
    played = run(truth, policy)
    assert (sorted(map(tuple, state["interviews"])), rounds) == (sorted(played.interviews), played.rounds)
    assert (state["matching"], state.get("rounds", rounds)) == (deferred_acceptance(truth), rounds)


def test_the_status_of_adaptive_plays_no_policy_again(interview, monkeypatch):
    write_market((truth := SMALL.draw(2)).market, "m.json")
    Path("t.json").write_text(json.dumps(truth_to_dict(truth)))
    first = interview("--status", "--policy", "adaptive", market="m.json")
    with monkeypatch.context() as patch:
        patch.setattr(season, "Session", None)
        assert interview("--status", market="m.json") == first
    done = interview("--outcomes", "t.json", market="m.json")
    monkeypatch.setattr(season, "Session", None)
    assert (
        interview("--status", market="m.json")["matching"] == done["matching"] == deferred_acceptance(truth)
    )


def test_undo_takes_back_one_answer_at_a_time(interview):
    state = interview(typed="u\n\n1\nu\n2\nq\n")
    assert "nothing to undo" in state["said"]
    assert "Took back the outcome of ann with north" in state["said"]
    assert [json.loads(line)["school_place"] for line in Path("log").read_text().splitlines()[1:]] == [0, 1]
    assert interview(typed="u\nu\nq\n")["interviews"] == []


def test_undo_in_the_middle_of_an_interview_begins_it_again(interview):
    Path("m.json").write_text(
        '{"students": {"a": [["x", null]]}, "schools": {"x": {"capacity": 1, "preferences": [["a", null]]}}}'
    )
    assert interview(market="m.json", typed="2\nu\n1\n1\n")["matching"] == {"a": "x"}


@pytest.mark.parametrize("by_file", [False, True])
def test_one_outcome_is_corrected_and_the_later_ones_stay(interview, by_file):
    wrong = interview(typed="\n2\n1\n\n\n\n\n")
    before = Path("log").read_bytes()
    assert "Nothing was changed" in interview("--correct", "ann", "north", typed="\nq\n")["said"]
    given = ["--outcomes", TRUTH] if by_file else ["--status"]
    state = interview("--correct", "Ann", "north", *given, typed="\n1\n\n")
    assert (state["dropped"], Path(state["backups"][0]).read_bytes()) == ([], before)
    assert state["interviews"][: len(wrong["interviews"])] == wrong["interviews"]
    assert interview("--outcomes", TRUTH)["matching"]["cy"] == "east" != wrong["matching"]["cy"]


def test_an_interview_that_is_not_due_can_be_entered_at_the_prompt(interview):
    assert interview("--held", "bo", "south", "--status", typed="\n")["interviews"] == [["bo", "south"]]
    assert "has that outcome already" in interview("--held", "bo", "south", code=2)["said"]
    assert "do not list each other" in interview("--held", "di", "east", code=2)["said"]


def test_several_files_of_outcomes_are_all_taken(interview):
    Path("a.csv").write_text("student,cy,north\nschool,north,cy\n")
    Path("b.csv").write_text("student,bo,south\nschool,south,bo\n")
    held = interview("--outcomes", "a.csv", "--outcomes", "b.csv")["interviews"]
    assert held == [["cy", "north"], ["bo", "south"]]


def test_a_changed_market_is_carried_over_and_the_old_record_opens(interview, cli):
    before = interview("--outcomes", TRUTH)
    changed = json.loads(MARKET.read_text().replace('["ann", "cy"]', '"cy"').replace(', "ann"', ""))
    del changed["students"]["ann"]
    Path("m.json").write_text(json.dumps(changed))
    assert "--carry-over" in interview("--status", market="m.json", code=2)["said"]
    state = interview("--carry-over", "--status", market="m.json")
    assert state["interviews"] == [pair for pair in before["interviews"] if pair[0] != "ann"]
    assert {(each["student"], each["reason"]) for each in state["dropped"]} == {
        ("ann", "student 'ann' has left the market")
    }
    assert "Took out ann with north" in state["said"]
    assert "nothing to carry over" in interview("--carry-over", "--status", market="m.json")["said"]
    cli("convert", "log.1.bak", "-o", "old.json")
    old = json.loads(cli("interview", "old.json", "--log", "log.1.bak", "--json").stdout)
    assert (read_market("old.json"), old["matching"]) == (read_market(MARKET), before["matching"])


def test_the_sheet_goes_out_and_comes_back_as_a_workbook(interview, cli):
    interview("--policy", "adaptive", "--rounds", 1, "--status", "--sheet", "due.xlsx", "--due", "due.csv")
    assert Path("due.csv").read_text().startswith("student,school\nann,north\n")
    assert "--sheet writes one to fill in" in interview("--outcomes", "due.csv", code=2)["said"]
    book, truth = load_workbook("due.xlsx"), json.loads(TRUTH.read_text())
    for student, school, held, of_student, of_school, *_ in book.active.iter_rows(min_row=2):
        held.value = "yes"
        of_student.value = of_student.value or truth["students"][student.value].index(school.value) + 1
        of_school.value = of_school.value or truth["schools"][school.value].index(student.value) + 1
    book.save("due.xlsx")
    for flag in ("--due", "--sheet", "--csv"):
        assert "was not written over" in interview("--status", flag, "due.xlsx", code=2)["said"]
    state = interview("--outcomes", "due.xlsx", "--csv", "matching.xlsx")
    assert (state["matching"]["cy"], state["rounds"], state["most_rounds"]) == ("east", 1, 1)
    assert "Certified" in cli("audit", MARKET, "--outcomes", "log", "--matching", "matching.xlsx").stdout


@pytest.mark.parametrize(
    "line",
    [
        ["run", MARKET, "--csv", "out.csv"],
        ["run", MARKET, "--csv", "out.xlsx"],
        ["convert", MARKET, "-o", "out.json"],
        ["check", example_path("one-pair"), "--claim", "theorem-1", "--jobs", 1, "--report", "out.html"],
        ["interview", MARKET, "--outcomes", TRUTH, "--policy", "adaptive", "--log", "out.log"],
    ],
)
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_file_that_is_written_again_keeps_its_mode(cli, line, mode):
    (path := Path(line[-1])).touch()
    path.chmod(mode)
    cli(*line)
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert path.stat().st_size > 0


def test_the_old_record_is_as_private_as_the_log(interview):
    interview("--outcomes", TRUTH)
    Path("log").chmod(0o600)
    interview("--correct", "ann", "north", "--status", typed="s\n")
    assert {stat.S_IMODE(Path(name).stat().st_mode) for name in ("log", "log.1.bak")} == {0o600}


def test_run_and_experiment_report_rounds(cli):
    assert json.loads(cli("run", MARKET, "--json").stdout)["rounds"] == 4
    assert "in 1 round;" in " ".join(cli("run", MARKET, "--policy", "adaptive", "--rounds", 1).stdout.split())
    factors = [
        "--students",
        12,
        "--tier-size",
        3,
        "--capacity",
        3,
        "--agreement",
        0.3,
        "--runs",
        2,
        "--jobs",
        1,
    ]
    rows = json.loads(cli("experiment", *factors, "--policy", "lda", "--rounds", "1,2", "--json").stdout)
    rounds = {row["policy"]: row["rounds"] for row in rows["measurements"]}
    assert (rounds["omega"], rounds["adaptive --rounds 1"]) == (None, 1)
    assert rounds["adaptive --rounds 2"] <= 2 < 12 <= rounds["lda"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (["run", MARKET, "--rounds", 3], "--rounds goes with --policy adaptive"),
        (["run", MARKET, "--policy", "adaptive", "--rounds", 0], "rounds must be a whole number from 1"),
        (["interview", MARKET, "--log", "log", "--rounds", 3], "--rounds goes with --policy adaptive"),
        (["interview", MARKET, "--log", "log", "--carry-over"], "no such log to carry over"),
        (["interview", MARKET, "--log", "log.xlsx"], "not a workbook"),
    ],
)
def test_bad_usage_is_refused_before_any_file_is_made(cli, line, cause):
    assert cause in cli(*line, code=2).stderr
    assert [*Path().iterdir()] == []


def test_the_suite_judges_the_promise_of_rounds(cli):
    line = ("check", example_path("displaced"), "--policy", "adaptive", "--rounds", 2, "--jobs", 1, "--json")
    verdicts = {claim: found["verdict"] for claim, found in json.loads(cli(*line).stdout)["claims"].items()}
    assert verdicts == dict.fromkeys(["theorem-1", "cautious", "within-2-rounds"], "holds")


def test_a_broken_promise_is_refuted_and_its_witness_replays(cli, monkeypatch):
    def one_by_one(self, market, known, *, real=few_rounds.AdaptiveWithin.__call__):
        play = real(self, market, known)
        try:
            while True:
                yield from next(play)
        except StopIteration as stop:
            return stop.value

    monkeypatch.setattr(few_rounds.AdaptiveWithin, "__call__", one_by_one)
    findings = verify.check(example_path("opposed"), policy=adaptive_within(1))
    assert [finding.verdict for finding in findings.values()] == ["holds", "holds", "refuted"]
    findings.witness.save("witness.json")
    assert "Reproduced: this refutes within-1-rounds" in cli("replay", "witness.json").stdout
    monkeypatch.setattr(few_rounds.AdaptiveWithin, "__call__", one_by_one.__kwdefaults__["real"])
    cli("replay", "witness.json", code=1)


def test_a_policy_whose_name_begins_with_adaptive_is_not_the_bundled_one(interview):
    Path("adaptive copy.py").write_text("from lda.policies import interview_everyone as policy\n")
    interview("--status", "--policy", "adaptive copy.py")
    assert "--rounds needs --policy adaptive" in interview("--status", "--rounds", 2, code=2)["said"]
    interview("--status", "--policy", "adaptive")
