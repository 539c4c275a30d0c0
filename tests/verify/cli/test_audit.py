import json
from pathlib import Path

import pytest

import verify
from lda import InputError, InputWarning, Profile, deferred_acceptance, run
from lda.formats import read_market, read_truth, write_market
from tests.helpers import ROOT, SHARED, TOWN, market, needs_shared, rankings

MARKET = market({"a": [["x", "y"]], "b": [["x", "y"]]}, {"x": [["a", "b"]], "y": ["b", "a"]})
ALL = {"students": {"a": ["x", "y"], "b": ["x", "y"]}, "schools": {"x": ["a", "b"], "y": ["b", "a"]}}
RIGHT = {"a": "x", "b": "y"}


@pytest.fixture
def audit(cli):
    def invoke(outcomes, matching, *more, code=0):
        write_market(MARKET, "m.json")
        Path("o.json").write_text(json.dumps(outcomes))
        Path("x.json").write_text(json.dumps(matching))
        return cli("audit", "m.json", "--outcomes", "o.json", "--matching", "x.json", *more, code=code)

    return invoke


def test_a_record_that_proves_its_matching_is_exit_0(audit):
    facts = json.loads(audit(ALL, RIGHT, "--json").stdout)
    assert facts | {"certified": True, "cautious": True, "counterexample": None, "beyond_omega": 1} == facts
    assert "4 interviews held, 1 of them beyond Ω, which has 3. Beyond Ω: a–y." in audit(ALL, RIGHT).stdout


def test_a_gap_gives_a_truth_that_run_reads_and_the_interviews_that_close_it(audit, cli):
    some = {"students": {"a": ["x", "y"], "b": ["y"]}, "schools": {"x": ["a"], "y": ["b", "a"]}}
    printed = audit(some, RIGHT, "--save", "t.json", "--due", "due.csv", code=1).stdout
    assert "b would rather be at x, which prefers b to a" in printed
    assert Path("due.csv").read_text().split() == ["student,school", "b,x"]
    assert json.loads(cli("run", "m.json", "--truth", "t.json", "--json").stdout)["matching"] != RIGHT


@pytest.mark.parametrize(
    ("matching", "reason"),
    [({"a": "x", "b": "x"}, "x is over capacity"), ({"a": "y", "b": "x"}, "a would rather be at x")],
)
def test_no_interview_helps_a_matching_that_is_known_to_be_wrong(audit, matching, reason):
    printed = audit(ALL, matching, code=1).stdout
    assert reason in printed
    assert "no interview can help" in printed


def test_a_matching_can_be_certified_without_being_cautious():
    done = verify.audit(market({"a": ["x"]}, {"x": ["a"]}), {"students": {}, "schools": {}}, {"a": "x"})
    assert done
    assert done.cautious is False
    assert done.exit_code == 0
    assert done.beyond_omega == ()
    assert "Not cautious: 1 pair matched without an interview: a–x." in repr(done)


@pytest.mark.parametrize(
    ("outcomes", "matching", "said"),
    [
        (ALL | {"schools": {"x": ["a"]}}, RIGHT, "o.json: school 'x' does not rank 'b', who ranks it"),
        (ALL | {"schools": {"y": ["a", "b"]}}, RIGHT, "o.json: school 'y': 'a' is above 'b' here, but below"),
        (ALL | {"students": {"a": [], "A": []}}, RIGHT, "o.json: student 'A': a second ranking for 'a'"),
        (ALL, {"a": "q"}, "x.json: student 'a': unknown school 'q'"),
        (ALL, {"q": "x"}, "x.json: unknown student 'q'"),
        (ALL, {"a": ["x"]}, "x.json: student 'a': expected a school's name or null"),
        (ALL, [["a", "x"]], "x.json: top level: expected an object"),
    ],
)
def test_a_record_that_makes_no_sense_is_bad_input(audit, outcomes, matching, said):
    assert said in audit(outcomes, matching, code=2).stderr


def test_what_is_assumed_of_a_record_is_said():
    with pytest.warns(InputWarning) as notes:
        done = verify.audit(MARKET, ALL | {"schools": {"x": ["a", "b"]}}, {"A": "x"})
    said = " ".join(str(note.message) for note in notes)
    assert all(part in said for part in ("school 'y' does not rank 'a'", "read 'A' as 'a'", "unmatched: 'b'"))
    assert (done.matching, len(done.interviews)) == ({"a": "x", "b": None}, 4)
    with pytest.raises(InputError, match="matching: expected a dictionary or the path"):
        verify.audit(MARKET, ALL, [("a", "x")])


