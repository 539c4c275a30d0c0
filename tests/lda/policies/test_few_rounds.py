import random
from collections import defaultdict

import pytest

from enumerate.families import Mallows
from enumerate.profiles import profiles
from lda import InputError, Profile, Session, deferred_acceptance, omega, run
from lda.formats import read_market
from lda.policies import adaptive, adaptive_within, interview_everyone
from lda.policies.few_rounds import settled_matching
from lda.policies.last_round import last_round_interviews
from lda.policies.sampling import MatchingSampler, drop_unmatchable_pairs
from tests.helpers import EXAMPLES, SHARED, answers, market, needs_shared, random_cases, random_markets
from verify.claims.definitions import optimal_by_elimination
from verify.records.record import Record

FAMILY = Mallows(
    students=120, schools=12, capacity=9, student_tier=4, school_tier=3, choices=8, school_agreement=0.4
)


def test_a_round_is_each_wait_for_outcomes():
    def policy(market, known):
        yield []
        yield "a", "x"
        yield [("a", "y"), ("b", "x")]
        return {}

    truth = Profile.as_listed(EXAMPLES["opposed"])
    assert run(truth, policy).rounds == 2
    assert run(truth, interview_everyone).rounds == 1
    assert Session(truth.market).rounds == 1
    assert run(Profile.as_listed(market({"a": []}, {}))).rounds == 0


@pytest.mark.slow
@pytest.mark.parametrize("size", [(3, 3), (4, 3)])
def test_the_last_round_settles_every_profile_that_is_still_possible(size):
    rng, spared, proven = random.Random(0), 0, 0
    for drawn in random_markets(*size, 150, most_profiles=300):
        optimal = {truth: optimal_by_elimination(truth) for truth in profiles(drawn)}
        held = {pair for pair in drawn.pairs() if rng.random() < 0.6}
        truth = rng.choice(list(optimal))
        outcomes = answers(truth, held)
        possible = [other for other in optimal if answers(other, held) == outcomes]
        known = Record.from_truth(truth, tuple(sorted(held))).known
        more = held.union(last_round_interviews(MatchingSampler(drop_unmatchable_pairs(drawn), known), known))
        matchings = defaultdict(list)
        for other in possible:
            matchings[repr(answers(other, more))].append(optimal[other])
            assert all(pair in more for pair in optimal[other].items() if pair[1])
        assert all(each == same[0] for same in matchings.values() for each in same)
        is_settled = all(optimal[other] == optimal[truth] for other in possible) and all(
            pair in held for pair in optimal[truth].items() if pair[1]
        )
        assert settled_matching(drawn, known) == (optimal[truth] if is_settled else None)
        spared += len(set(drawn.pairs()) - more)
        if is_settled:
            proven += 1
    assert min(spared, proven) > 20


@pytest.mark.slow
@pytest.mark.parametrize("rounds", [1, 2, 4])
def test_it_is_sound_and_cautious_and_keeps_its_limit(rounds):
    for truth in [*(truth for truth, _ in random_cases(4, 4, 150)), FAMILY.draw(1)]:
        played = run(truth, adaptive_within(rounds))
        assert played.matching == optimal_by_elimination(truth)
        assert {pair for pair in played.matching.items() if pair[1]} <= set(played.interviews)
        assert played.rounds <= rounds


@pytest.mark.slow
def test_the_last_round_is_enough_and_small_when_a_large_market_lacks_a_few_interviews():
    rng, sizes = random.Random(0), []
    for seed in range(12):
        truth = FAMILY.draw(seed)
        optimal = deferred_acceptance(truth)
        needed = omega(truth.market, optimal)
        held = rng.sample(needed, len(needed) - seed % 3)
        known = Record.from_truth(truth, tuple(held)).known
        last = last_round_interviews(MatchingSampler(drop_unmatchable_pairs(truth.market), known), known)
        assert settled_matching(truth.market, Record.from_truth(truth, (*held, *last)).known) == optimal
        sizes.append(len(last) / (len(truth.market.pairs()) - len(held)))
    assert max(sizes[::3]) < 0.2


@pytest.mark.slow
def test_more_rounds_save_interviews():
    counts = [sum(len(run(FAMILY.draw(n), adaptive_within(r)).interviews) for n in (0, 1)) for r in (1, 3, 6)]
    assert counts[0] > 1.1 * counts[1] > 1.1 * counts[2]


def test_adaptive_without_a_limit_keeps_its_counts():
    played = run(FAMILY.draw(99), adaptive)
    assert len(played.interviews) == 227
    assert played.rounds == 36


@needs_shared
@pytest.mark.filterwarnings("ignore::lda.InputWarning")
def test_five_rounds_stay_near_omega_on_a_real_market():
    truth = Profile.as_listed(read_market(SHARED / "data" / "wpi" / "2018-2019"))
    played = run(truth, adaptive_within(5))
    assert played.matching == deferred_acceptance(truth)
    assert played.rounds <= 5
    assert len(played.interviews) <= 1.05 * len(omega(truth.market, played.matching))


@pytest.mark.parametrize("rounds", [0, -1, 2.0, True, "3", 10**7])
def test_a_limit_is_a_whole_number_of_rounds(rounds):
    with pytest.raises(InputError, match="rounds must be a whole number from 1"):
        adaptive_within(rounds)
