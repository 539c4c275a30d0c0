"""Turning a handler into a Typer command, with `--json`, one way to fail, and a clean standard output.

A **handler** is a function that does a command's work and returns a `Result`. Its parameters are the
command's options, in the order of the help page. A parameter whose type is a dataclass is an **option
group**: each field is an option, and the handler gets them as one object.
"""

import inspect
import json
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass, fields, is_dataclass
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from lda import InputError, InputWarning, PolicyError
from verify.cli.outputs import say
from verify.runtime.budget import OutOfBudget
from verify.runtime.children import GRACE, end_children

if TYPE_CHECKING:
    from verify.reports.terminal import Printed

_JSON = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
is_embedded = ContextVar("is_embedded", default=False)
"""Whether a command is called from within this program. It then returns its result, and raises its errors."""


@dataclass(frozen=True)
class Result:
    """What a command prints, as JSON and as a document. Only the form that is asked for gets built."""

    to_dict: Callable[[], Mapping[str, Any]]
    blocks: Callable[[], Sequence["Printed"]]
    exit_code: int = 0
    error: str = ""
    """A line for standard error, which comes after the rest."""


def as_typer_command(handler: Callable[..., Result]) -> Callable[..., Result]:
    """Wrap a handler in a function that has one parameter for each option, and prints the result."""
    groups: dict[str, Any] = {}
    options: list[inspect.Parameter] = []
    for parameter in inspect.signature(handler).parameters.values():
        if is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
            options += inspect.signature(groups[parameter.name]).parameters.values()
        else:
            options.append(parameter)
    options.append(
        inspect.Parameter("as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_JSON)
    )

    def call(given: dict[str, Any]) -> Result:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        return handler(**given)

    @wraps(handler)
    def invoke(*, as_json: bool, **given: Any) -> Result:
        if is_embedded.get():
            return call(given)
        with _errors_as_exit_codes(), _warnings_as_notes(), _leaving_nothing_behind():
            # Whatever a user's policy prints must not mix with the result.
            with redirect_stdout(sys.stderr):
                result = call(given)
                text, blocks = (json.dumps(result.to_dict()), ()) if as_json else ("", result.blocks())
            if as_json:
                print(text)
            else:
                from verify.reports.terminal import show

                show(blocks)
            sys.stdout.flush()
            if result.error:
                say(result.error)
        raise typer.Exit(result.exit_code)

    # Typer reads the options from the signature and the annotations.
    options = [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in options]
    invoke.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    invoke.__annotations__ = {option.name: option.annotation for option in options}
    return invoke


@contextmanager
def _errors_as_exit_codes() -> Iterator[None]:
    """End the command with one line and an exit code for each error that is no fault of this program."""

    def fail(exit_code: int, message: str) -> NoReturn:
        say(message)
        raise typer.Exit(exit_code) from None

    try:
        yield
    except InputError as error:
        fail(2, f"error: {error}")
    except PolicyError as error:
        if isinstance(error.__cause__, InputError):  # The policy refuses a market that it is not for.
            fail(2, f"error: {error.__cause__}")
        fail(1, f"error: {error}")
    except OutOfBudget as error:
        fail(3, f"unknown: {error}")
    except OSError as error:
        fail(2, f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except KeyboardInterrupt:
        fail(130, "interrupted")


@contextmanager
def _warnings_as_notes() -> Iterator[None]:
    """Show each warning as a line on standard error, without its place in the source."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"note: {message}")
        yield


@contextmanager
def _leaving_nothing_behind() -> Iterator[None]:
    """End all child processes with the block, and keep caches out of the user's folder."""
    with ExitStack() as stack:
        stack.callback(end_children, GRACE)
        if "HYPOTHESIS_STORAGE_DIRECTORY" not in os.environ:
            # Hypothesis does without a cache if it cannot write one.
            folder = os.devnull
            with suppress(OSError):
                folder = stack.enter_context(tempfile.TemporaryDirectory())
            os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = folder
            stack.callback(os.environ.pop, "HYPOTHESIS_STORAGE_DIRECTORY")
        yield
