"""The commands, put together."""

from typing import Annotated

import typer

from verify.cli import experiment, interview, judge_commands, market_commands
from verify.cli.command import command
from verify.cli.help import Command, Commands

app = typer.Typer(
    cls=Commands,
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
    judge_commands.replay,
    judge_commands.prove,
    market_commands.optimal,
    market_commands.run,
    interview.interview,
    market_commands.audit,
    market_commands.convert,
    experiment.experiment,
):
    app.command(cls=Command)(command(_handler))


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
