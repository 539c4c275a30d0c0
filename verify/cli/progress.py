"""Progress on standard error: a bar on a terminal, and now and then a line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from verify.cli.command import say
from verify.runtime.progress import Progress

_FIRST_PAUSE, _LATER_PAUSE = 15, 60
"""Seconds before a line is written."""


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A Progress that shows itself until the block ends."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=12),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def update(label: str, done: int, total: int) -> None:
            if not done or bar.tasks[0].description != label:
                bar.reset(task, description=label, total=total)
            bar.update(task, completed=done)

        yield update


class _Lines:
    def __init__(self) -> None:
        self._began = self._said = time.monotonic()
        self._pause = _FIRST_PAUSE

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not done:
            self._began = now
        elif now - self._said > self._pause and done < total:
            spent = now - self._began
            left = timedelta(seconds=round(spent * (total - done) / done))
            # The first tasks also load and compile, so they say little about the rest.
            say(f"{label}, {done / total:.0%}" + f", about {left} left" * (spent > _FIRST_PAUSE))
            self._said, self._pause = now, _LATER_PAUSE
