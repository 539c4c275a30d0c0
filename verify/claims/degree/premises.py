"""The premises of the claims about school sides.

Checkpoints hash the code of the lambdas here and of `find_order`, and the names that they use.
"""

from collections.abc import Callable

from lda import Market, Order, strong_consistency
from lda.consistency_checks import contested_schools
from verify.claims.degree.links import Degree
from verify.claims.degree.rings import degree, loose_degree
from verify.claims.premises import BuiltIn, any_market
from verify.reasons import RingLimit
from verify.runtime.budget import Undecided


def has_one_seat_each(market: Market) -> bool:
    """Whether every contested school has exactly one seat."""
    return all(market.capacities[school] == 1 for school in contested_schools(market))


def _reaches(found: Degree, strict: int) -> bool:
    """Whether some ring has so many strict links. Raise `Undecided` if the search gave up too soon."""
    if found.at_least < strict and not found.is_exact:
        raise Undecided(RingLimit())
    return found.at_least >= strict


def _premise(name: str, is_met: Callable[[Market], bool]) -> BuiltIn:
    """Make a premise that `is_met` decides, with the order of `any_market`."""

    def find_order(market: Market) -> Order | None:
        return any_market.order(market) if is_met(market) else None

    return BuiltIn(name, find_order)


degree_0 = _premise("of degree 0", lambda market: not _reaches(degree(market), 1))
degree_1 = _premise("of degree 1 or more", lambda market: _reaches(degree(market), 1))
degree_2 = _premise("of degree 2 or more", lambda market: _reaches(degree(market), 2))
no_strict_loose_ring = _premise(
    "free of loose rings with a strict link",
    lambda market: not _reaches(loose_degree(market), 1),
)
one_seat_not_strong = _premise(
    "one that has one seat at each contested school and is not strongly consistent",
    lambda market: has_one_seat_each(market) and not strong_consistency(market),
)
