"""The worst score of a policy at one size: a guided search finds a high one, and a sweep rules out higher.

The sweep judges the claim that no run scores more. Each counterexample raises the score, and it starts anew.
"""

import time
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from math import inf, nextafter

from enumerate.large_markets import Size
from enumerate.markets import Space
from enumerate.profiles import profiles
from lda import Profile, Run, deferred_acceptance
from verify.claims.catalog import premise_name
from verify.claims.claim import Claim
from verify.claims.narrow import RunOutcome
from verify.claims.plan import Plan
from verify.claims.properties import Test, of_outcome, student_optimal
from verify.results.scopes import GuidedSearch
from verify.results.summaries import LONGEST_WAIT, WorstCase
from verify.results.verdicts import Ruling, Verdict
from verify.runtime.budget import Budget, Undecided
from verify.search.guided import Scored, Scorer, climb, score_of
from verify.search.judge import confirm
from verify.search.options import Measure, Runner
from verify.search.sources import starting_cases
from verify.search.sweep.coordinator import sweep
from verify.search.sweep.job import Job
from verify.search.sweep.shard import suspect_markets
from verify.witnesses.shrink import shrink_by_single_removals
from verify.witnesses.witness import Case, Counterexample

_CLIMBS, _CLIMBS_BEFORE_A_SWEEP = 24, 2
_STEPS_PER_AGENT = 200
_SHRINKING_SECONDS = 5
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
    by_omega: bool = False
    """Whether the sweep scores against Ω. That is an upper bound, and one that the kernel can judge."""

    def job(self, most: float = 0) -> Job:
        """Make the sweep that looks for a score above `most`."""
        measure, claim = self.scorer.measure, self.scorer.claim
        within: Test = partial(_is_within, measure, most)
        if self.by_omega:
            within = of_outcome(partial(_is_within_by_omega, measure, most))
        # Whatever the parts ignore, the score does too.
        ignores = () if claim.has_written_premise else ("names", "spare seats", "unrequited choices")
        bounded = Claim(claim.id, "", premise=claim.premise, holds=student_optimal & within, ignores=ignores)
        return Job(space=self.space, context=self.scorer.context, claims=(bounded,)).by_runner()

    @property
    def is_swept(self) -> bool:
        """Whether that sweep is to be made."""
        return self.exact or self.job().is_within(_SWEEP_SECONDS)


def _is_within_by_omega(measure: Measure, most: float, outcome: RunOutcome) -> bool:
    return measure.of(len(outcome.interviews), len(outcome.omega)) <= most


def _is_within(measure: Measure, most: float, truth: Profile, run: Run) -> bool:
    score, _ = score_of(measure, truth, run, deferred_acceptance(truth), most, Budget())
    return score <= most


def worst_case(question: Question) -> WorstCase:
    """Answer the question. Raise Undecided if a run hangs, or the worst case cannot be replayed."""
    scorer, workers, job = question.scorer, question.scorer.context.workers, question.job()
    count = _CLIMBS_BEFORE_A_SWEEP if question.is_swept else int(min(_CLIMBS * question.effort, 10**4)) or 1
    deadline = time.time() + question.seconds
    climbs = [partial(_climb, question, number, deadline) for number in range(count)]
    best = max(filter(None, workers.all("searching", climbs)), key=lambda found: found.score, default=None)
    searched = GuidedSearch(question.space, question.seed, was_cut_short=time.time() > deadline)
    workers.begin("sweep")
    best, is_exact = _sweep_above(question, best)
    ruling = Ruling()
    if best and best.score > scorer.measure.of(1, 1):
        ruling = workers.one(partial(confirm, partial(_shrunk, scorer, best), scorer.context))
    if ruling.reason:
        raise Undecided(ruling.reason)
    scope, premise = job.scope if is_exact else searched, premise_name(scorer.claim.premise)
    seconds = job.estimate_seconds() if job.is_within(LONGEST_WAIT) and not question.is_swept else None
    return WorstCase(scorer.measure, premise, best and best.score, is_exact, scope, ruling.witness, seconds)


def _climb(question: Question, number: int, deadline: float) -> Scored | None:
    size, seed = Size(question.space.students, question.space.schools), f"{question.seed}/{number}"
    if number and time.time() > deadline:
        return None
    # A small start has few interviews that only dilute a ratio, and a large one may meet a rare premise.
    starts = starting_cases(Size(*map(min, size, (40, 10) if number % 2 else (4, 3))), seed)
    steps = takewhile(lambda _: time.time() < deadline, range(_STEPS_PER_AGENT * sum(size)))
    return [None, *climb(starts, size, question.scorer, steps, seed)][-1]


def _sweep_above(question: Question, best: Scored | None) -> tuple[Scored | None, bool]:
    """Raise the best score by sweeps. Give it, and whether a sweep has found none higher."""
    workers = question.scorer.context.workers
    while question.is_swept and not (best and best.score == inf):
        job = question.job(best.score if best else -inf)
        (result,) = (swept := sweep(job)).results
        if result.verdict is Verdict.UNKNOWN:
            raise Undecided(result.reasons[0])
        if not result.witnesses:
            return best, True
        found = workers.one(partial(question.scorer, result.witnesses[0].cases[0]))
        if found and (best is None or found.score > best.score):
            best = found
        elif best and question.by_omega and best.score >= question.scorer.measure.of(1, 1):
            # Ω is no certificate in that case, so each run that passes the bound needs its real score.
            by_kernel = swept if job.runner is Runner.KERNEL else sweep(job.by_runner(Runner.KERNEL))
            if by_kernel.reason:  # The kernel differs from the mechanism.
                raise Undecided(by_kernel.reason)
            parts = job.count_shards()
            tasks = [partial(_best_beyond_omega, question, best, part, parts) for part in range(parts)]
            return max(workers.all("markets beyond Ω", tasks), key=lambda each: each.score), True
        else:
            break
    return best, False


def _best_beyond_omega(question: Question, best: Scored, part: int, parts: int) -> Scored:
    """Give the best score in one shard's markets in which LDA goes beyond Ω, unless `best` is no lower."""
    from verify.runners.kernel.outcomes import false_runs_in

    scorer, (bounded,) = question.scorer, question.job(best.score).claims
    job = Job(space=question.space, context=scorer.context, claims=(scorer.claim,)).by_runner(Runner.KERNEL)
    for market, _ in suspect_markets(job, part, parts, scorer.claim):
        sequences = Plan.of(market, [bounded]).sequences[bounded]
        above = false_runs_in(market, bounded, sequences, scorer.context.subject)
        for scored in (scorer(Case(truth, s), best.score) for s in above for truth in profiles(market)):
            if scored and scored.score > best.score:
                best = scored
    return best


def _shrunk(scorer: Scorer, best: Scored) -> Counterexample:
    """Simplify the case as far as that keeps its size and its score."""
    truth, deadline = best.case.truth, time.time() + _SHRINKING_SECONDS

    def counterexample(case: Case) -> Counterexample | None:
        if (len(case.truth.students), len(case.truth.schools)) != (len(truth.students), len(truth.schools)):
            return None
        scored = scorer(case, nextafter(best.score, -inf)) if time.time() < deadline else None
        if scored is None or scored.score != best.score:
            return None
        return Counterexample(scorer.claim, scorer.context.subject.name, case.truth.market, (scored.case,))

    found = Counterexample(scorer.claim, scorer.context.subject.name, truth.market, (best.case,))
    return shrink_by_single_removals(found, counterexample, scorer.context.fit)
