"""Guesses at the truth: profiles that agree with all that is known, and how safe an interview looks."""

import random
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Mapping
from math import log, sqrt

from lda.gale_shapley import deferred_acceptance
from lda.knowledge import Knowledge, KnownOrder
from lda.market import Market, Matching, Option, Pair, Tiers
from lda.profile import Preference, Profile

_FITTING_ROUNDS = 20
_FAR = 3.0
"""Margins beyond this are as good as certain."""


def mutual(market: Market) -> Market:
    """The market with only those listed who could be matched. It has the same Ω and the same matching."""
    of_students: dict[str, set[str]] = {student: set() for student in market.students}
    of_schools: dict[str, set[str]] = {school: set() for school in market.schools}
    for student, school in market.pairs():
        of_students[student].add(school)
        of_schools[school].add(student)
    return Market(
        {student: tiers.restricted_to(of_students[student]) for student, tiers in market.students.items()},
        {school: tiers.restricted_to(of_schools[school]) for school, tiers in market.schools.items()},
        market.capacities,
    )


def popularity(side: Mapping[str, Tiers], known: Mapping[str, KnownOrder]) -> dict[Option, float]:
    """How well each option does in the ties that interviews broke: a Plackett-Luce fit, drawn towards 1."""
    rankings: list[list[Option]] = []
    for agent, tiers in side.items():
        ranking: list[Option] = []
        for option in known[agent].order:
            if not ranking or tiers.level[option] != tiers.level[ranking[0]]:
                rankings.append(ranking := [])
            ranking.append(option)
    rankings = [ranking for ranking in rankings if len(ranking) > 1]
    wins = Counter(option for ranking in rankings for option in ranking[:-1])
    weight = {option: 1.0 for ranking in rankings for option in ranking}
    for _ in range(_FITTING_ROUNDS):
        exposure = {option: 2 / (1 + own) for option, own in weight.items()}
        for ranking in rankings:
            left, exposed = sum(map(weight.__getitem__, ranking)), 0.0
            for option in ranking[:-1]:
                exposed += 1 / max(left, weight[option])
                exposure[option] += exposed
                left -= weight[option]
            exposure[ranking[-1]] += exposed
        weight = {option: (1 + wins[option]) / exposed for option, exposed in exposure.items()}
    return weight


class Guess:
    """One guess. It keeps its random draws as it is revised, so it changes only where the answers make it."""

    def __init__(
        self, market: Market, known: Knowledge, rng: random.Random, popular: Mapping[Option, float]
    ) -> None:
        self.market, self._known = market, known
        self._draws = [
            {
                agent: {o: -log(1 - rng.random()) for group in tiers if group[1:] for o in group}
                for agent, tiers in side.items()
            }
            for side in (market.students, market.schools)
        ]
        self._tastes: tuple[dict[str, Preference], dict[str, Preference]] = ({}, {})
        self.matching: Matching = {}
        """The student-optimal matching, if the guess is right."""
        self.revise(market.students, market.schools, popular)

    def revise(
        self, students: Iterable[str], schools: Iterable[str], popular: Mapping[Option, float]
    ) -> None:
        """Guess these agents' preferences again. `popular` says which schools tend to win a tie."""
        for student in students:
            self._tastes[0][student] = _complete(
                self.market.students[student], self._known.students[student], self._draws[0][student], popular
            )
        for school in schools:
            self._tastes[1][school] = _complete(
                self.market.schools[school], self._known.schools[school], self._draws[1][school], {}
            )
        self.profile = Profile(self.market, *self._tastes)
        self.matching = deferred_acceptance(self.profile)

    def margins(self, pairs: Iterable[Pair]) -> list[float]:
        """For each pair, how far it is inside the Ω of this guess, or outside if negative.

        The distance is the number of students who must come or go to move a school's cut-off past the
        student, in units of the spread that such a count has.
        """
        market, matching = self.market, self.matching
        wanting: dict[str, list[int]] = {school: [] for school in market.schools}
        for student, taste in self.profile.students.items():
            for school in taste.options:
                if school is None:
                    break
                wanting[school].append(market.schools[school].level[student])
                if school == matching[student]:
                    break
        for levels in wanting.values():
            levels.sort()
        spread = {school: sqrt(seats) for school, seats in market.capacities.items()}

        def room(student: str, school: str) -> float:
            above = bisect_left(wanting[school], market.schools[school].level[student])
            return (market.capacities[school] - above - 0.5) / spread[school]

        margins, last, reach = [], None, [0.0]
        for student, school in pairs:
            tiers = market.students[student]
            if student != last:
                # A tier is reached only if every school of the tiers above it turns the student away.
                last, reach, own = student, [_FAR], tiers.level[matching[student]]
                for level, group in enumerate(tiers.groups[:-1]):
                    refused = min(-room(student, c) for c in group if c is not None)
                    reach.append(min(reach[-1], max(refused, 0.1) if level < own else min(refused, -0.1)))
            margins.append(max(min(room(student, school), reach[tiers.level[school]]), -_FAR))
        return margins


def _complete(
    tiers: Tiers, known: KnownOrder, draws: Mapping[Option, float], popular: Mapping[Option, float]
) -> Preference:
    """A random refinement, with the known order put into the places that its members drew."""
    level = tiers.level
    drawn = sorted(level, key=lambda option: (level[option], draws.get(option, 0) / popular.get(option, 1)))
    truly = iter(known.order)
    return Preference(tiers, [next(truly) if option in known else option for option in drawn])
