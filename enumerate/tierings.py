"""Every tiering, in normal form, of a given other side."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from math import comb, factorial

from lda import Option, Tiers

__all__ = ["count_refined_tierings", "count_tierings", "tierings"]


def tierings(names: Sequence[str]) -> Iterator[Tiers]:
    """Every tiering of `names` and the outside option, shortest lists first."""
    for size in range(len(names) + 1):
        for listed in combinations(names, size):
            for groups in _partitions(listed):
                yield Tiers(groups)
                if groups:
                    yield Tiers([*groups[:-1], (*groups[-1], None)])


def _partitions(names: Sequence[str]) -> Iterator[tuple[tuple[Option, ...], ...]]:
    if not names:
        yield ()
    for size in range(1, len(names) + 1):
        for first in combinations(names, size):
            for rest in _partitions([name for name in names if name not in first]):
                yield (first, *rest)


def count_tierings(size: int, *, complete: bool = False, outside_ties: bool = True) -> int:
    """The number of tierings of `size` agents. A complete one has everyone above the outside option."""
    return sum(ways * _weak_orders(above) for above, _, ways in _splits(size, complete, outside_ties))


def count_refined_tierings(size: int, *, complete: bool = False, outside_ties: bool = True) -> int:
    """The number of pairs of a tiering and one of its refinements."""
    return sum(
        ways * factorial(above) * 2 ** max(above - 1, 0) * factorial(tied + 1)
        for above, tied, ways in _splits(size, complete, outside_ties)
    )


def _splits(size: int, complete: bool, outside_ties: bool) -> Iterator[tuple[int, int, int]]:
    """How many are above the outside option, how many tied with it, and in how many ways."""
    for above in range(size if complete else 0, size + 1):
        for tied in range(size - above + 1 if outside_ties else 1):
            yield above, tied, comb(size, above) * comb(size - above, tied)


@cache
def _weak_orders(size: int) -> int:
    return sum(comb(size, rest) * _weak_orders(rest) for rest in range(size)) if size else 1
