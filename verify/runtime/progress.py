"""How long work says where it is."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a label, the amount done and the total."""


def silent(label: str, done: int, total: int) -> None:
    """Show nothing."""


class Steps:
    """A Progress that puts "step 2 of 5" before each label."""

    def __init__(self, progress: Progress, names: Sequence[str]) -> None:
        self._progress, self._names, self._number = progress, list(names), 1

    def begin(self, name: str) -> None:
        """Go on to this step. Work that the command has not listed belongs to the step under way."""
        if name in self._names:
            self._number = self._names.index(name) + 1

    def __call__(self, label: str, done: int, total: int) -> None:
        self._progress(f"step {self._number} of {max(len(self._names), 1)}: {label}", done, total)