def test_our_own_log_and_matchings_are_read_and_left_as_they_are(cli):
    town, truth = TOWN / "town.json", TOWN / "town-truth.json"
    done = cli("interview", town, "--log", "log", "--outcomes", truth, "--csv", "m.csv", "--json")
    Path("m.json").write_text(done.stdout)
    for matching in ("m.csv", "m.json"):
        facts = json.loads(cli("audit", town, "--outcomes", "log", "--matching", matching, "--json").stdout)
        assert facts["certified"] is True
        assert facts["held"] == len(json.loads(done.stdout)["interviews"])
    Path("log").write_bytes(torn := Path("log").read_bytes()[:-9])
    assert "was cut off" in cli("audit", town, "--outcomes", "log", "--matching", "m.csv").stderr
    assert Path("log").read_bytes() == torn
    assert verify.audit(town, truth, deferred_acceptance(read_truth(truth, read_market(town))))


def test_names_that_look_like_formulas_or_blanks_survive_the_csv(cli):
    write_market(market({"=a": ["none"], "'b": ["-"], "d": []}, {"none": ["=a"], "-": ["'b"]}), "m.json")
    cli("run", "m.json", "--csv", "m.csv")
    assert verify.audit("m.json", {"students": {}, "schools": {}}, "m.csv").matching == {
        "=a": "none",
        "'b": "-",
        "d": None,
    }


@needs_shared
def test_a_real_year_is_certified_and_not_without_one_interview_of_omega():
    year = read_market(SHARED / "data" / "wpi" / "2017-2018.json")
    played = run(truth := Profile.as_listed(year), sequence=list(year.students))
    done = verify.audit(year, rankings(truth, played.interviews), played.matching)
    assert done.certified is True
    assert len(done.omega) == 3_148
    assert len(done.beyond_omega) == 4_804 - 3_148
    lost = next((s, c) for s, c in done.omega if played.matching[s] != c)
    short = verify.audit(year, rankings(truth, set(played.interviews) - {lost}), played.matching)
    assert short.would_settle == (lost,)
    assert deferred_acceptance(short.counterexample) != played.matching


@pytest.mark.filterwarnings("ignore::lda.InputWarning")
@pytest.mark.parametrize(
    "table", ["1,2\n2,\n", "School;Student\n2;1\n;2\n", "Results\n\nnote,student,school\nlate,1,2\n,2,NA\n"]
)
def test_the_columns_of_a_matching_go_by_their_headings(cli, table):
    Path("m.csv").write_text(table)
    shared_ids = market({"1": ["2"], "2": []}, {"1": [], "2": ["1"]})
    assert verify.audit(shared_ids, {"students": {}, "schools": {}}, "m.csv").matching == {
        "1": "2",
        "2": None,
    }


def test_whole_numbers_are_taken_for_names():
    outcomes = {"students": {1: [37]}, "schools": {37: [1]}}
    assert verify.audit(market({"1": ["37"]}, {"37": ["1"]}), outcomes, {1: 37}).cautious


STRICT = ROOT / "tests" / "inputs" / "audit-strict"


@pytest.mark.parametrize("file", ["m.csv", "m-other-heading.csv", "m-by-school.json"])
def test_a_market_with_no_ties_needs_no_outcomes_and_its_matching_has_three_forms(cli, file):
    printed = cli("audit", STRICT / "market.json", "--matching", STRICT / file).stdout
    assert printed.strip() == "Certified: this is the student-optimal stable matching."


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("m.csv", "Resident,Hospital\nann,north\nbo,\n"),
        ("m.csv", "Hospital,Resident\nnorth,ann\n"),
        ("m.json", '{"north": ["ann"], "south": []}'),
    ],
)
def test_a_wrong_matching_with_no_outcomes_is_told_its_blocking_pair(cli, file, text):
    Path(file).write_text(text)
    printed = cli("audit", STRICT / "market.json", "--matching", file, code=1).stdout
    assert "bo would rather be at north" in printed
    assert "interview" not in printed


def test_a_market_with_ties_still_needs_outcomes():
    with pytest.raises(InputError, match="has ties"):
        verify.audit(MARKET, matching=RIGHT)
