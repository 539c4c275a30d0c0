"""Measuring the interviews and rounds of policies on random markets, for `lda experiment`.

A **factor** is a parameter of the random markets, such as their number of students, and its **levels** are
the values that it is given. A **setting** has one level of each factor.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from math import ceil

import numpy as np

from enumerate.families import Mallows
from lda import InputError, PolicyError, deferred_acceptance, omega
from verify.results.summaries import LOWER_BOUND, Estimate, Measurement, Setting
from verify.runtime.workers import Workers
from verify.subjects.subject import Subject

_RESAMPLES = 2_000
_MOST_PAIRS = 5_000_000
"""The limit on students times schools, which is a market's size since every school ranks every student."""


def settings(levels: Mapping[str, Sequence[float]], *, grid: bool) -> list[Setting]:
    """List the settings in which at most one factor leaves its first level, or with `grid` all settings."""
    combinations = map(Setting._make, product(*(dict.fromkeys(levels[name]) for name in Setting._fields)))
    first = [levels[name][0] for name in Setting._fields]

    def changed_factors(setting: Setting) -> int:
        return sum(level != first_level for level, first_level in zip(setting, first, strict=True))

    return [setting for setting in combinations if grid or changed_factors(setting) <= 1]


def measure(
    chosen: Sequence[Setting],
    subjects: Sequence[Subject],
    workers: Workers,
    *,
    choices: int,
    runs: int,
    seed: int,
) -> list[Measurement]:
    """Run every policy on the same `runs` markets of each setting. Students list `choices` schools.

    The result has, for each setting in turn, a measurement of Ω and then one of each policy.
    """
    families = [_family(setting, choices) for setting in chosen]
    tasks = [partial(_count, family, subjects, seed * runs + n) for family in families for n in range(runs)]
    # The axes of `counts` are the setting, the market, the entries of `_count`, and interviews or rounds.
    counts = np.array(workers.all("markets", tasks), float).reshape(len(chosen), runs, -1, 2)
    resamples = np.random.default_rng(0).integers(runs, size=(_RESAMPLES, runs))

    def estimate(values: np.ndarray) -> Estimate:
        low, high = np.percentile(values[resamples].mean(axis=1), [2.5, 97.5])
        return Estimate(float(values.mean()), float(low), float(high))

    names = [LOWER_BOUND, *(subject.name for subject in subjects)]
    measurements = []
    for setting, of_setting in zip(chosen, counts, strict=True):
        # From here on, each array has a number for each market.
        (all_pairs, _), *measured = of_setting.transpose(1, 2, 0)
        omega_sizes, _ = measured[0]
        for name, (interviews, rounds) in zip(names, measured, strict=True):
            measurement = Measurement(
                setting,
                name,
                per_student=estimate(interviews / setting.students),
                times_omega=estimate(interviews / omega_sizes),
                share_of_everyone=float((interviews / all_pairs).mean()),
                rounds=None if name == LOWER_BOUND else estimate(rounds),
            )
            measurements.append(measurement)
    return measurements


def _count(family: Mallows, subjects: Sequence[Subject], seed: int) -> list[tuple[int, int]]:
    """Count interviews and rounds in one market: for all its pairs, for Ω, and then for each policy."""
    truth = family.draw(seed)
    optimal = deferred_acceptance(truth)
    counts = [(len(truth.market.pairs()), 0), (len(omega(truth.market, optimal)), 0)]
    for subject in subjects:
        advice = f"see why with `lda verify --policy {subject.name}`"
        try:
            played = subject.play_at_length(truth, steps=False)
        except PolicyError as error:
            raise InputError(f"{subject.name}: {error}; {advice}") from None
        if played.matching != optimal:
            raise InputError(f"{subject.name} returns a wrong matching, so its count means nothing; {advice}")
        counts.append((len(played.interviews), played.rounds))
    return counts


def _family(setting: Setting, choices: int) -> Mallows:
    """Choose random markets with just enough schools to seat everyone."""
    schools = ceil(setting.students / max(setting.capacity, 1))
    if setting.students * schools > _MOST_PAIRS:
        raise InputError(
            f"too large: {setting.students:,} students × {schools:,} schools, and the limit is "
            f"{_MOST_PAIRS:,} pairs; take fewer --students or a larger --capacity"
        )
    return Mallows(
        students=setting.students,
        capacity=setting.capacity,
        schools=schools,
        student_tier=setting.tier_size,
        school_tier=setting.tier_size,
        choices=choices,
        school_agreement=setting.agreement,
    )
