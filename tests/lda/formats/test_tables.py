import contextlib
import csv
import io
import random

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lda import InputError, InputWarning
from lda.formats import read_market, sheets
from tests.helpers import SHARED, TOWN, market, needs_shared
from tests.lda.formats import writers

MARKET = read_market(TOWN / "town.json")
SCORES = {path.name: path.read_text() for path in sorted((TOWN / "scores").iterdir())}
CHOICES = {path.name: path.read_text() for path in sorted((TOWN / "choices").iterdir())}
STRICT = market(
    {"ann": ["south", "north", "east"], "bo": ["south", "north"], "cy": ["north", "east"], "di": []},
    {"north": ["ann", "cy", "bo"], "south": ["bo", "ann"], "east": ["cy", "ann", "di"]},
    east=2,
)

SAVINGS = {
    "clean": str,
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "a declared separator": lambda text: "sep=|\n" + text.replace(",", "|"),
    "a mark and CRLF": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "stray spaces": lambda text: text.replace(",", " ,\xa0"),
    "a header in capitals": lambda text: text.split("\n")[0].upper() + text[text.index("\n") :],
    "empty rows": lambda text: "\n" + text.replace("\n", "\n,,\n\n"),
    "a title": lambda text: "Autumn round\n\n" + text,
    "a fence": lambda text: f"```csv\n{text}```\n",
    "a margin": lambda text: "".join(f",{line},\n" for line in text.splitlines()),
    "floats": lambda text: text.replace(",1,", ",1.0,").replace(",2", ",2.00"),
    "remarks": lambda text: text.replace("\n", ",fine\n").replace("fine", "remarks", 1),
}


@pytest.mark.parametrize("save", SAVINGS.values(), ids=SAVINGS)
@pytest.mark.parametrize(
    ("tables", "expected"), [(SCORES, MARKET), (CHOICES, STRICT)], ids=["scores", "choices"]
)
def test_tables_read_the_same_however_they_were_saved(read, save, tables, expected):
    assert read({name: save(text) for name, text in tables.items()}) == expected


def workbook(tables):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name, text in tables.items():
        sheet = book.create_sheet(name.removesuffix(".csv"))
        for row in csv.reader(io.StringIO(text)):
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize(("tables", "expected"), [(SCORES, MARKET), (CHOICES, STRICT)])
def test_a_workbook_holds_the_tables_as_sheets(read, tables, expected):
    assert read({"town.xlsx": workbook(tables)}) == expected


def test_tables_whose_names_say_nothing_are_named_by_flags(read):
    book = {"book.xlsx": workbook(dict(zip("ABC", SCORES.values(), strict=True)))}
    with pytest.raises(InputError, match="--student-table"):
        read(book)
    assert read(book, capacities="A", school_table="B", student_table="C") == MARKET


def test_the_students_table_can_stand_for_the_market_with_the_others_beside_it(read):
    others = {"school_table": TOWN / "scores/schools.csv", "capacities": TOWN / "scores/capacities.csv"}
    assert read({"wishes.csv": SCORES["students.csv"]}, **others) == MARKET


@pytest.mark.parametrize("nothing", ["0", "", "NA", "n/a", "-1"])
def test_the_ways_to_write_unacceptable_are_all_reported(read, nothing):
    assert (
        read(SCORES | {"students.csv": SCORES["students.csv"].replace("bo,1,1,0", f"bo,1,1,{nothing}")})
        == MARKET
    )
    assert "students.csv: scores that are empty, NA, 0 or less were read as unacceptable: 5" in read.notes


def test_float_noise_hides_no_tie(read):
    assert (
        read(SCORES | {"schools.csv": SCORES["schools.csv"].replace("cy,0.9", "cy,0.8999999999999999")})
        == MARKET
    )
    assert "equal scores were read as tied: 4 (1 only after rounding to 9 places)" in read.notes


