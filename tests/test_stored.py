"""Files written by each format version. They are never regenerated: every release must open them."""

import json
import shutil

import pytest

from lda.formats import read_market
from tests.helpers import ROOT, TOWN

pytestmark = pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests" / "stored").iterdir()), ids=lambda path: path.name
)


def test_a_stored_market_opens(stored):
    assert read_market(stored / "market.json") == read_market(TOWN / "town.json")


def test_stored_witnesses_are_reproduced(cli, stored):
    results = [
        json.loads(cli("replay", path, "--json").stdout) for path in sorted(stored.glob("witness-*.json"))
    ]
    assert [result["reproduced"] for result in results] == [True] * 3


def test_a_stored_log_resumes(cli, stored):
    line = (
        "interview",
        stored / "market.json",
        "--log",
        shutil.copy(stored / "interviews.jsonl", "log"),
        "--json",
    )
    assert json.loads(cli(*line, "--status").stdout)["interviews"] == [["cy", "north"], ["ann", "north"]]
    assert json.loads(cli(*line, "--outcomes", TOWN / "town-truth.json").stdout)["matching"]["cy"] == "east"


def test_a_stored_checkpoint_resumes(cli, stored):
    line = (
        "sweep",
        "--students",
        2,
        "--schools",
        2,
        "--no-outside-ties",
        "--engine",
        "readable",
        "--jobs",
        1,
        "--json",
    )
    result = json.loads(cli(*line, "--checkpoint", shutil.copy(stored / "checkpoint.json", "saved")).stdout)
    assert (result["resumed_shards"], result["markets"]) == (20, 5184)
    assert result["claims"]["theorem-1"]["verdict"] == "holds"
