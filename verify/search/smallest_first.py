"""The search for counterexamples: smallest size first, and within a size the shortest school lists first.

Restrictions, and premises that read only the schools, are tested before any student side is built.
"""

import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from math import factorial

from enumerate.batches import LABELLED, Batch, Level, Reductions, Side
from enumerate.markets import Space
from enumerate.reduced import reduced
from enumerate.symmetry import canonical_form
from lda import Market, Tiers
from verify.claims.claim import Claim
from verify.claims.plan import SequencesByClaim
from verify.runners.engines import Engine
from verify.runtime.budget import Budget, OutOfBudget
from verify.runtime.workers import Workers
from verify.search.fuzz import Fuzzing, fuzz
from verify.search.one_market import rule_on_suspect
from verify.search.reductions import engine_for, reductions_for
from verify.search.restriction import Restriction
from verify.search.spot_check import with_shrunk_witness
from verify.search.sweep.batch import MarkedBatch, planned
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Finding, Ruling
from verify.witnesses.witness import Witness, market_size

ENGINE = "search"
_PARTS = 4
_QUOTA = {Engine.KERNEL: 4_000_000, Engine.READABLE: 2_500}
"""Representative markets for each size, at an effort of 1."""
_LABELLED_QUOTA = 5_000
"""Instead, for a policy in Python with a claim that allows no reduction."""
_PREMISE_QUOTA = 30_000
"""The most if a user's function must be asked about each market."""
_PASSED_OVER = 20_000_000
"""Markets that fail the premise of a user's claim, which may be nearly all."""
_FALSE_ALARMS = 150
"""Suspects that z3 clears in one part of a level, at an effort of 1, before the size is left."""
_TRIES_PER_WITNESS = 4
_MIRRORED_ROWS = 4


@dataclass(frozen=True, kw_only=True)
class Search:
    """What to look for, and how hard."""

    claim: Claim
    subject: Subject
    restriction: Restriction = field(default_factory=Restriction)
    scouting: bool = False
    """A scout takes every reduction. A witness is replayed and so is real, but it rules nothing out."""
    witnesses: int = 1
    effort: float = 1.0
    seconds: float = 120.0
    budget: Budget = field(default_factory=Budget)

    @property
    def engine(self) -> Engine:
        """The engine that runs the policy."""
        return engine_for([self.claim], self.subject)

    @property
    def reductions(self) -> Reductions:
        """Those by which the markets of each size are listed."""
        return (
            Reductions()
            if self.scouting
            else replace(reductions_for([self.claim]), profiles=True, tiers=True)
        )

    @property
    def is_partial(self) -> bool:
        """A policy other than LDA may depend on names, so it gets no credit for markets that were not run."""
        return not self.subject.is_lda and self.reductions != LABELLED


@dataclass
class _Haul:
    counts: Counts = field(default_factory=Counts)
    witnesses: dict[object, Witness] = field(default_factory=dict)
    doubt: str = ""
    abandoned: bool = False
    """Whether a level had too many false alarms to be ruled out."""
    cleared: dict[Space, Level] = field(default_factory=dict)
    """For each size, the last level that has no counterexample, nor have those before it."""
    first: tuple[int, int, Level] | None = None
    """The size and level of the first witness."""

    def add(self, other: "_Haul") -> None:
        self.counts += other.counts
        self.witnesses = other.witnesses | self.witnesses
        self.doubt = self.doubt or other.doubt


def find(search: Search, workers: Workers) -> tuple[Finding, list[str]]:
    """The finding, and the scopes in which there is no counterexample."""
    deadline = time.time() + search.seconds
    # Plain markets are few, and their suspects are mostly witnesses. Like classes, they show how far to go.
    plain = replace(search.restriction, one_to_one=True, outside_ties=False)
    ahead = replace(search, restriction=plain if search.claim.rivals else search.restriction, scouting=True)
    is_shorter = (ahead.restriction, ahead.reductions) != (search.restriction, search.reductions)
    scout = _climb(ahead, workers, deadline) if is_shorter else _Haul()
    haul = _climb(
        search, workers, deadline, scout.first if len(scout.witnesses) >= search.witnesses else None
    )
    witnesses = sorted((haul.witnesses | scout.witnesses).values(), key=Witness.size)[: search.witnesses]
    cleared = _in_words(haul.cleared, search.restriction)
    scope = "; ".join([*cleared, "the witness"] if witnesses else cleared) or "nothing"
    limits = " (one market of each class)" * search.is_partial
    # A user's function can tell a school with no seat, or with more than there are students, from these.
    is_open = not (search.claim.is_made_of_parts or search.restriction.one_to_one)
    limits += " (with 1 to n seats for n students)" * is_open
    scope, cleared = scope + limits * bool(cleared), [each + limits for each in cleared]
    ruling = Ruling(witnesses[0] if witnesses else None, haul.doubt or scout.doubt)
    finding = Finding.of(search.claim, ENGINE, scope, haul.counts, ruling)
    if witnesses or ruling.doubt:
        return replace(finding, witnesses=tuple(witnesses)), cleared
    (fuzzed,) = fuzz(_fuzzing(search), workers)
    return Finding(search.claim, finding.coverage + fuzzed.coverage, fuzzed.witnesses), cleared


