"""`verify`: every engine that fits the default budget, on every claim that it can judge."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from enumerate.batches import Reductions
from enumerate.large_markets import LARGE_SIZES
from enumerate.markets import Space
from enumerate.shards import Sample
from lda import Policy
from verify.claims.claim import Claim
from verify.library.inputs import Claims, judging
from verify.library.results import Findings
from verify.library.trial import on_trial
from verify.proof.all_sizes.prover import provable, prove, steps_for
from verify.reports.report import Report
from verify.runners.engines import Engine
from verify.runtime.arguments import whole_number
from verify.runtime.budget import Budget
from verify.runtime.progress import Progress, silent
from verify.runtime.workers import Workers
from verify.search.probes import markets_up_to
from verify.search.quick import quick_search, quick_steps, standing
from verify.search.reductions import reductions_for, takes_every_short_cut
from verify.search.sweep.job import Job
from verify.search.sweep.mirrors import compile_kernel, mirror_of_two_by_two, mirrored_sweep
from verify.search.sweep.totals import Sweep, sweep
from verify.subjects.subject import Subject
from verify.verdicts.findings import Finding, merge

_UP_TO_NAMES = Reductions(capacities=False, unrequited=False)
"""The other two reductions rest on how LDA treats a market, so they could hide a bug in it."""
_KERNEL_SPACES = (Space(2, 3), Space(3, 2))
_WHOLE_SPACE, _SAMPLED_SPACE, _SAMPLED_MARKETS = Space(2, 2), Space(3, 3), 500


def verify(
    *,
    claims: Claims = None,
    policy: Policy | str = "lda",
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """The whole suite. If `quick`, only the example, fuzzed and large markets."""
    (chosen, subject), seed = judging(claims, policy, sides=True), whole_number("seed", seed, None)
    short_cut = [claim for claim in chosen if not quick and takes_every_short_cut(claim, subject)]
    steps = quick_steps(subject) + ["in Python"] * (not quick and short_cut != chosen)
    steps += ["2×2", "larger sizes"] * bool(short_cut) + steps_for(provable(short_cut))
    with on_trial(subject, jobs, progress, steps=steps) as trial:
        pool = trial.workers
        if short_cut:
            pool.prepare(partial(compile_kernel, subject))
        findings = quick_search(chosen, subject, pool, seed)
        left = () if quick else standing(findings, subject)
        compiled = [claim for claim in left if claim in short_cut]
        findings += _in_python([claim for claim in left if claim not in compiled], subject, pool, seed)
        swept, sweeps = _compiled(compiled, subject, pool)
        proof = prove(true, pool, Budget()) if (true := provable(compiled)) else None
        findings = merge([*findings, *swept, *(proof.findings if proof else ())])
        findings = trial.vetted(findings, lambda: markets_up_to(*LARGE_SIZES[0]))
        facts = {"census": {str(each.job.space): each.census for each in sweeps}}
        # Only LDA is expected to fail the false claims: another policy need not have the same weaknesses.
        strict = subject.is_lda
        return trial.result(
            Report("verify", subject, findings, facts, sweeps=sweeps, proof=proof, strict=strict)
        )


def _in_python(claims: Sequence[Claim], subject: Subject, pool: Workers, seed: int) -> list[Finding]:
    """All of 2×2, and a sample of 3×3."""
    if not claims:
        return []
    pool.begin("in Python")
    job = Job(
        space=_WHOLE_SPACE,
        subject=subject,
        claims=tuple(claims),
        engine=Engine.READABLE,
        reductions=reductions_for(claims, any_policy=not subject.is_lda),
        reuses_runs=True,
    )
    sample = replace(job, space=_SAMPLED_SPACE, sample=Sample(_SAMPLED_MARKETS, seed))
    return [finding for each in (job, sample) for finding in sweep(each, pool).findings]


def _compiled(claims: Sequence[Claim], subject: Subject, pool: Workers) -> tuple[list[Finding], list[Sweep]]:
    """All of 2×2 by the mechanism and the kernel side by side, and then larger sizes by the kernel."""
    if not claims:
        return [], []
    job = Job(space=_WHOLE_SPACE, subject=subject, claims=tuple(claims))
    pool.begin("2×2")
    sweeps = [sweep(mirror_of_two_by_two(job, _UP_TO_NAMES), pool)]
    findings = [finding for finding in sweeps[0].findings if finding.claim in claims]
    pool.begin("larger sizes")
    for space in _KERNEL_SPACES:
        mirrored = mirrored_sweep(replace(job, space=space), pool, vouched=sweeps[0])
        findings += mirrored.findings
        sweeps.append(mirrored.main)
    return findings, sweeps
