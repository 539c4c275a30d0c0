import json
from pathlib import Path

from lda.formats import read_market
from tests.helpers import SHARED, TOWN, example_path, needs_shared
from verify.runners import fast_engine

MARKET, TRUTH = TOWN / "town.json", TOWN / "town-truth.json"
MATCHING = {"ann": "north", "bo": "south", "cy": "east", "di": None}
DISPLACED = example_path("displaced")


def data(result):
    return json.loads(result.stdout)


def test_run_reports_the_matching_the_interviews_and_the_order(cli):
    result = data(cli("run", MARKET, "--truth", TRUTH, "--json", "--steps", "--csv", "m.csv"))
    assert result["matching"] == MATCHING
    assert result["matches_da"] is True
    assert result["order_kind"] == "heuristic"
    assert len(result["interviews"]) == sum(step["kind"] == "interview" for step in result["steps"])
    assert result["lower_bound"] == 4
    assert Path("m.csv").read_text().splitlines() == [
        "student,school",
        "ann,north",
        "bo,south",
        "cy,east",
        "di,",
    ]
    assert data(cli("run", DISPLACED, "--as-listed", "--order", "b, d,a", "--json"))["interviews"][0] == [
        "b",
        "y",
    ]


def test_run_explains_each_better_school(cli):
    schools = {"shut": (0, ["s"]), "deaf": (1, []), "picky": (1, [[None, "s"]]), "tie": (1, [["a", "s"]])}
    schools |= {"high": (1, ["b", "s"]), "own": (1, ["s"])}
    document = {
        "students": {"s": list(schools), "a": ["tie"], "b": ["high"]},
        "schools": {c: {"capacity": seats, "preferences": tiers} for c, (seats, tiers) in schools.items()},
    }
    Path("m.json").write_text(json.dumps(document))
    assert data(cli("run", "m.json", "--as-listed", "--explain", "s", "--json"))["explanations"]["s"] == {
        "shut": "it has no seats",
        "deaf": "it does not list s",
        "picky": "after the interview it prefers an empty seat to s",
        "tie": "it is full (1 seat); s shares a tier with its last student, a, "
        "and after the interview it prefers a",
        "high": "it is full (1 seat) with students from its tier 1 or higher, and s is in tier 2",
    }


@needs_shared
def test_a_real_market_gives_the_same_run_by_either_engine(cli, monkeypatch):
    path = SHARED / "data/wpi/2017-2018.json"
    readable = data(cli("run", path, "--as-listed", "--json"))
    assert (sum(map(bool, readable["matching"].values())), readable["lower_bound"]) == (869, 3148)
    monkeypatch.setattr(fast_engine, "FROM_STUDENTS", 0)
    assert data(cli("run", path, "--as-listed", "--json")) == readable | {"engine": "direct"}


def test_proved_runs_the_mechanism_where_the_direct_engine_would(cli, monkeypatch):
    monkeypatch.setattr(fast_engine, "FROM_STUDENTS", 0)
    fast = data(cli("run", TOWN / "town.json", "--json"))
    monkeypatch.delattr(fast_engine, "run_lda")
    assert fast["engine"] == "direct"
    assert data(cli("run", TOWN / "town.json", "--proved", "--json")) == fast | {"engine": "readable"}


def test_optimal_answers_with_and_without_a_truth(cli):
    best = data(cli("optimal", example_path("opposed"), "--json"))
    assert best["dominant"] is False
    assert best["regret"] == 1
    assert best["expected"] == "7/2"
    assert len(best["policy"]["interview"]) == 2
    assert data(cli("optimal", DISPLACED, "--as-listed", "--json"))["minimum"] == 3
    assert (
        data(cli("optimal", example_path("one-pair"), "--as-listed", "--rivals", "sound", "--json"))[
            "interviews"
        ]
        == []
    )
    assert data(cli("optimal", DISPLACED, "--timeout", 0, "--json", code=3))["verdict"] == "unknown"


def test_convert_writes_our_json_from_any_format(cli):
    assert "read as unacceptable" in cli("convert", TOWN / "scores", "-o", "m.json").stderr
    Path("shown.json").write_text(cli("convert", TOWN / "town.txt").stdout)
    assert read_market("m.json") == read_market("shown.json") == read_market(MARKET)
