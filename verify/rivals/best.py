"""The best policies for one market: z3 and the game search must agree, and every tree is run."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import count

from lda import Market, Policy, Profile, choose_order, deferred_acceptance, lazy_deferred_acceptance, run
from verify.reasons import Mismatch
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.rivals.synthesis import Conflict, Synthesis
from verify.rivals.tree import BestTrees, Score, TreePolicy
from verify.runtime.budget import Budget, Undecided


def best_policies(market: Market, rivals: Rivals, budget: Budget) -> BestTrees:
    """Raises Undecided if the budget runs out, or if the cross-checks disagree."""
    meter = budget.start()
    game, synthesis = Game(market, rivals, meter), Synthesis(market, rivals, meter)
    conflict: Conflict = {}
    for regret in count():
        found = synthesis.within(regret)
        if not isinstance(found, dict):
            break
        conflict = conflict or found
    assert not isinstance(found, dict)
    mean, mean_tree = game.least_mean()
    sequence = choose_order(market).sequence

    def score(policy: Policy) -> Score:
        used = [_interviews(policy, truth, sequence, rivals) for truth in game.profiles]
        return Score(
            max(u - least for u, least in zip(used, game.smallest, strict=True)),
            Fraction(sum(used), len(used)),
        )

    agreements = {
        Mismatch.CERTIFICATES: list(map(len, synthesis.certificates)) == game.smallest,
        Mismatch.LEAST_REGRET: regret == game.least_regret() == score(TreePolicy(found)).regret,
        Mismatch.LEAST_MEAN: mean == score(TreePolicy(mean_tree)).mean,
    }
    for mismatch, agreed in agreements.items():
        if not agreed:
            raise Undecided(mismatch)
    lda = score(lazy_deferred_acceptance)
    return BestTrees(market, rivals, Score(regret, mean), found, mean_tree, conflict, lda, sequence)


def _interviews(policy: Policy, truth: Profile, sequence: Sequence[str], rivals: Rivals) -> int:
    played = run(truth, policy, sequence=sequence)
    blind = {pair for pair in played.matching.items() if pair[1] is not None} - set(played.interviews)
    if played.matching != deferred_acceptance(truth) or (blind and rivals is Rivals.CAUTIOUS):
        raise Undecided(Mismatch.POLICY_CLASS)
    return len(played.interviews)
