import csv
import json
from pathlib import Path

import pytest


def data(result):
    return json.loads(result.stdout)


@pytest.mark.slow
def test_an_experiment_is_seeded_and_orders_its_policies_between_omega_and_everyone(cli):
    line = ("experiment", "--students", "12,18", "--tier-size", 3, "--capacity", 3, "--agreement", "0.3,1")
    line += ("--runs", 3, "--jobs", 1, "--json")
    rows = data(cli(*line, "--csv", "e.csv"))["measurements"]
    assert rows == data(cli(*line))["measurements"] != data(cli(*line, "--seed", 1))["measurements"]
    assert len(list(csv.DictReader(Path("e.csv").read_text().splitlines()))) == len(rows) == 3 * 4
    for row in rows:
        assert 1 <= row["times_omega_low"] <= row["times_omega"] <= row["times_omega_high"]
        assert (row["share_of_everyone"] == 1) == (row["policy"] == "interview-everyone")
        assert row["times_omega"] == 1 or row["agreement"] < 1 or row["policy"] == "interview-everyone"
    pytest.importorskip("matplotlib")
    cli(*line, "--plot", "e.svg")
    assert "agreement of schools" in Path("e.svg").read_text()
