"""The last step in judging a user's policy: checking that it is deterministic, and revising the results.

A pass means nothing for a policy that may do otherwise the next time, so its passes become `unknown`. A
failure that was seen once must not be lost either, so it is judged from its transcript.
"""

import random
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, islice, zip_longest

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, draw_large_market
from enumerate.markets import Space
from enumerate.relabelling import renamed
from enumerate.sequences import sort_stages
from enumerate.shards import Sample, sample_shard
from lda import Market, Profile
from verify.claims.claim import Claim
from verify.claims.plan import Plan
from verify.examples import example_markets
from verify.reasons import FailureNotRepeated, NotDeterministic, Reason, TranscriptsTooWeak
from verify.results.scopes import FixedScope
from verify.results.summaries import DeterminismSummary
from verify.results.verdicts import ClaimResult, Coverage, Engine, Verdict
from verify.runners.in_python import failing_runs
from verify.runtime.budget import Budget, Undecided
from verify.runtime.tasks import FailureLog
from verify.search.judge import Context
from verify.search.loop import MarketFilter, any_market
from verify.search.repeated_runs import RepeatedRuns, repeat_runs
from verify.subjects.subject import Subject
from verify.witnesses.replay import NotReproduced, replay
from verify.witnesses.witness import Case, Counterexample, Replay, Variation
from verify.wording import NONDETERMINISM

_CASES, _RENAMED_CASES = 48, 32


def markets_of(space: Space, sample: Sample | None = None) -> list[Market]:
    """Choose markets to check determinism on: some of the space's, or the first of its sample."""
    first = Sample(min(sample.size, _CASES), sample.seed) if sample else Sample(_CASES)
    return [batch.market(0) for batch in sample_shard(space, first, 0, 1)]


def markets_up_to(
    students: int, schools: int, context: Context, admits: MarketFilter = any_market
) -> list[Market]:
    """Choose markets to check determinism on: the known ones that fit, and small random ones."""
    seeded = (draw_large_market(kind, LARGE_SIZES[0], 0)[0].market for kind in MARKET_KINDS)
    known = [*example_markets().values(), *seeded]
    fitting = [m for m in known if len(m.students) <= students and len(m.schools) <= schools]
    markets = [*fitting, *markets_of(Space(min(students, 4), min(schools, 3)))]
    cases = filter(None, (context.fit(Case(Profile.as_listed(market))) for market in markets))
    return [case.truth.market for case in cases if admits(case.truth.market)]


@dataclass(frozen=True)
class DeterminismCheck:
    """What the check needs from before and during the search."""

    context: Context
    copies: Sequence[bytes]
    """The policy as it was before its first run, from `repeated_runs.copies_of`."""
    failure_log: FailureLog

    def revise(
        self, results: Sequence[ClaimResult], markets: Sequence[Market], *, any_names: bool
    ) -> tuple[list[ClaimResult], DeterminismSummary | None]:
        """Repeat the failures that were seen and some runs in `markets`, and revise the results by that.

        With `any_names`, the scope has renamed markets too, so a failure in one of those counts. There is no
        summary if nothing was repeated, or if a hang cut the check short before any runs differed.
        """
        subject, claims = self.context.subject, [result.claim for result in results]
        witnessed = [case for result in results for witness in result.witnesses for case in witness.cases]
        failures = (case for case in (*witnessed, *failing_runs(claims, self.failure_log)) if case.transcript)
        seen = list({(case.truth, case.sequence, repr(case.transcript)): case for case in failures}.values())
        # After any other reason for `unknown`, the policy or the premise may hang again.
        safe = [
            r.claim for r in results if all(isinstance(reason, FailureNotRepeated) for reason in r.reasons)
        ]
        if any(result.has_hung for result in results) and not any(
            r.verdict is Verdict.HOLDS for r in results
        ):
            safe = []  # There is no pass to protect by waiting for the hang once more.
        try:
            plain = self.context.workers.one(partial(_cases_in, markets, safe))
            more = _with_renamed_copies(plain)
            if not (seen or more):
                return list(results), None
            order_counts = any(claim.has_written_property for claim in claims)
            repeated = repeat_runs(seen, more, self.copies, self.context, order_counts=order_counts)
            in_scope = [*seen, *(more if any_names else plain)]
            version = subject.version() if repeated.source else ""
            revise = partial(_revised, results, repeated, in_scope, subject, version)
            # That runs no policy, but may call a user's claim.
            results = self.context.workers.one(revise) if any(c.functions for c in claims) else revise()
        except Undecided as error:
            return _without_passes(results, error.reason), None
        if repeated.hang:
            return _without_passes(results, repeated.hang), _summary(repeated) if repeated.source else None
        return results, _summary(repeated)


def _cases_in(markets: Sequence[Market], claims: Sequence[Claim]) -> list[Case]:
    """Draw seeded cases, each of which meets some claim's premise and is in a sequence of its order."""
    met = [
        (market, list(orders.values())) for market in markets if (orders := Plan.of(market, claims).orders)
    ]
    cases = []
    for seed, (market, choices) in enumerate(islice(cycle(met), _CASES)):
        arrivals = random.Random(seed).sample(list(market.students), len(market.students))
        sequence = sort_stages(choices[seed % len(choices)], arrivals.index)
        cases.append(Case(Profile.at_random(market, seed=seed), sequence))
    return list(dict.fromkeys(cases))


