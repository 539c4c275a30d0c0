"""How far DA has surely got, given what is known, and how far it may yet get. Both take polynomial time."""

from bisect import bisect_left, insort
from collections.abc import Iterator

from lda.knowledge import Knowledge
from lda.market import Market, Option, Pair


class Prospects:
    """DA, run for as long as each student's best remaining option is known. No step depends on the rest."""

    def __init__(self, market: Market, known: Knowledge) -> None:
        self._market, self._known = market, known
        pairs = set(market.pairs())
        self._tiers = {
            student: [
                [c for c in tier if c is None or (student, c) in pairs] for tier in reversed(tiers.groups)
            ]
            for student, tiers in market.students.items()
        }
        """What each student has left, the best tier last."""
        self._held: dict[str, list[str]] = {school: [] for school in market.schools}
        self._free = list(market.students)

    @property
    def matching(self) -> dict[str, Option]:
        """The student-optimal one, once nothing is pending."""
        return {student: school for school, held in self._held.items() for student in held}

    def advance(self) -> list[Pair]:
        """Go on, and give the pending interviews: those that a free student lacks in its best tier."""
        moved = True
        while moved:
            queue, self._free, pending, moved = self._free, [], [], False
            for student in queue:
                tier = self._best_tier(student)
                if lacking := [(student, c) for c in tier if c and not self._known.interviewed(student, c)]:
                    self._free.append(student)
                    pending += lacking
                elif (school := min(tier, key=self._known.students[student].key)) is not None:
                    held, moved = self._held[school], True
                    insort(held, student, key=self._known.schools[school].key)
                    queue += [held.pop()] if len(held) > self._market.capacities[school] else []
        return pending

    def _best_tier(self, student: str) -> list[Option]:
        tiers = self._tiers[student]
        while not (left := [c for c in tiers[-1] if c is None or not self._is_closed(student, c)]):
            tiers.pop()
        tiers[-1] = left
        return left

    def _is_closed(self, student: str, school: str) -> bool:
        held = self._held[school]
        bar = held[-1] if len(held) == self._market.capacities[school] else None
        return self._known.schools[school].prefers(bar, student)

    def threats(self, pending: list[Pair]) -> list[float]:
        """For each pair, the students of higher tiers who may yet apply, for each of the school's seats.

        Below 1, the pair is in Ω on every profile that is still possible.
        """
        applicants, market = self._possible_applicants(), self._market
        return [
            bisect_left(applicants[c], market.schools[c].level[s]) / market.capacities[c] for s, c in pending
        ]

    def _possible_applicants(self) -> dict[str, list[float]]:
        """For each school, the standings of all who may apply to it, as if they all could at once.

        A student may apply wherever each option that it knows to be better may reject it.
        """
        applicants: dict[str, list[float]] = {school: [] for school in self._market.schools}
        walks = {s: self._walk(s, applicants) for s in (*self._free, *self.matching)}
        moved = True
        while moved:
            moved = any([next(walk, False) for walk in walks.values()])  # noqa: C419
        return applicants

    def _walk(self, student: str, applicants: dict[str, list[float]]) -> Iterator[bool]:
        """Add the student to each school that it may reach. Wait at one that may not reject it yet."""
        own, moved = self._known.students[student], False
        for tier in reversed(self._tiers[student]):
            tier = [c for c in tier if c is None or not self._is_closed(student, c)]
            unseen = [c for c in tier if c is not None and c not in own]
            for school in unseen:
                insort(applicants[school], self._market.schools[school].level[student])
                moved = True
            for option in (*sorted((c for c in tier if c in own), key=own.key), *unseen):
                if option is None:
                    yield moved
                    return
                if option in own:
                    insort(applicants[option], self._known.schools[option].key(student))
                    moved = True
                while not self._may_reject(option, student, applicants[option]):
                    yield moved
                    moved = False

    def _may_reject(self, school: str, student: str, standings: list[float]) -> bool:
        """A standing is a label of the school's known order, or without an interview the top of the tier."""
        order, level = self._known.schools[school], self._market.schools[school].level
        if student in order:
            return bisect_left(standings, order.key(student)) >= self._market.capacities[school]
        no_lower = bisect_left(standings, level[student] + 1) - 1
        return level[student] == level[None] or no_lower >= self._market.capacities[school]
