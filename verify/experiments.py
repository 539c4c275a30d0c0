"""`lda experiment`: the interviews and rounds of each policy on random markets, as some factors vary."""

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
_MOST_LISTED = 5_000_000
"""Students times schools: every school ranks every student."""


def settings(levels: Mapping[str, Sequence[float]], *, grid: bool) -> list[Setting]:
    """Vary each factor alone around the first level of the others, or with `grid` all together."""
    combinations = map(Setting._make, product(*(dict.fromkeys(levels[name]) for name in Setting._fields)))
    first = [levels[name][0] for name in Setting._fields]
    return [s for s in combinations if grid or sum(a != b for a, b in zip(s, first, strict=True)) <= 1]


def measure(
    chosen: Sequence[Setting],
    subjects: Sequence[Subject],
    workers: Workers,
    *,
    choices: int,
    runs: int,
    seed: int,
) -> list[Measurement]:
    """Run every policy on the same `runs` markets of each setting. Students list `choices` schools."""
    families = [_family(setting, choices) for setting in chosen]
    tasks = [partial(_count, family, subjects, seed * runs + n) for family in families for n in range(runs)]
    counts = np.array(workers.all("markets", tasks), float).reshape(len(chosen), runs, -1, 2)
    # The axes of `counts` are the setting, the market, the entries of `_count`, and interviews or rounds.
    resamples = np.random.default_rng(0).integers(runs, size=(_RESAMPLES, runs))

    def estimate(values: np.ndarray) -> Estimate:
        low, high = np.percentile(values[resamples].mean(axis=1), [2.5, 97.5])
        return Estimate(float(values.mean()), float(low), float(high))

    names = [LOWER_BOUND, *(subject.name for subject in subjects)]
    return [
        Measurement(
            setting,
            name,
            estimate(used / setting.students),
            estimate(used / table[:, 1, 0]),
            float((used / table[:, 0, 0]).mean()),
            None if name == LOWER_BOUND else estimate(rounds),
        )
        for setting, table in zip(chosen, counts, strict=True)
        for name, (used, rounds) in zip(names, table.transpose(1, 2, 0)[1:], strict=True)
    ]


def _count(family: Mallows, subjects: Sequence[Subject], seed: int) -> list[tuple[int, int]]:
    """Count interviews and rounds in one market: for all its pairs, for Ω, and then for each policy."""
    truth = family.draw(seed)
    optimal = deferred_acceptance(truth)
    counts = [(len(truth.market.pairs()), 0), (len(omega(truth.market, optimal)), 0)]
    for subject in subjects:
        advice = f"see why with `lda verify --policy {subject.name}`"
        try:
            played = subject.play(truth, steps=False)
        except PolicyError as error:
            raise InputError(f"{subject.name}: {error}; {advice}") from None
        if played.matching != optimal:
            raise InputError(f"{subject.name} returns a wrong matching, so its count means nothing; {advice}")
        counts.append((len(played.interviews), played.rounds))
    return counts


def _family(setting: Setting, choices: int) -> Mallows:
    """Choose random markets with just enough schools to seat everyone."""
    schools = ceil(setting.students / max(setting.capacity, 1))
    if setting.students * schools > _MOST_LISTED:
        raise InputError(
            f"too large: {setting.students:,} students × {schools:,} schools, and the limit is "
            f"{_MOST_LISTED:,} pairs; take fewer --students or a larger --capacity"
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
