"""How a reading is selected, and the flags that overrule it."""

import random
import warnings
from itertools import cycle

import pytest

from lda import InputError
from lda.formats import read_market
from tests.helpers import market
from tests.lda.formats import writers
from tests.lda.formats.samples import (
    CHOICES,
    MARKET,
    SCHOOLS,
    SCORES,
    SEATS,
    STRICT,
    STUDENT_LISTS,
    STUDENTS,
    summarize,
)


def test_one_side_may_bring_a_form_and_the_other_a_matrix(read):
    assert read(SCORES | {"students.csv": CHOICES["students.csv"]}) == market(
        STRICT.students, MARKET.schools, east=2
    )
    assert read(SCORES | {"schools.csv": CHOICES["schools.csv"]}) == market(
        MARKET.students, STRICT.schools, east=2
    )
    assert "schools.csv: ignored its capacities" in read.notes


def test_numbers_that_could_be_scores_or_choices_need_the_flag(read):
    table = "id,1,2\n1,2,1\n2,2,1\n"
    tables = {"students.csv": table, "schools.csv": table, "capacities.csv": "id,capacity\n1,1\n2,1\n"}
    with pytest.raises(InputError, match="--format scores or --format choices"):
        read(tables)
    assert read(tables, format="scores").students["1"].listed == ["1", "2"]
    assert read(tables, format="choices").students["1"].listed == ["2", "1"]


@pytest.mark.slow
@pytest.mark.parametrize("of_students", writers.LAYOUTS)
def test_each_layout_is_read_beside_every_other(tmp_path, of_students):
    def as_sets(market):
        sides = (market.students, market.schools)
        return [
            {name: [*map(set, tiers)] for name, tiers in side.items()} for side in sides
        ], market.capacities

    rng, namings = random.Random(of_students), [*writers.NAMINGS]
    layouts = [*writers.LAYOUTS, "indifferent", "lottery"]
    for of_schools, naming in zip(layouts, cycle(rng.sample(namings, len(namings)))):
        # Spaces cannot separate names that have spaces and commas, and bare numbers can be anything.
        unclear = {"odd": {"spaces"}, "words": (), "codes": (), "phrases": ()}.get(
            naming, writers.AMBIGUOUS_WITH_NUMBERS
        )
        files, meant = writers.write_random_market(
            rng, "words" if {of_students, of_schools} & {*unclear} else naming, of_students, of_schools
        )
        (folder := tmp_path / of_schools).mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)
        with warnings.catch_warnings(action="ignore"):
            assert as_sets(read_market(folder)) == as_sets(meant), files


