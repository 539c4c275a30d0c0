"""Revising a log: which outcomes can be kept once one of them is corrected, or the market has changed.

A **side** is an index into a pair, and a **place** is one agent's half of an outcome; see `lda.live`.
"""

from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from lda.errors import InputError, quote
from lda.knowledge import Knowledge, KnownOrder, Outcome
from lda.live.log import Log, Round
from lda.market import ROLES, Market, Option, Pair, Tiers

AskPlace: TypeAlias = Callable[[int, Pair, KnownOrder, int | None], int | None]
"""Asks where the agent on one side of a pair places its partner in its known order; None drops the outcome.

The arguments are the side, the pair, that order, and the place that was entered, if it still exists.
"""


class Revision(NamedTuple):
    """The market and the outcomes that a log is to hold instead of its own."""

    market: Market
    outcomes: dict[Pair, Outcome]
    dropped: dict[Pair, str]
    """The interviews whose outcomes are taken out, with the reason for each."""
    assumed: Sequence[str] = ()
    """The comparisons that are kept though only the old tiers made them, in words."""

    def apply(self, log: Log) -> None:
        """Change the log, without saving. Its announced rounds stay, as far as they can still be held."""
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


def agents_of(market: Market, side: int) -> Mapping[str, Tiers]:
    """Return the students (side 0) or the schools (side 1), with their tiers."""
    return market.schools if side else market.students


def known_orders(known: Knowledge, pair: Pair) -> tuple[KnownOrder, KnownOrder]:
    """Return the known orders of a pair's student and school."""
    return known.students[pair[0]], known.schools[pair[1]]


def tied_with(partner: str, known: KnownOrder) -> Sequence[Option]:
    """List the options that an agent can already rank in a new partner's tier, best first."""
    places = known.places(partner)
    return known.order[places[0] : places[-1]]


def translate_outcome(source: Knowledge, target: Knowledge, pair: Pair) -> Outcome:
    """Express an interview that `source` has as an outcome for `target`, which may have other interviews."""
    (student, school), (of_student, of_school) = pair, known_orders(source, pair)
    student_place = target.students[student].place(school, of_student.key)
    return student_place, target.schools[school].place(student, of_school.key)


def correct_outcome(log: Log, wrong: Pair, ask: AskPlace) -> Revision:
    """Ask again about one outcome, the later ones that were placed next to it, and any that lose their place.

    A place is between two neighbours in a tier. Its other comparisons only follow from those two. The log is
    played through twice in step: as it was entered, and as it is corrected.
    """
    revision = Revision(log.market, {}, {})
    old, new = Knowledge(log.market), Knowledge(log.market)

    def new_place(side: int, pair: Pair) -> int | None:
        partner, order = pair[1 - side], known_orders(new, pair)[side]
        if pair[side] != wrong[side]:
            return order.place(partner, known_orders(log.known, pair)[side].key)
        above, below = _neighbours(partner, log.outcomes[pair][side], known_orders(old, pair)[side])
        place = _place_between(above, below, partner, order)
        if place is None or wrong[1 - side] in (partner, *above, *below):
            return ask(side, pair, order, place)
        return place

    for pair, outcome in log.outcomes.items():
        student_place = new_place(0, pair)
        school_place = None if student_place is None else new_place(1, pair)
        if student_place is not None and school_place is not None:
            revision.outcomes[pair] = student_place, school_place
            new.record(*pair, revision.outcomes[pair])
        elif pair == wrong:
            revision.dropped[pair] = "taken back"
        else:
            revision.dropped[pair] = "its place rested on the corrected one"
        old.record(*pair, outcome)
    return revision


def _neighbours(partner: str, place: int, known: KnownOrder) -> tuple[Sequence[Option], Sequence[Option]]:
    """Return the option just above this place in the partner's tier, and the one below: one or none each."""
    tie, above = tied_with(partner, known), known.places(partner).index(place)
    return tie[:above][-1:], tie[above:][:1]


def _place_between(
    above: Sequence[Option], below: Sequence[Option], partner: str, known: KnownOrder
) -> int | None:
    """Return the partner's place between these neighbours, if there is just one."""
    places, order = known.places(partner), known.order
    least = max((order.index(option) + 1 for option in above if option in known), default=places[0])
    most = min((order.index(option) for option in below if option in known), default=places[-1])
    return least if least == most else None


