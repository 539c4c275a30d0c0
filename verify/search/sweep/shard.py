"""The work on one shard. It depends on nothing but the job and the shard's number, so it can run anywhere."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from enumerate.batches import Batch
from enumerate.shards import shard
from lda import consistency, strong_consistency
from verify.claims.claim import Claim
from verify.claims.plan import Wanted
from verify.runtime.budget import OutOfBudget
from verify.search.one_market import UNREPEATABLE, rule_on_suspect
from verify.search.sweep.batch import MarkedBatch, planned
from verify.search.sweep.census import census_claims, count_minimal
from verify.search.sweep.job import Job
from verify.verdicts.findings import Ruling


@dataclass
class Totals:
    """Labelled counts by name, and the reason, if any, not to rely on them."""

    counts: Counter[str] = field(default_factory=Counter)
    doubt: str = ""


def _marked(job: Job, batch: Batch, wanted: Wanted, *, mirrored: bool = False) -> MarkedBatch:
    return MarkedBatch(batch, wanted, job.subject, job.engine, group=job.shares_runs, mirrored=mirrored)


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
        for part_of_batch, wanted in planned(batch, [*job.claims, *census_claims(job)], job.subject):
            _count_claims(job, part_of_batch, wanted, totals)
    return totals


def _count_claims(job: Job, batch: Batch, wanted: Wanted, totals: Totals) -> None:
    counts, met = totals.counts, [claim for claim in job.claims if claim in wanted]
    markets, profiles = batch.count_markets(), batch.count_profiles()
    for claim in met:
        counts.update({f"markets/{claim.id}": markets, f"profiles/{claim.id}": profiles})
    # One suspect is enough to have the shard gone through again, so what is slow can rest until then.
    slow = [claim for claim in met if claim.has_written_property or job.subject.is_program]
    due = {c: own for c, own in wanted.items() if not (c in slow and counts[f"suspects/{c.id}"])}
    marked = _marked(job, batch, due, mirrored=job.mirrored)
    try:
        counts.update({f"suspects/{claim.id}": len(marked.suspects(claim)) for claim in met})
        if not marked.divergence:
            counts.update(count_minimal(job, marked))
    except OutOfBudget as error:
        totals.doubt = totals.doubt or str(error)
    counts["mirrored_runs"] += marked.mirrored_runs
    totals.doubt = totals.doubt or marked.divergence


def settle_shard(job: Job, part: int, parts: int, claim: Claim) -> Ruling:
    """Go through the shard's suspects until one refutes the claim."""
    ruling, seen = Ruling(), False
    batches = (batch for batch, ok in _batches(job, part, parts) if ok or not job.consistent_only)
    for batch, wanted in (each for whole in batches for each in planned(whole, [claim], job.subject)):
        try:
            suspects = _marked(job, batch, wanted).suspects(claim)
        except OutOfBudget as error:
            return Ruling(doubt=str(error))
        for row in suspects:
            seen = True
            ruling |= rule_on_suspect(batch.market(int(row)), claim, job.subject, job.budget)
            if ruling.witness:
                return ruling
    return ruling if seen else Ruling(doubt=UNREPEATABLE)
