"""A quick trial of a market of any size: in full if it is small, else on one profile and sequence."""

from collections.abc import Sequence
from functools import partial

from enumerate.profiles import profiles
from enumerate.sequences import arranged
from lda import Market
from verify.budget import Budget
from verify.claims.catalog import Claim, Over
from verify.engines.judge import Judge, count_lineups, distinct, lineups, orders_met
from verify.engines.readable import Lineup, ReadableEvidence
from verify.subject import Subject
from verify.witnesses.witness import Case, Witness


class Trial:
    """`wanted` has the claims that this trial can decide and whose premise is met."""

    def __init__(
        self,
        market: Market,
        hint: Case | None,
        claims: Sequence[Claim],
        subject: Subject,
        budget: Budget,
        runs: int,
    ) -> None:
        """It is in full if that takes at most `runs`. Else it follows `hint`, a case in this market."""
        orders = orders_met(market, claims)
        self.full = market.count_profiles() * max(count_lineups(orders, subject), 1) <= runs
        self.profiles = market.count_profiles() if self.full else 1
        self.wanted: dict[Claim, list[Lineup]] = {}
        truths = partial(profiles, market)
        if self.full:
            self.wanted = lineups(orders, subject)
        elif hint is not None:
            truths = partial(iter, [hint.truth])
            self.wanted = {
                claim: [arranged(order, (hint.sequence or tuple(market.students)).index)]
                for claim, order in orders.items()
                if claim.over is Over.EVERY_SEQUENCE
            }
        evidence = ReadableEvidence(subject, truths if self.wanted else tuple, distinct(self.wanted))
        self._judge = Judge(market, evidence, subject, budget)

    def suspect(self, claim: Claim) -> Witness | None:
        """A witness that has not been replayed yet, if there is one."""
        return self._judge.suspect(claim, self.wanted[claim]) if claim in self.wanted else None
