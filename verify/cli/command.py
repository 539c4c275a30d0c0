"""What every command shares: groups of options, one way to fail, and a clean standard output."""

import inspect
import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, is_dataclass
from datetime import timedelta
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lda import InputError, InputWarning, PolicyError
from lda.formats.files import write_text
from lda.formats.output_tables import Rows, write_table
from verify.reports.document import visible
from verify.runtime.budget import OutOfBudget
from verify.runtime.children import GRACE, end_children
from verify.runtime.progress import Progress

if TYPE_CHECKING:
    from verify.reports.terminal import Printed

_JSON = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


@dataclass(frozen=True)
class Result:
    """What a command has to say, in both forms. Only the form that is printed gets built."""

    data: Callable[[], Mapping[str, Any]]
    blocks: Callable[[], Sequence["Printed"]]
    code: int = 0
    message: str = ""
    """For standard error, after the rest."""


def say(*lines: str) -> None:
    """Lines on standard error."""
    print(*map(visible, lines), sep="\n", file=sys.stderr)


def write_output(path: Path, text: str) -> None:
    """Write a file that was asked for, and say so."""
    write_text(path, text)
    say(f"wrote {path}")


def write_rows(path: Path, rows: Rows) -> None:
    """The same for a table, as CSV or as a workbook."""
    write_table(path, rows)
    say(f"wrote {path}")


def command(handler: Callable[..., Result]) -> Callable[..., None]:
    """`handler` as Typer wants it. A parameter whose type is a dataclass becomes an option for each field."""
    own = inspect.signature(handler).parameters.values()
    groups = {p.name: _fields(p.annotation) for p in own if is_dataclass(p.annotation)}
    flat = [part for p in own for part in (groups[p.name].values() if p.name in groups else [p])]
    flat.append(inspect.Parameter("as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_JSON))

    @wraps(handler)
    def invoke(*, as_json: bool, **given: Any) -> None:
        with _failing_cleanly(), _quiet_surroundings():
            # Whatever a user's policy prints must not mix with the result.
            with redirect_stdout(sys.stderr):
                for parameter in own:
                    if parameter.name in groups:
                        fields = {name: given.pop(name) for name in groups[parameter.name]}
                        given[parameter.name] = parameter.annotation(**fields)
                result = handler(**given)
                text, blocks = (json.dumps(result.data()), ()) if as_json else ("", result.blocks())
            if as_json:
                print(text)
            else:
                from verify.reports.terminal import show

                show(blocks)
            sys.stdout.flush()
            if result.message:
                say(result.message)
        raise typer.Exit(result.code)

    parameters = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in flat]
    invoke.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return invoke


def _fields(group: Any) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(group).parameters


@contextmanager
def _failing_cleanly() -> Iterator[None]:
    try:
        yield
    except (InputError, PolicyError, OutOfBudget) as error:
        # A policy may refuse a market that it is not for.
        refused = isinstance(error, PolicyError) and isinstance(error.__cause__, InputError)
        cause = error.__cause__ if refused else error
        code = 2 if isinstance(cause, InputError) else 1 if isinstance(cause, PolicyError) else 3
        say(f"{'unknown' if code == 3 else 'error'}: {cause}")
        raise typer.Exit(code) from None
    except OSError as error:
        say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        say("interrupted")
        raise typer.Exit(130) from None


@contextmanager
def _quiet_surroundings() -> Iterator[None]:
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
        stack.callback(end_children, GRACE)
        if "HYPOTHESIS_STORAGE_DIRECTORY" not in os.environ:
            # Hypothesis would leave a cache in the user's folder. It does without one that it cannot write.
            folder = os.devnull
            with suppress(OSError):
                folder = stack.enter_context(tempfile.TemporaryDirectory())
            os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = folder
            stack.callback(os.environ.pop, "HYPOTHESIS_STORAGE_DIRECTORY")
        yield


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
