"""The worst excess and ratio: exact values against brute force, and what the guided search reaches."""

import json
import random
from pathlib import Path

import pytest

import verify
from enumerate.markets import Space
from enumerate.sequences import sequences
from examples import unbounded
from lda import InputError, consistency, lazy_deferred_acceptance, run
from lda.policies import interview_everyone
from tests.helpers import certificates
from verify import Claim, OutOfBudget, parts
from verify.claims.catalog import PREMISES
from verify.claims.premises import Premise
from verify.search import worst_case
from verify.search.options import Measure
from verify.search.sweep import coordinator

SLOW = pytest.mark.slow


@pytest.fixture(autouse=True)
def quick_comparison(monkeypatch):
    monkeypatch.setattr(coordinator, "Space", lambda *_: Space(2, 1))
    monkeypatch.setattr(coordinator, "_SAMPLED_RUNS", 1)


def by_brute_force(space, premise, policy):
    """Each pair of the numbers of interviews in a run and in a smallest cautious certificate."""
    return {
        (len(run(truth, policy, sequence=sequence).interviews), min(map(len, of_truth)))
        for market in space.markets()
        if (order := premise(market))
        for truth, of_truth in certificates(market, cautious=True).items()
        for sequence in sequences(order)
    }


@SLOW
@pytest.mark.parametrize("has_climbs", [True, False])
@pytest.mark.parametrize(
    ("size", "shape", "premise", "policy"),
    [
        ((2, 1), {}, "any_market", lazy_deferred_acceptance),
        ((2, 1), {}, "consistent", lazy_deferred_acceptance),
        ((1, 2), {}, "any_market", interview_everyone),
        ((3, 1), {"complete_lists": True}, "any_market", lazy_deferred_acceptance),
        ((2, 2), {"complete_lists": True}, "any_market", lazy_deferred_acceptance),
        ((2, 2), {"complete_lists": True}, "identical_tiers", interview_everyone),
    ],
)
def test_an_exact_value_is_that_of_brute_force(monkeypatch, size, shape, premise, policy, has_climbs):
    if not has_climbs:
        monkeypatch.setattr(worst_case, "_CLIMBS_BEFORE_A_SWEEP", 0)
    pairs = by_brute_force(Space(*size, **shape), PREMISES[premise], policy)
    for measure, due in (
        ("excess", max(a - b for a, b in pairs)),
        ("ratio", max(a / b for a, b in pairs if b)),
    ):
        found = verify.worst(measure, *size, premise=premise, policy=policy, **shape)
        assert (found.value, found.exact, bool(found.witness)) == (due, True, any(a > b for a, b in pairs))
        if witness := found.witness:
            assert Measure(measure).of(len(witness.run.interviews), len(witness.rival)) == due
            assert (len(witness.market.students), len(witness.market.schools)) == size


@SLOW
@pytest.mark.parametrize(("size", "value"), [((2, 2), 1), ((3, 1), 2)])
def test_the_known_values_without_a_premise_are_exact(cli, size, value):
    arguments = ("worst", "excess", "--students", size[0], "--schools", size[1], "--save", "w.json")
    found = json.loads(cli(*arguments, "--json").stdout)
    assert (found["value"], found["exact"]) == (value, True)
    assert found["witness"] == json.loads(Path("w.json").read_text())
    assert "Reproduced" in cli("replay", "w.json").stdout


@SLOW
@pytest.mark.parametrize(("measure", "n"), [("excess", 1), ("excess", 3), ("ratio", 2), ("ratio", 6)])
def test_the_search_reaches_the_unbounded_family_unaided(measure, n):
    found = verify.worst(measure, n + 2, 3, premise="consistent", effort=0.34, timeout=600, jobs=2)
    assert found.value >= Measure(measure).of(*unbounded.checked(n))
    assert (found.exact, bool(consistency(found.witness.market))) == (False, True)
    assert "That is a lower bound" in " ".join(str(found).split())
    assert verify.replay(found.witness.to_dict() | {"claim": "theorem-2"})


@pytest.mark.parametrize(("measure", "value"), [("excess", 2), ("ratio", 3)])
def test_a_bound_against_omega_that_is_too_weak_still_leads_to_the_exact_value(monkeypatch, measure, value):
    monkeypatch.setattr(worst_case, "_is_within_by_omega", lambda *_: False)
    monkeypatch.setattr(worst_case, "_CLIMBS_BEFORE_A_SWEEP", 0)
    found = verify.worst(measure, 3, 1, complete_lists=True)
    assert (found.value, found.exact) == (value, True)


@SLOW
def test_the_fuzzer_climbs_to_waste_that_it_does_not_draw(monkeypatch):
    from verify.search import sources

    few = parts.of_outcome(lambda o: len(o.interviews - o.omega) <= 4)
    claim = Claim("mine", "", premise=parts.consistent, holds=few)
    assert len(verify.fuzz(claims=claim, jobs=2).witness.cases[0].wasted) == 5
    monkeypatch.setattr(sources, "_STEPS_PER_EXAMPLE", 0)
    assert verify.fuzz(claims=claim).verdict == "holds"


@pytest.mark.parametrize("effort", [0, float("inf")])
def test_any_effort_gives_a_value_once_the_time_is_up(monkeypatch, effort):
    monkeypatch.setattr(worst_case, "_SHRINKING_SECONDS", 0)
    found = verify.worst("excess", 7, 3, effort=effort, timeout=0)
    assert (found.value, found.exact) == (len(found.witness.run.interviews) - len(found.witness.rival), False)


def test_the_answer_names_its_premise_and_a_search_that_was_cut_short():
    found = verify.worst("excess", 7, 3, premise="strongly-consistent", timeout=0)
    assert (found.value, found.to_dict()["premise"]) == (0, "strongly_consistent")
    assert found.to_dict()["scope"].endswith("seed 0, cut short by --timeout")
    assert "under the premise strongly_consistent is at least 0." in " ".join(str(found).split())


def matches_nobody(market, known):
    yield market.pairs()
    return {}


def test_a_wrong_policy_has_no_worst_case():
    found = verify.worst("ratio", 1, 1, policy=matches_nobody)
    assert (found.value, found.exact, found.exit_code) == (None, False, 1)
    assert "blocking pair" in json.dumps(found.to_dict(), allow_nan=False)


def test_a_policy_that_is_not_deterministic_has_no_value():
    def moody(market, known, sequence):
        if random.random() < 0.5:
            yield market.pairs()
        return (yield from lazy_deferred_acceptance(market, known, sequence))

    with pytest.raises(OutOfBudget, match="deterministic"):
        verify.worst("excess", 1, 2, policy=moody)


def test_a_premise_of_ones_own_and_one_that_nothing_meets():
    assert verify.worst("excess", 2, 1, premise=lambda market: ["a", "b"]).value == 1
    found = verify.worst("excess", 2, 1, premise=~parts.consistent)
    assert (found.value, found.exact, found.witness) == (None, True, None)
    assert "met the premise" in str(found)


def test_every_premise_of_the_parts_has_its_name():
    assert {
        name: part for name in parts.__all__ if isinstance(part := getattr(parts, name), Premise)
    } == PREMISES


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"measure": "waste"}, "excess"),
        ({"premise": "nice"}, "unknown premise 'nice'"),
        ({"students": 0}, "students"),
        ({"students": 7, "exact": True}, "too large to sweep"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        verify.worst(**{"measure": "excess", "students": 1, "schools": 1} | arguments)
