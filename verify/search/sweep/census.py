"""The census of a sweep: how many markets can be served minimally, and by which orders or policies.

The names of its columns are released as keys in JSON, in CSV and in checkpoints.
"""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

from enumerate.batches import Batch, SchoolSide
from enumerate.orbits import count_classes, symmetries_of_batch, symmetries_of_side
from lda import Market
from verify.claims.catalog import CLAIMS
from verify.claims.claim import Claim
from verify.claims.degree.rings import degree
from verify.runtime.budget import Undecided
from verify.search.one_market import rule_on_suspect
from verify.search.options import Runner
from verify.search.sweep.batch import Marked
from verify.search.sweep.job import Job

if TYPE_CHECKING:
    from verify.rivals.compiled_game import CompiledGame


class _Best(IntEnum):
    """The most that a cautious policy can do in a market. A school side has the worst of its markets."""

    OMEGA = 0
    MINIMAL = 1
    UNDECIDED = 2
    NO_POLICY = 3


_OF_MARKETS = ("markets", "profiles", "consistent", "strongly_consistent")
_OF_SIDES = tuple(f"degree_{number}_{best.name.lower()}" for number in range(3) for best in _Best)
_UP_TO_NAMES = ("theorem_2_classes", *_OF_SIDES)
"""The columns that count classes up to relabelling. Shards count their symmetries, which add up."""
_EXPECTED_SIDES = ("degree_0_omega", "degree_1_minimal", "degree_1_no_policy", "degree_2_no_policy")

# Each of these columns counts the markets in which one claim holds.
_PAPER_ORDER = CLAIMS["theorem-2"]
_SOME_ORDER = CLAIMS["no-consistency"]


def census_claims(job: Job) -> list[Claim]:
    """List the claims whose marks the census needs."""
    if not job.counts_minimality:
        return []
    return [_PAPER_ORDER, _SOME_ORDER] if job.full_census else [_PAPER_ORDER]


class _Suspect:
    """A market whose runs go beyond Ω. A count needs no witness, so the compiled game decides if it can."""

    def __init__(self, job: Job, marked: Marked, market: Market) -> None:
        self._job, self._by_claim, self._market = job, marked.by_claim, market

    @cached_property
    def _game(self) -> "CompiledGame":
        from verify.rivals.compiled_game import CompiledGame

        return CompiledGame(self._market)

    def refutes(self, claim: Claim) -> bool | None:
        """Whether the market refutes the claim, or None if that cannot be decided."""
        if self._job.runner is Runner.KERNEL:
            from verify.runners.kernel.driver import failures_by_sequence

            with suppress(Undecided):
                lost = failures_by_sequence(self._market, self._by_claim[claim], self._game, claim.forbids)
                return any(lost) if claim.kind.one_run_refutes else all(lost)
        ruling = rule_on_suspect(self._market, claim, self._job.context)
        return None if ruling.reason and not ruling.witness else bool(ruling.witness)

    def best(self) -> _Best:
        """Find out the most that a cautious policy can do in the market."""
        try:
            if self._game.attains_omega:
                return _Best.OMEGA
            return _Best.MINIMAL if self._game.has_minimal_policy else _Best.NO_POLICY
        except Undecided:
            return _Best.UNDECIDED


class Census:
    """One shard's share of the columns on minimality."""

    def __init__(self, job: Job) -> None:
        self._job, self._counts = job, Counter[str]()
        self._sides: dict[SchoolSide, tuple[Market, _Best]] = {}
        """For each school side, one of its markets, and the worst that the best policy does in any."""

    def add(self, marked: Marked) -> None:
        """Count some markets that share a school side."""
        job, undecided = self._job, dict[Market, int]()
        if job.counts_minimality and _PAPER_ORDER in marked.by_claim:
            self._add_paper_order(marked, undecided)
        if job.full_census:
            self._add_other_policies(marked, undecided)
        self._counts["undecided"] += sum(undecided.values())

    def _add_paper_order(self, marked: Marked, undecided: dict[Market, int]) -> None:
        """Count where LDA in the consistent order is minimal: everywhere, less the suspects that fail."""
        self._counts["paper_order"] += marked.markets.count_markets()
        if not len(suspects := marked.suspects(_PAPER_ORDER)):
            return
        batch, failing = marked.markets.only(suspects), []
        for row in range(len(batch)):
            if fails := _Suspect(self._job, marked, batch.market(row)).refutes(_PAPER_ORDER):
                failing.append(row)
            elif fails is None:
                undecided[batch.market(row)] = batch.count_markets([row])
        self._counts["paper_order"] -= batch.count_markets(failing) + sum(undecided.values())
        self._counts["theorem_2_fails"] += batch.count_markets(failing)
        if self._job.is_closed_under_relabelling:
            self._counts["theorem_2_classes"] += symmetries_of_batch(
                self._job.reductions, batch.only(failing)
            )

    def _add_other_policies(self, marked: Marked, undecided: dict[Market, int]) -> None:
        """Count where some sequence or some policy is minimal, and note the school side's worst market."""
        batch: Batch = marked.markets.only(marked.suspects(_SOME_ORDER))
        self._counts.update(dict.fromkeys(("some_order", "some_policy"), marked.markets.count_markets()))
        first, worst = self._sides.get(batch.side, (marked.markets.market(0), _Best.OMEGA))
        for row in range(len(batch)):
            suspect, weight = _Suspect(self._job, marked, batch.market(row)), batch.count_markets([row])
            fails, best = suspect.refutes(_SOME_ORDER), suspect.best()
            worst = max(worst, best)
            if fails is False:
                continue
            self._counts["some_order"] -= weight
            self._counts["some_policy"] -= weight if best > _Best.MINIMAL else 0
            self._counts["no_policy"] += weight if best is _Best.NO_POLICY else 0
            if fails is None or best is _Best.UNDECIDED:
                undecided[batch.market(row)] = weight
        if self._job.is_closed_under_relabelling:
            self._sides[batch.side] = first, worst

    def counts(self) -> Counter[str]:
        """Give the counts of all that was added."""
        counts, job = self._counts.copy(), self._job
        for side, (market, best) in self._sides.items():
            key = f"degree_{degree(market).value}_{best.name.lower()}"
            counts[key] += symmetries_of_side(job.space, job.reductions, side)
        return counts


def census_row(job: Job, totals: Mapping[str, int]) -> dict[str, int]:
    """Pick the columns that this job computed. Those that nobody expects are left out where they are 0."""
    full, by_classes = job.full_census, job.is_closed_under_relabelling
    is_shown = dict.fromkeys(_OF_MARKETS, True)
    if job.counts_minimality:
        is_shown |= {"paper_order": True, "some_order": full, "some_policy": full, "no_policy": full}
        is_shown |= {"undecided": False, "theorem_2_fails": True, "theorem_2_classes": by_classes}
        is_shown |= {key: full and by_classes and key in _EXPECTED_SIDES for key in _OF_SIDES}
    row = {key: totals.get(key, 0) for key, always in is_shown.items() if always or totals.get(key)}
    return {key: count_classes(job.space, n) if key in _UP_TO_NAMES else n for key, n in row.items()}
