"""The best policies for one market: z3 and the game search must agree, and every tree is run."""

from collections.abc import Sequence
from fractions import Fraction

from lda import Market, Policy, Profile, choose_order, deferred_acceptance, lazy_deferred_acceptance, run
from verify.reasons import Mismatch
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.rivals.synthesis import Synthesis
from verify.rivals.tree import BestTrees, Score, TreePolicy
from verify.runtime.budget import Budget, Undecided


def best_policies(market: Market, rivals: Rivals, budget: Budget) -> BestTrees:
    """Find a policy with the least regret and one with the least mean, and score LDA beside them.

    Raises:
        Undecided: The budget ran out, or the cross-checks disagree.
    """
    meter = budget.start()
    game, synthesis = Game(market, rivals, meter), Synthesis(market, rivals, meter)
    regret, found = 0, synthesis.within(0)
    conflict = found if isinstance(found, dict) else {}
    while isinstance(found, dict):
        regret += 1
        found = synthesis.within(regret)
    mean, mean_tree = game.least_mean()
    sequence = choose_order(market).sequence

    def score(policy: Policy) -> Score:
        used = [_count_interviews(policy, truth, sequence, rivals) for truth in game.profiles]
        excess = max(count - least for count, least in zip(used, game.smallest, strict=True))
        return Score(excess, Fraction(sum(used), len(used)))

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


def _count_interviews(policy: Policy, truth: Profile, sequence: Sequence[str], rivals: Rivals) -> int:
    """Run the policy and count its interviews. Raise `Undecided` if the run is outside the rivals' class."""
    played = run(truth, policy, sequence=sequence)
    uninterviewed = {pair for pair in played.matching.items() if pair[1] is not None} - set(played.interviews)
    if played.matching != deferred_acceptance(truth) or (uninterviewed and rivals is Rivals.CAUTIOUS):
        raise Undecided(Mismatch.POLICY_CLASS)
    return len(played.interviews)
