import random
import sys
from collections import Counter
from itertools import islice

import pytest

from enumerate.profiles import profiles
from lda import Knowledge, Profile, deferred_acceptance, omega, run, strong_consistency
from lda.formats import read_market
from lda.policies import certain
from lda.policies.certain import _possible_da_states
from tests.helpers import EXAMPLES, SHARED, answers, crowded_sides, market, needs_shared, random_markets
from verify.claims.definitions import omega_by_definition, student_optimal
from verify.claims.degree.rings import loose_degree
from verify.rivals.game import truths_defeating_omega
from verify.runtime.budget import Budget
from verify.search.school_sides import with_students
from verify.testing import assert_policy

MODULE = sys.modules[certain.__module__]
SMALL = [m for m in random_markets(3, 3, 250, most_profiles=40) if not strong_consistency(m)]
SMALL += [EXAMPLES[name] for name in ("opposed", "no-minimal-policy", "overlapping-fillers")]


@pytest.mark.slow
@pytest.mark.usefixtures("fewer_large_markets", "short_fuzz")
def test_it_passes_the_gate_that_anyones_policy_must_pass():
    assert_policy(certain)


@pytest.mark.slow
def test_it_holds_a_sure_interview_whenever_there_is_one_and_just_omega_wherever_any_policy_does():
    seen = Counter()
    for drawn in SMALL:
        needed = {truth: set(omega_by_definition(drawn, student_optimal(truth))) for truth in profiles(drawn)}
        runs = {truth: run(truth, certain) for truth in needed}
        for truth, played in runs.items():
            assert played.matching == student_optimal(truth)
            assert needed[truth] <= set(played.interviews)
            for number, pair in enumerate(played.interviews):
                held = set(played.interviews[:number])
                alike = [t for t in needed if answers(t, held) == answers(truth, held)]
                sure = set.intersection(*map(needed.get, alike)) - held
                assert pair in sure or not sure
                seen[bool(sure)] += 1
        is_exact = all(set(played.interviews) == needed[truth] for truth, played in runs.items())
        assert is_exact == (not truths_defeating_omega(drawn, Budget().start()))
    assert min(seen.values()) > 100


@pytest.mark.slow
def test_the_polynomial_rule_alone_holds_just_omega_unless_a_loose_ring_has_a_strict_link(monkeypatch):
    monkeypatch.setattr(MODULE, "_search", None)
    monkeypatch.setattr(MODULE, "strong_consistency", lambda _: strong_consistency(EXAMPLES["opposed"]))
    sides = [side for side in crowded_sides(1500, range(3, 7), range(2, 6)) if not loose_degree(side).value]
    assert sum(not strong_consistency(side) for side in sides) > 200
    for seed, side in enumerate(sides * 3):
        truth = Profile.at_random(with_students(side, random.Random(seed)), seed=seed)
        assert set(run(truth, certain).interviews) == set(omega(truth.market, deferred_acceptance(truth)))


def test_it_holds_just_omega_on_a_side_that_no_sequence_of_lda_serves():
    drawn = market(
        {"a": [["w", "x"]], "b": ["w", "x"], "c": ["x", "w"]},
        {"w": ["a", "c", "b"], "x": [["a", "b"], "c"]},
        w=2,
        x=2,
    )
    for truth in profiles(drawn):
        assert set(run(truth, certain).interviews) == set(omega(drawn, deferred_acceptance(truth)))


def test_the_search_ends_in_the_matchings_of_all_profiles():
    for drawn in islice(SMALL, 40):
        states = _possible_da_states(drawn, Knowledge(drawn))
        found = {tuple(state.matching.items()) for state in states if not state.free}
        assert found == {tuple(student_optimal(truth).items()) for truth in profiles(drawn)}


def test_a_search_that_is_cut_short_leaves_it_sound(monkeypatch):
    monkeypatch.setattr(MODULE, "_MOST_STEPS", 3)
    for truth in (truth for drawn in SMALL[-20:] for truth in profiles(drawn)):
        assert run(truth, certain).matching == deferred_acceptance(truth)


@needs_shared
@pytest.mark.filterwarnings("ignore::lda.InputWarning")
def test_it_matches_a_real_market():
    truth = Profile.as_listed(read_market(SHARED / "data" / "wpi" / "2018-2019"))
    assert run(truth, certain).matching == deferred_acceptance(truth)