class _CarriedOrder:
    """One agent's known order, and the part of it that is kept so far under its new tiers.

    Attributes:
        moved: The fewest interviewees without whom the known order agrees with the new tiers.
    """

    def __init__(self, name: str, known: KnownOrder, old: Tiers, new: Tiers) -> None:
        self._name, self._key, self._old, self._new = name, known.key, old.level, new.level
        order = [option for option in known.order if option in new]
        self.moved = set(order) - _longest_agreeing_part(order, new.level)
        self._kept_by_new_tier: dict[int, list[Option]] = {new.level[None]: [None]}
        self._kept_by_old_tier: dict[int, list[Option]] = {old.level[None]: [None]}

    def reason_to_drop(self, partner: str) -> str:
        """Say why the partner cannot be kept beside those who are; empty if it can."""
        if not self.moved or partner not in self._new:
            return ""
        old, new = self._old, self._new
        for other in self._kept_by_old_tier.get(old[partner], ()):
            better, worse = sorted((partner, other), key=self._key)
            if new[better] > new[worse]:
                return f"{self._name} ranked {quote(better)} above {quote(worse)}, against its new tiers"
        for other in self._kept_by_new_tier.get(new[partner], ()):
            if old[other] != old[partner] and not self.moved.isdisjoint((partner, other)):
                return f"{self._name} has yet to compare {quote(partner)} with {quote(other)}"
        return ""

    def keep(self, partner: str) -> None:
        """Keep the outcome with this partner, so that later ones must agree with it."""
        if partner in self._new:
            self._kept_by_new_tier.setdefault(self._new[partner], []).append(partner)
            self._kept_by_old_tier.setdefault(self._old[partner], []).append(partner)

    def assumed(self) -> Iterable[str]:
        """Word each kept comparison that only the old tiers made, between two who are now tied."""
        for tie in self._kept_by_new_tier.values():
            for better, worse in pairwise(sorted(tie, key=self._key)):
                if self._old[better] != self._old[worse]:
                    yield f"{self._name} has {quote(better)} above {quote(worse)}"


def _longest_agreeing_part(order: Sequence[Option], level: Mapping[Option, int]) -> set[Option]:
    """Find a longest subsequence of `order` that has the outside option and agrees with the tiers.

    This is patience sorting: `chains[n]` is the chain of n options that ends in the highest tier.
    """
    outside = order.index(None)
    chains: list[tuple[Option, ...]] = [()]
    for option in order[:outside]:
        length = bisect(chains, level[option], lo=1, key=lambda chain: level[chain[-1]])
        chains[length : length + 1] = [(*chains[length - 1], option)]
    return {*chains[-1], *(o for o in order[outside:] if level[o] == level[None])}


def carry_over_log(log: Log, market: Market) -> Revision:
    """Move a log to a changed market.

    An outcome is kept if its two agents are still there, list each other as they did, and keep their order.
    """
    old = log.market
    if old.students and old.students.keys().isdisjoint(market.students):
        raise InputError("it is the log of another market, with none of these students")
    dropped = {pair: reason for pair in log.outcomes if (reason := _reason_pair_is_gone(pair, old, market))}
    students, schools = _carried_orders(0, log, market), _carried_orders(1, log, market)
    remaining = [pair for pair in log.outcomes if pair not in dropped]
    # Those who have moved come last, so that in a conflict it is their outcomes that go.
    remaining.sort(key=lambda pair: pair[1] in students[pair[0]].moved or pair[0] in schools[pair[1]].moved)
    for student, school in remaining:
        if reason := students[student].reason_to_drop(school) or schools[school].reason_to_drop(student):
            dropped[student, school] = reason
        else:
            students[student].keep(school)
            schools[school].keep(student)
    outcomes, known = {}, Knowledge(market)
    for pair in log.outcomes:
        if pair not in dropped:
            outcomes[pair] = translate_outcome(log.known, known, pair)
            known.record(*pair, outcomes[pair])
    assumed = [words for order in (*students.values(), *schools.values()) for words in order.assumed()]
    return Revision(market, outcomes, dropped, assumed)


def _carried_orders(side: int, log: Log, market: Market) -> dict[str, _CarriedOrder]:
    """Begin a `_CarriedOrder` for each agent of one side who is in both the log's market and the new one."""
    old, new = agents_of(log.market, side), agents_of(market, side)
    known = log.known.schools if side else log.known.students
    return {a: _CarriedOrder(f"{ROLES[side]} {quote(a)}", known[a], old[a], new[a]) for a in new if a in old}


def _reason_pair_is_gone(pair: Pair, old: Market, new: Market) -> str:
    """Say which of a pair has left, or has begun or ceased to list the other; empty if neither has."""
    for side, role in enumerate(ROLES):
        if pair[side] not in agents_of(new, side):
            return f"{role} {quote(pair[side])} has left the market"
    for side, role in enumerate(ROLES):
        agent, partner = pair[side], pair[1 - side]
        is_listed = partner in agents_of(new, side)[agent]
        if is_listed != (partner in agents_of(old, side)[agent]):
            change = "did not list" if is_listed else "no longer lists"
            return f"{role} {quote(agent)} {change} {quote(partner)}"
    return ""
