"""A property of the matching is asked about each strict truth once, where that is enough for the policy."""

from collections import Counter
from itertools import count, product
from types import SimpleNamespace

import pytest

import verify
from enumerate.markets import Space
from enumerate.profiles import profiles
from lda import InputError, Market, Profile, consistency, deferred_acceptance, from_strict, run
from lda.market import has_ties
from tests.helpers import EXAMPLES
from tests.strict_matchers import one_seat_each, right
from verify import Claim
from verify.parts import (
    any_market,
    cautious,
    consistent,
    exactly_omega,
    identical_tiers,
    of_matching,
    of_outcome,
    some_sequence,
)
from verify.search import smallest_first
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.strict_truths import count_strict_truths, strict_truths_suffice
from verify.search.sweep import coordinator
from verify.search.sweep.job import Job
from verify.subjects.subject import load_subject

SLOW = pytest.mark.slow


def lists(truth):
    agents = (*truth.students.values(), *truth.schools.values())
    return (*(p.options[: p.options.index(None)] for p in agents), *truth.market.capacities.values())


def by_brute_force(space, meets):
    """Every profile's lists. The premises read only the schools, so the two sides are listed apart."""
    nobody, sides = space.student_tierings[:1] * space.students, list(product(*space.school_choices()))
    met = [side for side in sides if meets(space.build(nobody, side))]
    n, students = space.students, product(space.student_tierings, repeat=space.students)
    of_students = {lists(t)[:n] for row in students for t in profiles(space.build(row, sides[0]))}
    of_schools = {lists(t)[n:] for side in met for t in profiles(space.build(nobody, side))}
    return {a + b for a in of_students for b in of_schools}, space.count_markets() * len(met) // len(sides)


@pytest.mark.parametrize(
    ("space", "premise", "consistent_only"),
    [
        (Space(1, 2), any_market, False),
        (Space(3, 1), any_market, False),
        (Space(2, 2), any_market, False),
        (Space(2, 2), ~consistent, False),
        (Space(2, 2), identical_tiers, False),
        (Space(2, 2, outside_ties=False), any_market, True),
        (Space(3, 3, school_side=EXAMPLES["displaced"]), consistent, False),
        pytest.param(Space(3, 2, complete_lists=True), consistent, False, marks=SLOW),
        pytest.param(Space(3, 2, one_to_one=True, outside_ties=False), ~consistent, False, marks=SLOW),
    ],
)
def test_the_truths_are_those_of_the_markets_that_meet_the_premise(space, premise, consistent_only):
    def noting(truth, matching):
        assert not has_ties(truth.market)
        asked.append(lists(truth))
        return matching == deferred_acceptance(truth)

    asked, claim = [], Claim("mine", "", premise=premise, holds=of_matching(noting))
    job = Job(
        space=space, context=Context(load_subject("lda")), claims=(claim,), consistent_only=consistent_only
    )
    (result,) = coordinator.run_shards(job.by_runner(Runner.KERNEL)).results
    truths, markets = by_brute_force(space, lambda m: premise(m) and (consistency(m) or not consistent_only))
    assert Counter(asked) == Counter(truths)
    assert (result.verdict, result.counts.premise_markets) == ("holds", markets)
    assert premise is not any_market or count_strict_truths(space) == len(truths)


def schools_agree(truth, matching):
    x, y = ([s for s in truth.schools[c].options if s] for c in "xy")
    return len(x) < 2 or x != y[::-1] or max(truth.market.capacities.values()) > 1


@pytest.mark.parametrize("without", [[], ["all"]])
def test_a_consistent_market_can_hide_a_truth_that_is_not(without):
    claim = Claim("mine", "", premise=consistent, holds=of_matching(schools_agree))
    found = verify.sweep(2, 2, claims=claim, complete_lists=True, without=without)
    assert found.to_dict()["on_strict_truths"] == ([] if without else ["mine"])
    assert consistency(found.witness.market)
    assert has_ties(found.witness.market)


def lazy_in_ties(market, known):
    """Right on every market without ties."""
    yield market.pairs()
    return deferred_acceptance(Profile.as_listed(market))


def is_da(truth, matching):
    return matching == deferred_acceptance(truth)


def test_a_policy_that_sees_tiers_is_run_on_them():
    found = verify.sweep(2, 1, claims=Claim("mine", "", holds=of_matching(is_da)), policy=lazy_in_ties)
    assert (found.verdict, found.to_dict()["on_strict_truths"]) == ("refuted", [])


def test_a_sweep_does_not_take_theorem_1_on_trust(monkeypatch):
    from lda.mechanism import Mechanism

    def blind_to_nobody(self, student, interviews, real=Mechanism.fill_shortlist):
        real(self, student, interviews)
        if any(len(tier) > 1 for tier in self.market.students[student]):
            self.shortlist[student].add(None)

    monkeypatch.setattr(Mechanism, "fill_shortlist", blind_to_nobody)
    claim = Claim("mine", "", holds=of_matching(is_da))
    job = Job(space=Space(1, 3), context=Context(load_subject("lda")), claims=(claim,)).by_runner(
        Runner.READABLE
    )
    assert job.strict_claims == [claim]
    assert coordinator.sweep(job).results[0].verdict == "refuted"


