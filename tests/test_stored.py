"""Files written by each format version. They are never regenerated: every release must open them."""

import json
import shutil

import pytest

import verify
from lda.formats import read_market
from tests.helpers import ROOT, TOWN
from verify.claims.catalog import CLAIMS


def versions_of(name):
    """The folders that have this file. Each has only the kinds whose format is new in its version."""
    folders = [path.parent for path in sorted((ROOT / "tests" / "stored").glob(f"*/{name}"))]
    return pytest.mark.parametrize("stored", folders, ids=lambda path: path.name)


@versions_of("market.json")
def test_a_stored_market_opens(stored):
    assert read_market(stored / "market.json") == read_market(TOWN / "town.json")


@versions_of("witness-theorem-2.json")
def test_stored_witnesses_are_reproduced(cli, stored):
    results = [
        json.loads(cli("replay", path, "--json").stdout) for path in sorted(stored.glob("witness-*.json"))
    ]
    assert [result["reproduced"] for result in results] == [True] * 3


@versions_of("interviews.jsonl")
def test_a_stored_log_resumes(cli, stored):
    line = (
        "interview",
        stored.with_name("v1") / "market.json",
        "--log",
        shutil.copy(stored / "interviews.jsonl", "log"),
        "--json",
    )
    assert json.loads(cli(*line, "--status").stdout)["interviews"] == [["cy", "north"], ["ann", "north"]]
    assert json.loads(cli(*line, "--outcomes", TOWN / "town-truth.json").stdout)["matching"]["cy"] == "east"


SWEEP = {"students": 2, "schools": 2, "outside_ties": False, "engine": "readable"}


def totals(findings):
    counts = {
        key: value for key, value in findings.to_dict().items() if key not in ("claims", "resumed_shards")
    }
    return counts, {claim: (finding.verdict, finding.counts) for claim, finding in findings.items()}


@pytest.mark.slow
@versions_of("checkpoint.json")
def test_a_stored_checkpoint_resumes_to_the_totals_of_a_new_sweep(stored, tmp_path):
    def interrupt(label, done, total):
        if done == 5:
            raise KeyboardInterrupt

    path, expected = shutil.copy(stored / "checkpoint.json", tmp_path), totals(verify.sweep(**SWEEP))
    resumed = verify.sweep(**SWEEP, checkpoint=path)
    assert (resumed.to_dict()["resumed_shards"], expected[0]["markets"]) == (20, 5184)
    assert totals(resumed) == expected
    assert resumed["degree-2"].counts.premise_markets
    shutil.copy(stored / "checkpoint.json", tmp_path)
    with pytest.raises(KeyboardInterrupt):
        verify.sweep(**SWEEP, checkpoint=path, progress=interrupt)
    assert totals(verify.sweep(**SWEEP, checkpoint=path)) == expected


def test_a_checkpoint_of_version_1_resumes_with_its_own_claims_named(tmp_path):
    path = shutil.copy(ROOT / "tests" / "stored" / "v1" / "checkpoint.json", tmp_path)
    options = SWEEP | {"claims": list(CLAIMS)}
    assert totals(verify.sweep(**options, checkpoint=path)) == totals(verify.sweep(**options))
