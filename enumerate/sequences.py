"""The sequences of an order."""

from collections.abc import Callable, Iterator, Sequence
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


def arranged(order: Sequence[Sequence[T]], key: Callable[[T], int]) -> tuple[T, ...]:
    """The sequence in which each stage is sorted by `key`."""
    return tuple(member for stage in order for member in sorted(stage, key=key))


def count_sequences(order: Sequence[Sequence[object]]) -> int:
    """The number of items that `sequences` yields."""
    return prod(factorial(len(stage)) for stage in order)
