"""`lda verify`: every engine that fits the default budget, on every claim that it can judge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from enumerate.batches import LABELLED, Reductions
from enumerate.markets import Space
from enumerate.names import STYLES, renamed_market
from enumerate.shards import Sample
from lda import Market
from verify.budget import Budget
from verify.claims.catalog import Claim, Over
from verify.claims.verdicts import Counts, Finding, Ruling, merge
from verify.engines import readable
from verify.engines.direct_check import judge_direct
from verify.engines.exhaustive import judge_market
from verify.engines.fuzz import Fuzzing, fuzz
from verify.engines.large import climb
from verify.engines.proof.run import Proof, provable, prove
from verify.engines.sweep.guarded import guarded_sweep, mirror_of_two_by_two
from verify.engines.sweep.job import Job
from verify.engines.sweep.run import Sweep, sweep
from verify.examples import example_markets
from verify.subject import Subject
from verify.workers import Workers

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
    examples = list(example_markets().values())
    findings = _examples(examples, f"{len(examples)} example markets", claims, subject, workers)
    if standing := _standing(findings, subject):
        findings += fuzz(Fuzzing(subject=subject, claims=standing, seed=seed), workers)
    if unrefuted := _unrefuted(findings):
        markets = [renamed_market(market, seed + n) for market in examples for n in range(len(STYLES))]
        scope = f"the example markets under {len(STYLES)} styles of names, seed {seed}"
        findings += _examples(markets, scope, unrefuted, subject, workers)
    findings += climb(_unrefuted(findings), subject, workers, seed)
    if subject.is_lda:
        findings += judge_direct(_unrefuted(findings), workers, seed)
    if quick or not (standing := _standing(findings, subject)):
        return Verification(merge(findings))
    job = Job(space=Space(2, 2), subject=subject, claims=standing)
    if not subject.is_lda:
        job = replace(job, engine=readable.ENGINE, reductions=LABELLED)
        sample = replace(job, space=_SAMPLED_SPACE, sample=Sample(_SAMPLED_MARKETS, seed))
        findings += [finding for each in (job, sample) for finding in sweep(each, workers).findings]
        return Verification(merge(findings))
    sweeps = [sweep(mirror_of_two_by_two(job, _UP_TO_NAMES), workers)]
    findings += [finding for finding in sweeps[0].findings if finding.claim in claims]
    for space in _KERNEL_SPACES:
        guarded = guarded_sweep(
            replace(job, space=space, reductions=Reductions()), workers, vouched=sweeps[0]
        )
        findings += guarded.findings
        sweeps.append(guarded.main)
    proof = prove(true, workers, Budget()) if (true := provable(claims)) else None
    return Verification(merge([*findings, *(proof.findings if proof else ())]), sweeps, proof)


def _standing(findings: Sequence[Finding], subject: Subject) -> tuple[Claim, ...]:
    """The claims for the next engine. For LDA that is all of them: each engine is to find its own witness."""
    return tuple(finding.claim for finding in merge(findings) if subject.is_lda or not finding.witnesses)


def _unrefuted(findings: Sequence[Finding]) -> list[Claim]:
    """Those of the claims without a witness that a single run can refute, with no search for a rival."""
    claims = (finding.claim for finding in merge(findings) if not finding.witnesses)
    return [claim for claim in claims if claim.over is Over.EVERY_SEQUENCE and claim.rivals is None]


def _examples(
    markets: Sequence[Market], scope: str, claims: Sequence[Claim], subject: Subject, workers: Workers
) -> list[Finding]:
    tasks = [partial(judge_market, market, claims, subject, Budget()) for market in markets]
    results = workers.all("example markets", tasks)
    findings = []
    for claim in claims:
        counts, ruling = Counts(), Ruling()
        for market, (_, rulings) in zip(markets, results, strict=True):
            counts += Counts.of(1, market.count_profiles(), met=claim in rulings)
            ruling |= rulings.get(claim, Ruling())
        findings.append(Finding.of(claim, readable.ENGINE, scope, counts, ruling))
    return findings
