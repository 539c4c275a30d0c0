"""A quick look at a market of any size: in full if it is small, else on one profile and sequence."""

from collections.abc import Callable, Sequence
from functools import partial

from enumerate.profiles import profiles
from enumerate.sequences import arranged
from lda import Market
from verify.claims.claim import Claim, Over
from verify.claims.plan import Plan, SequencesByClaim, distinct
from verify.runners.in_python import PythonEvidence
from verify.runtime.budget import Budget
from verify.subjects.subject import Subject
from verify.verdicts.findings import Ruling
from verify.verdicts.judge import Judge, confirm
from verify.witnesses.shrink import shrink
from verify.witnesses.witness import Case, Witness

_SHRINKING_RUNS = 2_000


class SpotCheck:
    """`wanted` has the claims that this check can decide and whose premise is met."""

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
        plan = Plan.of(market, claims, ordered=subject.ordered)
        self.full = market.count_profiles() * max(plan.count(), 1) <= runs
        self.profiles = market.count_profiles() if self.full else 1
        self.wanted: SequencesByClaim = {}
        truths = partial(profiles, market)
        if self.full:
            self.wanted = plan.wanted
        elif hint is not None:
            truths = partial(iter, [hint.truth])
            place = {student: number for number, student in enumerate(hint.sequence or market.students)}
            self.wanted = {
                claim: [arranged(order, place.__getitem__)]
                for claim, order in plan.orders.items()
                if claim.over is Over.EVERY_SEQUENCE
            }
        evidence = PythonEvidence(
            subject, truths if self.wanted else tuple, distinct(self.wanted), self.wanted
        )
        self._judge = Judge(market, evidence, subject, budget)

    def suspect(self, claim: Claim) -> Witness | None:
        """A witness that has not been replayed yet, if there is one."""
        return self._judge.suspect(claim, self.wanted[claim]) if claim in self.wanted else None


def shrunk(
    witness: Witness, subject: Subject, budget: Budget, admits: Callable[[Market], bool] = lambda _: True
) -> Witness:
    """A smaller witness, which still has to be replayed. Only markets that `admits` accepts are tried."""

    def fails(market: Market, hint: Case) -> Witness | None:
        if not admits(market):
            return None
        check = SpotCheck(market, hint, [witness.claim], subject, budget, _SHRINKING_RUNS)
        return check.suspect(witness.claim)

    return shrink(witness, fails)


def with_shrunk_witness(
    ruling: Ruling, subject: Subject, budget: Budget, admits: Callable[[Market], bool] = lambda _: True
) -> Ruling:
    """If the shrinking runs out of budget, the witness stays as it is."""
    if ruling.witness is None:
        return ruling
    smaller = confirm(partial(shrunk, ruling.witness, subject, budget, admits), subject, budget)
    return smaller if smaller.witness else ruling
