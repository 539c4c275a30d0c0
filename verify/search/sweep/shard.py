"""The work on one shard. It depends on nothing but the job and the shard's number, so it can run anywhere."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Batch, Grid
from enumerate.reduced import reduced
from enumerate.shards import grids, shard
from lda import consistency, strong_consistency
from verify.claims.claim import Claim
from verify.claims.degree.student_sides import doubt_of_denial
from verify.claims.plan import Plan, SequencesByClaim
from verify.runners.engines import Engine
from verify.runtime.budget import OutOfBudget
from verify.search.one_market import UNREPEATABLE, rule_on_suspect, some_policy_serves
from verify.search.sweep.batch import Marked, MarkedBatch, MarkedGrid, planned
from verify.search.sweep.census import Census, census_claims
from verify.search.sweep.job import Job
from verify.verdicts.findings import Ruling


@dataclass
class Totals:
    """Labelled counts by name, and the reason, if any, not to rely on them."""

    counts: Counter[str] = field(default_factory=Counter)
    doubt: str = ""


def _sides(job: Job, part: int, parts: int) -> Iterator[tuple[Batch | Grid, bool]]:
    """The shard's markets, some with one school side at a time, and whether they are consistent."""
    shares: Iterable[Batch | Grid] = (
        grids(job.space, job.reductions, part, parts)
        if job.varies_tiers
        else shard(job.space, job.reductions, job.sample, part, parts)
    )
    for markets in shares:
        yield markets, bool(consistency(markets.market(0)))


def _planned(
    job: Job, markets: Batch | Grid, claims: Sequence[Claim]
) -> Iterable[tuple[Batch | Grid, SequencesByClaim]]:
    if isinstance(markets, Grid):
        return [(markets, Plan.of(markets.market(0), claims).wanted)]
    return planned(markets, claims, job.subject)


def _marked(job: Job, markets: Batch | Grid, wanted: SequencesByClaim, *, mirrored: bool = False) -> Marked:
    if isinstance(markets, Grid):
        return MarkedGrid(markets, wanted)
    grid = reduced(job.space, job.reductions).grid(markets.side) if mirrored and job.fits_grids else None
    return MarkedBatch(
        markets, wanted, job.subject, job.engine, group=job.shares_runs, mirrored=mirrored, grid=grid
    )


def _suspects(job: Job, marked: Marked, claim: Claim) -> NDArray[np.intp]:
    if not claim.is_denied:
        return marked.suspects(claim)
    is_open = claim in marked.wanted and doubt_of_denial(claim, marked.markets.market(0), job.budget.start())
    return np.zeros(int(bool(is_open)), np.intp)


def count_shard(job: Job, part: int, parts: int) -> Totals:
    """Count the shard's markets, those that meet each premise, and those that may refute each claim."""
    totals, census = Totals(), Census(job)
    counts = totals.counts
    for whole, consistent in _sides(job, part, parts):
        markets, profiles = whole.count_markets(), whole.count_profiles()
        counts.update(all_markets=markets, all_profiles=profiles)
        if job.consistent_only and not consistent:
            continue
        strong = consistent and bool(strong_consistency(whole.market(0)))
        counts.update(markets=markets, profiles=profiles, representatives=len(whole))
        counts.update(consistent=markets * consistent, strongly_consistent=markets * strong)
        for some, wanted in _planned(job, whole, [*job.claims, *census_claims(job)]):
            _count_claims(job, some, wanted, totals, census)
    counts.update(census.counts())
    return totals


def _count_claims(
    job: Job, some: Batch | Grid, wanted: SequencesByClaim, totals: Totals, census: Census
) -> None:
    counts, met = totals.counts, [claim for claim in job.claims if claim in wanted]
    markets, profiles = some.count_markets(), some.count_profiles()
    for claim in met:
        counts.update({f"markets/{claim.id}": markets, f"profiles/{claim.id}": profiles})
    # One suspect is enough to have the shard gone through again, so what is slow can rest until then.
    known = [claim for claim in met if counts[f"suspects/{claim.id}"]]
    slow = [claim for claim in known if claim.has_written_property or job.subject.is_program]
    marked = _marked(job, some, {c: own for c, own in wanted.items() if c not in slow}, mirrored=job.mirrored)
    try:
        asked = [claim for claim in met if claim not in known or isinstance(some, Batch)]
        counts.update({f"suspects/{claim.id}": len(_suspects(job, marked, claim)) for claim in asked})
        if not marked.divergence:
            census.add(marked)
    except OutOfBudget as error:
        totals.doubt = totals.doubt or str(error)
    counts["mirrored_runs"] += marked.mirrored_runs
    totals.doubt = totals.doubt or marked.divergence


def settle_shard(job: Job, part: int, parts: int, claim: Claim) -> Ruling:
    """Go through the shard's suspects until one refutes the claim."""
    ruling, seen = Ruling(), False
    sides = (markets for markets, ok in _sides(job, part, parts) if ok or not job.consistent_only)
    for markets, wanted in (each for whole in sides for each in _planned(job, whole, [claim])):
        try:
            suspects = markets.only(_suspects(job, _marked(job, markets, wanted), claim))
        except OutOfBudget as error:
            return Ruling(doubt=str(error))
        for market in map(suspects.market, range(len(suspects))):
            seen = True
            if job.engine != Engine.KERNEL or not some_policy_serves(claim, market):
                ruling |= rule_on_suspect(market, claim, job.subject, job.budget)
            if ruling.witness:
                return ruling
    return ruling if seen else Ruling(doubt=UNREPEATABLE)
