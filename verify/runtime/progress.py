"""The callback by which long work reports how far it has got."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a label, the amount done and the total."""


def silent(label: str, done: int, total: int) -> None:
    """Ignore a report: the `Progress` of a caller that shows none."""


class Steps:
    """A `Progress` that passes each report on, with "step 2 of 5" before its label. `names` are the steps."""

    def __init__(self, progress: Progress, names: Sequence[str]) -> None:
        self._progress, self._names, self._number = progress, list(names), 1

    def begin(self, name: str) -> None:
        """Go on to the step of this name. If it is not one of `names`, the current step continues."""
        if name in self._names:
            self._number = self._names.index(name) + 1

    def __call__(self, label: str, done: int, total: int) -> None:
        self._progress(f"step {self._number} of {max(len(self._names), 1)}: {label}", done, total)
