"""The sequences of an order: the ways to arrange the students within each of its stages."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, permutations
from math import factorial, prod
from typing import TypeVar

__all__ = ["count_sequences", "sequences"]

T = TypeVar("T")


def sequences(order: Sequence[Sequence[T]]) -> Iterator[tuple[T, ...]]:
    """Generate every way to arrange the members within each stage of an order.

    Args:
        order: The stages, each a list or tuple of its members.

    Returns:
        A lazy iterator of tuples, each of which has all members stage by stage.

    Example:
        >>> from enumerate.sequences import sequences
        >>> list(sequences([["a", "b"], ["d"]]))
        [('a', 'b', 'd'), ('b', 'a', 'd')]
    """
    for stages in lazy_product([partial(permutations, stage) for stage in order]):
        yield tuple(chain.from_iterable(stages))


def sort_stages(order: Sequence[Sequence[T]], key: Callable[[T], int]) -> tuple[T, ...]:
    """Return the sequence of `order` in which each stage is sorted by `key`."""
    return tuple(member for stage in order for member in sorted(stage, key=key))


def count_sequences(order: Sequence[Sequence[object]]) -> int:
    """Count the sequences of an order without generating them.

    Args:
        order: The stages, each a list or tuple of its members.

    Returns:
        The product of the factorials of the stages' sizes.

    Example:
        >>> from enumerate.sequences import count_sequences
        >>> count_sequences([["a", "b", "d"], ["e", "f"]])
        12
    """
    return prod(factorial(len(stage)) for stage in order)


def lazy_product(factors: Sequence[Callable[[], Iterable[T]]]) -> Iterator[tuple[T, ...]]:
    """Generate a Cartesian product, the last factor varying fastest.

    Unlike `itertools.product` this does not store its factors, which may be huge. So each factor is a
    function that starts its items anew. No factor may be empty.
    """
    iterators = [iter(factor()) for factor in factors]
    current = [next(stream) for stream in iterators]
    while True:
        yield tuple(current)
        for index in reversed(range(len(factors))):
            try:
                current[index] = next(iterators[index])
                break
            except StopIteration:
                iterators[index] = iter(factors[index]())
                current[index] = next(iterators[index])
        else:
            return
