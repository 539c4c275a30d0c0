import csv
import io

import pytest
from openpyxl import load_workbook

from lda import InputError, InputWarning, Market, Profile, deferred_acceptance, lazy_deferred_acceptance
from lda.formats.output_tables import write_table
from lda.live.outcomes import enter_outcomes
from lda.live.sheet import check_not_filled_in, sheet_rows
from lda.policies import adaptive_within
from tests.helpers import market, random_cases
from tests.lda.live.seasons import open_season

pytestmark = pytest.mark.filterwarnings("ignore::lda.InputWarning")

TIED = market({"a": [["x", None]], "b": ["x"], "c": ["x"], "d": ["x"]}, {"x": [["a", "b", "c"], "d"]})
HEADER = "student,school,held,student ranks school,school ranks student,student's tier,school's tier\n"


def filled_in(rows, truth):
    """Fill in a sheet as a person would: every rank that is asked for or shown, and yes for the rest."""
    header, *rows = map(list, rows)
    for row in rows:
        student, school = row[:2]
        if not row[2] and row[3:5] == ["n/a", "n/a"]:
            row[2] = "yes"
        for column, preferences, agent, option in (
            (3, truth.students, student, school),
            (4, truth.schools, school, student),
        ):
            if row[column] != "n/a":
                row[column] = preferences[agent].rank[option]
    return [header, *rows]


def play_with_sheets(folder, truth, policy, name):
    while True:
        with open_season(folder / "log", truth.market, policy) as season:
            if not (due := season.due):
                return season.matching
            write_table(folder / name, filled_in(sheet_rows(season.log, due), truth))
            before = season.log.interviews
            enter_outcomes(folder / name, season)
            assert season.log.interviews == [*before, *due]


@pytest.mark.parametrize("policy", [lazy_deferred_acceptance, adaptive_within(3)])
def test_sheets_that_are_handed_back_round_by_round_give_das_matching(tmp_path, policy):
    for number, (truth, _) in enumerate(random_cases(4, 3, 25)):
        (folder := tmp_path / str(number)).mkdir()
        assert play_with_sheets(folder, truth, policy, "due.csv") == deferred_acceptance(truth)


@pytest.mark.parametrize("name", ["due.csv", "due.xlsx"])
def test_any_name_comes_back_from_a_sheet(tmp_path, name):
    students = [
        "Zoë",
        "007",
        "7",
        "=1+1",
        "'=1+1",
        "#N/A",
        "1.0",
        "a\x01b",
        "_x0041_",
        "A",
        "n/a",
        "∅",
        "x\ny",
    ]
    odd = Market(
        {s: [["-é", "TRUE"]] for s in students}, {c: [students] for c in ("-é", "TRUE")}, {"-é": 3, "TRUE": 4}
    )
    truth = Profile.at_random(odd, seed=1)
    assert play_with_sheets(tmp_path, truth, adaptive_within(3), name) == deferred_acceptance(truth)


def test_a_workbook_has_names_as_text(tmp_path):
    names = ["Zoë", "007", "=1+1", "#N/A", "1e5"]
    write_table(tmp_path / "m.xlsx", [("student", "school"), *((name, None) for name in names)])
    cells = [row[0] for row in load_workbook(tmp_path / "m.xlsx").active.iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type, cell.number_format) for cell in cells] == [
        (n, "s", "@") for n in names
    ]


def test_a_csv_with_accents_points_to_the_workbook(tmp_path, recwarn):
    write_table(tmp_path / "m.csv", [("student",), ("Zoe",)])
    assert not recwarn
    with pytest.warns(InputWarning, match=r"Excel garbles the accents.*\.xlsx"):
        write_table(tmp_path / "m.csv", [("student",), ("Zoë",)])
    assert [*csv.reader(io.StringIO((tmp_path / "m.csv").read_text("utf-8")))] == [["student"], ["Zoë"]]


def hand_back(folder, rows):
    (folder / "due.csv").write_text(HEADER + rows)
    with open_season(folder / "log", TIED, adaptive_within(1)) as season:
        enter_outcomes(folder / "due.csv", season)
    return season.log


def test_a_sheet_can_come_back_in_parts(tmp_path):
    with pytest.warns(
        InputWarning, match="not recorded until its rank is filled in: line 4 under 'student ranks"
    ):
        log = hand_back(tmp_path, "b,x,,n/a,2\nc,x,no,n/a,3\na,x,yes,,1\na,,earlier,1,n/a\n")
    assert log.interviews == [("b", "x")]
    log = hand_back(tmp_path, 'b,x,,n/a,2\nc,x,,n/a,"1,5"\na,x,yes,2,1\na,,earlier,1,n/a\ngone,x,y,,\n')
    assert log.known.schools["x"].order == ("a", "c", "b", None)
    assert log.known.students["a"].order == (None, "x")


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("b,x,,,1\nc,x,,,1\n", "lines 2 and 3: school 'x' gives 'b' and 'c' the same rank"),
        ("b,x,,,first\n", "line 2: expected a number under 'school ranks student', found 'first'"),
        ("b,x,soon,,\n", "line 2: expected yes or no"),
        ("b,x,,,1\nB,x,,,2\n", "line 3: a second row for the two of line 2"),
        ("b,x,,,2,1,1\nc,x,,,1,1,2\n", "lines 3 and 2: school 'x' now has 'c' and 'b' in one tier"),
        ("b,x,,,2,1,1\nd,x,,,1,1,1\n", "lines 2 and 3: school 'x' ranks 'b' and 'd' against its new tiers"),
        ("b,,,,1\n", "line 2: expected both a student and a school"),
    ],
)
def test_a_sheet_that_leaves_doubt_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        hand_back(tmp_path, rows)
    assert hand_back(tmp_path, "").interviews == []


def test_a_row_that_lacks_its_neighbours_stays_due_and_an_earlier_one_is_never_recorded(tmp_path):
    with pytest.warns(InputWarning, match="line 2: student 'a': .* place the outside option .* A new sheet"):
        assert hand_back(tmp_path, "a,x,,1,1\nb,x,,,2\nc,x,earlier,,3\n").interviews == [("b", "x")]


def test_a_workbook_that_cannot_be_made_is_one_message(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(InputError, match=r"m\.xlsx: No such file"):
        write_table(tmp_path / "m.xlsx", [("student",)])


def test_a_sheet_is_not_written_over_while_it_has_outcomes_that_the_log_lacks(tmp_path):
    log = hand_back(tmp_path, "b,x,,,1\nc,x,,,\n")
    check_not_filled_in(tmp_path / "due.csv", log)
    (tmp_path / "due.csv").write_text(HEADER + "b,x,,,1\nc,x,,,2\n")
    with pytest.raises(InputError, match="line 3 is filled in, and is not in the log"):
        check_not_filled_in(tmp_path / "due.csv", log)
    (tmp_path / "due.csv").write_text(HEADER + "typo,x,,,1\n", encoding="utf-16")
    with pytest.raises(InputError, match="line 2 is filled in"):
        check_not_filled_in(tmp_path / "due.csv", log)


def test_a_workbook_with_a_sheet_of_notes_is_read_and_never_written_over(tmp_path):
    write_table(path := tmp_path / "due.xlsx", [HEADER.split(",")[:5], ("b", "x", "yes", "", "")])
    book = load_workbook(path)
    book.create_sheet("Notes", 0)["A1"] = "call b"
    book.save(path)
    with open_season(tmp_path / "log", TIED) as season:
        enter_outcomes(path, season)
    assert season.log.interviews == [("b", "x")]
    with pytest.raises(InputError, match="it has several sheets"):
        check_not_filled_in(path, season.log)
