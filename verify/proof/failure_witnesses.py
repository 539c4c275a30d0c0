"""After an obligation has failed: is the code wrong, or only beyond the invariants? A real witness tells."""

from collections.abc import Sequence
from contextlib import suppress

from verify.proof.all_sizes.prover import Proof, groups_for
from verify.results.scopes import FixedScope
from verify.results.verdicts import ClaimResult, merge
from verify.runtime.budget import TooLarge
from verify.runtime.workers import Workers
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.search.quick import quick_search


def with_witnesses(proof: Proof, workers: Workers) -> Sequence[ClaimResult]:
    """The proof's results, and what running the code shows of each claim that failed at a line of it."""
    failures, subject = [failure for failure in proof.failures if failure.line], proof.file.subject()
    groups = {failure.group for failure in failures}
    claims = [result.claim for result in proof.results if groups_for(result.claim) & groups]
    results = list(proof.results)
    # The solver's market has the very numbers that matter, which a random one would not hit.
    for market in dict.fromkeys(failure.state.truth.market for failure in failures if failure.state):
        with suppress(TooLarge):
            results += check_market(market, claims, Context(subject), scope=FixedScope.FAILED_OBLIGATION)
    if claims := [f.claim for f in merge(results) if f.claim in claims and not f.witnesses]:
        results += quick_search(claims, 0, Context(subject, workers=workers))
    return merge(results)
