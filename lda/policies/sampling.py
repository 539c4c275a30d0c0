"""Sampling for the adaptive policies: running DA on random profiles that agree with all that is known.

- A **sample** is such a profile. Students' ties are broken by **popularity**: a weight for each option,
  fitted to the ties that interviews have broken.
- A student's **position** at a school is the index of its tier there, plus a fraction above 0 once they have
  interviewed. Lower is better.
- A school's **cut-off** is the position of the worst student it holds, or of ∅ if it has a free seat.
"""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from heapq import heappush, heapreplace
from itertools import groupby
from math import log
from typing import NamedTuple, TypeAlias

from lda.knowledge import Knowledge
from lda.market import Market, Option, Pair

Popularity: TypeAlias = Mapping[Option, float]
"""How strongly each option tends to win a tie. One that is absent has the weight 1."""
_Choice: TypeAlias = tuple[Option, float]
"""One of a student's options, and the student's position there."""

_FITTING_ITERATIONS = 20


def drop_unmatchable_pairs(market: Market) -> Market:
    """Return the market with only those listed who could be matched. Its Ω and matching are the same."""
    schools_of: dict[str, set[str]] = {student: set() for student in market.students}
    students_of: dict[str, set[str]] = {school: set() for school in market.schools}
    for student, school in market.pairs():
        schools_of[student].add(school)
        students_of[school].add(student)
    students = {s: tiers.restricted_to(schools_of[s]) for s, tiers in market.students.items()}
    schools = {c: tiers.restricted_to(students_of[c]) for c, tiers in market.schools.items()}
    return Market(students, schools, market.capacities)


def fit_popularity(market: Market, known: Knowledge) -> Popularity:
    """Fit Plackett-Luce weights to the students' ties that interviews broke. Empty if they broke none.

    Each iteration divides an option's wins by its exposure: the sum, over the choices that it took part in,
    of one over the total weight on offer. One imagined win and loss against a weight of 1 draw it towards 1.
    """
    rankings: list[list[Option]] = []
    for student, tiers in market.students.items():
        rankings += [list(tied) for _, tied in groupby(known.students[student].order, tiers.level.get)]
    rankings = [ranking for ranking in rankings if len(ranking) > 1]
    wins = Counter(option for ranking in rankings for option in ranking[:-1])
    weights = {option: 1.0 for ranking in rankings for option in ranking}
    for _ in range(_FITTING_ITERATIONS):
        exposures = {option: 2 / (1 + weight) for option, weight in weights.items()}
        for ranking in rankings:
            on_offer, exposure = sum(map(weights.__getitem__, ranking)), 0.0
            for option in ranking[:-1]:
                exposure += 1 / max(on_offer, weights[option])
                exposures[option] += exposure
                on_offer -= weights[option]
            exposures[ranking[-1]] += exposure
        weights = {option: (1 + wins[option]) / exposure for option, exposure in exposures.items()}
    return weights


class _Tier(NamedTuple):
    """One of a student's tiers, with the student's position at each option."""

    ranked: list[_Choice]
    """The schools that it has interviewed, and ∅ if that is in the tier, best first."""
    uninterviewed: list[tuple[str, int]]


_OUTSIDE_TIER = _Tier([(None, 0.0)], [])


class SampledMatching(NamedTuple):
    """The student-optimal matching of one sample, with what it takes to find its Ω."""

    matching: dict[str, Option]
    tiers_reached: dict[str, int]
    """How many of its tiers each student went through."""
    cutoff_tiers: dict[str, int]
    """The tier in which each school's cut-off lies."""