@pytest.mark.parametrize(
    "table",
    [
        "name,1st choice,Backup / ann,north,south / bo,north, / cy,south,north",
        "name,Preference 2,Preference / ann,south,north / bo,,north / cy,north,south",
        "name,Choice,Choice.1 / ann,north,south / bo,north, / cy,south,north",
        "Name,Erstwunsch,Zweitwunsch,Anmerkung / ann,north,south,nein / bo,north,, / cy,south,north,",
        "Id,Start time,Email,Name,Your name,Rank them / 1,9:00,anonymous,,ann,north;south; / "
        "2,9:01,anonymous,,bo,north; / 3,9:02,anonymous,,cy,south;north;",
        "StartDate,Q1,Q2,Q3 / Start Date,Who are you?,Which do you like most?,And next? / "
        "1/1/25,ann,north,south / 1/1/25,bo,north, / 1/2/25,,, / 1/1/25,cy,south,north",
        "Respondent,Your name,Rank the schools, / ,Response,north,south / 11,ann,1,2 / 12,bo,1, / 13,cy,2,1",
        "Name,north,south / ann,First choice,Second choice / bo,Choice 1,No preference / cy,#2,#1",
        "Name,How keen? [north],How keen? [south],Why? [north],Why? [south] / ann,5 - very,2 - ok,near, / "
        "bo,3 - quite,,, / cy,1 - hardly,5 - very,,big",
        "name,choices / ann,north,south / bo,north / cy,south,north",
        "name,choices / ann,[north, south] / bo,[north] / cy,[south, north]",
        "name,choices / ann,north > south / bo,north / cy,south|north",
        "ann,north;south / bo,north; / cy,south;north",
        "ann,south,2 / ann,north,1 / bo,north,1 / cy,south,1 / cy,north,2",
        "student,school,rank / ann,south,1 / Ann,north,0 / bo,north,0 / cy,south,0 / cy,north,1",
        "no,applicant,preference,program / 1,ann,2,south / 2,ann,1,north / 3,bo,1,north / 4,cy,1,south / "
        "5,cy,2,north",
        "name,1st choice,2nd choice (not required) / ann,north,south / bo,north, / cy,south,north",
        "name,First choice,If not your first what is your second choice? / ann,north,south / bo,north, / "
        "cy,south,north",
        "name,First choice,First choice [Score],Second choice,Dietary preferences / "
        "ann,north,--,south,vegan / bo,north,,, / cy,south,,north,",
        "Teacher name,Student,Rank them (first choice at top),Points - Rank them / X,ann,north;south, / "
        "X,bo,north, / Y,cy,south;north,",
        "Name,Preferences, / ,1st,2nd / ann,north,south / bo,north, / cy,south,north",
        "Name,north rank,south rank / ann,1,2 / bo,1, / cy,2,1",
        "name,list / ann,['north' 'south'] / bo,1. north / cy,1. south 2. north",
        "StartDate,Status,Q1,Q2,Q3 / Start Date,Response Type,Name,1st,2nd / "
        "1/1/25,Survey Preview,test,south, / 1/1/25,IP,ann,north,south / 1/1/25,IP,bo,north, / "
        "1/1/25,IP,cy,south,north",
        'Autumn / Q1,Q2,Q3 / Name,1st,2nd / {"ImportId":"a"},{"ImportId":"b"}, / ann,north,south / '
        "bo,north, / cy,south,north",
        "student,ann,bo,cy / 1,north,north,south / 2,south,,north",
        "school,capacity,ann,bo,cy,Total / north,1,9,8,3,20 / south,1,4,0,7,11",
    ],
)
def test_one_side_in_many_forms(tables, table):
    assert summarize(tables(students=table, schools=SCHOOLS).students) == STUDENT_LISTS


@pytest.mark.parametrize(
    "table",
    [
        'name,list / ann,"[[north, south]]" / bo,(north south) / cy,south = north',
        'Name,Pick [1st choice],Pick [2nd choice] / ann,"north, south", / bo,north,south / cy,south;north,',
        "Name,1st choice,Other choices / ann,north;south, / bo,,north;south / cy,south;north,",
        "Rank,north,south / ann,1.5,1.5 / bo,1,3 / cy,1,1",
        "student,school,rank / ann,north,1 / ann,south,1 / bo,north,1 / bo,south,3 / cy,south,2 / cy,north,2",
    ],
)
def test_ties_in_each_layout(tables, table):
    students = tables(students=table.replace("(north south)", '"(north, south)"'), schools=SCHOOLS).students
    assert [[*map(set, tiers.groups[:-1])] for tiers in students.values()] == [
        [{"north", "south"}],
        [{"north"}, {"south"}],
        [{"north", "south"}],
    ]


