"""The premises and properties of the built-in claims, to combine into your own."""

from verify.claims.claim import Over
from verify.claims.degree.premises import degree_0, no_strict_loose_ring
from verify.claims.premises import (
    any_market,
    at_most_two_contested,
    consistent,
    identical_tiers,
    strongly_consistent,
)
from verify.claims.properties import applies_once, cautious, exactly_omega, minimal_among, student_optimal

every_sequence = Over.EVERY_SEQUENCE
some_sequence = Over.SOME_SEQUENCE
some_policy = Over.SOME_POLICY

__all__ = [
    "any_market",
    "applies_once",
    "at_most_two_contested",
    "cautious",
    "consistent",
    "degree_0",
    "every_sequence",
    "exactly_omega",
    "identical_tiers",
    "minimal_among",
    "no_strict_loose_ring",
    "some_policy",
    "some_sequence",
    "strongly_consistent",
    "student_optimal",
]
