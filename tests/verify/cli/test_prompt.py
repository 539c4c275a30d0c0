import json
from pathlib import Path

from lda import Profile, run
from lda.formats import read_market
from tests.helpers import TOWN, example_path

MARKET, TRUTH = TOWN / "town.json", TOWN / "town-truth.json"
MATCHING = {"ann": "north", "bo": "south", "cy": "east", "di": None}


def data(result):
    return json.loads(result.stdout)


def test_interviews_at_the_prompt_can_be_paused_and_finished_from_a_file(cli):
    line = ("interview", MARKET, "--log", "log", "--json")
    assert data(cli(*line, "--status", "--due", "due.csv"))["next"] == [["cy", "north"]]
    assert Path("due.csv").read_text().splitlines() == ["student,school", "cy,north"]
    paused = cli(*line, typed="\n9\n1\nq\n")
    assert "'9' is not on offer" in paused.stderr
    assert data(paused)["done"] is False
    assert len(data(paused)["interviews"]) == 2
    finished = data(cli(*line, "--outcomes", TRUTH, "--csv", "m.csv"))
    assert finished["done"] is True
    assert finished["matching"] == MATCHING
    assert "ann,north" in Path("m.csv").read_text()


def test_answers_at_the_prompt_mean_what_they_say(cli):
    result = data(cli("interview", example_path("opposed"), "--log", "log", "--json", typed="\n2\n\n"))
    played = run(Profile.as_listed(read_market(example_path("opposed"))))
    assert (result["matching"], result["interviews"]) == (played.matching, list(map(list, played.interviews)))
