"""The dictionaries of the `matching` and `algmatch` packages."""

import json

import pytest

from lda import InputError, InputWarning
from lda.formats import from_algmatch, from_matching, read_market
from tests.helpers import market
from tests.lda.formats.samples import NUMBERED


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
