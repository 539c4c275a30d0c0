"""The census: how many markets are consistent, and how many can be served minimally, and by what."""

from collections import Counter
from collections.abc import Mapping

from verify.claims.catalog import CLAIMS
from verify.claims.claim import Claim
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.runtime.budget import OutOfBudget
from verify.search.one_market import rule_on_suspect
from verify.search.sweep.batch import MarkedBatch
from verify.search.sweep.job import Job

COLUMNS = {
    "markets": "markets",
    "profiles": "profiles",
    "consistent": "consistent",
    "strongly_consistent": "strongly consistent",
    "paper_order": "minimal in the paper's order",
    "some_order": "minimal in some order",
    "some_policy": "some policy is minimal",
    "no_policy": "no policy is minimal",
    "undecided": "undecided",
}

# Each of these columns counts the markets in which one claim holds.
_PAPER_ORDER = CLAIMS["theorem-2"]
_SOME_ORDER = CLAIMS["no-consistency"]


def census_claims(job: Job) -> list[Claim]:
    """The claims whose marks the census needs."""
    return [_PAPER_ORDER, _SOME_ORDER][: job.counts_minimality * (1 + job.full_census)]


def count_minimal(job: Job, marked: MarkedBatch) -> Mapping[str, int]:
    """The batch's share of the columns on minimality."""
    counts: Counter[str] = Counter()
    undecided: set[int] = set()
    batch = marked.batch

    def failing(claim: Claim, rows: list[int]) -> list[int]:
        rulings = {row: rule_on_suspect(batch.market(row), claim, job.subject, job.budget) for row in rows}
        undecided.update(row for row, ruling in rulings.items() if ruling.doubt)
        return [row for row, ruling in rulings.items() if ruling.witness or ruling.doubt]

    def lacks_policy(row: int) -> bool:
        """By the game search alone: a count needs no witness, and z3 would take hours over a whole size."""
        try:
            return Game(batch.market(row), Rivals.CAUTIOUS, job.budget.start()).least_regret() > 0
        except OutOfBudget:
            undecided.add(row)
            return True

    if job.counts_minimality:
        lost = failing(_PAPER_ORDER, marked.suspects(_PAPER_ORDER).tolist())
        counts["paper_order"] = (batch.count_markets() - batch.count_markets(lost)) * (
            _PAPER_ORDER in marked.wanted
        )
    if job.counts_minimality and job.full_census:
        no_order = failing(_SOME_ORDER, marked.suspects(_SOME_ORDER).tolist())
        no_policy = [row for row in no_order if lacks_policy(row)]
        counts["some_order"] = batch.count_markets() - batch.count_markets(no_order)
        counts["some_policy"] = batch.count_markets() - batch.count_markets(no_policy)
        counts["no_policy"] = batch.count_markets([row for row in no_policy if row not in undecided])
    if undecided:
        counts["undecided"] = batch.count_markets(sorted(undecided))
    return counts


def census_row(job: Job, totals: Mapping[str, int]) -> dict[str, int]:
    """The columns that this job computed."""
    shown = 4 + job.counts_minimality * (1 + 3 * job.full_census)
    return {key: totals.get(key, 0) for n, key in enumerate(COLUMNS) if n < shown or totals.get(key)}
