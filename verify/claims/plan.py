"""What must be run in one market: the claims whose premise it meets, and the sequences of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TypeAlias

from enumerate.sequences import count_sequences, sequences
from lda import Market, Order, strong_consistency
from verify.claims.claim import Claim, Over

StudentSequence: TypeAlias = tuple[str, ...]
"""A sequence of students."""
SequencesByClaim: TypeAlias = Mapping[Claim, Sequence[StudentSequence]]
"""The sequences to run for each claim."""


@dataclass(frozen=True)
class Plan:
    """`orders` has each claim whose premise is met, with the order in which to run the policy."""

    orders: Mapping[Claim, Order]
    ordered: bool = True
    """False for a policy that takes no sequence, so that one is enough."""

    @classmethod
    def of(cls, market: Market, claims: Sequence[Claim], *, ordered: bool = True) -> "Plan":
        """Ask each premise once."""
        asking = {claim.premise: claim for claim in claims}
        by_premise = {premise: claim.order(market) for premise, claim in asking.items()}
        met = {claim: order for claim in claims if (order := by_premise[claim.premise]) is not None}
        of_policies = [claim for claim in met if claim.over is Over.SOME_POLICY]
        if of_policies and (strong := strong_consistency(market).order):
            # LDA is only a first candidate for the minimal policy here, and this order is its best hope.
            met |= dict.fromkeys(of_policies, strong)
        return cls(met, ordered)

    @property
    def _played(self) -> set[Order]:
        """A denied claim is settled by another student side, so it needs no run in this market."""
        return {order for claim, order in self.orders.items() if not claim.is_denied}

    def count(self) -> int:
        """At least the number of distinct sequences in `wanted`, without listing them."""
        if not self.ordered:
            return 1
        counts = {order: count_sequences(order) for order in self._played}
        whole = [count for order, count in counts.items() if len(order) <= 1]
        return whole[0] if whole else sum(counts.values())

    @cached_property
    def wanted(self) -> SequencesByClaim:
        """The sequences, listed."""
        listed = {
            order: list(sequences(order)) if self.ordered else [tuple(chain.from_iterable(order))]
            for order in self._played
        }
        return {claim: [] if claim.is_denied else listed[order] for claim, order in self.orders.items()}


def distinct(wanted: SequencesByClaim) -> list[StudentSequence]:
    """Each sequence that some claim wants, once."""
    return list(dict.fromkeys(chain.from_iterable(wanted.values())))
