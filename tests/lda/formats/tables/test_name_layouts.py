"""The layouts `choices` and `lists`."""

import pytest

from tests.helpers import market
from tests.lda.formats.samples import CHOICES, STRICT, summarize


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
    for expected in (
        "'north' (line 4)",
        "read 'North' as 'north'",
        "nobody is acceptable, for 'di'",
        "'Timestamp'",
    ):
        assert expected in read.notes


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("name,1st choice,Why is it your first choice?,2nd choice\nann,south,near,north\n", "Why is it"),
        ("name,Top pick,Backup\nann,south,north\n", "best first, under 'Top pick', 'Backup'"),
        ("zoe,Nroth,Suoth\nann,south,north\n", "named under 'zoe'"),
    ],
)
def test_columns_that_are_not_plainly_the_choices_are_reported(read, form, expected):
    schools = "school,seats,1st\nnorth,1,ann\nsouth,1,ann\neast,1,ann\n"
    assert read({"students.csv": form, "schools.csv": schools}).students["ann"].listed == ["south", "north"]
    assert expected in read.notes


def test_tables_need_no_header_where_the_names_show_that(read):
    headless = {name: text.partition("\n")[2] for name, text in CHOICES.items()}
    headless["schools.csv"] = headless["schools.csv"].replace(",1,", ",").replace(",2,", ",")
    assert read(headless | {"seats.csv": "north,1\nsouth,1\neast,2\n"}) == STRICT


def test_numbers_that_repeat_in_most_rows_are_scores_and_no_choices(tables):
    students = "name,1,2,3 / ann,3,3,1 / bo,2,1,2"
    market = tables(students=students, schools="school,seats,1st / 1,1,ann / 2,1,bo / 3,1,")
    assert summarize(market.students) == "ann: 1=2 3; bo: 1=3 2"


def test_a_whole_list_above_empty_ones_is_no_header(tables):
    market = tables(
        students="ann,south,north / bo,, / cy,,", schools="school,seats,1st / north,1,cy / south,1,bo"
    )
    assert summarize(market.students) == "ann: south north; bo:; cy:"
