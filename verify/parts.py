"""The premises and properties of the built-in claims, to combine into your own. docs/claims.md lists them.

Premises combine with `&`, `|` and `~`, and properties with `&`. Either side may be a function of your own.

Example:
    >>> import lda, verify
    >>> from verify.parts import cautious, consistent, student_optimal
    >>> claim = verify.Claim("right", "It is right.", premise=consistent, holds=student_optimal & cautious)
    >>> verify.check(lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}), claims=claim).verdict
    'holds'
"""

from verify.claims.claim import Over
from verify.claims.degree.premises import degree_0, no_strict_loose_ring
from verify.claims.narrow import RunOutcome
from verify.claims.premises import (
    any_market,
    at_most_two_contested,
    consistent,
    identical_tiers,
    strongly_consistent,
)
from verify.claims.properties import (
    applies_once,
    cautious,
    exactly_omega,
    minimal_among,
    of_matching,
    of_outcome,
    student_optimal,
)

every_sequence = Over.EVERY_SEQUENCE
some_sequence = Over.SOME_SEQUENCE
some_policy = Over.SOME_POLICY

__all__ = [
    "RunOutcome",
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
    "of_matching",
    "of_outcome",
    "some_policy",
    "some_sequence",
    "strongly_consistent",
    "student_optimal",
]
