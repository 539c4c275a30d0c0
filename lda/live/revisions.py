"""Which outcomes still stand once the market has changed, or one outcome is corrected."""

from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from lda.errors import InputError, quote
from lda.knowledge import Knowledge, KnownOrder, Outcome
from lda.live.log import Log, Round
from lda.market import ROLES, Market, Option, Pair, Tiers

Ask: TypeAlias = Callable[[int, Pair, KnownOrder, int | None], int | None]
"""Where one of a pair, given by its index, places the other among those it knows; None to take the pair out.

The last argument is the place that was entered, if that still exists.
"""


class Revision(NamedTuple):
    """What a log is to hold instead."""

    market: Market
    outcomes: dict[Pair, Outcome]
    dropped: dict[Pair, str]
    """With the reason for each."""
    assumed: Sequence[str] = ()
    """The comparisons that only the old tiers made."""

    def apply(self, log: Log) -> None:
        """The rounds that were announced stay, as far as they can still be held."""
        possible, held = set(self.market.pairs()), log.interviews
        log.rounds = [
            Round(sum(pair in self.outcomes for pair in held[:after]), tuple(p for p in due if p in possible))
            for after, due in log.rounds
        ]
        if log.order is not None:
            staying = [student for student in log.order if student in self.market.students]
            log.order = tuple(dict.fromkeys([*staying, *self.market.students]))
        log.is_revised = True
        log.reset(self.market, self.outcomes)


def orders_of(known: Knowledge, pair: Pair) -> tuple[KnownOrder, KnownOrder]:
    """What the student knows, and what the school does."""
    return known.students[pair[0]], known.schools[pair[1]]


def tied_with(partner: str, known: KnownOrder) -> Sequence[Option]:
    """Those whom an agent can already rank in a new partner's tier, best first."""
    places = known.places(partner)
    return known.order[places[0] : places[-1]]


def outcome_from(known: Knowledge, other: Knowledge, pair: Pair) -> Outcome:
    """The pair's outcome in `known`, if each ranks those whom it ties as it does in `other`."""
    (of_student, of_school), (by_student, by_school) = orders_of(known, pair), orders_of(other, pair)
    return of_student.place(pair[1], by_student.key), of_school.place(pair[0], by_school.key)


def corrected(log: Log, wrong: Pair, ask: Ask) -> Revision:
    """Ask again about one outcome, the later ones that were placed next to it, and any that lose their place.

    A place is between two neighbours in a tier. Its other comparisons only follow from those two.
    """
    revision = Revision(log.market, {}, {})
    old, new = Knowledge(log.market), Knowledge(log.market)
    for pair, outcome in log.outcomes.items():
        places: list[int] = []
        for side, (was, now) in enumerate(zip(orders_of(old, pair), orders_of(new, pair), strict=True)):
            partner = pair[1 - side]
            if pair[side] != wrong[side]:
                place: int | None = now.place(partner, orders_of(log.known, pair)[side].key)
            else:
                above, below = _neighbours(partner, outcome[side], was)
                place = _between(above, below, partner, now)
                if place is None or wrong[1 - side] in (partner, *above, *below):
                    place = ask(side, pair, now, place)
            if place is None:
                revision.dropped[pair] = (
                    "taken back" if pair == wrong else "its place rested on the corrected one"
                )
                break
            places.append(place)
        else:
            revision.outcomes[pair] = places[0], places[1]
            new.record(*pair, revision.outcomes[pair])
        old.record(*pair, outcome)
    return revision


def _neighbours(partner: str, place: int, known: KnownOrder) -> tuple[Sequence[Option], Sequence[Option]]:
    """The one above this place in the partner's tier, if any, and the one below."""
    tie, above = tied_with(partner, known), known.places(partner).index(place)
    return tie[:above][-1:], tie[above:][:1]


def _between(above: Sequence[Option], below: Sequence[Option], partner: str, known: KnownOrder) -> int | None:
    """The place that is below and above these, if there is just one."""
    tie, order = known.places(partner), known.order
    least = max((order.index(option) + 1 for option in above if option in known), default=tie[0])
    most = min((order.index(option) for option in below if option in known), default=tie[-1])
    return least if least == most else None


