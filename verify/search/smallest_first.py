"""The search of `lda find`: smallest size first, and within a size the shortest school lists first.

The markets of a size are taken level by level. A level is the markets whose schools' lists have one greatest
length and one total length. Restrictions, and premises that read only the schools, are tested before any
student side is built. A size is left at the first level that no longer fits its quota of markets.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from math import factorial
from typing import TypeAlias

from enumerate.batches import LABELLED, Batch, Level, Reductions, SchoolSide
from enumerate.markets import Space
from enumerate.relabelling import canonical_form
from enumerate.shards import reduced_space
from lda import Market, Tiers
from verify.claims.claim import Claim
from verify.claims.plan import SequencesByClaim
from verify.reasons import Reason, TimeLimit
from verify.results.scopes import SearchedSize, SmallestMarkets
from verify.results.verdicts import ClaimResult, Counts, Engine, Ruling, Tally
from verify.runtime.budget import Undecided
from verify.search.judge import Context
from verify.search.loop import shrink_witness
from verify.search.one_market import rule_on_suspect
from verify.search.options import MAX_AGENTS, Restriction, Runner, SchoolTiers
from verify.search.reductions import fastest_runner, reductions_for
from verify.search.sources import Fuzzing, fuzz
from verify.search.strict_truths import count_strict_truths, strict_suspects, strict_truths_suffice
from verify.search.sweep.batch import MarkedBatch, split_by_plan
from verify.witnesses.witness import Replay, market_size

_PARTS = 4
_QUOTA = {Runner.KERNEL: 4_000_000, Runner.READABLE: 2_500}
"""Representative markets for each size, at an effort of 1."""
_LABELLED_QUOTA = 5_000
"""The quota for runs in Python with a claim that allows no reduction."""
_STRICT_QUOTA = 300_000
"""Strict truths for each size, which takes in 3×2."""
_PREMISE_QUOTA = 30_000
"""The greatest quota if a user's function must be asked about each market."""
_PASSED_OVER = 20_000_000
"""The most markets of a size that may fail the premise of a user's claim, which may be nearly all."""
_FALSE_ALARMS = 150
"""Suspects that may turn out harmless in one part of a level, at an effort of 1, before the size is left."""
_TRIES_PER_WITNESS = 4
"""Different suspects often shrink to the same witness, so a part stops after so many for each one wanted."""
_COMPARED_ROWS, _COMPARED_EVERY = 4, 64
"""The kernel is compared with the mechanism on so many markets of one batch in so many."""

_Allowance: TypeAlias = tuple[float, float]
"""How many more markets of a size may be run, and how many may fail the premise."""
_Place: TypeAlias = tuple[int, int, Level]
"""The numbers of students and schools, and a level of that size."""


@dataclass(frozen=True, kw_only=True)
class Search:
    """What to look for, and how hard."""

    claim: Claim
    context: Context
    restriction: Restriction = field(default_factory=Restriction)
    witnesses: int = 1
    effort: float = 1.0
    seconds: float = 120.0
    is_preview: bool = False
    """A preview takes every reduction, or only the strict truths if a property of the matching is judged.

    Its witnesses are replayed and so are real, but it rules nothing out.
    """

    @property
    def runner(self) -> Runner:
        """What runs the policy."""
        return fastest_runner([self.claim], self.context.subject, MAX_AGENTS, MAX_AGENTS)

    @property
    def reductions(self) -> Reductions:
        """The reductions by which the markets of each size are listed."""
        allowed = Reductions() if self.is_preview else reductions_for([self.claim], runner=self.runner)
        # Spare seats count towards the balance.
        merges_seats = allowed.capacities and not self.restriction.shape.balanced
        return replace(allowed, capacities=merges_seats, profiles=True, tiers=True)

    @property
    def takes_strict_truths(self) -> bool:
        """Whether each size is one level, which has its strict truths."""
        is_users = self.claim.has_written_property and not self.claim.is_built_in
        return self.is_preview and is_users and strict_truths_suffice(self.claim, self.context.subject)

    @property
    def covers_one_of_each_class(self) -> bool:
        """Whether each market stands only for itself, since a policy other than LDA may read names."""
        return not self.context.subject.is_lda and self.reductions != LABELLED


@dataclass
class _Found:
    """What a search, or one part of a level, has found so far."""

    tally: Tally
    witnesses: dict[object, Replay] = field(default_factory=dict)
    """By the canonical form of their markets, so that no two are isomorphic."""
    was_abandoned: bool = False
    """Whether the level had too many false alarms to be ruled out."""
    ruled_out: dict[Space, Level] = field(default_factory=dict)
    """For each size, the last level that has no counterexample, nor have those before it."""
    first_witness_at: _Place | None = None


