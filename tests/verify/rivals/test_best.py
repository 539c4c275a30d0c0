from fractions import Fraction
from functools import cache

import pytest

from tests.helpers import EXAMPLES, answers, certificates
from tests.verify.rivals.markets import SMALL
from verify.rivals.best import best_policies
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.runtime.budget import Budget, OutOfBudget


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


@pytest.mark.slow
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
