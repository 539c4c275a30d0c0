import pytest

from lda import Profile, deferred_acceptance, omega, run
from tests.helpers import certificates, random_markets
from tests.verify.rivals.markets import SMALL
from verify.rivals.certificates import smallest_certificate
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.runtime.budget import Budget


@pytest.mark.slow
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


@pytest.mark.slow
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
