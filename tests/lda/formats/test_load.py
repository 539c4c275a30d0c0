"""Reading a file in any format, refusing a bad one, and writing our JSON."""

import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enumerate import strategies
from lda import InputError
from lda.formats import (
    market_from_dict,
    read_market,
)
from lda.formats.load import market_json
from tests.helpers import TOWN
from tests.lda.formats.samples import SAMPLES, SCHOOLS, SEATS, STUDENTS

NESTED_ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


@given(strategies.markets(max_students=6, max_schools=4))
def test_what_is_written_is_read_back(drawn):
    assert market_from_dict(json.loads(market_json(drawn))) == drawn


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.json", '{"students": {"a": [], "a": []}, "schools": {}}', "students: duplicate key 'a'"),
        ("m.json", SAMPLES["town.json"][:60], "line 4, column 2: .*ends too early"),
        ("m.json", '{"students": {}}', "the key 'schools' is missing"),
        ("m.json", '{"version": 2, "students": {}, "schools": {}}', "upgrade"),
        ("m.json", "[" * 100_000, "nested deeper"),
        ("m.json", " \n", "empty"),
        ("m.yaml", "students:\n  a: []\n  a: []\nschools: {}", "line 3: duplicate key 'a'"),
        ("m.yaml", "students:\n  a:\nschools: {}", "line 2: a value is missing"),
        ("m.yaml", SAMPLES["town.yaml"][:25], "line [23]: not valid YAML"),
        ("m.yaml", "[" * 100_000, "nested deeper|nesting depth"),
        ("m.yaml", "[" * 70 + "]" * 70, "nested deeper"),
        ("m.yaml", "a: &a [*a]", "refers to nothing"),
        ("m.yaml", NESTED_ALIASES, "aliases stand for more than the limit"),
        ("m.txt", "2 1\n1 1\n2 1\n", "line 3: the file ends too early"),
        ("m.txt", "1 1\n1 (1\n1 1 1\n", "line 2: unbalanced tie"),
        ("m.txt", "1 1\n1 1\n1 1 1)\n", "line 3: unbalanced tie"),
        ("m.txt", "1 1\n1 ((1))\n1 1 1\n", "line 2: unbalanced tie"),
        ("m.txt", "1 1\n1 0\n1 1 1\n", "line 2: unknown school '0'"),
        ("m.txt", "1 1\n1 1\n1 -1 1\n", "line 3: a capacity must be a whole number"),
        ("m.txt", "1 1\n1 1\n1\n", "line 3: the school has no capacity"),
        ("m.txt", "1 1\n1 1\n1 1 1\n2 1 1\n", "line 4: one line too many"),
        ("m.txt", "2 1\n1 1\n1 1\n1 1 1\n", "line 3: the student '1' already has line 2"),
        ("m.txt", "999999999999 1\n", "the file ends too early"),
        ("m.txt", "2 2 1\n1: 1 2\n2: 1\n1: 1: 1\n2: 1: 1\n1: 2: 2 1\n", "line 1: .* lecturers"),
        ("m.txt", "2\n1\n2\n1 1 2\n2 1\n3 4 1,2\n1 1 1\n2 1 2\n", "line 1: .* couples are not"),
        ("m.txt", "2\n1 2\n2 1\n", "line 1: .* roommates are not"),
        ("m.txt", "# DATA TYPE: toc\n2: {1,2}\n", "PrefLib"),
        ("m.json", '{"students": {}, "projects": {}, "lecturers": {"1": {}}}', "lecturers .* not supported"),
        ("m.yaml", "students: {}\nschools: {}\ncouples: [[a, b]]", "couples are not supported"),
        ("m.txt", "0\n", "line 1: the header must have two counts"),
        ("m.txt", "dear reader", "--format"),
        ("m.txt", b"\x89PNG\r\n\x1a\n\0\0" + b"a" * 100, "not a text file"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_is_refused_with_its_name_place_and_cause(read, name, text, cause):
    with pytest.raises(InputError, match=f"{name}: .*({cause})"):
        read({name: text})


@pytest.mark.slow
@settings(max_examples=400)
@given(name=st.sampled_from([*SAMPLES]), data=st.data())
def test_a_mangled_file_is_read_or_refused_but_never_crashes_the_reader(read, name, data):
    text = SAMPLES[name]
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        patch = data.draw(st.text("():[]{},\"'&*!|-?#\n\t 0129ae.", max_size=3) | st.text(max_size=2))
        text = text[:start] + patch + text[start + data.draw(st.integers(0, 12)) :]
    with contextlib.suppress(InputError):
        parsed = read({name: text})
        assert market_from_dict(json.loads(market_json(parsed))) == parsed


def test_a_flag_of_the_tables_is_not_ignored_for_another_format():
    with pytest.raises(InputError, match="--student-direction is for tables"):
        read_market(TOWN / "town.json", student_direction="lower")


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
