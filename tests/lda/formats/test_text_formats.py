import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from enumerate import strategies
from lda import InputError, InputWarning
from lda.formats import files, from_algmatch, from_matching, market_from_dict, read_market, write_market
from lda.formats.load import market_json
from tests.helpers import SHARED, TOWN, market, needs_shared

MARKET = read_market(TOWN / "town.json")
SAMPLES = {name: (TOWN / name).read_text() for name in ("town.json", "town.yaml", "town.txt")}
NUMBERED = market({"1": [["1", "2"]], "2": ["2"], "3": []}, {"1": ["3", ["1", "2"]], "2": []}, **{"1": 2})


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_reads_the_same_however_it_was_saved_or_named(read, name, encoding):
    text = SAMPLES[name].replace("ann", "zoë").replace("\n", " \r\n\r\n")
    expected = market_from_dict(json.loads(SAMPLES["town.json"].replace("ann", "zoë")))
    assert read({name: text.encode(encoding)}) == read({"unnamed": text.encode(encoding)}) == expected
    assert ("Windows-1252" in read.notes) == (encoding == "cp1252")


def test_another_code_page_can_be_named(read):
    assert list(read({"m.txt": "1 0\n山田:\n".encode("cp932")}, encoding="cp932").students) == ["山田"]


@given(strategies.markets(max_students=6, max_schools=4))
def test_what_is_written_is_read_back(drawn):
    assert market_from_dict(json.loads(market_json(drawn))) == drawn


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    write_market(MARKET, tmp_path / "m.json")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_market(NUMBERED, tmp_path / "m.json")
    assert ([path.name for path in tmp_path.iterdir()], read_market(tmp_path / "m.json")) == (
        ["m.json"],
        MARKET,
    )


def test_yaml_keeps_names_that_look_like_values(read):
    text = "students: {007: [no, NA], 1.10: [[NA, ~]], null: []}\nschools:\n"
    text += "  no: &same {capacity: 1.0, preferences: [007, 1.10, 'null']}\n  NA: {<<: *same, capacity: 2}\n"
    listed = ["007", "1.10", "null"]
    students = {"007": ["no", "NA"], "1.10": [["NA", None]], "null": []}
    assert read({"m.yaml": text}) == market(students, {"no": listed, "NA": listed}, NA=2)


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n1 (1 2)\n2 (2)\n3\n1 2 3 (1 2)\n2 1\n",
        "3\n2\n1: (1 2)\n2: 2\n3:\n1: 2: 3 (1 2)\n2: 1:\n",
        "0\n3\n2\n1 : ( 1 2 )\n2 : 2\n3 :\n1 : 2 : 3 (1 2)\n2 : 1 :",
        "3 2\n1: (1 2)\n2: 2\n3:\n1: 0: 2: 3 (1 2)\n2: 0: 1:\n\nmade by a generator\nseed: 4\n",
        "2025 01 15\n3 2\n1 (1 2)\n2 (2)\n3\n1 2 3 (1 2)\n2 1\n",
        "My market\n3.0 2\n1.0\t(1, 2.0)\n2\t2\n3\n1: 2.0 3(1 2)\n2 1\n",
    ],
)
def test_the_dialects_of_hospitals_text_give_one_market(read, text):
    assert read({"m.txt": text}) == NUMBERED


@pytest.mark.parametrize(
    "text",
    [
        "2 2\n1 1 2\n2 2 1\n1 2 1\n2 1 2\n",
        "2\n1: 1 2\n2: 2 1\n1: 2 1\n2: 1 2\n",
        "2\n1 2\n2 1\n2 1\n1 2\n",
        "1: 1 2\n2: 2 1\n\n1: 2 1\n2: 1 2\n",
        "2 2\n1 1 2\n2 2 1\n1 (2) 1\n2 1 2\n",
    ],
)
def test_one_to_one_text_has_no_capacities(read, text):
    assert read({"m.txt": text}) == market(
        {"1": ["1", "2"], "2": ["2", "1"]}, {"1": ["2", "1"], "2": ["1", "2"]}
    )
    assert "read as one-to-one" in read.notes


