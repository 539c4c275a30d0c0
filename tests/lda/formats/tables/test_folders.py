"""Which file or sheet is which table."""

import pytest

from lda import InputError
from tests.helpers import TOWN
from tests.lda.formats.samples import MARKET, SCORES, SEATS, STUDENTS, as_workbook, summarize


def test_tables_whose_names_say_nothing_are_named_by_flags(read):
    book = {"book.xlsx": as_workbook(dict(zip("ABC", SCORES.values(), strict=True)))}
    with pytest.raises(InputError, match="--student-table"):
        read(book)
    assert read(book, capacities="A", school_table="B", student_table="C") == MARKET


def test_the_students_table_can_stand_for_the_market_with_the_others_beside_it(read):
    others = {"school_table": TOWN / "scores/schools.csv", "capacities": TOWN / "scores/capacities.csv"}
    assert read({"wishes.csv": SCORES["students.csv"]}, **others) == MARKET


def test_a_row_of_totals_is_no_agent(read):
    totals = {name: f"{text}Total{',9' * text.split()[0].count(',')}\n" for name, text in SCORES.items()}
    assert read(totals) == MARKET
    assert read.notes.count("ignored the row 'Total'") == 3


def test_an_earlier_result_in_the_folder_is_no_table_of_the_schools(tables):
    market = tables(students=STUDENTS, capacities=SEATS, matching="student,school / ann,north / cy,south")
    assert summarize(market.schools) == "north: ann=bo=cy; south: ann=cy"
