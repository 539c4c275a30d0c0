"""What the user is told about tables that are read or refused."""

import contextlib
import random
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lda import InputError
from lda.formats import (
    read_market,
)
from tests.helpers import TOWN
from tests.lda.formats import writers
from tests.lda.formats.samples import CHOICES, SCHOOLS, SCORES, SEATS, STUDENTS

MANGLED = [SCORES, CHOICES | {"capacities.csv": SCORES["capacities.csv"]}] + [
    writers.write_random_market(random.Random(0), "codes", *layouts)[0]
    for layouts in (("pairs", "brackets"), ("qualtrics", "bare columns"), ("turned scores", "scored pairs"))
]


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


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        (
            {"students": "name,list / ann,north;suoth / bo,north"},
            "students.csv: line 2: unknown school 'suoth'",
        ),
        (
            {"students": "ann,bo,cy / north,nroth,south / south,south,north"},
            "column B: unknown school 'nroth'",
        ),
        (
            {"students": "Name,north,south / ann,keen,no / bo,keen,no / cy,no,keen"},
            "line 2: the score 'keen'",
        ),
        ({"students": "Id,Q1,Q2_1,Q2_2 / R1,ann,1,2"}, "students.csv: it names none of the schools"),
        ({"students": STUDENTS.replace("th", "t")}, "students.csv: line 2: unknown school 'nort'"),
        (
            {"schools": "school,seats,1st / north,1,A1 / south,1,A2"},
            "schools.csv: line 2: unknown student 'A1'",
        ),
        ({"schools": "school,seats,ann,bo / north,1,1,2 / south,1,2,1"}, "the student 'cy' has no column"),
        ({"students": "name,Q1,Q2 / ann,north,suoth / bo,south,"}, "line 2: unknown school 'suoth'"),
        ({"schools": "school,seats,c1,c2 / north,1,ann,di / south,1,bo,"}, "line 2: unknown student 'di'"),
        ({"schools": "school,seats,Q1,Q2 / north,1,di,ed / south,1,ed,di"}, "unknown student 'di'"),
        ({"schools": "school,cho", "seats": SEATS}, "schools.csv: .*no row for 'north'"),
        ({"schools": "school,ann,bo,cy", "seats": SEATS}, "schools.csv: "),
        ({"students": "ann,bo,cy / nroth,north,south / ,south,north"}, "column A: unknown school 'nroth'"),
        (
            {"students": "student,school,rank / ann,north,1 / ann,suoth,2 / bo,north,1"},
            "line 3: unknown school",
        ),
        (
            {
                "students": "ID,Start time,name,1st / 1,9:00,ann,north / 2,9:01,bo,south",
                "schools": "school,seats,ann,bob / north,1,1,2 / south,1,2,1",
            },
            "unknown student 'bob'",
        ),
        ({"seats": "north,1x / south,2"}, "seats.csv: line 1: the capacity of 'north'"),
        ({"students": "name,north,south / ann,1st,2 / bo,1,2 / cy,2,1"}, "'1st' is a rank, but stands among"),
        ({"students": "name,1st,School in 2024 / ann,north,south"}, "'School in 2024' holds schools"),
        (
            {
                "students": "name,1,3 / ann,2,1",
                "schools": "name,1,2,3 / ann,.5,.2,.3",
                "seats": "1,1 / 2,1 / 3,1",
            },
            "as a matrix it lacks the column",
        ),
        (
            {
                "students": "id,north,south / 1,1,2 / 2,2,1",
                "schools": "rank,north,south / 1,2,1",
                "seats": SEATS,
            },
            "no row for '2'",
        ),
        ({"schools": "student,lottery / ann,1 / bo,2", "seats": SEATS}, "ends with no row for 'cy'"),
        (
            {"schools": "school,seats,student,rank / north,1,bo,1 / north,2,ann,2 / south,1,cy,1"},
            "another capacity",
        ),
        (
            {
                "students": STUDENTS.replace("ann", "Max"),
                "schools": "school,Max,bo,cy / north,1,2,3 / south,2,1,3",
            },
            "no table has the capacities",
        ),
    ],
)
def test_an_error_names_the_table_and_line_that_cause_it(tables, files, cause):
    with pytest.raises(InputError, match=cause):
        tables(**{"students": STUDENTS, "schools": SCHOOLS} | files)


def test_a_plain_reading_is_shown_on_request_and_is_no_warning():
    lines = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        read_market(TOWN / "choices")
        read_market(TOWN / "choices", show=lines.append)
    assert [line.rpartition(". ")[2] for line in lines] == [
        "ann: south, then north, then east",
        "north: ann, then cy, then bo",
    ]
    assert not [warning for warning in caught if "a row for each" in str(warning.message)]
