"""Each layout of a table, the evidence that chooses it, and the flags that overrule it."""

import random
import warnings
from itertools import cycle

import pytest

from lda import InputError
from lda.formats import read_market
from tests.helpers import TOWN
from tests.lda.formats import writers

STUDENTS = "name,first choice,second choice / ann,north,south / bo,north, / cy,south,north"
SCHOOLS = "school,capacity,1st,2nd,3rd / north,1,bo,ann,cy / south,1,ann,cy,bo"
SEATS = "school,capacity / north,1 / south,1"
MEANT = "ann: north south; bo: north; cy: south north"


def said(side):
    """A side in a line, with = between those who are tied."""
    lists = {name: " ".join("=".join(tier) for tier in tiers.groups[:-1]) for name, tiers in side.items()}
    return "; ".join(f"{name}: {own}".strip() for name, own in lists.items())


@pytest.fixture
def tables(read):
    """Reads tables that are given by name, with " / " between the rows."""

    def tables(options=None, **texts):
        return read(
            {f"{name}.csv": text.replace(" / ", "\n") for name, text in texts.items()}, **options or {}
        )

    return tables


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
        unclear = {"odd": {"spaces"}, "words": (), "codes": (), "phrases": ()}.get(naming, writers.BARE)
        files, meant = writers.written(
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
def test_one_side_in_many_guises(tables, table):
    assert said(tables(students=table, schools=SCHOOLS).students) == MEANT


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
    ("top", "first", "why"),
    [
        ("name,north,south", "south", "though no heading says so (--student-direction lower turns it)"),
        ("rank,north,south", "north", "as 'rank' says (--student-direction higher turns it)"),
        ("Priority,north,south", "north", "as 'Priority' says"),
        ("Priority points,north,south", "south", None),
        ("name,Rank the high schools [north],Rank the high schools [south]", "north", "lower is better"),
        ("name,Rank (5 = best) [north],Rank (5 = best) [south]", "south", None),
        (
            "name,Score from 1 (best) to 5 (worst) - north,Score from 1 (best) to 5 (worst) - south",
            "north",
            "",
        ),
        ("Please note: 1 is your top choice / name,north,south", "north", "1 is your top choice"),
        ("Ranking exercise / name,north,south", "south", "though no heading says so"),
        ("Round 1 - first semester / name,north,south", "south", "though no heading says so"),
        ("Rankings 2024 (first round) / rank,north,south", "north", "as 'rank' says"),
        ("name,Rank the exam centres [north],Rank the exam centres [south]", "north", "lower is better"),
        ("name,Do you like this place? [north],Do you like this place? [south]", "south", "no heading says"),
        ("Rank (higher number = more preferred),north,south", "south", None),
        ("Ranking (1 = low; 3 = high),north,south", "south", None),
        ("Rating (1 = love it; 3 = hate it),north,south", "north", "lower is better"),
        ("Give 1 to the school you like most / name,north,south", "north", "lower is better"),
        ("lower is better,north,south", "north", "lower is better"),
    ],
)
def test_words_give_the_direction_and_the_flag_overrules_them(tables, read, top, first, why):
    files = {"students": f"{top} / ann,1,3 / bo,1,2 / cy,2,1", "schools": SCHOOLS}
    assert tables(**files).students["ann"].listed[0] == first
    assert read.notes == "" if why is None else why in read.notes
    for direction, best in (("lower", "north"), ("higher", "south")):
        assert tables({"student_direction": direction}, **files).students["ann"].listed[0] == best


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


@pytest.mark.parametrize(
    ("schools", "meant", "seats"),
    [
        ("id,name,capacity,1st / 1,north,2,ann / 2,south,1,cy", "north: ann; south: cy", [2, 1]),
        ("school,class size,capacity,1st / north,30,2,ann / south,30,1,cy", "north: ann; south: cy", [2, 1]),
        ("student,north,south / capacity,2,1 / ann,.5,0 / bo,0,0 / cy,0,.3", "north: ann; south: cy", [2, 1]),
        ("school,ann,bo,cy,seats / north,.5,0,0,2 / south,0,0,.3,1", "north: ann; south: cy", [2, 1]),
        (
            "school,seats,student,rank / north,2,bo,1 / north,,ann,2 / south,1,cy,1",
            "north: bo ann; south: cy",
            [2, 1],
        ),
        ("school,max,places filled,1st / north,2,0,ann / south,1,0,cy", "north: ann; south: cy", [2, 1]),
        ("school,seats,floor / north,2,1 / south,1,2", "north: ann=bo=cy; south: ann=cy", [2, 1]),
    ],
)
def test_capacities_stand_anywhere_in_the_schools_table(tables, schools, meant, seats):
    numbered = (
        "ID,Start time,name,1st,2nd / 1,9:00,ann,north,south / 2,9:01,bo,north, / 3,9:02,cy,south,north"
    )
    market = tables(students=numbered, schools=schools)
    assert (said(market.schools), [*market.capacities.values()]) == (meant, seats)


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
    assert (said(market.students), said(market.schools)) == (MEANT, "north: bo cy ann; south: cy ann")


def test_one_application_each_is_not_a_transposed_matrix(tables):
    market = tables(students="student,school,rank / ann,north,1 / bo,south,1", capacities=SEATS)
    assert said(market.students) == "ann: north; bo: south"


