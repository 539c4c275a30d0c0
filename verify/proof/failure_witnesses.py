"""After an obligation has failed: is the code wrong, or only beyond the invariants? A real witness tells."""

from collections.abc import Sequence
from contextlib import suppress

from verify.proof.all_sizes.prover import Proof, groups_for
from verify.runtime.budget import Budget, TooLarge
from verify.runtime.workers import Workers
from verify.search.one_market import check_market
from verify.search.quick import quick_search
from verify.verdicts.findings import Finding, merge


def with_witnesses(proof: Proof, workers: Workers) -> Sequence[Finding]:
    """The proof's findings, and what running the code shows of each claim that failed at a line of it."""
    failures, subject = [failure for failure in proof.failures if failure.line], proof.file.subject()
    groups = {failure.group for failure in failures}
    claims = [finding.claim for finding in proof.findings if groups_for(finding.claim) & groups]
    findings = list(proof.findings)
    # The solver's market has the very numbers that matter, which a random one would not hit.
    for market in dict.fromkeys(failure.state.truth.market for failure in failures if failure.state):
        with suppress(TooLarge):
            scope = "the market of a failed obligation"
            findings += check_market(market, claims, subject, Budget(), scope=scope)
    if claims := [f.claim for f in merge(findings) if f.claim in claims and not f.witnesses]:
        findings += quick_search(claims, subject, workers)
    return merge(findings)
