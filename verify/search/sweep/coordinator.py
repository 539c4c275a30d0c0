"""A whole sweep: count every shard, then settle the suspects of each claim until one refutes it.

A sweep by the kernel counts only if, in the same call, the kernel has repeated the mechanism's runs on all of
2×2 and on a sample of the swept size. Those two comparisons are sweeps themselves.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import factorial

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.shards import Sample
from verify.claims.catalog import CLAIMS
from verify.claims.claim import Claim
from verify.reasons import Miscount, Reason, first_reason
from verify.results.summaries import SweepSummary
from verify.results.verdicts import ClaimResult, Counts, Engine, Ruling, Tally, merge
from verify.search.judge import Context
from verify.search.loop import shrink_witness
from verify.search.options import Runner
from verify.search.sweep.census import census_row
from verify.search.sweep.checkpoint import Checkpoint
from verify.search.sweep.job import Job
from verify.search.sweep.shard import Totals, count_shard, settle_shard
from verify.subjects.subject import Subject

_SAMPLED_RUNS = 20_000


@dataclass(frozen=True)
class Sweep:
    """The outcome of a sweep."""

    results: Sequence[ClaimResult]
    summary: SweepSummary
    reason: Reason | None
    """Why nothing that the sweep has counted can be relied on, if that is so."""


def sweep(job: Job, *, checkpoint: Checkpoint | None = None, two_by_two: Sweep | None = None) -> Sweep:
    """Run a job, and first compare the kernel with the mechanism if the job is for the kernel.

    `two_by_two` is the outcome of `comparison_on_two_by_two`, if this call has that already.
    """
    if job.runner is not Runner.KERNEL:
        return run_shards(job, checkpoint)
    # A user's claim is asked only about its own sweep, and the comparisons have other markets.
    true_claims = tuple(claim for claim in job.claims if claim.expected_to_hold and claim.key in CLAIMS)
    if two_by_two is None:
        two_by_two = sweep(
            comparison_on_two_by_two(true_claims, Reductions(tiers=job.varies_tiers), job.context)
        )
    comparisons = (two_by_two, sweep(_comparison_on_sample(job, true_claims)))
    job.context.workers.begin("sweep")
    main = run_shards(job, checkpoint, comparisons[0].reason or comparisons[1].reason)
    # A comparison runs the mechanism itself, and so may refute a claim that the kernel would let pass.
    refuted = [r for each in comparisons for r in each.results if r.witnesses and r.claim in true_claims]
    summary = replace(main.summary, compared_runs=sum(each.summary.compared_runs for each in comparisons))
    return Sweep(merge([*main.results, *refuted]), summary, main.reason)


def comparison_on_two_by_two(claims: Sequence[Claim], reductions: Reductions, context: Context) -> Job:
    """Make the job that runs the mechanism on all of 2×2, with the kernel repeating each run."""
    return Job(
        space=Space(2, 2),
        context=context,
        claims=_with_theorem_1(claims),
        runner=Runner.READABLE,
        reductions=reductions,
        compares_kernel=True,
    )


def _comparison_on_sample(job: Job, claims: Sequence[Claim]) -> Job:
    space = job.space
    runs_per_market = space.count_profiles() * factorial(space.students) // space.count_markets()
    markets = min(max(_SAMPLED_RUNS // runs_per_market, 20), 200)
    return replace(
        job,
        claims=_with_theorem_1(claims),
        runner=Runner.READABLE,
        reductions=replace(job.reductions, tiers=job.varies_tiers),
        compares_kernel=True,
        full_census=False,
        consistent_only=False,
        sample=Sample(markets, job.sample.seed if job.sample else 0),
    )


def _with_theorem_1(claims: Sequence[Claim]) -> tuple[Claim, ...]:
    """Add a claim about every market and sequence, so that a comparison makes every run."""
    return tuple(dict.fromkeys([*claims, CLAIMS["theorem-1"]]))


def compile_kernel(subject: Subject) -> None:
    """Have Numba compile the kernel, by a tiny sweep. Other processes then find it in the cache."""
    job = comparison_on_two_by_two([], Reductions(), Context(subject))
    count_shard(replace(job, space=Space(1, 1)), 0, 1)


def run_shards(job: Job, checkpoint: Checkpoint | None = None, reason: Reason | None = None) -> Sweep:
    """Run the job's shards and add them up. A `reason` to distrust its runner makes every pass `unknown`."""
    checkpoint = checkpoint or Checkpoint(job, None)
    parts, resumed = checkpoint.shards, len(checkpoint.done.keys() | checkpoint.partial.keys())
    due = list(checkpoint.due().items())
    tasks = [partial(count_shard, left_to_do, part, parts) for part, left_to_do in due]
    label = f"{'a sample' if job.sample else 'every market'} of {job.space}"
    try:
        for index, totals in job.context.workers.each(label, tasks):
            checkpoint.add(due[index][0], totals)
    finally:
        checkpoint.save()
    shards = [checkpoint.done[part] for part in range(parts)]
    counts: Counter[str] = Counter()
    for totals in shards:
        counts.update(totals.counts)
        reason = first_reason(reason, totals.reason)
    reason, tally = reason or _miscount(job, counts), Tally(job.claims)
    for claim in job.claims:
        met = counts[f"markets/{claim.id}"], counts[f"profiles/{claim.id}"]
        tally.count(claim, Counts(counts["markets"], counts["profiles"], *met))
        tally.rule(claim, Ruling(reason=reason))
    _settle_suspects(job, shards, tally)
    summary = SweepSummary(
        scope=job.scope,
        engine=Engine(job.runner),
        reductions=replace(job.reductions, tiers=job.varies_tiers),
        census=census_row(job, counts),
        representatives=counts["representatives"],
        resumed_shards=resumed,
        compared_runs=counts["mirrored_runs"],
        on_strict_truths=[claim.id for claim in job.strict_claims],
        rests_on_theorem_1=job.context.subject.is_lda,
    )
    scope = replace(job.scope, resumed=(resumed, parts) if resumed else None)
    return Sweep(tally.results(summary.engine, scope), summary, reason)


def _miscount(job: Job, counts: Mapping[str, int]) -> Miscount | None:
    """Check the weighted counts against the closed forms. A sample has none for its profiles."""
    found = counts["all_markets"], counts["all_profiles"]
    if job.sample:
        expected = job.sample.size, counts["all_profiles"]
    else:
        expected = job.space.count_markets(), job.space.count_profiles()
    return None if found == expected else Miscount(found, expected)


def _settle_suspects(job: Job, shards: Sequence[Totals], tally: Tally) -> None:
    """Go through the shards that have suspects once more, until each claim is refuted or has none left.

    They are taken in waves of growing size, and in a fixed order, so the witness is always the same.
    """
    with_suspects = {
        claim: [part for part, totals in enumerate(shards) if totals.counts[f"suspects/{claim.id}"]]
        for claim in job.claims
    }
    start, width = 0, 1
    while wave := [(c, part) for c in tally.unrefuted for part in with_suspects[c][start : start + width]]:
        tasks = [partial(settle_shard, job, part, len(shards), claim) for claim, part in wave]
        rulings = job.context.workers.all("looking for counterexamples", tasks)
        for (claim, _), ruling in zip(wave, rulings, strict=True):
            tally.rule(claim, ruling)
        start, width = start + width, 2 * width
    for claim in job.claims:
        if job.shrinks or not claim.is_built_in:
            tally.rulings[claim] = shrink_witness(tally.rulings[claim], job.context, job.admits)