def test_names_that_look_like_values_stay_names(read):
    tables = {
        "students.csv": "name,1st,2nd\n007,NA,no\n7.0,0,-\n",
        "schools.csv": "id,seats,1st\nNA,1,007\nno,1,7\n",
    }
    assert read(tables) == market({"007": ["NA", "no"], "7": []}, {"NA": ["007"], "no": ["7"]})
    assert "read as no choice: '0' (line 3), '-' (line 3)" in read.notes


def test_a_form_with_gaps_repeats_and_clerical_columns_is_read_and_reported(read):
    form = "Timestamp,Choice 2,Your name,Choice 1,Choice 3\n1/1,North,ann,south,east\n1/2,,bo,south,north\n"
    assert read(CHOICES | {"students.csv": form + "1/3,north,cy,north,east\n1/4,,di,,\n"}) == STRICT
    for said in (
        "'north' (line 4)",
        "read 'North' as 'north'",
        "nobody is acceptable, for 'di'",
        "'Timestamp'",
    ):
        assert said in read.notes


@pytest.mark.parametrize(
    ("form", "said"),
    [
        ("name,1st choice,Why is it your first choice?,2nd choice\nann,south,near,north\n", "Why is it"),
        ("name,Top pick,Backup\nann,south,north\n", "best first, under 'Top pick', 'Backup'"),
        ("zoe,Nroth,Suoth\nann,south,north\n", "named under 'zoe'"),
    ],
)
def test_columns_that_are_not_plainly_the_choices_are_reported(read, form, said):
    schools = "school,seats,1st\nnorth,1,ann\nsouth,1,ann\neast,1,ann\n"
    assert read({"students.csv": form, "schools.csv": schools}).students["ann"].listed == ["south", "north"]
    assert said in read.notes


def test_one_side_may_bring_a_form_and_the_other_a_matrix(read):
    assert read(SCORES | {"students.csv": CHOICES["students.csv"]}) == market(
        STRICT.students, MARKET.schools, east=2
    )
    assert read(SCORES | {"schools.csv": CHOICES["schools.csv"]}) == market(
        MARKET.students, STRICT.schools, east=2
    )
    assert "schools.csv: ignored its capacities" in read.notes


PAIR = {"schools.csv": "id,x,y\na,1,1\n", "capacities.csv": "x,1\ny,1\n"}


@pytest.mark.parametrize(
    ("table", "options", "listed", "said"),
    [
        ("name,x,y\na,1,2\n", {}, "yx", "--student-direction lower turns it"),
        ("name,x,y,class rank\na,1,2,top\n", {}, "yx", "ignored the columns 'class rank'"),
        ("Rank,x,y\na,1,2\n", {}, "xy", "lower is better"),
        ("Rank,x,y\na,1,2\n", {"format": "scores"}, "yx", ""),
        ("Timestamp,Name,Rank them [x],Rank them [y]\n45000.5,a,,1\n", {}, "y", "lower is better"),
        ("name,x,y\na,1.125,2\n", {}, "yx", "read the mark in '1.125' as a decimal one"),
    ],
)
def test_a_matrix_that_could_be_read_another_way_says_how_it_was_read(read, table, options, listed, said):
    assert read(PAIR | {"students.csv": table}, **options).students["a"].listed == list(listed)
    assert said in read.notes


def test_a_thousands_separator_is_not_taken_for_a_decimal_mark(read):
    with pytest.raises(InputError, match="'1,200' could separate thousands"):
        read(PAIR | {"students.csv": 'name,x,y\na,"1,200",950\n'})


def test_a_row_of_totals_is_no_agent(read):
    totals = {name: f"{text}Total{',9' * text.split()[0].count(',')}\n" for name, text in SCORES.items()}
    assert read(totals) == MARKET
    assert read.notes.count("ignored the row 'Total'") == 3


def test_tables_need_no_header_where_the_names_show_that(read):
    headless = {name: text.partition("\n")[2] for name, text in CHOICES.items()}
    headless["schools.csv"] = headless["schools.csv"].replace(",1,", ",").replace(",2,", ",")
    assert read(headless | {"seats.csv": "north,1\nsouth,1\neast,2\n"}) == STRICT


