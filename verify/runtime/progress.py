"""How long work says where it is."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a label, the amount done and the total."""


def silent(label: str, done: int, total: int) -> None:
    """Show nothing."""
