"""`adaptive`, a policy for markets without consistency: hold first the interviews likeliest to be in Ω.

It estimates that from a few **samples**: random profiles that agree with all that is known.
"""

import random
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from math import ceil, log, sqrt

from lda.consistency_checks import strong_consistency
from lda.gale_shapley import deferred_acceptance
from lda.knowledge import Knowledge, KnownOrder
from lda.lower_bound import omega
from lda.market import Market, Option, Pair, Tiers
from lda.mechanism import lazy_deferred_acceptance
from lda.policies.improvement_cycles import interviews_on_possible_cycles
from lda.policies.sampling import Popularity, drop_unmatchable_pairs, fit_popularity
from lda.policy import Play
from lda.profile import Preference, Profile

_MOST_SAMPLES = 8
_SAMPLED_PAIRS = 200_000
"""A large market gets fewer samples, so that together they hold about this many pairs."""
_BATCH_SHARE = 0.15
"""Of the interviews that seem to be needed, the share to hold before the samples are updated."""
_PAIRS_PER_LEAST_BATCH = 2_000
"""A batch has at least one interview for so many pairs of the market, since each batch costs runs of DA."""
_REFIT_GROWTH = 1.25
"""Popularity is fitted again each time that the number of interviews has grown by this factor."""
_MARGIN_LIMIT = 3.0
"""A margin beyond this, in either direction, is as good as certain."""


