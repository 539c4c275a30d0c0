"""A Cartesian product that, unlike the one in itertools, does not store its factors."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

T = TypeVar("T")


def lazy_product(factors: Sequence[Callable[[], Iterable[T]]]) -> Iterator[tuple[T, ...]]:
    """Every choice of one item from each factor, the last varying fastest. No factor may be empty."""
    streams = [iter(factor()) for factor in factors]
    current = [next(stream) for stream in streams]
    while True:
        yield tuple(current)
        for index in reversed(range(len(factors))):
            try:
                current[index] = next(streams[index])
                break
            except StopIteration:
                streams[index] = iter(factors[index]())
                current[index] = next(streams[index])
        else:
            return