def test_an_earlier_result_in_the_folder_is_no_table_of_the_schools(tables):
    market = tables(students=STUDENTS, capacities=SEATS, matching="student,school / ann,north / cy,south")
    assert said(market.schools) == "north: ann=bo=cy; south: ann=cy"


@pytest.mark.parametrize("files", [{"supervisors": SCHOOLS}, {"supervisors": SCHOOLS, "seats": SEATS}])
def test_supervisors_can_be_the_schools(tables, files):
    assert said(tables(students=STUDENTS, **files).schools) == "north: bo ann cy; south: ann cy bo"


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
    assert said(tables(options, **files).students) == MEANT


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
def test_a_flaw_is_blamed_on_its_own_place(tables, files, cause):
    with pytest.raises(InputError, match=cause):
        tables(**{"students": STUDENTS, "schools": SCHOOLS} | files)


def test_what_no_evidence_settles_is_said_with_the_flag_that_turns_it(tables, read):
    square = "id,1,2 / 1,.9,.1 / 2,.8,.2"
    files = {"students": square, "schools": square, "seats": "1,1 / 2,1"}
    assert said(tables(**files).schools) == "1: 1 2; 2: 2 1"
    assert "(--student-orientation columns)" in read.notes
    assert "(--school-orientation rows)" in read.notes
    turned = tables({"student_orientation": "columns", "school_orientation": "rows"}, **files)
    assert (said(turned.students), said(turned.schools)) == ("1: 1 2; 2: 2 1", "1: 1 2; 2: 1 2")
    assert (
        said(tables(**files | {"schools": square.replace("id", "school \\ student")}).schools)
        == "1: 1 2; 2: 1 2"
    )


def test_numbers_that_repeat_in_most_rows_are_scores_and_no_choices(tables):
    students = "name,1,2,3 / ann,3,3,1 / bo,2,1,2"
    market = tables(students=students, schools="school,seats,1st / 1,1,ann / 2,1,bo / 3,1,")
    assert said(market.students) == "ann: 1=2 3; bo: 1=3 2"


def test_a_whole_list_above_empty_ones_is_no_header(tables):
    market = tables(
        students="ann,south,north / bo,, / cy,,", schools="school,seats,1st / north,1,cy / south,1,bo"
    )
    assert said(market.students) == "ann: south north; bo:; cy:"


def test_flags_name_the_header_and_the_names(tables):
    files = {"students": "Ann,1,2 / Bo,2,", "seats": "1,1 / 2,1 / 3,1"}
    assert said(tables({"student_header": 0}, **files).students) == "Ann: 1 2; Bo: 2"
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


def test_a_flag_of_the_tables_is_not_ignored_for_another_format():
    with pytest.raises(InputError, match="--student-direction is for tables"):
        read_market(TOWN / "town.json", student_direction="lower")


@pytest.mark.parametrize("again", ["ann o'lee", "Ann  O'Lee", "AnnO'Lee", "Ann O\u2019Lee"])
@pytest.mark.parametrize("rows", ["name,1st / {},north / {},south", "name,north,south / {},1,0 / {},0,1"])
def test_another_spelling_is_the_same_agent_again(tables, rows, again):
    files = {"students": rows.format("Ann O'Lee", again), "seats": SEATS}
    with pytest.raises(InputError, match=r"line 3: a second row for .Ann O'Lee., after line 2"):
        tables(**files)
    assert said(tables({"keep_latest": True}, **files).students) == "Ann O'Lee: south"


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        ("2025-03-14 09:00", "2025-03-02 10:00", "north"),
        ("3/14/2025 9:00:00", "3/2/2025 10:00:00", "north"),
        ("14.3.2025", "2.4.2025", "south"),
        ("3/1/25 1:00 PM", "3/1/25 11:00 AM", "north"),
        ("2/1/2025", "1/2/2025", "south"),
        ("45001.5", "45000.5", "north"),
        ("Monday", "Tuesday", "south"),
    ],
)
def test_the_latest_row_is_that_with_the_latest_time(tables, first, second, kept):
    students = f"Timestamp,Name,1st / {first},ann,north / {second},ann,south"
    assert said(tables({"keep_latest": True}, students=students, seats=SEATS).students) == f"ann: {kept}"


def test_dates_that_leave_the_latest_row_open_are_refused(tables):
    students = "Timestamp,Name,1st / 2/1/2025,ann,north / 1/2/2025,ann,south / 1/1/2025,bo,north"
    with pytest.raises(InputError, match="whether the day or the month comes first"):
        tables({"keep_latest": True}, students=students, seats=SEATS)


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


@pytest.mark.parametrize(
    ("students", "schools", "why"),
    [
        (STUDENTS, "school,seats,1st / north,1, / south,1,", "pass --school-layout indifferent"),
        (STUDENTS, SCHOOLS.replace(",1,", ",0,"), "are the capacities right"),
        ("name,1st / ann, / bo, / cy,", SCHOOLS, "no student lists a school"),
        ("name,1st / ann,north / bo,south", "school,seats,1st / north,1,bo / south,1,ann", "who lists it"),
        ("name,1st", SEATS, "there are no students"),
    ],
)
def test_a_market_that_can_match_nobody_gets_a_warning_with_the_reason(tables, read, students, schools, why):
    assert tables(students=students, schools=schools).pairs() == []
    assert why in read.notes.partition("nobody can be matched: ")[2]
