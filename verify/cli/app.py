"""The Typer application: the list of commands, and help pages in plain words without the parser's notation.

The docstring of each command's function, and that of `_lda`, is its help text.
"""

import warnings
from contextlib import redirect_stderr
from functools import cache, partial
from io import StringIO
from pathlib import PurePath
from typing import Annotated, Any, cast

import typer
from typer.core import TyperCommand, TyperGroup

from lda import InputWarning
from verify.claims.catalog import BUILT_IN
from verify.cli import experiment_command, interview_command, judge_commands, market_commands
from verify.cli.command import Result, as_typer_command, is_embedded

_EXIT_CODES = [
    ("0", "Nothing unexpected."),
    ("1", "A verdict that fails the gate, and nothing else."),
    ("2", "Bad input or usage, a job past a limit, or output that cannot be written."),
    ("3", "A verdict is unknown."),
    ("70", "A fault of this program."),
]


def _write_claims(formatter: Any) -> None:
    with formatter.section("Claims"):
        formatter.write_dl([(name, claim.statement("LDA")) for name, claim in BUILT_IN.items()])


class _MainHelp(TyperGroup):
    """Ends the help page of `lda` itself with the built-in claims and the exit codes."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _write_claims(formatter)
        with formatter.section("Exit codes"):
            formatter.write_dl(_EXIT_CODES)


class _CommandHelp(TyperCommand):
    """Writes the help page of one command, and lists the built-in claims if the command takes one."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(str(p.metavar) for p in self.params if p.param_type_name == "argument"), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            title = "Arguments" if parameter.param_type_name == "argument" else "Options"
            rows = sections.setdefault(getattr(parameter, "rich_help_panel", None) or title, [])
            rows.append(_help_row(parameter))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        if any(parameter.metavar == "CLAIM" for parameter in self.params):
            _write_claims(formatter)


def _help_row(parameter: Any) -> tuple[str, str]:
    """Give an argument's or an option's two columns: how it is typed, and what it does."""
    if parameter.param_type_name == "argument":
        return parameter.metavar, parameter.help
    name, text = ", ".join(sorted(parameter.opts, key=len)), parameter.help
    if parameter.is_flag:
        return name, text
    if parameter.required:
        text += " Required."
    elif isinstance(parameter.default, float):
        text += f" Default: {parameter.default:g}."
    elif isinstance(parameter.default, (str, int, PurePath)):
        text += f" Default: {parameter.default}."
    return f"{name} {parameter.metavar}", text


app = typer.Typer(
    cls=_MainHelp,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)

for _handler in (
    judge_commands.verify,
    judge_commands.check,
    judge_commands.sweep,
    judge_commands.fuzz,
    judge_commands.find,
    judge_commands.worst,
    judge_commands.replay,
    judge_commands.prove,
    market_commands.optimal,
    market_commands.run,
    interview_command.interview,
    market_commands.audit,
    market_commands.convert,
    experiment_command.experiment,
):
    app.command(cls=_CommandHelp)(as_typer_command(_handler))


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"lda-verify {version('lda-verify')}")
        raise typer.Exit


@app.callback()
def _lda(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Check the Lazy Deferred Acceptance mechanism (LDA), or a policy of your own, and match real markets.

    Start with `lda verify`.
    """


_parser = cache(partial(typer.main.get_command, app))


def result_of(words: list[str]) -> Result:
    """Run the command that a user types as `lda` and these words. Return its result, and print nothing."""
    token = is_embedded.set(True)
    try:
        with redirect_stderr(StringIO()), warnings.catch_warnings(action="ignore", category=InputWarning):
            return cast(Result, _parser().main(words, "lda", standalone_mode=False))
    finally:
        is_embedded.reset(token)