class MatchingSampler:
    """A snapshot of what is known, laid out so that DA can be run quickly on hundreds of samples.

    The market must come from `drop_unmatchable_pairs`. The snapshot does not follow later interviews.
    """

    def __init__(self, market: Market, known: Knowledge) -> None:
        self.market = market
        self.positions: dict[str, dict[Option, float]] = {school: {} for school in market.schools}
        """At each school, the positions of its interviewees and of ∅, spread evenly within each tier."""
        for school, tiers in market.schools.items():
            listed = (option for option in known.schools[school].order if option in tiers)
            for level, group in groupby(listed, tiers.level.__getitem__):
                tied = list(group)
                for place, option in enumerate(tied, start=1):
                    self.positions[school][option] = level + place / (len(tied) + 1)
        self.tiers: dict[str, list[_Tier]] = {}
        """Each student's tiers, best first."""
        for student, tiers in market.students.items():
            by_level = self.tiers[student] = [_Tier([], []) for _ in tiers]
            for option in known.students[student].order:
                if option in tiers:
                    position = 0.0 if option is None else self.positions[option][student]
                    by_level[tiers.level[option]].ranked.append((option, position))
            for c in tiers.listed:
                if not known.interviewed(student, c):
                    by_level[tiers.level[c]].uninterviewed.append((c, market.schools[c].level[student]))

    def with_cutoffs(self, cutoffs: Mapping[str, float]) -> "MatchingSampler":
        """Return a copy in which each school is struck for the students in tiers below its given cut-off."""

        def strike(tier: _Tier) -> _Tier:
            ranked = [
                (c, position) for c, position in tier.ranked if c is None or int(position) <= cutoffs[c]
            ]
            return _Tier(ranked, [(c, level) for c, level in tier.uninterviewed if level <= cutoffs[c]])

        struck = copy(self)
        struck.tiers = {student: list(map(strike, tiers)) for student, tiers in self.tiers.items()}
        return struck

    def truncated(self, tier_counts: Mapping[str, int]) -> "MatchingSampler":
        """Return a copy in which these students would sooner stay unmatched than go beyond so many tiers."""
        shorter = copy(self)
        shorter.tiers = self.tiers | {s: [*self.tiers[s][:n], _OUTSIDE_TIER] for s, n in tier_counts.items()}
        return shorter

    def sample(self, draw: Callable[[], float], popularity: Popularity) -> SampledMatching:
        """Run DA on one sample, of which only what DA needs is drawn. `draw` is uniform from 0 to 1."""
        seats = self.market.capacities
        cutoffs = {school: positions[None] for school, positions in self.positions.items()}
        held: dict[str, list[tuple[float, str]]] = {school: [] for school in seats}
        tiers_reached = dict.fromkeys(self.tiers, 0)

        def choices(student: str) -> Iterator[_Choice]:
            """Yield the student's options, best first, without those of a new tier that it cannot get."""
            for ranked, uninterviewed in self.tiers[student]:
                tiers_reached[student] += 1
                new = {c: level + draw() for c, level in uninterviewed if level < cutoffs[c]}
                if not new:
                    yield from ranked
                    continue
                # Draw a Plackett-Luce order, and put the known order into the places that its members drew.
                tier, known_order = [*ranked, *new.items()], iter(ranked)
                tier.sort(key=lambda choice: -log(1 - draw()) / popularity.get(choice[0], 1))
                yield from [choice if choice[0] in new else next(known_order) for choice in tier]

        untried = {student: choices(student) for student in self.tiers}
        matching: dict[str, Option] = dict.fromkeys(self.tiers)
        for student in self.tiers:
            while True:
                school, position = next(untried[student])
                if school is None:
                    break
                if position < cutoffs[school]:
                    matching[student], heap = school, held[school]  # The worst student is on top of the heap.
                    had_free_seat = len(heap) < seats[school]
                    if had_free_seat:
                        heappush(heap, (-position, student))
                    else:
                        _, student = heapreplace(heap, (-position, student))  # Go on with the rejected one.
                        matching[student] = None
                    if len(heap) == seats[school]:
                        cutoffs[school] = -heap[0][0]
                    if had_free_seat:
                        break
        return SampledMatching(matching, tiers_reached, {c: int(cutoff) for c, cutoff in cutoffs.items()})

    def fixed_sample(self) -> SampledMatching:
        """Run DA on an arbitrary sample, which is the same at every call."""
        return self.sample(random.Random(0).random, {})

    def missing_interviews(self, sample: SampledMatching) -> list[Pair]:
        """List the pairs in a sample's Ω that have not interviewed."""
        cutoff_tiers = sample.cutoff_tiers
        return [
            (student, school)
            for student, count in sample.tiers_reached.items()
            for tier in self.tiers[student][:count]
            for school, level in tier.uninterviewed
            if level <= cutoff_tiers[school]
        ]
