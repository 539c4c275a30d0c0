"""What must be run in one market: the claims whose premise it meets, and the sequences of each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TypeAlias

from enumerate.sequences import count_sequences, sequences, sort_stages
from lda import Market, Order, strong_consistency
from verify.claims.claim import Claim

StudentSequence: TypeAlias = tuple[str, ...]
"""All students of a market, in the sequence in which they are served."""
SequencesByClaim: TypeAlias = Mapping[Claim, Sequence[StudentSequence]]
"""For each claim whose premise a market meets, the sequences in which the policy is to be run."""


@dataclass(frozen=True)
class Plan:
    """The runs that one market needs."""

    orders: Mapping[Claim, Order]
    """Each claim whose premise is met, with the order in which to run the policy."""
    ordered: bool = True
    """False for a policy that takes no sequence, so that one is enough."""

    @classmethod
    def of(cls, market: Market, claims: Sequence[Claim], *, ordered: bool = True) -> "Plan":
        """Ask the claims' premises about the market. A premise that several claims share is asked once."""
        claim_with = {claim.premise: claim for claim in claims}
        by_premise = {premise: claim.order(market) for premise, claim in claim_with.items()}
        orders = {claim: order for claim in claims if (order := by_premise[claim.premise]) is not None}
        about_any_policy = [claim for claim in orders if not claim.kind.is_about_the_policy]
        if about_any_policy and (strong := strong_consistency(market).order):
            # For these, LDA is only a first candidate for the policy, and it does best in this order.
            orders |= dict.fromkeys(about_any_policy, strong)
        return cls(orders, ordered)

    @property
    def _orders_to_run(self) -> dict[Claim, Order]:
        return {claim: order for claim, order in self.orders.items() if claim.kind.one_market_refutes}

    def count(self) -> int:
        """Bound the number of distinct sequences in `sequences` from above, without listing them."""
        if not self.ordered:
            return 1
        counts = {order: count_sequences(order) for order in set(self._orders_to_run.values())}
        # An order with one stage has the sequences of all the others.
        return next((count for order, count in counts.items() if len(order) <= 1), sum(counts.values()))

    @cached_property
    def sequences(self) -> SequencesByClaim:
        """Every sequence of each claim's order, and none for a claim that needs no runs."""
        to_run = self._orders_to_run
        listed = {
            order: list(sequences(order)) if self.ordered else [tuple(chain.from_iterable(order))]
            for order in set(to_run.values())
        }
        return {claim: listed[order] if claim in to_run else [] for claim, order in self.orders.items()}

    def closest_to(self, arrival: Iterable[str]) -> dict[Claim, StudentSequence]:
        """Pick for each claim the sequence of its order that has each stage in the order of `arrival`."""
        place = {student: number for number, student in enumerate(arrival)}
        return {claim: sort_stages(order, place.__getitem__) for claim, order in self.orders.items()}


def distinct(by_claim: SequencesByClaim) -> list[StudentSequence]:
    """List each sequence that some claim needs, once."""
    return list(dict.fromkeys(chain.from_iterable(by_claim.values())))
