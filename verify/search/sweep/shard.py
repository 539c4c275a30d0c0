"""The work on one shard. It depends on nothing but the job and the shard's number, so it can run anywhere."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from enumerate.batches import Batch
from enumerate.shards import shard
from lda import consistency, strong_consistency
from verify.claims.catalog import Claim
from verify.runtime.budget import OutOfBudget
from verify.search.sweep.batch import MarkedBatch
from verify.search.sweep.census import census_claims, count_minimal, rule_on_row
from verify.search.sweep.job import Job
from verify.verdicts.findings import Ruling


@dataclass
class Totals:
    """Labelled counts by name, and the reason, if any, not to rely on them."""

    counts: Counter[str] = field(default_factory=Counter)
    doubt: str = ""


def _marked(job: Job, batch: Batch, claims: Sequence[Claim], *, mirrored: bool = False) -> MarkedBatch:
    return MarkedBatch(
        batch, claims, job.subject, job.engine, group=job.reductions.profiles, mirrored=mirrored
    )


def _batches(job: Job, part: int, parts: int) -> Iterator[tuple[Batch, bool]]:
    for batch in shard(job.space, job.reductions, job.sample, part, parts):
        yield batch, bool(consistency(batch.market(0)))


def count_shard(job: Job, part: int, parts: int) -> Totals:
    """Count the shard's markets, those that meet each premise, and those that may refute each claim."""
    totals = Totals()
    counts = totals.counts
    for batch, consistent in _batches(job, part, parts):
        markets, profiles = batch.count_markets(), batch.count_profiles()
        counts.update(all_markets=markets, all_profiles=profiles)
        if job.consistent_only and not consistent:
            continue
        strong = consistent and bool(strong_consistency(batch.market(0)))
        counts.update(markets=markets, profiles=profiles, representatives=len(batch.rows))
        counts.update(consistent=markets * consistent, strongly_consistent=markets * strong)
        marked = _marked(job, batch, [*job.claims, *census_claims(job)], mirrored=job.mirrored)
        met = [claim for claim in job.claims if claim in marked.wanted]
        for claim in met:
            counts.update({f"markets/{claim.id}": markets, f"profiles/{claim.id}": profiles})
        try:
            counts.update({f"suspects/{claim.id}": len(marked.suspects(claim)) for claim in met})
            if not marked.divergence:
                counts.update(count_minimal(job, marked))
        except OutOfBudget as error:
            totals.doubt = totals.doubt or str(error)
        counts["mirrored_runs"] += marked.mirrored_runs
        totals.doubt = totals.doubt or marked.divergence
    return totals


def settle_shard(job: Job, part: int, parts: int, claim: Claim) -> Ruling:
    """Go through the shard's suspects until one refutes the claim."""
    ruling = Ruling()
    for batch, consistent in _batches(job, part, parts):
        if job.consistent_only and not consistent:
            continue
        marked = _marked(job, batch, [claim])
        try:
            suspects = marked.suspects(claim)
        except OutOfBudget as error:
            return Ruling(doubt=str(error))
        for row in suspects:
            ruling |= rule_on_row(job, marked, int(row), claim)
            if ruling.witness:
                return ruling
            if not claim.rivals:
                ruling |= Ruling(doubt="a run failed once and not again: the policy is not deterministic")
    return ruling
