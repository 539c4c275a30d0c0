"""Scores and ranks: their values, their direction and their ties."""

import pytest

from lda import InputError
from tests.lda.formats.samples import MARKET, PAIR, SCHOOLS, SCORES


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


def test_a_thousands_separator_is_not_taken_for_a_decimal_mark(read):
    with pytest.raises(InputError, match="'1,200' could separate thousands"):
        read(PAIR | {"students.csv": 'name,x,y\na,"1,200",950\n'})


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