def _with_renamed_copies(cases: Sequence[Case]) -> list[Case]:
    """Alternate the cases with copies under other names.

    Two hash seeds often put a few names in the same order, but seldom many sets of names.
    """
    originals = enumerate(islice(cycle(cases), _RENAMED_CASES))
    copies = (Case(*renamed(case.truth, case.sequence or (), seed)) for seed, case in originals)
    return [case for pair in zip_longest(cases, copies) for case in pair if case]


def _summary(repeated: RepeatedRuns) -> DeterminismSummary:
    reorders = any(run.interviews != runs[0].interviews for _, runs in repeated.runs for run in runs)
    return DeterminismSummary(len(repeated.runs), repeated.source, repeated.in_new_processes, reorders)


def _revised(
    results: Sequence[ClaimResult],
    repeated: RepeatedRuns,
    in_scope: Sequence[Case],
    subject: Subject,
    version: str,
) -> list[ClaimResult]:
    """Add the witnesses among the repeated runs. If runs differ, keep only what transcripts prove."""
    judged = set(map(id, in_scope))
    runs = [
        Case(case.truth, case.sequence, transcript=transcript)
        for case, transcripts in repeated.runs
        if id(case) in judged
        for transcript in {repr(each): each for each in transcripts}.values()
    ]
    if not (repeated.source and repeated.example):
        return [_with_witness_among(runs, result, subject, None) for result in results]
    example, revised = repeated.example, []
    errors = (each.error for case, transcripts in repeated.runs if case is example for each in transcripts)
    reason = NotDeterministic(repeated.source, example.truth, example.sequence or (), _first(errors))
    variation = Variation(NONDETERMINISM[repeated.source], version, subject.ordered)
    for result in results:
        result = _with_witness_among(runs, _by_transcripts(result, subject, variation), subject, variation)
        is_settled = result.witnesses or result.verdict is Verdict.VACUOUS
        revised.append(result if is_settled else _as_unknown(result, reason))
    return revised


def _first(errors: Iterable[str]) -> str:
    return next(filter(None, errors), "")


def _without_passes(results: Sequence[ClaimResult], reason: Reason) -> list[ClaimResult]:
    return [_as_unknown(result, reason) if result.verdict is Verdict.HOLDS else result for result in results]


def _as_unknown(result: ClaimResult, reason: Reason) -> ClaimResult:
    """Add an `unknown` for this reason. An engine that could not repeat a failure gets the reason too."""
    coverage = _explain_unrepeated(result, Verdict.UNKNOWN, reason)
    coverage.append(Coverage(Engine.REPEATED_RUNS, FixedScope.REPEATED_RUNS, Verdict.UNKNOWN, reason=reason))
    return replace(result, coverage=tuple(coverage))


def _explain_unrepeated(result: ClaimResult, verdict: Verdict, reason: Reason | None) -> list[Coverage]:
    """List the coverage, with this verdict and reason for each engine that could not repeat a failure."""
    return [
        replace(part, verdict=verdict, reason=reason) if isinstance(part.reason, FailureNotRepeated) else part
        for part in result.coverage
    ]


def _replay_transcripts(
    suspect: Counterexample, subject: Subject, variation: Variation | None
) -> Replay | None:
    """Replay a counterexample from its transcripts, with no run of the policy. Give None if that fails."""
    with suppress(NotReproduced, Undecided):
        return replay(replace(suspect, variation=variation), subject, Budget(), recorded=True)
    return None


def _by_transcripts(result: ClaimResult, subject: Subject, variation: Variation) -> ClaimResult:
    """Drop the witnesses that depend on the policy's doing the same again."""
    replays = (_replay_transcripts(witness, subject, variation) for witness in result.witnesses)
    witnesses = tuple(filter(None, replays))
    if witnesses or not result.witnesses:
        return replace(result, witnesses=witnesses)
    cases = result.witnesses[0].cases
    reason = TranscriptsTooWeak(_first(case.transcript.error for case in cases if case.transcript))
    coverage = (
        replace(part, verdict=Verdict.UNKNOWN, reason=reason) if part.verdict is Verdict.REFUTED else part
        for part in result.coverage
    )
    return ClaimResult(result.claim, tuple(coverage))


def _with_witness_among(
    runs: Iterable[Case], result: ClaimResult, subject: Subject, variation: Variation | None
) -> ClaimResult:
    """Refute a claim that has no witness yet by the smallest of these runs that does so, if there is one."""
    claim = result.claim
    # One run says nothing of the other sequences, unless the policy takes none.
    if result.witnesses or (subject.ordered and not claim.kind.one_run_refutes):
        return result
    suspects = (Counterexample(claim, subject.name, case.truth.market, (case,)) for case in runs)
    replays = (
        _replay_transcripts(each, subject, variation) for each in sorted(suspects, key=Counterexample.size)
    )
    if (witness := next(filter(None, replays), None)) is None:
        return result
    # An engine that saw a failure and could not repeat it was right after all.
    coverage = _explain_unrepeated(result, Verdict.REFUTED, None)
    if not any(part.verdict is Verdict.REFUTED for part in coverage):
        coverage.append(Coverage(Engine.REPEATED_RUNS, FixedScope.REPEATED_RUNS, Verdict.REFUTED))
    return ClaimResult(claim, tuple(coverage), (witness,))
