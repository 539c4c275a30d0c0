"""What is known at the start of a round, laid out so that DA can be run on hundreds of guesses."""

import random
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from heapq import heappush, heapreplace
from itertools import groupby
from math import log
from typing import NamedTuple, TypeAlias

from lda.knowledge import Knowledge
from lda.market import Market, Option, Pair

Standing: TypeAlias = tuple[Option, float]
"""A school, and where it has the student: its tier, plus a fraction above 0 once they have interviewed."""


class Tier(NamedTuple):
    """One of a student's tiers: what it can rank, best first, and the schools that it has yet to meet."""

    met: list[Standing]
    unmet: list[tuple[str, int]]


_UNMATCHED = Tier([(None, 0.0)], [])


class Ending(NamedTuple):
    """The student-optimal matching of a guess."""

    matching: dict[str, Option]
    reached: dict[str, int]
    """How many of its tiers each student went through."""
    cutoff: dict[str, int]
    """Each school's tier of the worst student it holds, or of the outside option if it has a free seat."""


class Outlook:
    """For a market whose lists are mutual. It does not follow later interviews."""

    def __init__(self, market: Market, known: Knowledge) -> None:
        self.market = market
        self.standing: dict[str, dict[Option, float]] = {}
        """At each school, where the students it has met stand, and the outside option."""
        for school, tiers in market.schools.items():
            listed = (option for option in known.schools[school].order if option in tiers)
            ties = [(level, [*tied]) for level, tied in groupby(listed, tiers.level.__getitem__)]
            self.standing[school] = {
                option: level + place / (len(tied) + 1)
                for level, tied in ties
                for place, option in enumerate(tied, start=1)
            }
        self.tiers: dict[str, list[Tier]] = {}
        for student, tiers in market.students.items():
            own = self.tiers[student] = [Tier([], []) for _ in tiers]
            for option in known.students[student].order:
                if option in tiers:
                    standing = 0.0 if option is None else self.standing[option][student]
                    own[tiers.level[option]].met.append((option, standing))
            for school in tiers.listed:
                if not known.interviewed(student, school):
                    own[tiers.level[school]].unmet.append((school, market.schools[school].level[student]))

    def within(self, cutoff: Mapping[str, float]) -> "Outlook":
        """The same without the students whom a school has in a tier below its cut-off."""
        narrower = copy(self)
        narrower.tiers = {
            student: [
                Tier(
                    [(c, standing) for c, standing in met if c is None or int(standing) <= cutoff[c]],
                    [(c, level) for c, level in unmet if level <= cutoff[c]],
                )
                for met, unmet in tiers
            ]
            for student, tiers in self.tiers.items()
        }
        return narrower

    def cut(self, kept: Mapping[str, int]) -> "Outlook":
        """The same, where these students would sooner stay unmatched than go beyond so many tiers."""
        shorter = copy(self)
        shorter.tiers = self.tiers | {s: [*self.tiers[s][:count], _UNMATCHED] for s, count in kept.items()}
        return shorter

    def guess(self, draw: Callable[[], float], popular: Mapping[Option, float]) -> Ending:
        """DA, with what is unknown drawn as it is needed. `popular` says which schools tend to win a tie."""
        seats = self.market.capacities
        bar = {school: standing[None] for school, standing in self.standing.items()}
        held: dict[str, list[tuple[float, str]]] = {school: [] for school in seats}
        reached = dict.fromkeys(self.tiers, 0)

        def choices(student: str) -> Iterator[Standing]:
            for met, unmet in self.tiers[student]:
                reached[student] += 1
                if unmet and (new := [(c, level + draw()) for c, level in unmet if level < bar[c]]):
                    drawn = sorted([*met, *new], key=lambda s: -log(1 - draw()) / popular.get(s[0], 1))
                    truly, schools = iter(met), dict(new)
                    yield from [choice if choice[0] in schools else next(truly) for choice in drawn]
                else:
                    yield from met

        untried = {student: choices(student) for student in self.tiers}
        matching: dict[str, Option] = dict.fromkeys(self.tiers)
        for student in self.tiers:
            while True:
                school, standing = next(untried[student])
                if school is None:
                    break
                if standing < bar[school]:
                    matching[student], heap = school, held[school]
                    if is_free := len(heap) < seats[school]:
                        heappush(heap, (-standing, student))
                    else:
                        student = heapreplace(heap, (-standing, student))[1]
                        matching[student] = None
                    if len(heap) == seats[school]:
                        bar[school] = -heap[0][0]
                    if is_free:
                        break
        return Ending(matching, reached, {school: int(worst) for school, worst in bar.items()})

    def any_guess(self) -> Ending:
        """Always the same one."""
        return self.guess(random.Random(0).random, {})

    def missing(self, ending: Ending) -> list[Pair]:
        """The pairs in a guess's Ω that have not interviewed."""
        cutoff = ending.cutoff
        return [
            (student, school)
            for student, count in ending.reached.items()
            for tier in self.tiers[student][:count]
            for school, level in tier.unmet
            if level <= cutoff[school]
        ]
