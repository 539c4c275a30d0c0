"""A whole sweep: count every shard, then settle the suspects of each claim until one refutes it."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from verify.claims.claim import Claim
from verify.runtime.workers import Workers
from verify.search.spot_check import with_shrunk_witness
from verify.search.sweep.census import census_row
from verify.search.sweep.checkpoint import Checkpoint
from verify.search.sweep.job import Job
from verify.search.sweep.shard import Totals, count_shard, settle_shard
from verify.verdicts.findings import Counts, Finding, Ruling
from verify.wording import counted


@dataclass(frozen=True)
class Sweep:
    """The result of a sweep. All counts but `representatives` are of labelled markets and profiles."""

    job: Job
    findings: tuple[Finding, ...]
    census: Mapping[str, int]
    representatives: int
    resumed_shards: int
    mirrored_runs: int
    doubt: str


def sweep(job: Job, workers: Workers, *, checkpoint: Checkpoint | None = None, doubt: str = "") -> Sweep:
    """Run `job`. A `doubt` about its engine turns every pass into `unknown`."""
    checkpoint = checkpoint or Checkpoint(job, None)
    parts, resumed = checkpoint.shards, len(checkpoint.done.keys() | checkpoint.partial.keys())
    due = list(checkpoint.due().items())
    try:
        for index, totals in workers.each(job.scope, [partial(count_shard, own, n, parts) for n, own in due]):
            checkpoint.add(due[index][0], totals)
    finally:
        checkpoint.save()
    shards = [checkpoint.done[part] for part in range(parts)]
    counts: Counter[str] = Counter()
    for totals in shards:
        counts.update(totals.counts)
        doubt = doubt or totals.doubt
    doubt = doubt or _miscount(job, counts)
    rulings = _settle(job, shards, workers)
    scope = job.scope + f" ({resumed} of {counted(parts, 'part')} from a checkpoint)" * bool(resumed)
    findings = []
    for claim in job.claims:
        met = counts[f"markets/{claim.id}"], counts[f"profiles/{claim.id}"]
        covered = Counts(counts["markets"], counts["profiles"], *met)
        findings.append(Finding.of(claim, job.engine, scope, covered, Ruling(doubt=doubt) | rulings[claim]))
    census = census_row(job, counts)
    return Sweep(
        job, tuple(findings), census, counts["representatives"], resumed, counts["mirrored_runs"], doubt
    )


def _miscount(job: Job, counts: Mapping[str, int]) -> str:
    found = counts["all_markets"], counts["all_profiles"]
    due = (
        (job.sample.size, found[1]) if job.sample else (job.space.count_markets(), job.space.count_profiles())
    )
    return "" if found == due else f"the weights add up to {found} markets and profiles, and should be {due}"


def _settle(job: Job, shards: list[Totals], workers: Workers) -> dict[Claim, Ruling]:
    """Shards are taken in waves of growing size, and in a fixed order, so the witness is always the same."""
    rulings = dict.fromkeys(job.claims, Ruling())
    queues = {
        c: [n for n, totals in enumerate(shards) if totals.counts[f"suspects/{c.id}"]] for c in job.claims
    }
    width = 1
    while wave := [
        (c, part) for c, queue in queues.items() if not rulings[c].witness for part in queue[:width]
    ]:
        tasks = [partial(settle_shard, job, part, len(shards), claim) for claim, part in wave]
        for (claim, _), ruling in zip(wave, workers.all("looking for counterexamples", tasks), strict=True):
            rulings[claim] |= ruling
        queues = {claim: queue[width:] for claim, queue in queues.items()}
        width *= 2
    for claim in job.claims:
        if job.shrinks or not claim.is_built_in:
            rulings[claim] = with_shrunk_witness(rulings[claim], job.subject, job.budget, job.admits)
    return rulings
