"""What a command writes beside its result: notes and progress on standard error, and files."""

import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

from lda import InputError, Option
from lda.formats.files import write_text
from lda.formats.output_tables import Rows, write_table
from lda.market import ROLES
from verify.reports.document import visible
from verify.runtime.progress import Progress

_FIRST_PAUSE, _LATER_PAUSE = 15, 60
"""The seconds before the first line of progress, and between later ones, where there is no terminal."""


def say(*lines: str) -> None:
    """Print lines on standard error, with any control characters spelled out."""
    print(*map(visible, lines), sep="\n", file=sys.stderr)


def check_outputs(
    *outputs: Path | None, tables: Sequence[Path | None] = (), keeping: tuple[Path | str | None, ...] = ()
) -> None:
    """Refuse, before any work, a file that could not be written or that would replace one in `keeping`.

    Only the outputs in `tables` may be workbooks. None stands for a file that was not asked for.
    """
    taken = [Path(path).resolve() for path in keeping if path]
    for path in filter(None, (*outputs, *tables)):
        try:
            folder = path.resolve().parent
        except (RuntimeError, OSError):
            raise InputError(f"{path}: this link leads back to itself") from None
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if (suffix := path.suffix.lower()) == ".py":
            raise InputError(f"{path}: no output is Python source; name another file")
        if suffix in (".xls", ".xlsx") and path not in tables:
            raise InputError(f"{path}: this output is not a workbook; name another file")
        if suffix == ".xls":
            raise InputError(f"{path}: a workbook is written as .xlsx; name another file")
        if not folder.is_dir():
            raise InputError(f"{path}: its folder does not exist")
        if not os.access(path if path.exists() else folder, os.W_OK):
            raise InputError(f"{path}: no permission to write it")
        if path.resolve() in taken:
            raise InputError(f"{path}: this command also uses that file; name another for the output")
        taken.append(path.resolve())


def write_output(path: Path, text: str) -> None:
    """Write a text file that was asked for, and say so."""
    write_text(path, text)
    say(f"wrote {path}")


def write_rows(path: Path, rows: Rows) -> None:
    """Write a table as CSV or as a workbook, according to the suffix, and say so."""
    write_table(path, rows)
    say(f"wrote {path}")


def write_pairs(path: Path, pairs: Iterable[tuple[str, Option]]) -> None:
    """Write interviews or a matching as a table, and say so. An unmatched student has an empty cell."""
    write_rows(path, [ROLES, *pairs])


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """Give a callback that shows progress until the block ends: a bar on a terminal, and else lines."""
    if not sys.stderr.isatty():
        yield _ProgressLines()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=12),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    # What a policy prints meanwhile goes through this console, and must stay text.
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("starting", total=None)

        def update(label: str, done: int, total: int) -> None:
            if not done or bar.tasks[0].description != label:
                bar.reset(task, description=label, total=total)
            bar.update(task, completed=done)

        yield update


class _ProgressLines:
    """A `Progress` that prints a line now and then, for a log file."""

    def __init__(self) -> None:
        self._began = self._last_line = time.monotonic()
        self._pause = _FIRST_PAUSE

    def __call__(self, label: str, done: int, total: int) -> None:
        now = time.monotonic()
        if not done:
            self._began = now
        elif now - self._last_line > self._pause and done < total:
            spent = now - self._began
            left = timedelta(seconds=round(spent * (total - done) / done))
            # The first tasks also load and compile, so they say little about the rest.
            estimate = f", about {left} left" if spent > _FIRST_PAUSE else ""
            say(f"{label}, {done / total:.0%}{estimate}")
            self._last_line, self._pause = now, _LATER_PAUSE
