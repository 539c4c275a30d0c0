"""A search that is guided by a score: how many more interviews a run holds than it needs.

It *climbs*: it changes a case at random, and keeps the change unless the score falls. Hypothesis draws the
cases to start from. Its own `target` gets far less high than this does; docs/benchmarks.md has both.
"""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from enumerate.large_markets import Size
from enumerate.mutations import mutated, padded
from lda import Matching, Pair, Profile, Run, deferred_acceptance, omega
from verify.claims.claim import Claim
from verify.claims.plan import Plan
from verify.rivals.classes import Rivals
from verify.runners.in_python import play_once
from verify.runtime.budget import Budget
from verify.search.judge import Context
from verify.search.options import Measure
from verify.witnesses.witness import Case


class Scored(NamedTuple):
    """A case with its score, which is infinite if the policy crashes or its matching is wrong."""

    score: float
    case: Case


def score_of(
    measure: Measure, truth: Profile, played: Run, optimal: Matching, to_beat: float, budget: Budget
) -> tuple[float, tuple[Pair, ...] | None]:
    """Score a run against a smallest cautious certificate, and give that certificate too.

    It contains Ω. So if the score against Ω is no more than `to_beat`, z3 is spared, and that upper bound is
    given as the score, with no certificate.
    """
    from verify.rivals.certificates import smallest_certificate

    held = len(played.interviews)
    if (bound := measure.of(held, len(omega(truth.market, optimal)))) <= to_beat:
        return bound, None
    rival = smallest_certificate(truth, Rivals.CAUTIOUS, budget.start())
    return measure.of(held, len(rival)), rival


@dataclass(frozen=True)
class Scorer:
    """Scores the cases that meet a claim's premise, each in the nearest sequence that the premise allows."""

    measure: Measure
    claim: Claim
    context: Context

    def __call__(self, case: Case, to_beat: float = -inf) -> Scored | None:
        """Score a case by `score_of`, whose certificate is the rival. Give None if the premise fails."""
        truth, market = case.truth, case.truth.market
        sequence = Plan.of(market, [self.claim]).closest_to(case.sequence or market.students).get(self.claim)
        if sequence is None:
            return None
        played, optimal = play_once(self.context.subject, truth, sequence), deferred_acceptance(truth)
        if played is None or played.matching != optimal:
            return Scored(inf, Case(truth, sequence))
        score, rival = score_of(self.measure, truth, played, optimal, to_beat, self.context.budget)
        return Scored(score, Case(truth, sequence, rival))


def climb(
    starts: Iterable[Case], size: Size, scorer: Scorer, steps: Iterable[object], seed: str
) -> Iterator[Scored]:
    """Climb from the best of the `starts` that fit in this size. Yield each case that beats all before it.

    One change is tried for each item of `steps`.
    """
    rng, fit, best = random.Random(seed), scorer.context.fit, -inf
    current: Case | None = None

    def candidates() -> Iterator[Case | None]:
        for start in starts:
            if len(start.truth.students) <= size.students and len(start.truth.schools) <= size.schools:
                yield fit(Case(*padded(start.truth, start.sequence or (), size)))
        for _ in steps if current else ():
            yield current and fit(Case(*mutated(current.truth, current.sequence or (), rng)))

    for case in filter(None, candidates()):
        if (scored := scorer(case, best)) and scored.score >= best:
            current = scored.case
            if scored.score > best:
                best = scored.score
                yield scored
        if best == inf:
            return
