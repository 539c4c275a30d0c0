"""Shrinking a witness until no single removal leaves a counterexample."""

from collections.abc import Callable

from enumerate.neighbours import carried_over, plainly_named, removals
from lda import Market
from verify.budget import Budget
from verify.engines.trial import Trial
from verify.subject import Subject
from verify.witnesses.witness import Case, Witness

_RUNS = 2_000


def shrink(
    witness: Witness, subject: Subject, budget: Budget, admits: Callable[[Market], bool] = lambda _: True
) -> Witness:
    """The result still has to be replayed. Only markets that `admits` accepts are tried."""

    def fails(market: Market, hint: Case | None) -> Witness | None:
        if not admits(market):
            return None
        return Trial(market, hint, [witness.claim], subject, budget, _RUNS).suspect(witness.claim)

    edits, index, tried = removals(witness.market), 0, 0
    while tried < len(edits):
        market, case = edits[index % len(edits)](), witness.cases[0]
        if smaller := fails(market, Case(carried_over(case.truth, market), case.sequence)):
            witness, edits, tried = smaller, removals(market), 0
        else:
            index, tried = (index + 1) % len(edits), tried + 1
    return fails(plainly_named(witness.market), None) or witness
