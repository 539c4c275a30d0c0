"""Files in the layouts of public projects and form tools. `NAME.expected.json` is the market meant."""

import json
import re
import shutil

import pytest

from tests.helpers import ROOT

INPUTS = ROOT / "tests" / "inputs"
FLAGS = {
    "empty-school-lists": "--school-layout indifferent",
    "ranks-with-gap": "--student-direction lower",
    "twice": "--keep-latest",
    "twice-other-case": "--keep-latest",
}
"""Without its flag, each is refused or read otherwise, and the command names the flag."""
REFUSED = {
    "preflib": "a.soi: PrefLib's orders are not supported",
    "spa-text": "spa.txt: line 1: .* lecturers",
    "twice": "line 5: a second row for 'ann', after line 2",
    "twice-other-case": "line 4: a second row for 'Ann Lee', after line 2",
    "uncomputed-formula": "sheet 'students': cell B2: a formula",
}


@pytest.mark.parametrize("case", sorted(path.name.split(".")[0] for path in INPUTS.glob("*.expected.json")))
def test_the_market_is_the_one_that_is_meant(cli, case):
    flags, meant = FLAGS.get(case, ""), json.loads((INPUTS / f"{case}.expected.json").read_text())
    market = json.loads(cli("convert", INPUTS / case, "--json", *flags.split()).stdout)
    assert {side: market[side] for side in meant} == meant
    if flags:
        assert flags in cli("run", INPUTS / case, code=2 * (case in REFUSED)).stderr


@pytest.mark.parametrize("case", REFUSED)
def test_what_cannot_be_read_is_refused_for_the_right_reason(cli, case):
    assert re.search(REFUSED[case], cli("run", INPUTS / case, code=2).stderr)


def test_a_name_from_a_phone_and_a_merged_score(cli):
    def students(case):
        return json.loads(cli("convert", INPUTS / case, "--json").stdout)["students"]

    assert students("curly-apostrophe")["cy"] == ["south", "St Ada's"]
    assert students("merged-cells")["ann"] == [["north", "south"], "east"]


def test_the_reading_is_shown_with_one_list(cli):
    first, second = cli("run", INPUTS / "long-table").stderr.splitlines()
    assert first.endswith("(--student-direction higher turns it). ann: north, then south")
    assert second.endswith("capacities under 'capacity'. north: bo, then ann, then cy")


def test_a_mistyped_first_outcome_is_no_title(cli):
    case = INPUTS / "outcomes-side-typo"
    done = cli("interview", case / "town.json", "--log", "log", "--outcomes", case / "o.csv", code=2)
    assert "o.csv: line 2: expected 'student' or 'school'" in done.stderr
    assert "found 'studnet', 'ann'" in done.stderr


@pytest.mark.parametrize("name", ["lottery/applications.csv", "three-yaml-files/hospitals.yml"])
def test_no_output_replaces_a_file_that_is_read(cli, name):
    shutil.copytree(ROOT / "examples/markets/lottery", "lottery")
    shutil.copytree(INPUTS / "three-yaml-files", "three-yaml-files")
    assert "also uses that file" in cli("convert", name.split("/")[0], "-o", name, code=2).stderr