class _Agent:
    """One agent's old order, and the part of it that is kept under its new tiers."""

    def __init__(self, name: str, known: KnownOrder, old: Tiers, new: Tiers) -> None:
        self.name, self._key, self._old, self._new = name, known.key, old.level, new.level
        order = [option for option in known.order if option in new]
        self.moved = set(order) - _steady(order, new.level)
        self._ties: dict[int, list[Option]] = {new.level[None]: [None]}
        self._old_ties: dict[int, list[Option]] = {old.level[None]: [None]}

    def objection(self, partner: str) -> str:
        """Why the partner cannot be kept beside those who are; empty if it can."""
        if not self.moved or partner not in self._new:
            return ""
        old, new = self._old, self._new
        for other in self._old_ties.get(old[partner], ()):
            better, worse = sorted((partner, other), key=self._key)
            if new[better] > new[worse]:
                return f"{self.name} ranked {quote(better)} above {quote(worse)}, against its new tiers"
        for other in self._ties.get(new[partner], ()):
            if old[other] != old[partner] and not self.moved.isdisjoint((partner, other)):
                return f"{self.name} has yet to compare {quote(partner)} with {quote(other)}"
        return ""

    def keep(self, partner: str) -> None:
        if partner in self._new:
            self._ties.setdefault(self._new[partner], []).append(partner)
            self._old_ties.setdefault(self._old[partner], []).append(partner)

    def assumed(self) -> Iterable[str]:
        for tie in self._ties.values():
            for better, worse in pairwise(sorted(tie, key=self._key)):
                if self._old[better] != self._old[worse]:
                    yield f"{self.name} has {quote(better)} above {quote(worse)}"


def _steady(order: Sequence[Option], level: Mapping[Option, int]) -> set[Option]:
    """A longest part of `order` that has the outside option and agrees with the tiers."""
    outside = order.index(None)
    chains: list[tuple[Option, ...]] = []
    for option in order[:outside]:
        length = bisect(chains, level[option], key=lambda chain: level[chain[-1]])
        chains[length : length + 1] = [(*(chains[length - 1] if length else ()), option)]
    return {*(chains[-1] if chains else ()), *(o for o in order[outside:] if level[o] == level[None])}


def carried_over(log: Log, market: Market) -> Revision:
    """The outcomes whose two agents are still there, list each other as they did, and keep their order."""
    sides = (log.market.students, log.market.schools), (market.students, market.schools)
    if log.market.students and log.market.students.keys().isdisjoint(market.students):
        raise InputError("it is the log of another market, with none of these students")
    dropped = {pair: reason for pair in log.outcomes if (reason := _parted(pair, *sides))}
    agents = [
        {
            name: _Agent(f"{role} {quote(name)}", known[name], old[name], tiers)
            for name, tiers in new.items()
            if name in old
        }
        for role, known, old, new in zip(ROLES, (log.known.students, log.known.schools), *sides, strict=True)
    ]
    left = {(s, c): (agents[0][s], agents[1][c]) for s, c in log.outcomes if (s, c) not in dropped}
    for student, school in sorted(left, key=lambda p: p[1] in left[p][0].moved or p[0] in left[p][1].moved):
        of_student, of_school = left[student, school]
        if reason := of_student.objection(school) or of_school.objection(student):
            dropped[student, school] = reason
        else:
            of_student.keep(school)
            of_school.keep(student)
    outcomes, known = {}, Knowledge(market)
    for pair in log.outcomes:
        if pair not in dropped:
            outcomes[pair] = outcome_from(known, log.known, pair)
            known.record(*pair, outcomes[pair])
    assumed = [comparison for side in agents for agent in side.values() for comparison in agent.assumed()]
    return Revision(market, outcomes, dropped, assumed)


def _parted(pair: Pair, old: Sequence[Mapping[str, Tiers]], new: Sequence[Mapping[str, Tiers]]) -> str:
    for side, role in enumerate(ROLES):
        if pair[side] not in new[side]:
            return f"{role} {quote(pair[side])} has left the market"
    for side, role in enumerate(ROLES):
        agent, partner = pair[side], pair[1 - side]
        if (is_listed := partner in new[side][agent]) != (partner in old[side][agent]):
            return (
                f"{role} {quote(agent)} {'did not list' if is_listed else 'no longer lists'} {quote(partner)}"
            )
    return ""