def adaptive(market: Market, known: Knowledge) -> Play:
    """Match any market, with few interviews even where it is not consistent.

    Where the market has a strong order, this is LDA in that order. Elsewhere each round holds the interviews
    that lie most safely inside the Ω of a few sampled profiles. The samples only choose interviews: the
    policy stops once the outcomes prove a sample's matching right, so it is sound and cautious in every
    market. Their seed is fixed, so runs repeat. Pass the policy to `lda.run` or `lda.Session`.

    Args:
        market: The market to match.
        known: What the interviews have revealed. The caller adds the outcomes to it.

    Returns:
        A generator that yields interviews and returns the student-optimal matching.

    Example:
        >>> from lda import Market, Profile, run
        >>> from lda.policies import adaptive
        >>> market = Market(
        ...     students={"a": [["x", "y"]], "b": [["x", "y"]]},
        ...     schools={"x": ["a", "b"], "y": ["b", "a"]},
        ...     capacities={"x": 1, "y": 1},
        ... )
        >>> dict(run(Profile.as_listed(market), adaptive).matching)
        {'a': 'x', 'b': 'y'}
    """
    if (order := strong_consistency(market).order) is not None:
        return (yield from lazy_deferred_acceptance(market, known, list(chain.from_iterable(order))))
    pair_count = len(market.pairs())
    market = drop_unmatchable_pairs(market)
    rng = random.Random(0)
    sample_count = min(max(_SAMPLED_PAIRS // (pair_count + 1), 1), _MOST_SAMPLES)
    popularity = fit_popularity(market, known)
    samples = [_SampledProfile(market, known, rng, popularity) for _ in range(sample_count)]
    held = held_at_last_fit = 0
    while True:
        missing = [[p for p in omega(market, each.matching) if not known.interviewed(*p)] for each in samples]
        if all(missing):
            batch = _safest_interviews(samples, missing, least=pair_count // _PAIRS_PER_LEAST_BATCH)
        else:
            # All of this sample's Ω is held, so its matching is stable on every profile that is possible.
            stable = samples[missing.index([])]
            orders = {school: preference.options for school, preference in stable.schools.items()}
            on_cycle = next(interviews_on_possible_cycles(orders, stable.matching, known), None)
            if on_cycle is None:
                return stable.matching
            batch = [on_cycle]
        yield batch
        held += len(batch)
        students, schools = {s for s, _ in batch}, {c for _, c in batch}
        if held > _REFIT_GROWTH * held_at_last_fit:
            popularity, held_at_last_fit = fit_popularity(market, known), held
            students = set(market.students)
        for sample in samples:
            sample.update(students, schools, popularity)


class _SampledProfile:
    """One sample, with its student-optimal `matching`.

    It keeps its random draws when it is updated, so it changes only where the outcomes make it.
    """

    def __init__(self, market: Market, known: Knowledge, rng: random.Random, popularity: Popularity) -> None:
        self._market, self._known = market, known
        self._student_draws = {s: _draw_tie_breakers(tiers, rng) for s, tiers in market.students.items()}
        self._school_draws = {c: _draw_tie_breakers(tiers, rng) for c, tiers in market.schools.items()}
        self.students: dict[str, Preference] = {}
        self.schools: dict[str, Preference] = {}
        self.update(market.students, market.schools, popularity)

    def update(self, students: Iterable[str], schools: Iterable[str], popularity: Popularity) -> None:
        """Bring these agents' preferences into line with what they now know, and run DA again."""
        market, known = self._market, self._known
        for s in students:
            self.students[s] = _refine(
                market.students[s], known.students[s], self._student_draws[s], popularity
            )
        for c in schools:
            self.schools[c] = _refine(market.schools[c], known.schools[c], self._school_draws[c], {})
        self.matching = deferred_acceptance(Profile(market, self.students, self.schools))

    def margins(self, pairs: Iterable[Pair]) -> list[float]:
        """Measure how far each pair is inside the Ω of this sample, or outside if negative.

        The distance is the number of students who must come or go to move a school's cut-off past the
        student, in units of the spread that such a count has. Pairs should come grouped by student.
        """
        market, applicant_levels = self._market, self._applicant_levels()
        spread = {school: sqrt(seats) for school, seats in market.capacities.items()}

        def school_margin(student: str, school: str) -> float:
            above = bisect_left(applicant_levels[school], market.schools[school].level[student])
            return (market.capacities[school] - above - 0.5) / spread[school]

        margins, last_student, tier_margins = [], None, [0.0]
        for student, school in pairs:
            tiers = market.students[student]
            if student != last_student:
                # A tier is reached only if every school of the tiers above it turns the student away.
                last_student, tier_margins = student, [_MARGIN_LIMIT]
                matched_level = tiers.level[self.matching[student]]
                for level, group in enumerate(tiers.groups[:-1]):
                    refusal = min(-school_margin(student, c) for c in group if c is not None)
                    # The sign must agree with the sample, in which the student did or did not get past.
                    refusal = max(refusal, 0.1) if level < matched_level else min(refusal, -0.1)
                    tier_margins.append(min(tier_margins[-1], refusal))
            margin = min(school_margin(student, school), tier_margins[tiers.level[school]])
            margins.append(max(margin, -_MARGIN_LIMIT))
        return margins

    def _applicant_levels(self) -> dict[str, list[int]]:
        """List for each school, in rising order, its tier of each student who applies to it in DA."""
        levels: dict[str, list[int]] = {school: [] for school in self._market.schools}
        for student, preference in self.students.items():
            for school in preference.options:
                if school is None:
                    break
                levels[school].append(self._market.schools[school].level[student])
                if school == self.matching[student]:
                    break
        return {school: sorted(unsorted) for school, unsorted in levels.items()}


def _draw_tie_breakers(tiers: Tiers, rng: random.Random) -> dict[Option, float]:
    """Draw an exponential variate for each tied option. Sorting by draw over weight is Plackett-Luce."""
    return {option: -log(1 - rng.random()) for group in tiers if len(group) > 1 for option in group}


def _refine(tiers: Tiers, known: KnownOrder, draws: Mapping[Option, float], weight: Popularity) -> Preference:
    """Break an agent's ties by its draws, then put its known order into the places that its members drew."""
    level = tiers.level
    drawn = sorted(level, key=lambda option: (level[option], draws.get(option, 0) / weight.get(option, 1)))
    known_order = iter(known.order)
    return Preference(tiers, [next(known_order) if option in known else option for option in drawn])


def _safest_interviews(
    samples: Sequence[_SampledProfile], missing: Sequence[Sequence[Pair]], least: int
) -> list[Pair]:
    """Choose `least` or more of the pairs that some sample misses, by mean margin less its deviation."""
    candidates = sorted(set().union(*missing))
    margins_by_sample = [sample.margins(candidates) for sample in samples]
    safety = {}
    for pair, margins in zip(candidates, zip(*margins_by_sample, strict=True), strict=True):
        mean = sum(margins) / len(margins)
        safety[pair] = mean - sqrt(sum((m - mean) ** 2 for m in margins) / len(margins))
    candidates.sort(key=safety.__getitem__, reverse=True)
    batch_size = ceil(_BATCH_SHARE * min(map(len, missing)))
    return candidates[: max(batch_size, least)]
