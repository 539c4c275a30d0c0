"""The worst score of a policy at one size: a guided search finds a high one, and a sweep rules out higher.

The sweep judges the claim that no run scores more. Each counterexample raises the score, and it starts anew.
"""

import time
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from math import ceil, inf

from enumerate.large_markets import Size
from enumerate.markets import Space
from lda import Profile, Run, deferred_acceptance, omega
from verify.claims.claim import Claim
from verify.claims.narrow import RunOutcome
from verify.claims.properties import Test, of_outcome, student_optimal
from verify.results.scopes import GuidedSearch
from verify.results.summaries import LONGEST_WAIT, WorstCase
from verify.results.verdicts import ClaimResult, Engine, Ruling
from verify.rivals.classes import Rivals
from verify.runtime.budget import Budget, Undecided
from verify.search.guided import Scored, Scorer, climb
from verify.search.judge import confirm
from verify.search.options import Measure
from verify.search.sources import starting_cases
from verify.search.sweep.coordinator import sweep
from verify.search.sweep.job import Job
from verify.witnesses.shrink import shrink_by_single_removals
from verify.witnesses.witness import Case, Counterexample

_CLIMBS, _CLIMBS_BEFORE_A_SWEEP = 24, 2
_STEPS_PER_AGENT = 200
_SWEEP_SECONDS = 100
"""Unless the user insists, a size is swept only if that is estimated to take no longer on one core."""


@dataclass(frozen=True, kw_only=True)
class Question:
    """Whose worst score is asked for, among which markets, and how hard to look."""

    scorer: Scorer
    space: Space
    exact: bool = False
    """Whether to sweep however long that takes."""
    seed: int = 0
    effort: float = 1.0
    seconds: float = inf
    """After so many, the guided search gives the best that it has."""

    def job(self, most: float, *, by_omega: bool) -> Job:
        """Make the sweep that looks for a score above `most`.

        The score against Ω is an upper bound, and a property of the outcome, which the kernel can judge.
        """
        measure, claim = self.scorer.measure, self.scorer.claim
        within: Test = partial(_is_within, measure, most)
        if by_omega:
            within = of_outcome(partial(_is_within_by_omega, measure, most))
        # Whatever the parts ignore, the score does too.
        ignores = () if claim.has_written_premise else ("names", "spare seats", "unrequited choices")
        bounded = Claim(claim.id, "", premise=claim.premise, holds=student_optimal & within, ignores=ignores)
        return Job(space=self.space, context=self.scorer.context, claims=(bounded,)).by_runner()

    def can_sweep(self, *, by_omega: bool) -> bool:
        """Whether that sweep is to be made."""
        job = self.job(0, by_omega=by_omega)
        return job.is_within(_SWEEP_SECONDS) or (
            self.exact and (by_omega or not self.scorer.context.subject.is_lda)
        )


def _is_within_by_omega(measure: Measure, most: float, outcome: RunOutcome) -> bool:
    return measure.of(len(outcome.interviews), len(outcome.omega)) <= most


def _is_within(measure: Measure, most: float, truth: Profile, run: Run) -> bool:
    from verify.rivals.certificates import smallest_certificate

    held = len(run.interviews)
    if measure.of(held, len(omega(truth.market, deferred_acceptance(truth)))) <= most:
        return True
    return measure.of(held, len(smallest_certificate(truth, Rivals.CAUTIOUS, Budget().start()))) <= most


def worst_case(question: Question) -> WorstCase:
    """Answer the question. Raise Undecided if a run hangs, or the worst case cannot be replayed."""
    scorer, space = question.scorer, question.space
    workers, is_lda = scorer.context.workers, scorer.context.subject.is_lda
    count = _CLIMBS_BEFORE_A_SWEEP if question.can_sweep(by_omega=is_lda) else ceil(_CLIMBS * question.effort)
    deadline = time.time() + question.seconds
    climbs = workers.all(
        "searching", [partial(_climb, question, number, deadline) for number in range(count)]
    )
    best = max(filter(None, climbs), key=lambda scored: scored.score, default=None)
    workers.begin("sweep")
    best, swept = _sweep_above(question, best)
    ruling = Ruling()
    if best and (best.score == inf or best.score > scorer.measure.of(1, 1)):
        ruling = workers.one(partial(confirm, partial(_shrunk, scorer, best), scorer.context))
    if ruling.reason:
        raise Undecided(ruling.reason)
    engine, scope = Engine.FUZZ, GuidedSearch(space, question.seed)
    part = swept.coverage[0] if swept else None
    result = ClaimResult.of(
        scorer.claim, part.engine if part else engine, part.scope if part else scope, None, ruling
    )
    job = question.job(0, by_omega=is_lda)
    seconds = job.estimate_seconds() if job.is_within(LONGEST_WAIT) else None
    return WorstCase(scorer.measure, best and best.score, swept is not None, result, seconds)


def _climb(question: Question, number: int, deadline: float) -> Scored | None:
    size, seed = Size(question.space.students, question.space.schools), f"{question.seed}/{number}"
    if number and time.time() > deadline:
        return None
    # A small start has few interviews that only dilute a ratio, and a large one may meet a rare premise.
    starts = starting_cases(size if number % 2 else Size(min(size.students, 4), min(size.schools, 3)), seed)
    steps = takewhile(lambda _: time.time() < deadline, range(_STEPS_PER_AGENT * sum(size)))
    return [None, *climb(starts, size, question.scorer, steps, seed)][-1]


def _sweep_above(question: Question, best: Scored | None) -> tuple[Scored | None, ClaimResult | None]:
    """Raise the best score by sweeps. Give it with the sweep that found none higher, if one got so far."""
    scorer = question.scorer
    for by_omega in (True, False) if scorer.context.subject.is_lda else (False,):
        while not (best and best.score == inf) and question.can_sweep(by_omega=by_omega):
            (result,) = sweep(question.job(best.score if best else -inf, by_omega=by_omega)).results
            if not result.witnesses:
                if result.reasons:
                    raise Undecided(result.reasons[0])
                return best, result
            found = scorer.context.workers.one(partial(scorer, result.witnesses[0].cases[0]))
            if found is None or (best and found.score <= best.score):
                break  # Ω is no certificate there, so the bound against it is too weak.
            best = found
    return best, None


def _shrunk(scorer: Scorer, best: Scored) -> Counterexample:
    """Simplify the case as far as that keeps its size and its score."""
    truth = best.case.truth

    def counterexample(case: Case) -> Counterexample | None:
        if (len(case.truth.students), len(case.truth.schools)) != (len(truth.students), len(truth.schools)):
            return None
        scored = scorer(case)
        if scored is None or scored.score != best.score:
            return None
        return Counterexample(scorer.claim, scorer.context.subject.name, case.truth.market, (scored.case,))

    found = Counterexample(scorer.claim, scorer.context.subject.name, truth.market, (best.case,))
    return shrink_by_single_removals(found, counterexample, scorer.context.fit)