def test_numbers_that_could_be_scores_or_choices_need_the_flag(read):
    table = "id,1,2\n1,2,1\n2,2,1\n"
    tables = {"students.csv": table, "schools.csv": table, "capacities.csv": "id,capacity\n1,1\n2,1\n"}
    with pytest.raises(InputError, match="--format scores or --format choices"):
        read(tables)
    assert read(tables, format="scores").students["1"].listed == ["1", "2"]
    assert read(tables, format="choices").students["1"].listed == ["2", "1"]


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("schools.csv", "0,0,0.3\n", "0", "line 5: the row is cut short"),
        ("schools.csv", "di,0,0,0.3\n", "", "line 4: the table ends with no row for 'di'"),
        ("schools.csv", "0.4", "0,4", "line 2: a cell stands in a column without a heading"),
        ("schools.csv", "0.4", '"1,234"', "line 2: .* differ in their decimal mark"),
        ("schools.csv", "0.4", "high", "line 2: the score 'high' is not a number"),
        ("students.csv", "bo,", "ann,", "line 3: a second row for 'ann'"),
        ("students.csv", "bo,", '"bo,', "line 3: not valid CSV: a quote is never closed"),
        ("students.csv", "east", "west", "line 1: unknown school 'west'"),
        ("capacities.csv", "2", '"2,000"', "line 4: the capacity of 'east' .* no thousands separator"),
        ("capacities.csv", "2", "2.5", "line 4: the capacity of 'east' must be a whole number"),
    ],
)
def test_a_bad_table_is_refused_with_its_name_line_and_cause(read, name, old, new, cause):
    with pytest.raises(InputError, match=f"{name}: {cause}"):
        read(SCORES | {name: SCORES[name].replace(old, new)})


def test_a_cut_workbook_and_an_uncomputed_formula_are_refused(read):
    with pytest.raises(InputError, match="not a readable xlsx"):
        read({"town.xlsx": workbook(SCORES)[:-200]})
    with pytest.raises(InputError, match="cell B2: a formula has no stored value"):
        read(
            {
                "town.xlsx": workbook(
                    SCORES | {"students.csv": SCORES["students.csv"].replace("ann,1", "ann,=1")}
                )
            }
        )


@pytest.mark.parametrize(
    ("limit", "cause"),
    [("tables.workbooks.MAX_BYTES", "unpacked, it is larger"), ("sheets.MAX_CELLS", "10 cells")],
)
def test_a_workbook_past_a_limit_is_refused(read, monkeypatch, limit, cause):
    monkeypatch.setattr(f"lda.formats.{limit}", 10)
    with pytest.raises(InputError, match=cause):
        read({"town.xlsx": workbook(SCORES)})


MANGLED = [SCORES, CHOICES | {"capacities.csv": SCORES["capacities.csv"]}] + [
    writers.written(random.Random(0), "codes", *layouts)[0]
    for layouts in (("pairs", "brackets"), ("qualtrics", "bare columns"), ("turned scores", "scored pairs"))
]


@settings(max_examples=150)
@given(tables=st.sampled_from(MANGLED), data=st.data())
def test_a_mangled_table_is_read_or_refused_but_never_crashes_the_reader(read, tables, data):
    name = data.draw(st.sampled_from([*tables]))
    text = tables[name]
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.text(',;"\n\t 019e.-%', max_size=3) | st.text(max_size=2))
        text = text[:start] + patch + text[start + data.draw(st.sampled_from([0, 1, 2, 5, 20, 200])) :]
    with contextlib.suppress(InputError):
        assert set(read(tables | {name: text}).capacities.values()) <= set(range(10**6))


def test_no_text_that_is_written_can_run_as_a_formula():
    rows = [["=1+1", "+a", "-a", "@a", "\t=a", "a=b", -1]]
    assert sheets.to_csv(rows) == "'=1+1,'+a,'-a,'@a,'\t=a,a=b,-1\r\n"


@needs_shared
def test_the_wpi_matrices_give_the_market_that_was_converted_independently():
    with pytest.warns(InputWarning):
        assert read_market(SHARED / "data/wpi/2017-2018") == read_market(SHARED / "data/wpi/2017-2018.json")
