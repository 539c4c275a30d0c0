"""The census: how many markets are consistent, and how many can be served minimally, and by what."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

from enumerate.batches import Batch, Side
from enumerate.orbits import count_classes, symmetries_of_batch, symmetries_of_side
from lda import Market
from verify.claims.catalog import CLAIMS
from verify.claims.claim import Claim, Over
from verify.claims.degree.rings import degree
from verify.runners.engines import Engine
from verify.runtime.budget import OutOfBudget
from verify.search.one_market import rule_on_suspect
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


_BEST = ("Ω always attainable", "a policy always minimal", "undecided", "not always a minimal policy")
_OF_SIDES = {
    f"degree_{number}_{best.name.lower()}": f"school sides of degree {words}, {_BEST[best]}"
    for number, words in enumerate(("0", "1", "2 or more"))
    for best in _Best
}
_OF_MARKETS = {
    "markets": "markets",
    "profiles": "profiles",
    "consistent": "consistent",
    "strongly_consistent": "strongly consistent",
    "paper_order": "minimal in the paper's order",
    "some_order": "minimal in some order",
    "some_policy": "some policy is minimal",
    "no_policy": "no policy is minimal",
    "undecided": "undecided",
    "theorem_2_fails": "Theorem 2 fails",
}
_UP_TO_NAMES = {"theorem_2_classes": "Theorem 2 fails", **_OF_SIDES}
"""Shards count the symmetries of these, which add up."""
COLUMNS = _OF_MARKETS | {key: f"{words} (up to relabelling)" for key, words in _UP_TO_NAMES.items()}
_CONJECTURED = ("degree_0_omega", "degree_1_minimal", "degree_1_no_policy", "degree_2_no_policy")

# Each of these columns counts the markets in which one claim holds.
_PAPER_ORDER = CLAIMS["theorem-2"]
_SOME_ORDER = CLAIMS["no-consistency"]


def census_claims(job: Job) -> list[Claim]:
    """The claims whose marks the census needs."""
    return [_PAPER_ORDER, _SOME_ORDER][: job.counts_minimality * (1 + job.full_census)]


class _Suspect:
    """A market whose runs go beyond Ω. A count needs no witness, so the compiled game decides if it can."""

    def __init__(self, job: Job, marked: Marked, market: Market) -> None:
        self._job, self._wanted, self._market = job, marked.wanted, market

    @cached_property
    def _game(self) -> "CompiledGame":
        from verify.rivals.compiled_game import CompiledGame

        return CompiledGame(self._market)

    def refutes(self, claim: Claim) -> bool | None:
        """None if that stays open."""
        if self._job.engine == Engine.KERNEL:
            from verify.runners.kernel.driver import losing

            with suppress(OutOfBudget):
                lost = losing(self._market, self._wanted[claim], self._game, claim.forbids)
                return any(lost) if claim.over is Over.EVERY_SEQUENCE else all(lost)
        ruling = rule_on_suspect(self._market, claim, self._job.subject, self._job.budget)
        return None if ruling.doubt and not ruling.witness else bool(ruling.witness)

    def best(self) -> _Best:
        """What the best policy does."""
        try:
            if self._game.attains_omega:
                return _Best.OMEGA
            return _Best.MINIMAL if self._game.has_minimal_policy else _Best.NO_POLICY
        except OutOfBudget:
            return _Best.UNDECIDED


class Census:
    """One shard's share of the columns on minimality."""

    def __init__(self, job: Job) -> None:
        self._job, self._counts = job, Counter[str]()
        self._sides: dict[Side, tuple[Market, _Best]] = {}

    def add(self, marked: Marked) -> None:
        """Count these markets."""
        job, undecided = self._job, dict[Market, int]()
        if job.counts_minimality and _PAPER_ORDER in marked.wanted:
            self._add_paper_order(marked, undecided)
        if job.full_census:
            self._add_other_policies(marked, undecided)
        self._counts["undecided"] += sum(undecided.values())

    def _add_paper_order(self, marked: Marked, undecided: dict[Market, int]) -> None:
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
            self._counts["some_policy"] -= weight * (best > _Best.MINIMAL)
            self._counts["no_policy"] += weight * (best is _Best.NO_POLICY)
            if fails is None or best is _Best.UNDECIDED:
                undecided[batch.market(row)] = weight
        if self._job.is_closed_under_relabelling:
            self._sides[batch.side] = first, worst

    def counts(self) -> Counter[str]:
        """Of all that was added."""
        counts, job = self._counts.copy(), self._job
        for side, (market, best) in self._sides.items():
            key = f"degree_{degree(market).value}_{best.name.lower()}"
            counts[key] += symmetries_of_side(job.space, job.reductions, side)
        return counts


def census_row(job: Job, totals: Mapping[str, int]) -> dict[str, int]:
    """The columns that this job computed. Those that no one expects are left out where they are 0."""
    shown = list(COLUMNS)[: 4 + job.counts_minimality * (1 + 3 * job.full_census)]
    shown += ["theorem_2_fails"] * job.counts_minimality
    if job.counts_minimality and job.is_closed_under_relabelling:
        shown += ["theorem_2_classes", *_CONJECTURED * job.full_census]
    rare = ["undecided", *_OF_SIDES] * job.counts_minimality
    row = {key: totals.get(key, 0) for key in COLUMNS if key in shown or (key in rare and totals.get(key))}
    return {key: count_classes(job.space, n) if key in _UP_TO_NAMES else n for key, n in row.items()}