def test_a_number_that_could_be_a_capacity_or_a_choice_is_a_capacity_unless_the_flag_says_otherwise(read):
    files = {"m.txt": "3 2\n1 1\n2 2\n3 1\n1 2 1\n2 1 2\n"}
    assert dict(read(files).capacities) == {"1": 2, "2": 1}
    assert "--format one-to-one" in read.notes
    assert read(files, format="one-to-one").schools["1"].listed == ["2", "1"]
    assert read({"m.txt": "2 2\n1 1 2\n2 2 1\n1 2 1\n2 1 2\n"}, format="hr").capacities["1"] == 2


def test_dictionaries_may_have_a_file_each(read, tmp_path):
    files = {"residents.yml": "1: [[1, 2]]\n2: [2]\n3: []", "capacities.json": '{"1": 2, "2": 1}'}
    assert read(files) == market(NUMBERED.students, {"1": ["1"], "2": [["1", "2"]]}, **{"1": 2})
    assert read(files | {"hospitals.yaml": "1: [3, [1, 2]]\n2: []"}) == NUMBERED
    others = {"school_table": tmp_path / "hospitals.yaml", "capacities": tmp_path / "capacities.json"}
    assert read_market(tmp_path / "residents.yml", **others) == NUMBERED
    with pytest.raises(InputError, match=r"hospitals\.yaml: school '1': unknown student '4'"):
        read(files | {"hospitals.yaml": "1: [4]\n2: []"})
    with pytest.raises(InputError, match="lecturers"):
        read(files | {"supervisors.yml": "X: [1]"})


def test_ids_from_zero_mix_with_ids_from_one(read):
    assert read({"m.txt": "2 1\n0 1\n1 1\n1 1 0 1\n"}) == market({"0": ["1"], "1": ["1"]}, {"1": ["0", "1"]})


def test_what_hospitals_text_drops_is_reported(read):
    assert read({"m.txt": "1 1\na: x x\nx: 1: 2: a\n\nremarks\n"}) == market({"a": ["x"]}, {"x": ["a"]}, x=2)
    for said in ("repeated choices", "'x' (line 2)", "lower quotas", "line 5: ignored the free text"):
        assert said in read.notes


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))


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
        ("m.yaml", LAUGHS, "aliases stand for more than the limit"),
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


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_market(tmp_path / "huge.json")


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


def test_the_dictionaries_of_other_packages_give_the_same_market(read):
    students, schools = {1: [[1, 2]], 2: (2,), 3: []}, {1: [3, [1, 2]], 2: []}
    hospitals = {1: {"capacity": 2, "preferences": schools[1]}, 2: {"capacity": 1, "preferences": []}}
    nested = {"residents": students, "hospitals": hospitals}
    assert from_matching(students, schools, {1: 2.0, 2: 1}) == from_algmatch(nested) == NUMBERED
    assert read({"m.json": json.dumps(nested)}) == NUMBERED


def test_a_dictionary_reports_repeats_and_refuses_ids_that_collide():
    with pytest.warns(InputWarning, match="repeated choices"):
        from_matching({"a": ["x", "x"]}, {"x": []}, {"x": 1})
    with pytest.raises(InputError, match="two ids are both written '1'"):
        from_matching({1: [], "1": []}, {}, {})


@needs_shared
def test_the_samples_of_other_tools_are_read():
    assert dict(read_market(SHARED / "data/algmatch/hr1.txt").capacities) == {"1": 2, "2": 1}
    with pytest.warns(InputWarning):
        generated = read_market(SHARED / "data/matchingproblems/hr-0.txt")
    assert (len(generated.students), generated.students["1"].groups[0]) == (6, ("3", "1"))
