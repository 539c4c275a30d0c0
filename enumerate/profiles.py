"""Every refinement of given tiers and every profile of a market, and random profiles of a size."""

import random
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import product

from enumerate.markets import Space
from enumerate.sequences import lazy_product, sequences
from lda import Market, Profile, Tiers
from lda.profile import Preference

__all__ = ["profiles", "refinements"]


def refinements(tiers: Tiers) -> Iterator[Preference]:
    """Generate every strict order that refines one agent's tiers.

    Args:
        tiers: The tiers to refine.

    Returns:
        A lazy iterator of `tiers.count_refinements()` preferences, each with `options` and `rank`.

    Example:
        >>> from enumerate.profiles import refinements
        >>> from lda import Tiers
        >>> [preference.options for preference in refinements(Tiers([["x", "y"]]))]
        [('x', 'y', None), ('y', 'x', None)]
    """
    return (Preference(tiers, options) for options in sequences(tiers.groups))


def profiles(market: Market) -> Iterator[Profile]:
    """Generate every profile of a market.

    Args:
        market: The market whose tiers are refined.

    Returns:
        A lazy iterator of `market.count_profiles()` profiles.

    Example:
        >>> from enumerate.profiles import profiles
        >>> from lda import Market, deferred_acceptance
        >>> market = Market({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1})
        >>> [deferred_acceptance(truth) for truth in profiles(market)]
        [{'a': 'x'}, {'a': 'y'}]
    """
    students, schools = list(market.students), list(market.schools)
    everyone = (*market.students.values(), *market.schools.values())
    cached = list(map(_cached_refinements, everyone))
    choices = product(*cached) if all(cached) else lazy_product([partial(_refinements, t) for t in everyone])
    for chosen in choices:
        of_students = dict(zip(students, chosen, strict=False))
        of_schools = dict(zip(schools, chosen[len(students) :], strict=True))
        yield Profile._unchecked(market, of_students, of_schools)


def _refinements(tiers: Tiers) -> Iterable[Preference]:
    """Return the refinements from the cache, or generate them if they are too many for it."""
    return _cached_refinements(tiers) or refinements(tiers)


@lru_cache(maxsize=1024)
def _cached_refinements(tiers: Tiers) -> tuple[Preference, ...]:
    """Return all refinements if they are few enough to keep (those of a tie of five), else an empty tuple."""
    return tuple(refinements(tiers)) if tiers.count_refinements() <= 120 else ()


def random_cases(space: Space, count: int, seed: int = 0) -> Iterator[tuple[Profile, tuple[str, ...]]]:
    """Yield seeded truths and sequences, in markets where seats are scarce more often than not."""
    rng = random.Random(seed)
    for number in range(count):
        seats = [rng.choice([1, 1, 1, rng.randint(0, space.students)]) for _ in range(space.schools)]
        schools = [(rng.choice(space.school_tierings), own) for own in seats]
        market = space.build(rng.choices(space.student_tierings, k=space.students), schools)
        yield Profile.at_random(market, seed=number), tuple(rng.sample(space.student_names, space.students))
