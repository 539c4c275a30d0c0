"""Every refinement of given tiers, and every profile of a market."""

from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import product

from enumerate.product import lazy_product
from enumerate.sequences import sequences
from lda import Market, Profile, Tiers
from lda.profile import Preference

__all__ = ["profiles", "refinements"]


def refinements(tiers: Tiers) -> Iterator[Preference]:
    """Every strict order that refines `tiers`. There are `tiers.count_refinements()` of them."""
    return (Preference(tiers, options) for options in sequences(tiers.groups))


def profiles(market: Market) -> Iterator[Profile]:
    """Every profile of `market`. There are `market.count_profiles()` of them."""
    students, schools = list(market.students), list(market.schools)
    everyone = (*market.students.values(), *market.schools.values())
    stored = list(map(_stored, everyone))
    choices = product(*stored) if all(stored) else lazy_product([partial(_refinements, t) for t in everyone])
    for chosen in choices:
        of_students = dict(zip(students, chosen, strict=False))
        yield Profile._unchecked(
            market, of_students, dict(zip(schools, chosen[len(students) :], strict=True))
        )


def _refinements(tiers: Tiers) -> Iterable[Preference]:
    return _stored(tiers) or refinements(tiers)


@lru_cache(maxsize=1024)
def _stored(tiers: Tiers) -> tuple[Preference, ...]:
    """The refinements if they are few enough to keep, else nothing."""
    return tuple(refinements(tiers)) if tiers.count_refinements() <= 120 else ()
