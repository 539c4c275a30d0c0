from enumerate.families import Mallows
from enumerate.profiles import profiles
from lda import Profile, deferred_acceptance, omega, run
from tests.helpers import answers, certificates, random_markets
from tests.verify.rivals.markets import SMALL
from verify.rivals.certificates import smallest_certificate
from verify.rivals.classes import Rivals
from verify.rivals.rival import Rival, possible_matchings
from verify.runtime.budget import Budget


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
