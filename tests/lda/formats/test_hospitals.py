"""The dialects of hospitals/residents text."""

import pytest

from lda import InputWarning
from lda.formats import read_market
from tests.helpers import SHARED, market, needs_shared
from tests.lda.formats.samples import NUMBERED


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


def test_ids_from_zero_mix_with_ids_from_one(read):
    assert read({"m.txt": "2 1\n0 1\n1 1\n1 1 0 1\n"}) == market({"0": ["1"], "1": ["1"]}, {"1": ["0", "1"]})


def test_what_hospitals_text_drops_is_reported(read):
    assert read({"m.txt": "1 1\na: x x\nx: 1: 2: a\n\nremarks\n"}) == market({"a": ["x"]}, {"x": ["a"]}, x=2)
    for expected in ("repeated choices", "'x' (line 2)", "lower quotas", "line 5: ignored the free text"):
        assert expected in read.notes


@needs_shared
def test_the_samples_of_other_tools_are_read():
    assert dict(read_market(SHARED / "data/algmatch/hr1.txt").capacities) == {"1": 2, "2": 1}
    with pytest.warns(InputWarning):
        generated = read_market(SHARED / "data/matchingproblems/hr-0.txt")
    assert len(generated.students) == 6
    assert generated.students["1"].groups[0] == ("3", "1")
