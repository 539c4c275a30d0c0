"""What tasks see on their way and could not find again: under each key, the least that was reported."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

Sightings: TypeAlias = dict[str, tuple[Any, Any]]
"""By key, a rank and a value."""

_kept: ContextVar[Sightings | None] = ContextVar("sightings", default=None)


@contextmanager
def collecting() -> Iterator[Sightings]:
    """What is reported inside the block, also by the tasks that it sends elsewhere."""
    kept: Sightings = {}
    token = _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(token)


def report(key: str, rank: Any, value: object) -> None:
    """Keep `value`, unless one of no greater rank is kept or nobody collects."""
    if (kept := _kept.get()) is not None and (key not in kept or rank < kept[key][0]):
        kept[key] = rank, value