def find(search: Search) -> tuple[ClaimResult, SmallestMarkets]:
    """Search for counterexamples. Give the result, and what was ruled out on the way."""
    claim, within, deadline = search.claim, search.restriction, time.time() + search.seconds
    # A quick preview among fewer markets shows how far the search must go. Against a claim of minimality it
    # takes only markets with one seat a school and no ties with ∅, where most suspects are witnesses.
    plain = within
    if claim.rivals:
        plain = replace(within, shape=replace(within.shape, one_to_one=True), outside_ties=False)
    preview, ahead = replace(search, restriction=plain, is_preview=True), _Found(Tally([claim]))
    if preview.takes_strict_truths or (preview.restriction, preview.reductions) != (
        within,
        search.reductions,
    ):
        ahead = _search_sizes(preview, deadline, None)
    end = ahead.first_witness_at if len(ahead.witnesses) >= search.witnesses else None
    found = _search_sizes(search, deadline, end)
    found.tally.merge(ahead.tally, with_counts=False)
    witnesses = sorted((found.witnesses | ahead.witnesses).values(), key=Replay.size)[: search.witnesses]
    scope = SmallestMarkets(
        ruled_out=tuple(SearchedSize(s.students, s.schools, *level) for s, level in found.ruled_out.items()),
        has_witness=bool(witnesses),
        shape=within.shape,
        outside_ties=within.outside_ties,
        school_tiers=None if within.tiers is SchoolTiers.ANY else within.tiers,
        one_of_each_class=search.covers_one_of_each_class,
        limits_seats=not (claim.is_made_of_parts or within.shape.one_to_one),
    )
    result = found.tally.result(claim, Engine.SMALLEST_FIRST, scope)
    if not found.tally.rulings[claim].is_pass:
        return replace(result, witnesses=tuple(witnesses)), scope
    # The levels past the quota get a random sample.
    settings = Fuzzing(admits=within.admits, max_students=within.students[-1], max_schools=within.schools[-1])
    (fuzzed,) = fuzz(settings, [claim], search.context)
    return ClaimResult(claim, result.coverage + fuzzed.coverage, fuzzed.witnesses), scope


def _search_sizes(search: Search, deadline: float, end: _Place | None) -> _Found:
    """Go through the levels of each size, up to `end` or until there are enough witnesses."""
    found = _Found(Tally([search.claim]))
    for space in search.restriction.spaces():
        for level in _affordable_levels(search, space):
            place = space.students, space.schools, level
            if place == end:
                return found
            tasks = [partial(_search_level, search, space, level, part, deadline) for part in range(_PARTS)]
            parts = search.context.workers.all(f"{space}, school lists of up to {level.longest}", tasks)
            was_abandoned = any(part.was_abandoned for part in parts)
            for part in parts:
                found.tally.merge(part.tally, with_counts=not was_abandoned)
                found.witnesses = part.witnesses | found.witnesses
            is_undecided = found.tally.rulings[search.claim].reason is not None
            if found.witnesses:
                found.first_witness_at = found.first_witness_at or place
            elif not (is_undecided or was_abandoned):
                found.ruled_out[space] = level
            if len(found.witnesses) >= search.witnesses or is_undecided:
                return found
            if was_abandoned:
                break
        if end and end[:2] == (space.students, space.schools):
            break
    return found


def _without_students(space: Space, side: SchoolSide) -> Market:
    """Make the market with this school side in which no student lists anything."""
    return space.build([Tiers([])] * space.students, side.schools)


def _affordable_levels(search: Search, space: Space) -> Iterator[Level]:
    """Yield the levels that fit the quota whole.

    It counts markets, not seconds, so a scope is reproducible.
    """
    if search.takes_strict_truths:
        if count_strict_truths(space) <= _STRICT_QUOTA * search.effort:
            yield Level(space.students, space.students * space.schools)
        return
    claim, quota = search.claim, _QUOTA[search.runner]
    if search.runner is Runner.READABLE and search.reductions == LABELLED:
        quota = _LABELLED_QUOTA
    left = (quota if claim.reads_only_schools else min(quota, _PREMISE_QUOTA)) * search.effort
    allowance = left, _PASSED_OVER * search.effort
    for level in reduced_space(space, search.reductions).levels():
        spend = partial(_left_after, search, space, level, allowance)
        if (rest := search.context.workers.one(spend) if claim.has_written_premise else spend()) is None:
            return
        allowance = rest
        yield level


