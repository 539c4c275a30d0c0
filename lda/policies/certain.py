"""`certain`, a policy that holds only sure interviews for as long as it finds any.

An interview is **sure** if it is in Ω on every profile that is still possible. There are two ways to find
them: a polynomial rule (`_PartialDA`, argued in docs/degree.md) and an exhaustive search (`_search`).
"""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

from lda.consistency_checks import strong_consistency
from lda.knowledge import Knowledge
from lda.lower_bound import omega
from lda.market import Market, Matching, Option, Pair, Tiers
from lda.mechanism import lazy_deferred_acceptance
from lda.policy import Play

_MOST_PAIRS = 24
"""The search takes exponential time, so it is tried only in a market with at most so many possible pairs."""
_MOST_STEPS = 200_000
"""The search gives up after so many states of DA."""
_GUESSED_SHARE = 0.03
"""The share of the pending interviews to hold at once, if none is sure and the market too large to search."""


def certain(market: Market, known: Knowledge) -> Play:
    """Match any market, holding only interviews that are sure to be in Ω for as long as any can be found.

    Where the market has a strong order, this is LDA in that order. Elsewhere a rule finds sure interviews in
    polynomial time. Where it finds none, a small market is searched for them. Failing that, the policy holds
    those that the fewest students of higher tiers compete with, and tries again.

    It is sound and cautious in every market, and holds exactly Ω unless a loose ring has a strict link, as
    docs/degree.md defines those. Pass it to `lda.run` or `lda.Session`.

    Args:
        market: The market to match.
        known: What the interviews have revealed. The caller adds the outcomes to it.

    Returns:
        A generator that yields interviews and returns the student-optimal matching.

    Example:
        >>> from lda import Market, Profile, omega, run
        >>> from lda.policies import certain
        >>> market = Market(
        ...     students={"a": ["x", "y"], "b": [["x", "y"]]},
        ...     schools={"x": ["a", "b"], "y": ["b", "a"]},
        ...     capacities={"x": 1, "y": 1},
        ... )
        >>> played = run(Profile.as_listed(market), certain)
        >>> dict(played.matching)
        {'a': 'x', 'b': 'y'}
        >>> set(played.interviews) == set(omega(market, played.matching))
        True
    """
    if (order := strong_consistency(market).order) is not None:
        return (yield from lazy_deferred_acceptance(market, known, list(chain.from_iterable(order))))
    partial_da, is_small = _PartialDA(market, known), len(market.pairs()) <= _MOST_PAIRS
    while pending := partial_da.advance():
        competition = partial_da.competitors_per_seat(pending)
        sure = [pair for pair in pending if competition[pair] < 1]
        if not sure and is_small:
            sure, settled = _search(market, known)
            if settled is not None:
                return settled
        guess_count = 1 if is_small else int(_GUESSED_SHARE * len(pending)) + 1
        yield sure or sorted(pending, key=competition.__getitem__)[:guess_count]
    return partial_da.matching


class _PartialDA:
    """DA, run for as long as each student's best remaining option is known.

    No step depends on what is unknown, so the true DA makes every one of them.
    """

    def __init__(self, market: Market, known: Knowledge) -> None:
        self._market, self._known = market, known
        pairs = set(market.pairs())
        self._remaining = {
            s: [[c for c in tier if c is None or (s, c) in pairs] for tier in reversed(tiers.groups)]
            for s, tiers in market.students.items()
        }
        """The tiers that each student has left, the best one last."""
        self._held: dict[str, list[str]] = {school: [] for school in market.schools}
        """The students whom each school holds, best first."""
        self._free = list(market.students)

    @property
    def matching(self) -> dict[str, Option]:
        """The school of each student who is held. Once nothing is pending, this is student-optimal."""
        return {student: school for school, held in self._held.items() for student in held}

    def advance(self) -> list[Pair]:
        """Run DA on, and return the pending interviews: those that a free student lacks in its best tier."""
        known, anyone_applied = self._known, True
        while anyone_applied:
            queue, self._free = self._free, []
            pending, anyone_applied = [], False
            for student in queue:
                tier = self._best_tier(student)
                if lacking := [(student, c) for c in tier if c and not known.interviewed(student, c)]:
                    self._free.append(student)
                    pending += lacking
                elif (school := min(tier, key=known.students[student].key)) is not None:
                    anyone_applied = True
                    insort(self._held[school], student, key=known.schools[school].key)
                    if len(self._held[school]) > self._market.capacities[school]:
                        queue.append(self._held[school].pop())
        return pending

    def _best_tier(self, student: str) -> list[Option]:
        """Strike the schools that surely reject the student, down to a tier that keeps an option."""
        tiers = self._remaining[student]
        while True:
            tiers[-1] = [c for c in tiers[-1] if c is None or not self._surely_rejects(c, student)]
            if tiers[-1]:
                return tiers[-1]
            tiers.pop()

    def _surely_rejects(self, school: str, student: str) -> bool:
        """Whether the school knows the student to be below ∅ or, if it is full, below the worst it holds."""
        held = self._held[school]
        to_beat = held[-1] if len(held) == self._market.capacities[school] else None
        return self._known.schools[school].prefers(to_beat, student)

    def competitors_per_seat(self, pending: list[Pair]) -> dict[Pair, float]:
        """Count for each pair the students of higher tiers who may yet apply, per seat of the school.

        Below 1, the interview is sure.
        """
        applicants, market = self._possible_applicants(), self._market
        return {
            (s, c): bisect_left(applicants[c], market.schools[c].level[s]) / market.capacities[c]
            for s, c in pending
        }

    def _possible_applicants(self) -> dict[str, list[float]]:
        """List for each school the sorted positions of all who may apply to it, as if all could at once.

        A position is the key of the school's known order, or without an interview the top of the tier.
        A student may apply wherever each option that it knows to be better may reject it.
        """
        applicants: dict[str, list[float]] = {school: [] for school in self._market.schools}
        walks = [self._walk_down_tiers(student, applicants) for student in (*self._free, *self.matching)]
        while True:
            applied = [next(walk, False) for walk in walks]
            if not any(applied):
                return applicants

    def _walk_down_tiers(self, student: str, applicants: dict[str, list[float]]) -> Iterator[bool]:
        """Add the student to the applicants of each school that it may reach.

        The walk pauses at a school that cannot reject the student yet, since other walks may change that.
        At each pause it yields whether it has added an application since the last one.
        """
        order, applied = self._known.students[student], False
        for tier in reversed(self._remaining[student]):
            options = [c for c in tier if c is None or not self._surely_rejects(c, student)]
            ranked = sorted((c for c in options if c in order), key=order.key)
            uninterviewed = [c for c in options if c is not None and c not in order]
            for school in uninterviewed:
                insort(applicants[school], self._market.schools[school].level[student])
                applied = True
            for option in (*ranked, *uninterviewed):
                if option is None:
                    yield applied
                    return
                if option in order:
                    insort(applicants[option], self._known.schools[option].key(student))
                    applied = True
                while not self._may_reject(option, student, applicants[option]):
                    yield applied
                    applied = False

    def _may_reject(self, school: str, student: str, positions: list[float]) -> bool:
        """Whether the student may be unacceptable, or the applicants who may be better fill the school."""
        order, level = self._known.schools[school], self._market.schools[school].level
        if student in order:
            return bisect_left(positions, order.key(student)) >= self._market.capacities[school]
        others_no_lower = bisect_left(positions, level[student] + 1) - 1
        return level[student] == level[None] or others_no_lower >= self._market.capacities[school]


