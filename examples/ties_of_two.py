"""Would Theorem 2 be true if no school tied more than two students? `lda find examples/ties_of_two.py`."""

from lda import Market
from verify import Claim
from verify.parts import consistent, minimal_among


def small_ties(market: Market) -> bool:
    """No tier of a school has more than two students."""
    tiers = (tier for school in market.schools.values() for tier in school)
    return all(len([student for student in tier if student is not None]) <= 2 for tier in tiers)


claim = Claim(
    "ties-of-two",
    "If consistent, and no school ties more than two students, {policy} is minimal among cautious policies.",
    premise=consistent & small_ties,
    holds=minimal_among("cautious"),
    # `small_ties` sees none of this, and saying so lets the search take every short cut.
    ignores=["names", "spare seats", "unrequited choices"],
    premise_reads="schools",
)
