"""Tierings: all the tiers, in normal form, that one agent can have over a given other side."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, groupby
from math import comb, factorial, perm

from lda import Option, Tiers

__all__ = ["count_refined_tierings", "count_tierings", "tierings"]


def tierings(names: Sequence[str]) -> Iterator[Tiers]:
    """Generate every tiering of some agents and the outside option.

    Args:
        names: The agents of the other side.

    Returns:
        A lazy iterator of `Tiers`, shortest lists first.

    Example:
        >>> from enumerate.tierings import tierings
        >>> [tiers.groups for tiers in tierings(["x"])]
        [((None,),), (('x',), (None,)), (('x', None),)]
    """
    for size in range(len(names) + 1):
        for listed in combinations(names, size):
            for groups in _ordered_partitions(listed):
                yield Tiers(groups)
                if groups:
                    yield Tiers([*groups[:-1], (*groups[-1], None)])


def _ordered_partitions(names: Sequence[str]) -> Iterator[tuple[tuple[Option, ...], ...]]:
    """Generate every way to split `names` into a sequence of groups that are not empty."""
    if not names:
        yield ()
    for size in range(1, len(names) + 1):
        for first in combinations(names, size):
            for rest in _ordered_partitions([name for name in names if name not in first]):
                yield (first, *rest)


def tiers_by_level(levels: Mapping[Option, float]) -> Tiers:
    """Build tiers from a number for each option: lower is better, and equal numbers are a tie."""
    best_first = sorted(levels, key=levels.__getitem__)
    return Tiers([list(tier) for _, tier in groupby(best_first, levels.__getitem__)])


def count_tierings(size: int, *, complete: bool = False, outside_ties: bool = True) -> int:
    """Count the tierings of a side, in closed form.

    Args:
        size: The number of agents to be tiered.
        complete: Whether to count only tierings with everyone above the outside option.
        outside_ties: Whether anyone may be tied with the outside option.

    Returns:
        The number of tierings.

    Example:
        >>> from enumerate.tierings import count_tierings
        >>> [count_tierings(size) for size in (1, 2, 3, 4)]
        [3, 11, 51, 299]
    """
    return sum(ways * _count_weak_orders(above) for above, _, ways in _splits(size, complete, outside_ties))


def count_refined_tierings(size: int, *, complete: bool = False, outside_ties: bool = True) -> int:
    """Count the pairs of a tiering and one of its refinements, in closed form.

    Args:
        size: The number of agents to be tiered.
        complete: Whether to count only tierings with everyone above the outside option.
        outside_ties: Whether anyone may be tied with the outside option.

    Returns:
        The number of refinements, summed over the tierings.

    Example:
        >>> from enumerate.tierings import count_refined_tierings
        >>> [count_refined_tierings(size) for size in (1, 2, 3, 4)]
        [4, 21, 142, 1201]
    """
    # Those above the outside option stand in a line, with or without a break of tier in each gap.
    return sum(
        ways * factorial(above) * 2 ** max(above - 1, 0) * factorial(tied + 1)
        for above, tied, ways in _splits(size, complete, outside_ties)
    )


def count_strict_lists(size: int, *, complete: bool = False) -> int:
    """Count the tierings of a side that have no tie."""
    return sum(perm(size, length) for length in range(size if complete else 0, size + 1))


def _splits(size: int, complete: bool, outside_ties: bool) -> Iterator[tuple[int, int, int]]:
    """Generate each number above the outside option, number tied with it, and count of ways to pick them."""
    for above in range(size if complete else 0, size + 1):
        for tied in range(size - above + 1 if outside_ties else 1):
            yield above, tied, comb(size, above) * comb(size - above, tied)


@cache
def _count_weak_orders(size: int) -> int:
    """Count the orders with ties of `size` agents (the Fubini number)."""
    return sum(comb(size, rest) * _count_weak_orders(rest) for rest in range(size)) if size else 1