def _search(market: Market, known: Knowledge) -> tuple[list[Pair], Matching | None]:
    """Follow every way in which DA may go, to find all the sure interviews that have not been held.

    Returns:
        Those interviews, and the matching if there are none and it is the only one possible. A search that
        gives up returns neither.
    """
    sure = [pair for pair in market.pairs() if not known.interviewed(*pair)]
    matchings: dict[tuple[Option, ...], Matching] = {}
    for step, state in enumerate(_possible_da_states(market, known)):
        if not state.free and tuple(state.matching.values()) not in matchings:
            matchings[tuple(state.matching.values())] = state.matching
            needed = omega(market, state.matching)
            sure = [pair for pair in sure if pair in needed]
        if step > _MOST_STEPS or (len(matchings) > 1 and not sure):
            return [], None
    return sure, None if sure else next(iter(matchings.values()))


class _DAState(NamedTuple):
    """DA under way, with what it has supposed of the preferences. It has ended once no student is free."""

    free: tuple[str, ...]
    untried: Mapping[str, tuple[Option, ...]]
    """The options that each student has not applied to."""
    orders: Mapping[str, tuple[Option, ...]]
    """Each school's order of ∅, its interviewees and its applicants."""
    matching: Matching


def _possible_da_states(market: Market, known: Knowledge) -> Iterator[_DAState]:
    """Yield, depth first, the states of DA on every profile still possible: up to exponentially many."""
    untried: dict[str, tuple[Option, ...]] = dict.fromkeys(market.students, (None,))
    for student, school in market.pairs():
        untried[student] += (school,)
    orders = {school: known.schools[school].order for school in market.schools}
    stack = [_DAState(tuple(market.students), untried, orders, dict.fromkeys(market.students))]
    while stack:
        state = stack.pop()
        yield state
        if state.free:
            stack += _next_states(market, known, state)


def _next_states(market: Market, known: Knowledge, state: _DAState) -> Iterator[_DAState]:
    """Yield a state for each option that the first free student may try next, and each place it may get."""
    student, free = state.free[0], state.free[1:]
    options = state.untried[student]
    for school in options:
        if any(known.students[student].prefers(other, school) for other in options):
            continue
        if school is None:
            yield state._replace(free=free)
            continue
        untried = {**state.untried, student: tuple(other for other in options if other != school)}
        for order in _insertions(student, state.orders[school], market.schools[school]):
            candidates = [s for s in order if s is None or s == student or state.matching[s] == school]
            kept = candidates[: min(candidates.index(None), market.capacities[school])]
            rejected = [s for s in candidates if s is not None and s not in kept]
            matching = {**state.matching, student: school} | dict.fromkeys(rejected)
            yield _DAState((*rejected, *free), untried, {**state.orders, school: order}, matching)


def _insertions(student: str, order: tuple[Option, ...], tiers: Tiers) -> list[tuple[Option, ...]]:
    """List a school's order with the student in each place that the tiers allow, unless it has a place."""
    if student in order:
        return [order]
    levels, level = [tiers.level[other] for other in order], tiers.level[student]
    places = range(bisect_left(levels, level), bisect_right(levels, level) + 1)
    return [(*order[:place], student, *order[place:]) for place in places]