@pytest.mark.parametrize(
    ("students", "schools", "names"),
    [
        ("First name,Last name,1st / Ann,Lee,x / Ann,Kim,x", "x,1,Ann Kim", ["Ann Lee", "Ann Kim"]),
        ("Surname,Forename,1st / Lee,Ann,x / Kim,Bo,x", 'x,1,"Kim, Bo"', ["Lee, Ann", "Kim, Bo"]),
        ("First,Last,1st / Ann,Lee,x / Bo,Kim,x", "x,1,Kim Bo", ["Lee Ann", "Kim Bo"]),
        ("First name,Last name,1st / Ann,Lee,x / Bo,Kim,x", "x,1,Bo", ["Ann", "Bo"]),
        ("Email,Name,1st / a@x.org,Ann,x / b@x.org,Bo,x", "x,1,b@x.org", ["a@x.org", "b@x.org"]),
        ("id,name,1st / 1,Ann,x / 2,Bo,x", "x,1,Bo", ["Ann", "Bo"]),
        ("id,name,1st / 1,Ann,x / 2,Bo,x", "x,1,2", ["1", "2"]),
        ("Name,Surname,1st / Ann,Lee,x / Bo,Kim,x", "x,1,Bo Kim", ["Ann Lee", "Bo Kim"]),
        ("Timestamp,rank,x / 1/1/25,11,1 / 1/1/25,12,1", "x,1,12", ["11", "12"]),
        ("name,1st / 007,x / 010,x", "x,1,7", ["007", "010"]),
    ],
)
def test_the_names_are_those_that_the_other_table_uses(tables, students, schools, names):
    assert [*tables(students=students, schools=f"school,seats,1st / {schools}").students] == names


@pytest.mark.parametrize("files", [{"supervisors": SCHOOLS}, {"supervisors": SCHOOLS, "seats": SEATS}])
def test_supervisors_can_be_the_schools(tables, files):
    assert summarize(tables(students=STUDENTS, **files).schools) == "north: bo ann cy; south: ann cy bo"