def _climb(
    search: Search, workers: Workers, deadline: float, end: tuple[int, int, Level] | None = None
) -> _Haul:
    """Go through the levels of each size, up to `end` or until there are enough witnesses."""
    haul = _Haul()
    for space in search.restriction.spaces():
        for level in _levels(search, space):
            if (space.students, space.schools, level) == end:
                return haul
            tasks = [partial(_search_level, search, space, level, part, deadline) for part in range(_PARTS)]
            parts = workers.all(f"{space}, school lists of up to {level.longest}", tasks)
            if abandoned := any(part.abandoned for part in parts):
                parts = [replace(part, counts=Counts()) for part in parts]
            for part in parts:
                haul.add(part)
            if haul.witnesses:
                haul.first = haul.first or (space.students, space.schools, level)
            elif not (haul.doubt or abandoned):
                haul.cleared[space] = level
            if len(haul.witnesses) >= search.witnesses or haul.doubt:
                return haul
            if abandoned:
                break
        if end and end[:2] == (space.students, space.schools):
            break
    return haul


def _in_words(cleared: Mapping[Space, Level], restriction: Restriction) -> list[str]:
    whole, partly = [], []
    for space, (longest, entries) in cleared.items():
        size = f"{space.students}×{space.schools}"
        if entries == space.students * space.schools:
            whole.append(size)
            continue
        limits = [f"no school lists more than {longest}"] * (longest < space.students)
        limits += [f"the schools together list at most {entries}"] * (entries < longest * space.schools)
        shorter = f", or none lists more than {longest - 1}" * ((longest - 1) * space.schools > entries)
        partly.append(f"{size} where {' and '.join(limits)}{shorter}")
    scopes = [f"all of {', '.join(whole)}"] * bool(whole) + partly
    return [scope + f" ({restriction})" * bool(str(restriction)) for scope in scopes]


def _fuzzing(search: Search) -> Fuzzing:
    """The levels past the quota get a random sample."""
    within = search.restriction
    return Fuzzing(
        subject=search.subject,
        claims=(search.claim,),
        budget=search.budget,
        admits=within.admits,
        max_students=within.students[-1],
        max_schools=within.schools[-1],
    )


def _bare(space: Space, side: Side) -> Market:
    return space.build([Tiers([])] * space.students, side.schools)


def _levels(search: Search, space: Space) -> Iterator[Level]:
    """The levels that fit the quota whole. It counts markets, not seconds, so the scope is reproducible."""
    claim, quota = search.claim, _QUOTA[search.engine]
    if search.engine is Engine.READABLE and search.reductions == LABELLED:
        quota = _LABELLED_QUOTA
    whole, passed_over = reduced(space, search.reductions), 0
    left = (quota if claim.reads_only_schools else min(quota, _PREMISE_QUOTA)) * search.effort
    # A market costs about as much as it has sequences and pairs.
    cost = max(factorial(space.students) * space.students * space.schools / 36, 1)
    for level in whole.levels():
        for side in whole.sides(level=level):
            if not search.restriction.admits_schools(market := _bare(space, side)):
                continue
            if not claim.reads_only_schools or claim.order(market) is not None:
                left -= cost * whole.count_rows(side)
            elif not claim.is_built_in:
                passed_over += whole.count_rows(side)
            if left < 0 or passed_over > _PASSED_OVER * search.effort:
                return
        yield level


def _search_level(search: Search, space: Space, level: Level, part: int, deadline: float) -> _Haul:
    haul, whole = _Haul(), reduced(space, search.reductions)
    tries, patience = _TRIES_PER_WITNESS * search.witnesses, _FALSE_ALARMS * search.effort
    sides = whole.sides(part, _PARTS, level=level)
    admitted = (side for side in sides if search.restriction.admits_schools(_bare(space, side)))
    batches = (batch for side in admitted for batch in whole.batches(side))
    parts = (each for batch in batches for each in planned(batch, [search.claim], search.subject))
    try:
        for number, (batch, wanted) in enumerate(parts):
            _check_time(search, deadline)
            marked = MarkedBatch(batch, wanted, search.subject, search.engine)
            if search.engine == Engine.KERNEL and not number % 64 and marked.wanted:
                haul.doubt = haul.doubt or _divergence(search, batch, wanted)
            suspects = sorted(
                (batch.market(int(row)) for row in marked.suspects(search.claim)), key=market_size
            )
            haul.counts += Counts.of(*_size(search, batch), met=bool(marked.wanted))
            for market in suspects:
                _check_time(search, deadline)
                ruling = _settle(search, market)
                haul.doubt = haul.doubt or ruling.doubt
                if ruling.witness:
                    haul.witnesses.setdefault(canonical_form(ruling.witness.market), ruling.witness)
                    tries -= 1
                else:
                    patience -= 1
                haul.abandoned = patience < 0
                if haul.abandoned or not tries or len(haul.witnesses) >= search.witnesses:
                    return haul
    except OutOfBudget as error:
        haul.doubt = str(error)
    return haul


def _check_time(search: Search, deadline: float) -> None:
    if time.time() > deadline:
        raise OutOfBudget(f"the time limit of {search.seconds:g} s ran out")


def _size(search: Search, batch: Batch) -> tuple[int, int]:
    if not search.is_partial:
        return batch.count_markets(), batch.count_profiles()
    return len(batch.rows), sum(batch.market(row).count_profiles() for row in range(len(batch.rows)))


def _divergence(search: Search, batch: Batch, wanted: SequencesByClaim) -> str:
    sample = batch.only(slice(None, None, len(batch.rows) // _MIRRORED_ROWS + 1))
    marked = MarkedBatch(sample, wanted, search.subject, Engine.READABLE, mirrored=True)
    marked.suspects(search.claim)
    return marked.divergence


def _settle(search: Search, market: Market) -> Ruling:
    ruling = rule_on_suspect(market, search.claim, search.subject, search.budget)
    return with_shrunk_witness(ruling, search.subject, search.budget, search.restriction.admits)
