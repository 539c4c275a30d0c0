"""The searches of `lda verify --quick`: the example markets, the fuzzer and the ladder of sizes."""

from collections.abc import Sequence
from functools import partial

from enumerate.names import STYLES, renamed_market
from lda import Market
from verify.claims.catalog import is_about_school_sides
from verify.claims.claim import Claim, Over
from verify.examples import example_markets
from verify.runners.engines import Engine
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers
from verify.search.fast_engine_check import check_fast_engine
from verify.search.fuzz import Fuzzing, fuzz
from verify.search.ladder import climb
from verify.search.one_market import judge_market
from verify.search.spot_check import with_shrunk_witness
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Finding, Ruling, merge


def quick_steps(subject: Subject) -> list[str]:
    """Those that `quick_search` takes."""
    return ["examples", "fuzz", "large", *["direct"] * subject.is_lda]


def quick_search(claims: Sequence[Claim], subject: Subject, workers: Workers, seed: int = 0) -> list[Finding]:
    """A finding for each claim."""
    examples = list(example_markets().values())
    findings = _examples(examples, f"{len(examples)} example markets", claims, subject, workers)
    if left := tuple(claim for claim in standing(findings, subject) if not is_about_school_sides(claim)):
        # The examples are as small as witnesses get, except against all policies at once.
        known = tuple(f.claim for f in findings if f.witnesses and not f.claim.expected_to_hold)
        known = tuple(claim for claim in known if claim.over is not Over.SOME_POLICY)
        findings += fuzz(Fuzzing(subject=subject, claims=left, seed=seed, refuted=known), workers)
    if unrefuted := _unrefuted(findings):
        markets = [renamed_market(market, seed + n) for market in examples for n in range(len(STYLES))]
        scope = f"the example markets under {len(STYLES)} styles of names, seed {seed}"
        findings += _examples(markets, scope, unrefuted, subject, workers)
    unrefuted = _unrefuted(findings)
    findings += climb([claim for claim in unrefuted if claim.is_made_of_parts], subject, workers, seed)
    # Each on its own, so that a slow function narrows no other claim's scope.
    for claim in unrefuted:
        findings += [] if claim.is_made_of_parts else climb([claim], subject, workers, seed)
    if subject.is_lda:
        findings += check_fast_engine(
            [claim for claim in _unrefuted(findings) if claim.is_built_in], workers, seed
        )
    return merge(findings)


def standing(findings: Sequence[Finding], subject: Subject) -> tuple[Claim, ...]:
    """The claims for the next engine. Each is to find its own witness to a built-in claim about LDA."""
    return tuple(
        f.claim for f in merge(findings) if not f.witnesses or (subject.is_lda and f.claim.is_built_in)
    )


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
        if not claim.is_built_in:
            ruling = with_shrunk_witness(ruling, subject, Budget())
        findings.append(Finding.of(claim, Engine.READABLE, scope, counts, ruling))
    return findings
