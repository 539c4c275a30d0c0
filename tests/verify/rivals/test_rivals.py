from fractions import Fraction
from functools import cache

import pytest

from enumerate.families import Mallows
from enumerate.profiles import profiles
from lda import Profile, deferred_acceptance, omega, run
from tests.helpers import EXAMPLES, answers, certificates, market, random_markets
from verify.rivals.best import best_policies
from verify.rivals.certificates import smallest_certificate
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.rivals.rival import Rival, possible_matchings
from verify.runtime.budget import Budget, OutOfBudget

NEEDS_MORE_THAN_OMEGA = market(
    {"a": ["x", "y"], "b": ["y", "x"], "d": [["x", None]]}, {"x": ["b", "d", "a"], "y": ["a", "b"]}
)
CROSSED, Y = {"a": ["x", "y"], "b": ["y", "x"]}, {"y": ["a", "b"]}
SMALL = [
    *(EXAMPLES[name] for name in ("opposed", "displaced", "no-minimal-policy")),
    NEEDS_MORE_THAN_OMEGA,
    market(CROSSED | {"d": [["x", "z"]]}, Y | {"x": ["b", "d", "a"], "z": ["d"]}),
    market(CROSSED | {"d": ["x"]}, Y | {"x": ["b", ["d", "a"]]}),
    *random_markets(2, 2, 25),
    *random_markets(2, 3, 12, most_profiles=24),
    *random_markets(3, 2, 12, most_profiles=24),
    *random_markets(3, 3, 8, most_profiles=12),
]


@pytest.mark.parametrize("rivals", Rivals)
def test_z3_and_the_game_find_the_smallest_certificates_of_brute_force(rivals):
    for drawn in SMALL:
        game, found = (
            Game(drawn, rivals, Budget().start()),
            certificates(drawn, cautious=rivals == "cautious"),
        )
        for truth, by_game in zip(game.profiles, game.smallest, strict=True):
            by_z3 = smallest_certificate(truth, rivals, Budget().start())
            assert frozenset(by_z3) in found[truth]
            assert len(by_z3) == by_game == len(found[truth][0])


def test_the_solver_free_check_accepts_exactly_the_certificates():
    for drawn in SMALL[:45]:
        pairs = drawn.pairs()
        for truth, found in certificates(drawn, cautious=False).items():
            for interviews in (pairs[:size] for size in range(len(pairs) + 1)):
                possible = {
                    tuple(m.values()) for m in possible_matchings(truth, interviews, Budget().start())
                }
                assert (len(possible) == 1) == (frozenset(interviews) in found)


def test_the_solver_free_check_keeps_long_ties_transitive():
    for drawn in random_markets(3, 3, 60, most_profiles=150):
        everyone = list(profiles(drawn))
        for truth, interviews in ((everyone[0], ()), (everyone[-1], drawn.pairs()[::2])):
            alike = [other for other in everyone if answers(other, interviews) == answers(truth, interviews)]
            possible = possible_matchings(truth, interviews, Budget().start())
            assert set(map(repr, possible)) == {repr(deferred_acceptance(other)) for other in alike}


def test_a_run_that_holds_exactly_omega_is_minimal_by_the_unaided_search():
    exact = 0
    for seed, drawn in enumerate(random_markets(5, 4, 100)):
        truth = Profile.at_random(drawn, seed=seed)
        bound = set(omega(drawn, deferred_acceptance(truth)))
        smallest = set(smallest_certificate(truth, Rivals.CAUTIOUS, Budget().start()))
        assert bound <= smallest
        if set(run(truth).interviews) == bound:
            exact += 1
            assert smallest == bound
    assert exact > 20


def test_a_certificate_in_a_large_market_yields_a_rival_that_stops_after_it():
    family = Mallows(
        students=20, schools=8, capacity=2, student_tier=3, school_tier=4, choices=6, school_agreement=0.3
    )
    truth = family.draw(0)
    optimal, smallest = (
        deferred_acceptance(truth),
        smallest_certificate(truth, Rivals.CAUTIOUS, Budget().start()),
    )
    assert set(omega(truth.market, optimal)) <= set(smallest)
    rival, other = Rival(smallest, truth, optimal), Profile.as_listed(truth.market)
    assert run(truth, rival).interviews == smallest
    assert run(other, rival).matching == deferred_acceptance(other)


def best_by_plain_recursion(drawn, rivals):
    found = certificates(drawn, cautious=rivals == "cautious")

    @cache
    def value(held, possible, *, regret):
        if held in found[possible[0]]:
            return (
                max(len(held) - len(found[t][0]) for t in possible) if regret else len(held) * len(possible)
            )
        values = []
        for more in (held | {pair} for pair in drawn.pairs() if pair not in held):
            outcomes = {}
            for truth in possible:
                outcomes.setdefault(repr(answers(truth, more)), []).append(truth)
            values.append(
                (max if regret else sum)(value(more, tuple(t), regret=regret) for t in outcomes.values())
            )
        return min(values)

    start = frozenset(), tuple(found)
    return value(*start, regret=True), Fraction(value(*start, regret=False), len(found))


@pytest.mark.parametrize("rivals", Rivals)
def test_the_best_policies_score_as_a_plain_recursion_says(rivals):
    for drawn in SMALL[:36]:
        best = best_policies(drawn, rivals, Budget())
        assert (best.least.regret, best.least.mean) == best_by_plain_recursion(drawn, rivals)
        assert bool(best.conflict) == (best.least.regret > 0)


@pytest.mark.parametrize(
    ("name", "regret", "mean"),
    [("opposed", 1, "7/2"), ("no-minimal-policy", 1, "19/4"), ("displaced", 0, "3")],
)
def test_the_examples_have_their_known_optima_and_no_idle_profile_in_a_conflict(name, regret, mean):
    best = best_policies(EXAMPLES[name], Rivals.CAUTIOUS, Budget())
    assert (best.least.regret, str(best.least.mean)) == (regret, mean)
    game = Game(EXAMPLES[name], Rivals.CAUTIOUS, Budget().start())
    targets = {truth: len(pairs) for truth, pairs in best.conflict.items()}
    assert game.can_meet(targets) == (not regret)
    assert all(game.can_meet({t: n for t, n in targets.items() if t != dropped}) for dropped in targets)


@pytest.mark.parametrize("budget", [Budget(rlimit=1), Budget(states=2), Budget(seconds=0)])
def test_a_spent_budget_gives_no_answer(budget):
    with pytest.raises(OutOfBudget):
        best_policies(EXAMPLES["no-minimal-policy"], Rivals.CAUTIOUS, budget)
