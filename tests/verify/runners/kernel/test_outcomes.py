"""The outcomes that the kernel shows a property are those of the mechanism's runs, each once."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import islice, permutations

import numpy as np
import pytest

import verify
from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.profiles import profiles
from enumerate.sequences import sequences
from enumerate.shards import reduced_space
from examples import omega
from lda import Market, deferred_acceptance, run
from tests.helpers import EXAMPLES
from verify import Claim, ClaimError
from verify.claims.definitions import omega_by_definition
from verify.claims.narrow import outcomes_fit_kernel
from verify.parts import any_market, consistent, exactly_omega, of_outcome, some_sequence
from verify.runners.in_python import play_all
from verify.runners.kernel.driver import Encoded, Walk
from verify.runners.kernel.variations import GridMarks
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.sweep import coordinator
from verify.search.sweep.job import Job
from verify.subjects.subject import load_subject

PLAIN = {"one_to_one": True, "complete_lists": True}


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow, id=str(values[0]))


def key(outcome):
    return tuple(outcome.matching.items()), outcome.interviews, outcome.omega


def key_of(truth, played):
    needed = omega_by_definition(truth.market, played.matching)
    return tuple(played.matching.items()), frozenset(played.interviews), frozenset(needed)


@cache
def by_brute_force(space):
    """For two premises, the outcomes of all labelled markets, and the numbers of markets and profiles."""
    found = {premise: (set(), Counter()) for premise in (any_market, consistent)}
    every, lda = list(permutations(space.student_names)), load_subject("lda")
    for market in space.markets():
        runs = {
            id(each): (truth, each, s)
            for truth, played, _ in play_all(lda, profiles(market), every)
            for s, each in zip(every, played, strict=True)
        }
        for premise, (outcomes, counts) in found.items():
            if order := premise(market):
                allowed = set(sequences(order))
                outcomes.update(key_of(truth, each) for truth, each, s in runs.values() if s in allowed)
                counts.update(markets=1, profiles=market.count_profiles())
    return found


def swept(space, premise=any_market, without=(), holds=lambda outcome: True):
    """Sweep by the kernel in this process. Give the outcomes that were asked about, and the result."""
    asked = []
    claim = Claim("mine", "", premise=premise, holds=of_outcome(lambda o: asked.append(key(o)) or holds(o)))
    job = Job(space=space, context=Context(load_subject("lda")), claims=(claim,))
    job = job.by_runner(Runner.KERNEL, without)
    assert job.reductions == replace(Reductions(), **dict.fromkeys(without, False))
    return asked, coordinator.run_shards(job).results[0]


@pytest.mark.parametrize(
    "space",
    [
        *(Space(*size) for size in [(0, 2), (2, 0), (1, 1), (1, 2), (2, 1), (1, 3)]),
        *map(slow, [Space(3, 1), Space(1, 4), Space(2, 2), Space(3, 2, **PLAIN), Space(2, 3, **PLAIN)]),
        slow(Space(4, 1, complete_lists=True)),
    ],
    ids=str,
)
def test_each_outcome_of_the_mechanism_is_asked_about_once_and_no_other(space):
    for premise, (outcomes, counts) in by_brute_force(space).items():
        for without in ((), ["tiers"]):
            asked, result = swept(space, premise, without)
            assert Counter(asked) == Counter(outcomes)
            found = result.counts.premise_markets, result.counts.premise_profiles
            assert (result.verdict, *found) == ("holds", counts["markets"], counts["profiles"])


@pytest.mark.slow
@pytest.mark.parametrize("size", [(3, 2), (2, 3)])
def test_no_reduction_loses_an_outcome_where_only_the_kernel_can_list_them(size):
    space = Space(*size, max_seats=2, outside_ties=False)
    plain, _ = swept(space, without=["symmetry", "capacities", "unrequited", "tiers"])
    assert Counter(swept(space)[0]) == Counter(plain)


def codes_of(batch, every):
    chunks = Walk(Encoded.of_batch(batch), every).outcomes()
    return {code for _, codes in chunks for code in np.unique(codes).tolist()}


@pytest.mark.slow
def test_a_grid_of_three_by_three_has_the_outcomes_of_its_markets_each_with_one_that_has_it():
    space, rng = Space(3, 3), random.Random(0)
    markets, every = reduced_space(space, Reductions(symmetry=False)), list(permutations("abd"))
    grids = map(markets.grid, markets.sides(12_345, 40_009))
    for grid in islice((grid for grid in grids if 2_000 < len(grid) < 30_000), 12):
        cases = GridMarks(grid, every, collects=True).outcomes
        assert set(cases) == set().union(*(codes_of(batch, every) for batch in grid.batches()))
        for code in rng.sample(sorted(cases), 20):
            assert code in codes_of(grid.only(np.array([cases[code]])), every)


@pytest.mark.slow
@pytest.mark.parametrize("without", [(), ["tiers"]])
def test_a_function_that_objects_to_one_named_outcome_gets_a_witness_with_it(without):
    space = Space(3, 2, one_to_one=True, outside_ties=False)
    for wanted in random.Random(1).sample(swept(space)[0], 6):
        _, result = swept(space, without=without, holds=lambda o, wanted=wanted: key(o) != wanted)
        (case,) = result.witnesses[0].cases
        assert key_of(case.truth, run(case.truth, sequence=case.sequence)) == wanted


def test_find_asks_under_every_name_too():
    claim = Claim("mine", "", holds=of_outcome(lambda o: ("a", "y") not in o.interviews - o.omega))
    witness = verify.find(claim, students=2, schools=2).witness
    assert witness.cases[0].wasted == (("a", "y"),)
    assert "Ω is b–y." in str(witness)


@pytest.mark.parametrize(("seats", "verdict"), [(1, "refuted"), (2, "holds")])
def test_over_some_sequence_each_market_is_judged_as_a_whole(seats, verdict):
    side = Market(dict.fromkeys("ab", ()), {"x": ["a", "b"], "y": ["b", "a"]}, {"x": seats, "y": 1})
    for holds in (exactly_omega, of_outcome(lambda o: o.interviews == o.omega)):
        claim = Claim("mine", "", holds=holds, over=some_sequence)
        job = Job(space=Space(2, 2, school_side=side), context=Context(load_subject("lda")), claims=(claim,))
        assert coordinator.run_shards(job.by_runner(Runner.KERNEL)).results[0].verdict == verdict


@pytest.mark.slow
@pytest.mark.parametrize(("most", "verdict"), [(8, "refuted"), (9, "holds")])
def test_a_market_that_is_too_large_for_python_is_checked_by_its_outcomes(most, verdict):
    tied = Market(
        dict.fromkeys("abd", ((*"xyz", None),)),
        dict.fromkeys("xyz", (tuple("abd"),)),
        dict.fromkeys("xyz", 1),
    )
    finding = verify.check(tied, claims=Claim("mine", "", holds=of_outcome(lambda o: len(o.omega) <= most)))[
        "mine"
    ]
    assert (finding.verdict, finding.scope[-8:]) == (verdict, "[kernel]")


def test_omega_is_that_of_the_truth_even_if_the_policy_is_wrong():
    def nobody(market, known):
        return {}
        yield

    claim = Claim("mine", "", holds=of_outcome(lambda o: o.omega <= o.interviews))
    witness = verify.check(EXAMPLES["displaced"], claims=claim, policy=nobody).witness
    assert set(witness.cases[0].omega) == set(
        omega_by_definition(witness.market, deferred_acceptance(witness.truth))
    )


def test_an_error_names_a_market_in_which_the_outcome_arises():
    with pytest.raises(ClaimError, match=r'ZeroDivisionError.*"students": {"a": \[\], "b": \["x"\]}'):
        swept(Space(2, 1), holds=lambda o: o.interviews != {("b", "x")} or 1 / 0)


def test_a_size_whose_outcomes_fit_no_number_is_left_to_python():
    assert [outcomes_fit_kernel(*size) for size in [(5, 5), (6, 4), (4, 6), (6, 5), (1, 31)]] == [
        True
    ] * 3 + [False] * 2
    claim = Claim("mine", "", holds=of_outcome(lambda o: True))
    assert (
        Job(space=Space(6, 5), context=Context(load_subject("lda")), claims=(claim,)).by_runner().runner
        == "readable"
    )


@pytest.mark.slow
def test_one_lambda_refutes_theorem_2_at_three_by_three_and_lda_holds_all_of_omega():
    findings = verify.sweep(
        3, 3, claims=[omega.no_more, omega.all_of], one_to_one=True, outside_ties=False, jobs=2
    )
    assert [finding.verdict for finding in findings.values()] == ["refuted", "holds"]
    assert (len(findings.witness.run.interviews), len(findings.witness.cases[0].omega)) == (4, 3)
