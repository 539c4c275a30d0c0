"""`lda verify`: every engine that fits the default budget, on every claim that it can judge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from enumerate.batches import LABELLED, Reductions
from enumerate.markets import Space
from enumerate.shards import Sample
from verify.claims.catalog import Claim
from verify.proof.all_sizes.prover import Proof, provable, prove
from verify.runners.engines import Engine
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers
from verify.search.quick import quick_search, standing
from verify.search.sweep.job import Job
from verify.search.sweep.mirrors import mirror_of_two_by_two, mirrored_sweep
from verify.search.sweep.totals import Sweep, sweep
from verify.subjects.subject import Subject
from verify.verdicts.findings import Finding, merge

_UP_TO_NAMES = Reductions(capacities=False, unrequited=False)
"""The other two reductions rest on how LDA treats a market, so they could hide a bug in it."""
_KERNEL_SPACES = (Space(2, 3), Space(3, 2))
_SAMPLED_SPACE, _SAMPLED_MARKETS = Space(3, 3), 500


@dataclass(frozen=True)
class Verification:
    """The findings, with the sweeps and the proof that they rest on."""

    findings: Sequence[Finding]
    sweeps: Sequence[Sweep] = ()
    proof: Proof | None = None


def verify(
    claims: Sequence[Claim], subject: Subject, workers: Workers, *, seed: int = 0, quick: bool = False
) -> Verification:
    """If `quick`, only the example, fuzzed and large markets. The kernel and the proofs are for LDA alone."""
    findings = quick_search(claims, subject, workers, seed)
    if quick or not (left := standing(findings, subject)):
        return Verification(merge(findings))
    job = Job(space=Space(2, 2), subject=subject, claims=left)
    if not subject.is_lda:
        job = replace(job, engine=Engine.READABLE, reductions=LABELLED)
        sample = replace(job, space=_SAMPLED_SPACE, sample=Sample(_SAMPLED_MARKETS, seed))
        findings += [finding for each in (job, sample) for finding in sweep(each, workers).findings]
        return Verification(merge(findings))
    sweeps = [sweep(mirror_of_two_by_two(job, _UP_TO_NAMES), workers)]
    findings += [finding for finding in sweeps[0].findings if finding.claim in claims]
    for space in _KERNEL_SPACES:
        mirrored = mirrored_sweep(
            replace(job, space=space, reductions=Reductions()), workers, vouched=sweeps[0]
        )
        findings += mirrored.findings
        sweeps.append(mirrored.main)
    proof = prove(true, workers, Budget()) if (true := provable(claims)) else None
    return Verification(merge([*findings, *(proof.findings if proof else ())]), sweeps, proof)
