"""Sweeps by the kernel, which count only if it agrees with the mechanism in the same run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import factorial

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.shards import Sample
from verify.claims.catalog import CLAIMS
from verify.claims.claim import Claim
from verify.runners.engines import Engine
from verify.runtime.workers import Workers
from verify.search.sweep.checkpoint import Checkpoint
from verify.search.sweep.job import Job
from verify.search.sweep.shard import count_shard
from verify.search.sweep.totals import Sweep, sweep
from verify.subjects.subject import Subject
from verify.verdicts.findings import Finding, Verdict, merge

_SAMPLED_RUNS = 20_000


@dataclass(frozen=True)
class MirroredSweep:
    """A sweep, and the mirrored sweeps that vouch for its engine."""

    main: Sweep
    mirrors: tuple[Sweep, ...]

    @property
    def findings(self) -> list[Finding]:
        """The main sweep's findings, and any failure of the mechanism that the mirrors met."""
        surprises = [f for m in self.mirrors for f in m.findings if f.verdict is Verdict.REFUTED]
        asked = [f for f in surprises if f.claim in _true_claims(self.main.job)]
        return merge([*self.main.findings, *asked])


def _true_claims(job: Job) -> tuple[Claim, ...]:
    """The built-in ones about LDA. A user's is asked only about its sweep, and a mirror has other markets."""
    return tuple(claim for claim in job.claims if claim.expected_to_hold and claim.key in CLAIMS)


def _vouching(job: Job, claims: Sequence[Claim]) -> tuple[Claim, ...]:
    """With a claim on every market and sequence among them, so that every run is repeated."""
    return tuple(job.subject.claims([*claims, "theorem-1"]))


def mirror_of_two_by_two(job: Job, reductions: Reductions) -> Job:
    """The mechanism on all of 2×2, with the kernel repeating each run."""
    return Job(
        space=Space(2, 2),
        subject=job.subject,
        claims=_vouching(job, job.claims),
        engine=Engine.READABLE,
        reductions=reductions,
        mirrored=True,
        budget=job.budget,
    )


def compile_kernel(subject: Subject) -> None:
    """By a sweep that is too small to take time. Other processes then find it in the cache."""
    job = Job(space=Space(1, 1), subject=subject, claims=(CLAIMS["theorem-1"],))
    count_shard(replace(job, engine=Engine.READABLE, mirrored=True), 0, 1)


def _mirror_of_sample(job: Job) -> Job:
    space = job.space
    runs_per_market = space.count_profiles() * factorial(space.students) // space.count_markets()
    return replace(
        job,
        claims=_vouching(job, _true_claims(job)),
        engine=Engine.READABLE,
        reductions=replace(job.reductions, tiers=job.varies_tiers),
        mirrored=True,
        full_census=False,
        consistent_only=False,
        sample=Sample(
            min(max(_SAMPLED_RUNS // runs_per_market, 20), 200), job.sample.seed if job.sample else 0
        ),
    )


def mirrored_sweep(
    job: Job, workers: Workers, *, checkpoint: Checkpoint | None = None, vouched: Sweep | None = None
) -> MirroredSweep:
    """Run `job`, with its mirrors if it is for the kernel. `vouched` is that of 2×2, if this run has it."""
    if job.engine != Engine.KERNEL:
        return MirroredSweep(sweep(job, workers, checkpoint=checkpoint), ())
    if vouched is None:
        true = replace(job, claims=_true_claims(job))
        vouched = sweep(mirror_of_two_by_two(true, Reductions(tiers=job.varies_tiers)), workers)
    mirrors = (vouched, sweep(_mirror_of_sample(job), workers))
    doubt = next((mirror.doubt for mirror in mirrors if mirror.doubt), "")
    workers.begin("sweep")
    return MirroredSweep(sweep(job, workers, checkpoint=checkpoint, doubt=doubt), mirrors)