@pytest.mark.parametrize(
    ("files", "cause", "options"),
    [
        (
            {
                "students": "name,Current school,1st,2nd / ann,south,north,south / bo,north,north, / "
                "cy,,south,north"
            },
            "'Current school' holds schools.* --student-choices; the others are C:D",
            {"student_choices": "C:D"},
        ),
        (
            {"students": "name,1st,Safe bet / ann,north,south / bo,north, / cy,south,north"},
            "'Safe bet' holds schools",
            {"student_choices": ["1st", "safe bet"]},
        ),
        (
            {"students": "name,north,south,Lives near / ann,.9,.1,south / bo,.9,0,north / cy,.1,.9,north"},
            "'Lives near' holds schools",
            {"student_choices": "north, south"},
        ),
        (
            {
                "students": "name,A [north],A [south],B [north],B [south] / ann,1,2,2,1 / bo,1,1,1, / "
                "cy,2,1,1,2"
            },
            "several questions .* --student-choices",
            {"student_choices": "D:E"},
        ),
        (
            {"students": "student,school / ann,north / ann,south / bo,north / cy,south / cy,north"},
            "line 3: a second row for 'ann'.* --student-layout pairs",
            {"student_layout": "pairs"},
        ),
        (
            {
                "students": "student,school,x,y / ann,north,2,1 / ann,south,1,2 / bo,north,1,1 / "
                "cy,south,2,1 / cy,north,1,2"
            },
            "'x', 'y' could each order the schools",
            {"student_choices": "school,y"},
        ),
        (
            {
                "students": "student,school,rank / ann,north,1 / ann,south,2 / bo,north,1 / bo,south,0 / "
                "cy,south,1 / cy,north,2"
            },
            "0 could be the best rank or unacceptable",
            {"student_direction": "lower"},
        ),
        (
            {"students": "rank,north,south / ann,.9,.1 / bo,.9,0 / cy,.1,.9"},
            "'rank' speaks of ranks, but the numbers are not",
            {"student_direction": "higher"},
        ),
        (
            {"students": "rank,Score [north],Score [south] / ann,1,2 / bo,1,0 / cy,2,1"},
            "by 'Score' higher is better, but by 'rank' lower is",
            {"student_direction": "lower"},
        ),
        (
            {"schools": "Schule,Plätze,a / north,1,ann / south,1,cy"},
            "--capacity-column",
            {"capacity_column": "Plätze"},
        ),
        ({"schools": "north,1,ann / south,1,cy"}, "--capacity-column", {"capacity_column": "B"}),
        (
            {"schools": "school,capacity,A1,A2 / north,1,1,2 / south,1,2,1"},
            "unknown student 'A1'.* --school-layout indifferent",
            {"school_layout": "indifferent"},
        ),
        (
            {"schools": SEATS, "other": "x,y / north,ann / south,bo"},
            "'other.csv' could be what the schools go by",
            {"school_table": "other.csv", "capacities": "schools.csv"},
        ),
        (
            {
                "schools": SEATS,
                "students": "name,gpa,lottery,1st,2nd / ann,3,2,north,south / bo,3,1,north, / "
                "cy,4,3,south,north",
            },
            "'gpa', 'lottery' could be what the schools go by",
            {"common_order": "gpa"},
        ),
        (
            {"capacities": "school,capacity,kept for / north,1,ann / south,1,bo"},
            "capacities.csv: 'kept for' holds students",
            {"capacity_column": "capacity"},
        ),
        (
            {"supervisors": "name,capacity / Dr X,1"},
            "lecturers .* are not supported",
            {"school_table": "schools.csv"},
        ),
        (
            {"schools": "project,capacity,lecturer capacity / north,1,1 / south,1,1"},
            "lecturers .* are not supported",
            {"capacity_column": "capacity"},
        ),
        ({"couples": "one,other / ann,bo"}, "couples are not supported", {"school_table": "schools.csv"}),
        (
            {"students": "name,couple,1st,2nd / ann,A,north,south / bo,A,north, / cy,,south,north"},
            "couples are not supported",
            {"student_choices": "1st,2nd"},
        ),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_conflict_is_refused_and_the_flag_that_it_names_settles_it(tables, files, cause, options):
    files = {"students": STUDENTS, "schools": SCHOOLS} | files
    with pytest.raises(InputError, match=cause) as refusal:
        tables(**files)
    assert f"--{next(iter(options)).replace('_', '-')}" in str(refusal.value)
    assert summarize(tables(options, **files).students) == STUDENT_LISTS


def test_what_no_evidence_settles_is_said_with_the_flag_that_turns_it(tables, read):
    square = "id,1,2 / 1,.9,.1 / 2,.8,.2"
    files = {"students": square, "schools": square, "seats": "1,1 / 2,1"}
    assert summarize(tables(**files).schools) == "1: 1 2; 2: 2 1"
    assert "(--student-orientation columns)" in read.notes
    assert "(--school-orientation rows)" in read.notes
    transposed = tables({"student_orientation": "columns", "school_orientation": "rows"}, **files)
    assert summarize(transposed.students) == "1: 1 2; 2: 2 1"
    assert summarize(transposed.schools) == "1: 1 2; 2: 1 2"
    assert (
        summarize(tables(**files | {"schools": square.replace("id", "school \\ student")}).schools)
        == "1: 1 2; 2: 1 2"
    )


def test_flags_name_the_header_and_the_names(tables):
    files = {"students": "Ann,1,2 / Bo,2,", "seats": "1,1 / 2,1 / 3,1"}
    assert summarize(tables({"student_header": 0}, **files).students) == "Ann: 1 2; Bo: 2"
    files["students"] = "Round,two / mail,name,1st / a@x.org,Ann,1"
    assert [*tables({"student_header": 2, "student_names": "A"}, **files).students] == ["a@x.org"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"student_names": "nickname"}, "--student-names: there is no column 'nickname' among 'name'"),
        ({"capacity_column": "Z"}, "--capacity-column: there is no column 'Z'"),
        ({"common_order": "gpa"}, "--common-order: there is no column 'gpa'"),
        ({"student_header": 9}, "--student-header: line 9 is empty"),
        ({"student_layout": "scores"}, "students.csv: .*(as scores|not a number)"),
        ({"student_layout": "common"}, "only schools"),
        ({"school_direction": "up"}, "unknown direction 'up'; the directions are higher, lower, from-0"),
        ({"common_order": "A", "school_layout": "pairs"}, "leave those flags out"),
    ],
)
def test_a_flag_that_cannot_apply_is_refused(tables, options, cause):
    with pytest.raises(InputError, match=cause):
        tables(options, students=STUDENTS, schools=SCHOOLS)
