"""Each claim here is false only where one reduction does not look."""

import pytest

from enumerate.markets import Space
from enumerate.profiles import profiles
from enumerate.sequences import sequences
from lda import Profile, run
from tests.helpers import market
from verify import Claim, find, sweep
from verify.parts import consistent, exactly_omega, minimal_among, some_sequence
from verify.results.verdicts import ClaimResult
from verify.search import smallest_first
from verify.search.judge import Context
from verify.search.reductions import allows_every_reduction, reductions_for
from verify.search.sweep import coordinator
from verify.search.sweep.job import Job
from verify.subjects.subject import load_subject

IGNORABLE = {"names", "spare seats", "unrequited choices", "unasked truth"}


def b_alone_is_listed(market):
    return market.schools["x"].listed == ["b"]


def has_a_spare_seat(market):
    return market.capacities["x"] > len(market.schools["x"].listed) > 0


def has_an_unrequited_choice(market):
    return any("x" in tiers and s not in market.schools["x"] for s, tiers in market.students.items())


def someone_applies(market):
    return any(tiers.listed for tiers in market.students.values())


def nothing_unasked_is_turned(truth, run):
    return bool(run.interviews) or truth == Profile.as_listed(truth.market)


IN_THE_MARKET = {
    "names": b_alone_is_listed,
    "spare seats": has_a_spare_seat,
    "unrequited choices": has_an_unrequited_choice,
}
HIDDEN = {detail: {"holds": lambda t, r, odd=odd: not odd(t.market)} for detail, odd in IN_THE_MARKET.items()}
HIDDEN["unasked truth"] = {"holds": nothing_unasked_is_turned}


def by_sweep(claim):
    return sweep(2, 1, claims=[claim]).verdict


def by_find(claim):
    return find(claim, students=2, schools=1).verdict


@pytest.fixture(autouse=True)
def no_fuzzing(monkeypatch):
    monkeypatch.setattr(smallest_first, "fuzz", lambda _, claims, __: [ClaimResult(claims[0], ())])


@pytest.mark.slow
@pytest.mark.parametrize("verdict", [by_sweep, by_find])
@pytest.mark.parametrize("detail", HIDDEN)
def test_a_reduction_hides_a_counterexample_only_from_a_claim_that_declares_it(verdict, detail):
    verdicts = [
        verdict(Claim("mine", "", **HIDDEN[detail], ignores=ignores))
        for ignores in ([], IGNORABLE - {detail}, [detail])
    ]
    assert verdicts == ["refuted", "refuted", "holds"]


@pytest.mark.slow
def test_a_declared_reduction_can_still_be_switched_off():
    def not_the_last(truth, run):
        return truth != last

    *_, last = profiles(tied := market({s: [] for s in "abd"}, {"x": [[*"abd", None]]}))
    claim = Claim("mine", "", holds=not_the_last, ignores=IGNORABLE)
    verdicts = [sweep(school_tiers=tied, claims=claim, without=off).verdict for off in ([], ["profiles"])]
    assert verdicts == ["holds", "refuted"]


@pytest.mark.parametrize("verdict", [by_sweep, by_find])
def test_a_premise_sees_the_students_unless_it_declares_otherwise(verdict):
    verdicts = [
        verdict(Claim("mine", "", premise=someone_applies, holds=lambda t, r: False, **declared))
        for declared in ({}, {"ignores": IGNORABLE}, {"premise_reads": "schools"})
    ]
    assert verdicts == ["refuted", "refuted", "vacuous"]


@pytest.mark.parametrize("premise", [*IN_THE_MARKET.values(), someone_applies])
def test_the_kernel_counts_a_users_premise_as_a_plain_loop_does(premise):
    claim, space = Claim("mine", "", premise=premise, holds=minimal_among("sound")), Space(2, 1)
    job = Job(
        space=space, context=Context(load_subject("lda")), claims=(claim,), reductions=reductions_for([claim])
    )
    (finding,) = coordinator.run_shards(job).results
    met = list(filter(premise, space.markets()))
    assert (finding.verdict, finding.coverage[0].engine) == ("refuted", "kernel")
    assert (finding.counts.premise_markets, finding.counts.premise_profiles) == (
        len(met),
        sum(drawn.count_profiles() for drawn in met),
    )
    assert premise(finding.witnesses[0].market)


def test_a_property_is_asked_about_each_run_that_its_premise_allows_and_no_other():
    def order(market):
        return someone_applies(market) and (["b", "a"] if market.capacities["x"] == 1 else True)

    def noting(truth, played):
        asked.append((truth, played))
        return True

    asked, space = [], Space(2, 1)
    claim = Claim("mine", "", premise=order, holds=noting)
    assert sweep(2, 1, claims=[claim, "theorem-1"]).verdict == "holds"
    due = [
        (truth, run(truth, sequence=sequence, keep_steps=True))
        for drawn in space.markets()
        for sequence in (sequences(claim.order(drawn)) if order(drawn) else ())
        for truth in profiles(drawn)
    ]
    assert sorted(repr((t.market, t, r)) for t, r in asked) == sorted(repr((t.market, t, r)) for t, r in due)


def test_one_claim_without_a_declaration_turns_the_reductions_off_for_the_sweep():
    blind = Claim("blind", "", holds=lambda t, r: True, ignores=IGNORABLE)
    alone, both = (
        sweep(2, 1, claims=claims).to_dict()["reductions"]
        for claims in ([blind], [blind, Claim("mine", "", **HIDDEN["names"])])
    )
    assert ([name for name, on in alone.items() if not on], set(both.values())) == (["tiers"], {False})


def test_every_short_cut_needs_lda_every_declaration_and_no_function_of_the_run():
    def takes(policy="lda", **changes):
        declared = {"premise": has_a_spare_seat, "premise_reads": "schools", "ignores": IGNORABLE}
        claim = Claim("mine", "", **{"holds": exactly_omega} | declared | changes)
        return allows_every_reduction(claim, load_subject(policy))

    assert takes()
    assert not takes("adaptive")
    assert not takes(premise_reads="market")
    assert not takes(ignores=IGNORABLE - {"names"})
    assert not takes(holds=nothing_unasked_is_turned)


def test_a_claim_of_parts_keeps_the_kernel_and_every_reduction(monkeypatch):
    monkeypatch.setattr(coordinator, "Space", lambda *_: Space(2, 1))
    monkeypatch.setattr(coordinator, "_SAMPLED_RUNS", 1)
    claim = Claim("mine", "", premise=~consistent, holds=exactly_omega, over=some_sequence)
    found = sweep(2, 2, claims=[claim]).to_dict()
    assert (found["engine"], set(found["reductions"].values())) == ("kernel", {True})
    mine = found["claims"]["mine"]
    assert (mine["verdict"], mine["premise_markets"]) == ("refuted", 58_564 - 55_660)
