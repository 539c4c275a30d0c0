"""The searches of `lda verify --quick`, in turn: the example markets, the fuzzer and the large markets."""

from collections.abc import Sequence

from verify.claims.catalog import is_about_school_sides
from verify.claims.claim import Claim
from verify.results.verdicts import ClaimResult, merge
from verify.search.fast_engine_check import check_fast_engine
from verify.search.judge import Context
from verify.search.large_markets import search_large_markets
from verify.search.sources import (
    Fuzzing,
    fuzz,
    search_examples,
    search_renamed_examples,
    search_strict_markets,
)
from verify.subjects.subject import Subject

_FEW_STRICT, _MOST_STRICT = 3_000, 150_000
"""An ordinary matcher is run on all strict markets of each size that has no more than this."""
_STRICT_RUN_SECONDS = 2.0
"""Its runs on large markets are cut off after this, since many a plain one is very slow there."""


def quick_steps(subject: Subject) -> list[str]:
    """Name the steps of a quick search, for the progress display."""
    steps = ["examples", "fuzz", "large"]
    return [*steps, "fast engine"] if subject.is_lda else steps


def quick_search(
    claims: Sequence[Claim], seed: int, context: Context, *, thorough: bool = False
) -> list[ClaimResult]:
    """Judge the claims by each of the quick searches that can still tell something new about them.

    An ordinary matcher gets all small strict markets in place of the examples. No sweep follows for it, so if
    `thorough` it gets more of them, and more time on the large markets.
    """
    is_strict = context.shape.strict
    if is_strict:
        results = search_strict_markets(claims, _MOST_STRICT if thorough else _FEW_STRICT, context)
    else:
        results = search_examples(claims, context)
    to_fuzz = [
        claim for claim in still_to_judge(results, context.subject) if not is_about_school_sides(claim)
    ]
    if to_fuzz:
        # The examples are as small as witnesses get, except against all policies at once.
        expected = (
            result.claim for result in results if result.witnesses and not result.claim.expected_to_hold
        )
        refuted = tuple(claim for claim in expected if claim.kind.is_about_the_policy)
        results += fuzz(Fuzzing(seed=seed, refuted=refuted), to_fuzz, context)
    if not is_strict:
        results += search_renamed_examples(open_to_one_run(results), seed, context)
    open_claims = open_to_one_run(results)
    # A claim with a function goes on its own, so that a slow one narrows no other claim's scope.
    groups = [
        [c for c in open_claims if c.is_made_of_parts],
        *([c] for c in open_claims if not c.is_made_of_parts),
    ]
    seconds = _STRICT_RUN_SECONDS if is_strict and not thorough else None
    for group in groups:
        results += search_large_markets(group, seed, context, seconds)
    if context.subject.is_lda and not context.shape:
        built_in = [claim for claim in open_to_one_run(results) if claim.is_built_in]
        results += check_fast_engine(built_in, seed, context.workers)
    return merge(results)


def still_to_judge(results: Sequence[ClaimResult], subject: Subject) -> list[Claim]:
    """List the claims for the next engine.

    A refuted claim is settled, except a built-in one about LDA: each engine is to find its own witness to
    that.
    """
    return [
        result.claim
        for result in merge(results)
        if not result.has_hung and (not result.witnesses or (subject.is_lda and result.claim.is_built_in))
    ]


def open_to_one_run(results: Sequence[ClaimResult]) -> list[Claim]:
    """List the claims without a witness that a single run can refute, with no search for a rival."""
    claims = (result.claim for result in merge(results) if not (result.witnesses or result.has_hung))
    return [claim for claim in claims if claim.kind.one_run_refutes and claim.rivals is None]
