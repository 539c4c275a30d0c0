"""The sequences of an order."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, permutations
from math import factorial, prod
from typing import TypeVar

from enumerate.product import lazy_product

__all__ = ["count_sequences", "sequences"]

T = TypeVar("T")


def sequences(order: Sequence[Sequence[T]]) -> Iterator[tuple[T, ...]]:
    """Every way to arrange the members within each stage."""
    for stages in lazy_product([partial(permutations, stage) for stage in order]):
        yield tuple(chain.from_iterable(stages))


def count_sequences(order: Sequence[Sequence[object]]) -> int:
    """The number of items that `sequences` yields."""
    return prod(factorial(len(stage)) for stage in order)
