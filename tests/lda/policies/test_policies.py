import pytest

from enumerate.families import Mallows
from enumerate.profiles import profiles
from lda import PolicyError, Profile, deferred_acceptance, omega, run, strong_consistency
from lda.formats import read_market
from lda.policies import adaptive, interview_everyone, lazy_gale_shapley
from tests.helpers import EXAMPLES, SHARED, market, needs_shared, random_cases
from verify.testing import assert_policy


@pytest.mark.slow
@pytest.mark.usefixtures("fewer_large_markets", "short_fuzz")
def test_adaptive_passes_the_gate_that_anyones_policy_must_pass():
    assert_policy(adaptive)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [adaptive, interview_everyone])
def test_a_bundled_policy_is_sound_and_cautious_in_inconsistent_markets(policy):
    cases = [truth for truth, _ in random_cases(4, 4, 300) if not strong_consistency(truth.market)]
    assert len(cases) > 200
    for truth in cases:
        played = run(truth, policy)
        assert played.matching == deferred_acceptance(truth)
        assert {pair for pair in played.matching.items() if pair[1]} <= set(played.interviews)


def test_adaptive_goes_beyond_omega_where_a_stable_matching_may_not_be_student_optimal():
    swap = market(
        {"a": ["x", "y"], "b": ["y", "x"], "d": [["x", None]]}, {"x": ["b", "d", "a"], "y": ["a", "b"]}
    )
    for truth in profiles(swap):
        played = run(truth, adaptive)
        assert played.matching == deferred_acceptance(truth)
        assert ("d", "x") in played.interviews


def test_adaptive_beats_lda_on_a_generated_market():
    family = Mallows(
        students=120, schools=12, capacity=9, student_tier=4, school_tier=3, choices=8, school_agreement=0.4
    )
    truth = family.draw(99)
    bound = len(omega(truth.market, deferred_acceptance(truth)))
    assert bound <= len(run(truth, adaptive).interviews) < 0.9 * len(run(truth).interviews)


@needs_shared
@pytest.mark.filterwarnings("ignore::lda.InputWarning")
def test_adaptive_stays_within_five_percent_of_omega_on_a_real_market():
    truth = Profile.as_listed(read_market(SHARED / "data" / "wpi" / "2018-2019"))
    played = run(truth, adaptive)
    assert played.matching == deferred_acceptance(truth)
    assert len(played.interviews) <= 1.05 * len(omega(truth.market, played.matching))


@pytest.mark.slow
@pytest.mark.usefixtures("fewer_large_markets")
def test_lazy_gale_shapley_meets_its_own_claim_and_refuses_other_markets():
    assert_policy(lazy_gale_shapley, claims=["identical-tiers"])
    with pytest.raises(PolicyError, match="same tiers"):
        run(Profile.as_listed(EXAMPLES["opposed"]), lazy_gale_shapley)