def _left_after(search: Search, space: Space, level: Level, allowance: _Allowance) -> _Allowance | None:
    """Take a level's markets off the allowance. Give None if they do not fit."""
    claim, markets, (to_run, to_pass_over) = search.claim, reduced_space(space, search.reductions), allowance
    # A market costs about as much as it has sequences and pairs.
    cost = max(factorial(space.students) * space.students * space.schools / 36, 1)
    for side in markets.sides(level=level):
        market = _without_students(space, side)
        if not search.restriction.admits_schools(market):
            continue
        if not claim.reads_only_schools or claim.order(market) is not None:
            to_run -= cost * markets.count_rows(side)
        elif not claim.is_built_in:
            to_pass_over -= markets.count_rows(side)
        if min(to_run, to_pass_over) < 0:
            return None
    return to_run, to_pass_over


def _search_level(search: Search, space: Space, level: Level, part: int, deadline: float) -> _Found:
    """Settle and shrink the suspects in one part of a level's markets."""
    claim, context, found = search.claim, search.context, _Found(Tally([search.claim]))
    tries, false_alarms = _TRIES_PER_WITNESS * search.witnesses, 0
    try:
        if search.takes_strict_truths:
            admits = partial(_admits_in_time, search, deadline)
            suspects = strict_suspects(space, claim, context.subject, admits, part, _PARTS)
        else:
            suspects = _suspects_in_batches(
                search, _batches(search, space, level, part), deadline, found.tally
            )
        for market in suspects:
            _check_time(search, deadline)
            ruling = rule_on_suspect(market, claim, context, is_symmetric=search.reductions.symmetry)
            ruling = shrink_witness(ruling, context, search.restriction.admits)
            found.tally.rule(claim, ruling)
            if ruling.witness:
                found.witnesses.setdefault(canonical_form(ruling.witness.market), ruling.witness)
                tries -= 1
            else:
                false_alarms += 1
            found.was_abandoned = false_alarms > _FALSE_ALARMS * search.effort
            if found.was_abandoned or not tries or len(found.witnesses) >= search.witnesses:
                break
    except Undecided as error:
        found.tally.rule(claim, Ruling(reason=error.reason))
    return found


def _admits_in_time(search: Search, deadline: float, market: Market) -> bool:
    """Whether a preview takes this school side. It leaves half of the time to the main search."""
    return time.time() < deadline - search.seconds / 2 and search.restriction.admits_schools(market)


def _suspects_in_batches(
    search: Search, batches: Iterator[tuple[Batch, SequencesByClaim]], deadline: float, tally: Tally
) -> Iterator[Market]:
    """Run the batches and count them in the tally. Yield the suspects of each, smallest first."""
    for number, (batch, by_claim) in enumerate(batches):
        _check_time(search, deadline)
        if search.runner is Runner.KERNEL and by_claim and number % _COMPARED_EVERY == 0:
            tally.rule(search.claim, Ruling(reason=_compare_kernel(search, batch, by_claim)))
        rows = MarkedBatch(batch, by_claim, search.context.subject, search.runner).suspects(search.claim)
        tally.count(search.claim, Counts.of(*_covered(search, batch), met=bool(by_claim)))
        yield from sorted((batch.market(int(row)) for row in rows), key=market_size)


def _batches(
    search: Search, space: Space, level: Level, part: int
) -> Iterator[tuple[Batch, SequencesByClaim]]:
    markets = reduced_space(space, search.reductions)
    for side in markets.sides(part, _PARTS, level=level):
        if search.restriction.admits_schools(_without_students(space, side)):
            for batch in markets.batches(side):
                yield from split_by_plan(batch, [search.claim], search.context.subject, search.runner)


def _check_time(search: Search, deadline: float) -> None:
    if time.time() > deadline:
        raise Undecided(TimeLimit(search.seconds))


def _covered(search: Search, batch: Batch) -> tuple[int, int]:
    """Count the markets and the profiles that running this batch covers."""
    if not search.covers_one_of_each_class:
        return batch.count_markets(), batch.count_profiles()
    return len(batch.rows), sum(batch.market(row).count_profiles() for row in range(len(batch.rows)))


def _compare_kernel(search: Search, batch: Batch, by_claim: SequencesByClaim) -> Reason | None:
    """Run a few of the batch's markets by the mechanism too, and give any difference from the kernel."""
    sample = batch.only(slice(None, None, len(batch.rows) // _COMPARED_ROWS + 1))
    marked = MarkedBatch(sample, by_claim, search.context.subject, Runner.READABLE, compares_kernel=True)
    marked.suspects(search.claim)
    return marked.divergence
