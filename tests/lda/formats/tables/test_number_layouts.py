"""The layouts `scores`, `pairs` and `common`."""

import pytest

from lda import InputWarning
from lda.formats import read_market
from tests.helpers import SHARED, needs_shared
from tests.lda.formats.samples import PAIR, SEATS, STUDENT_LISTS, STUDENTS, summarize


@pytest.mark.parametrize(
    ("table", "options", "listed", "expected"),
    [
        ("name,x,y\na,1,2\n", {}, "yx", "--student-direction lower turns it"),
        ("name,x,y,class rank\na,1,2,top\n", {}, "yx", "ignored the columns 'class rank'"),
        ("Rank,x,y\na,1,2\n", {}, "xy", "lower is better"),
        ("Rank,x,y\na,1,2\n", {"format": "scores"}, "yx", ""),
        ("Timestamp,Name,Rank them [x],Rank them [y]\n45000.5,a,,1\n", {}, "y", "lower is better"),
        ("name,x,y\na,1.125,2\n", {}, "yx", "read the mark in '1.125' as a decimal one"),
    ],
)
def test_a_matrix_that_could_be_read_another_way_says_how_it_was_read(read, table, options, listed, expected):
    assert read(PAIR | {"students.csv": table}, **options).students["a"].listed == list(listed)
    assert expected in read.notes


@needs_shared
def test_the_wpi_matrices_give_the_market_that_was_converted_independently():
    with pytest.warns(InputWarning):
        assert read_market(SHARED / "data/wpi/2017-2018") == read_market(SHARED / "data/wpi/2017-2018.json")


@pytest.mark.parametrize(
    ("others", "options"),
    [
        ({"schools": "bo / cy / ann"}, {}),
        ({"schools": "rank,student / 3,ann / 1,bo / 2,cy"}, {}),
        ({"schools": "student,merit / ann,0 / bo,9 / cy,4"}, {}),
        ({"schools": "student,Merit rank / ann,3 / bo,1 / cy,2"}, {}),
        ({"lottery": "student,number / ann,.3 / bo,0 / cy,.2"}, {}),
        ({"schools": "student,gpa,lottery / ann,3,2 / bo,4,3 / cy,3,1"}, {"common_order": "gpa,lottery"}),
        ({"students": "name,north,south,GPA / ann,.9,.1,2 / bo,.9,0,4 / cy,.1,.9,3"}, {}),
        (
            {"students": "name,age,1st,2nd / ann,20,north,south / bo,18,north, / cy,19,south,north"},
            {"common_order": "age", "school_direction": "lower"},
        ),
        (
            {
                "students": "student,school,rank,priority / ann,north,1,3 / ann,south,2,2 / bo,north,1,1 / "
                "cy,south,1,1 / cy,north,2,2"
            },
            {},
        ),
    ],
)
def test_schools_that_share_an_order_apply_it_to_their_applicants(tables, others, options):
    market = tables(options, **{"students": STUDENTS, "capacities": SEATS} | others)
    assert summarize(market.students) == STUDENT_LISTS
    assert summarize(market.schools) == "north: bo cy ann; south: cy ann"


def test_one_application_each_is_not_a_transposed_matrix(tables):
    market = tables(students="student,school,rank / ann,north,1 / bo,south,1", capacities=SEATS)
    assert summarize(market.students) == "ann: north; bo: south"
