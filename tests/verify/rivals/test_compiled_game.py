from collections import Counter
from itertools import permutations

import pytest

from enumerate.profiles import profiles
from lda import omega, run, strong_consistency
from tests.helpers import EXAMPLES, certificates, market, random_markets
from verify.claims.definitions import student_optimal
from verify.claims.degree.student_sides import why_omega_may_suffice
from verify.rivals import compiled_game
from verify.rivals.classes import Rivals
from verify.rivals.compiled_game import CompiledGame
from verify.rivals.game import Game, truths_defeating_omega
from verify.runners.kernel.driver import failures_by_sequence
from verify.runtime.budget import Budget, OutOfBudget

DRAWN = [*random_markets(3, 2, 500, most_profiles=50), *random_markets(3, 3, 250, most_profiles=50)]
MARKETS = [*(drawn for drawn in DRAWN if not strong_consistency(drawn)), *EXAMPLES.values()]


@pytest.mark.slow
def test_the_compiled_game_and_the_search_for_truths_that_defeat_omega_agree_with_the_plain_game():
    seen = Counter()
    for drawn in MARKETS:
        quick, game = CompiledGame(drawn), Game(drawn, Rivals.CAUTIOUS, Budget().start())
        bounds = {truth: len(omega(drawn, student_optimal(truth))) for truth in game.profiles}
        stuck = truths_defeating_omega(drawn, Budget().start())
        assert quick.smallest.tolist() == game.smallest
        assert quick.has_minimal_policy == (game.least_regret() == 0)
        assert quick.attains_omega == game.can_meet(bounds) == (not stuck)
        if stuck:
            assert why_omega_may_suffice(stuck) == ""
            assert not game.can_meet({truth: bounds[truth] for truth in stuck})
        seen[quick.attains_omega, quick.has_minimal_policy] += 1
    assert min(seen[kind] for kind in ((True, True), (False, True), (False, False))) >= 3


def test_lda_loses_in_just_the_sequences_in_which_brute_force_finds_a_smaller_certificate():
    outcomes = Counter()
    for drawn in [
        EXAMPLES["split-tie"],
        *(m for m in MARKETS if len(m.schools) == 2 and m.count_profiles() < 9),
    ]:
        least = {truth: len(found[0]) for truth, found in certificates(drawn, cautious=True).items()}
        sequences = list(permutations(drawn.students))
        lost = [
            any(len(run(t, sequence=s).interviews) > least[t] for t in profiles(drawn)) for s in sequences
        ]
        assert failures_by_sequence(drawn, sequences, CompiledGame(drawn), 0) == lost
        outcomes.update(lost)
    assert min(outcomes[True], outcomes[False]) > 20


def test_past_its_limits_it_gives_no_answer(monkeypatch):
    tied = market({s: [[*"wxyz", None]] for s in "abde"}, {c: [[*"abde"]] for c in "wxyz"})
    with pytest.raises(OutOfBudget, match="profiles"):
        CompiledGame(tied)
    monkeypatch.setattr(compiled_game, "_MAX_STATES", 4)
    with pytest.raises(OutOfBudget, match="states"):
        _ = CompiledGame(EXAMPLES["opposed"]).has_minimal_policy
