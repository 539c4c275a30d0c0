"""The work on one shard, which is a fixed share of a sweep's markets.

It depends on nothing but the job and the shard's number, so it can run anywhere. `count_shard` only counts
the suspects, which is quick and can be stored. A shard that has any is gone through again by `settle_shard`.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from enumerate.batches import Batch, Grid
from enumerate.shards import grids, reduced_space, shard
from lda import Market, consistency, strong_consistency
from verify.claims.claim import Claim
from verify.claims.degree.student_sides import check_construction
from verify.claims.plan import Plan, SequencesByClaim
from verify.reasons import FailureNotRepeated, Reason
from verify.results.verdicts import Ruling
from verify.runtime.budget import Undecided
from verify.search.one_market import holds_by_compiled_game, rule_on_suspect
from verify.search.options import Runner
from verify.search.strict_truths import strict_suspects
from verify.search.sweep.batch import Marked, MarkedBatch, MarkedGrid, split_by_plan
from verify.search.sweep.census import Census, census_claims
from verify.search.sweep.job import Job


@dataclass
class Totals:
    """What one shard counted, and the reason not to rely on that, if there is one.

    Checkpoints store the keys of `counts`. They are the census's columns; `markets/ID` and `profiles/ID` for
    what meets the premise of the claim ID, and `suspects/ID` for what may refute it; `all_markets` and
    `all_profiles` before any filter; `representatives` for the markets that were run; and `mirrored_runs` for
    the runs that were compared with the kernel.
    """

    counts: Counter[str] = field(default_factory=Counter)
    reason: Reason | None = None


def _sides(job: Job, part: int, parts: int) -> Iterable[Batch | Grid]:
    """Give the shard's markets in groups that share a school side."""
    if job.varies_tiers:
        return grids(job.space, job.reductions, part, parts)
    return shard(job.space, job.reductions, job.sample, part, parts)


def _split(
    job: Job, markets: Batch | Grid, claims: Sequence[Claim]
) -> Iterable[tuple[Batch | Grid, SequencesByClaim]]:
    """Split markets into parts that need the same runs. All of a grid's do."""
    if isinstance(markets, Grid):
        return [(markets, Plan.of(markets.market(0), claims).sequences)]
    return split_by_plan(markets, claims, job.context.subject, job.runner)


def _marked(
    job: Job, markets: Batch | Grid, by_claim: SequencesByClaim, *, compares_kernel: bool = False
) -> Marked:
    if isinstance(markets, Grid):
        return MarkedGrid(markets, by_claim, job.context.subject)
    grid = None
    if compares_kernel and job.fits_grids:
        grid = reduced_space(job.space, job.reductions).grid(markets.side)
    subject, group = job.context.subject, job.shares_runs
    return MarkedBatch(
        markets, by_claim, subject, job.runner, group=group, compares_kernel=compares_kernel, grid=grid
    )


def _suspects(job: Job, marked: Marked, claim: Claim) -> NDArray[np.intp]:
    """Find the rows that may refute the claim.

    For a claim about the school side, the first stands for all.
    """
    if claim.kind.one_market_refutes:
        return marked.suspects(claim)
    meter = job.context.budget.start()
    fails = claim in marked.by_claim and check_construction(claim, marked.markets.market(0), meter)
    return np.array([0] if fails else [], np.intp)


def _strict_suspects(job: Job, claim: Claim, part: int, parts: int) -> Iterator[Market]:
    return strict_suspects(job.space, claim, job.context.subject, job.admits, part, parts)


def count_shard(job: Job, part: int, parts: int) -> Totals:
    """Count the shard's markets, those that meet each premise, and those that may refute each claim."""
    totals, census = Totals(), Census(job)
    counts = totals.counts
    claims = [*job.tiered_claims, *census_claims(job)]
    for whole in _sides(job, part, parts):
        consistent = bool(consistency(whole.market(0)))
        markets, profiles = whole.count_markets(), whole.count_profiles()
        counts.update(all_markets=markets, all_profiles=profiles)
        if job.consistent_only and not consistent:
            continue
        strong = consistent and bool(strong_consistency(whole.market(0)))
        counts.update(markets=markets, profiles=profiles, representatives=len(whole))
        counts.update(consistent=markets if consistent else 0, strongly_consistent=markets if strong else 0)
        for some, by_claim in _split(job, whole, claims):
            _count_claims(job, some, by_claim, totals, census)
    counts.update(census.counts())
    for claim in job.strict_claims:
        try:
            counts[f"suspects/{claim.id}"] += any(_strict_suspects(job, claim, part, parts))
        except Undecided as error:
            totals.reason = totals.reason or error.reason
    return totals


def _count_claims(
    job: Job, some: Batch | Grid, by_claim: SequencesByClaim, totals: Totals, census: Census
) -> None:
    """Run some markets that need the same runs, and add them to the totals and the census."""
    counts, met = totals.counts, [claim for claim in by_claim if claim in job.claims]
    markets, profiles = some.count_markets(), some.count_profiles()
    for claim in met:
        counts.update({f"markets/{claim.id}": markets, f"profiles/{claim.id}": profiles})
    met = [claim for claim in met if job.needs_runs(claim)]
    # One suspect is enough to have the shard gone through again, so a slow claim need not be run on more.
    suspected = [claim for claim in met if counts[f"suspects/{claim.id}"]]
    slow = [
        claim for claim in suspected if claim.has_written_property or job.context.subject.has_costly_faults
    ]
    to_run = {c: by_claim[c] for c in by_claim if c not in slow and job.needs_runs(c)}
    marked = _marked(job, some, to_run, compares_kernel=job.compares_kernel)
    try:
        asked = [claim for claim in met if claim not in suspected or isinstance(some, Batch)]
        counts.update({f"suspects/{claim.id}": len(_suspects(job, marked, claim)) for claim in asked})
        if not marked.divergence:
            census.add(marked)
    except Undecided as error:
        totals.reason = totals.reason or error.reason
    counts["mirrored_runs"] += marked.compared_runs
    totals.reason = totals.reason or marked.divergence


def settle_shard(job: Job, part: int, parts: int, claim: Claim) -> Ruling:
    """Go through the shard's suspects until one refutes the claim."""
    ruling, has_suspects = Ruling(), False
    try:
        for market, is_symmetric in suspect_markets(job, part, parts, claim):
            has_suspects = True
            if job.runner is not Runner.KERNEL or not holds_by_compiled_game(claim, market):
                ruling |= rule_on_suspect(market, claim, job.context, is_symmetric=is_symmetric)
            if ruling.witness:
                return ruling
    except Undecided as error:
        return Ruling(reason=error.reason)
    return ruling if has_suspects else Ruling(reason=FailureNotRepeated())


def suspect_markets(job: Job, part: int, parts: int, claim: Claim) -> Iterator[tuple[Market, bool]]:
    """Yield the shard's suspects, each with whether it stands for its relabellings."""
    if claim in job.strict_claims:
        yield from ((market, False) for market in _strict_suspects(job, claim, part, parts))
    tiered, sides = job.tiered_claims[job.claims.index(claim)], _sides(job, part, parts)
    if job.consistent_only:
        sides = (whole for whole in sides if consistency(whole.market(0)))
    for whole in sides if job.needs_runs(claim) else ():
        for markets, by_claim in _split(job, whole, [tiered]):
            suspects = markets.only(_suspects(job, _marked(job, markets, by_claim), tiered))
            yield from ((suspects.market(row), bool(whole.side.symmetries)) for row in range(len(suspects)))