@pytest.mark.parametrize("claim", ["theorem-1", "stable", Claim("mine", "", holds=of_matching(is_da))])
@pytest.mark.parametrize(("matcher", "verdict"), [(right, "holds"), (one_seat_each, "refuted")])
def test_an_ordinary_matcher_needs_only_strict_truths(claim, matcher, verdict):
    found = verify.sweep(2, 1, claims=claim, policy=from_strict(matcher))
    (finding,) = found.values()
    assert (finding.verdict, finding.counts.markets) == (verdict, Space(2, 1).count_markets())
    assert "That is enough, since the matcher is given nothing else" in " ".join(str(found).split())


def test_what_makes_strict_truths_enough():
    def suffice(policy="lda", **changes):
        return strict_truths_suffice(
            Claim("mine", "", **{"holds": of_matching(is_da)} | changes), load_subject(policy)
        )

    assert suffice()
    assert suffice(holds=of_matching(is_da) & exactly_omega)
    assert suffice(premise=lambda market: True, premise_reads="schools")
    assert not suffice(premise=lambda market: True)
    assert not suffice(over=some_sequence)
    assert not suffice(holds=of_matching(is_da) & of_outcome(lambda o: True))
    assert not suffice("adaptive")
    assert not suffice(from_strict(right), holds=of_matching(is_da) & cautious)


def test_the_parts_beside_it_are_still_judged_on_the_tiers():
    assert (
        verify.sweep(2, 1, claims=Claim("mine", "", holds=of_matching(is_da) & exactly_omega)).verdict
        == "refuted"
    )


def test_the_function_sees_no_tiers_and_nobody_below_the_outside_option():
    seen = []
    market = Market({"a": [["x", "y", None]]}, {"x": ["a"], "y": []}, {"x": 0, "y": 5})
    truth = Profile(market, {"a": ["y", None, "x"]}, {})
    assert of_matching(lambda *both: seen.append(both) is None)(truth, run(truth))
    assert seen == [(Profile.as_listed(Market({"a": ["y"]}, market.schools, market.capacities)), {"a": None})]


def test_a_checkpoint_keeps_what_the_strict_truths_showed(tmp_path):
    claim = Claim("mine", "", holds=of_matching(lambda truth, matching: matching["b"] is None))
    first, again = (verify.sweep(2, 1, claims=claim, checkpoint=tmp_path / "c.json") for _ in range(2))
    assert (first.verdict, again.verdict, bool(again.to_dict()["resumed_shards"])) == (
        "refuted",
        "refuted",
        True,
    )


@pytest.mark.slow
def test_find_reaches_a_rare_strict_truth():
    rare = (("y", "x"), ("x", "y"), ("y", "x"), ("d", "a", "b"), ("b", "d", "a"), 1, 1)
    claim = Claim("mine", "", holds=of_matching(lambda truth, matching: lists(truth) != rare))
    assert lists(verify.find(claim, students=3, schools=2, one_to_one=True, effort=0.2).witness.truth) == rare


def test_a_size_is_refused_with_its_cost_and_a_long_one_is_announced():
    def stop(line):
        raise InterruptedError(line)

    claim = Claim("mine", "", holds=of_matching(is_da))
    with pytest.raises(InputError, match=r"pass --force and wait about \d+ hours on one core"):
        verify.sweep(3, 3, claims=claim)
    with pytest.raises(InterruptedError, match=r"3×2 will take about \d+ seconds on one core"):
        verify.sweep(3, 2, claims=claim, show=stop)


@pytest.mark.parametrize("given", [None, lambda: True, cautious])
@pytest.mark.parametrize("maker", [of_matching, of_outcome])
def test_each_takes_a_function_of_what_it_sees(maker, given):
    with pytest.raises(InputError, match=f"{maker.__name__} takes a function of"):
        maker(given)


@pytest.mark.parametrize("maker", [of_matching, lambda f: of_outcome(lambda o: f(None, o.matching))])
def test_a_function_that_empties_its_matching_hides_nothing_from_the_next(maker):
    holds = maker(lambda _, matching: matching.clear() is None) & maker(
        lambda _, matching: not any(matching.values())
    )
    job = Job(
        space=Space(1, 1), context=Context(load_subject("lda")), claims=(Claim("mine", "", holds=holds),)
    )
    assert coordinator.run_shards(job.by_runner(Runner.KERNEL)).results[0].verdict == "refuted"


def test_a_checkpoint_of_tiered_markets_does_not_resume_on_strict_truths(tmp_path):
    claims = [Claim("mine", "", holds=of_matching(is_da)), Claim("plain", "", holds=lambda truth, run: True)]
    verify.sweep(1, 1, claims=claims, without="profiles", checkpoint=tmp_path / "c.json")
    with pytest.raises(InputError, match="strict-truths was None"):
        verify.sweep(1, 1, claims=claims, checkpoint=tmp_path / "c.json")


def test_a_slow_function_leaves_find_the_time_for_its_own_search(monkeypatch):
    clock = count()
    monkeypatch.setattr(smallest_first, "time", SimpleNamespace(time=lambda: next(clock)))
    claim = Claim("mine", "", holds=of_matching(is_da))
    search = smallest_first.Search(
        claim=claim, context=Context(load_subject("lda")), seconds=100, is_preview=True
    )
    found = smallest_first._search_sizes(search, 100, None)
    assert (found.tally.rulings[claim].is_pass, next(clock) > 100) == (True, True)
