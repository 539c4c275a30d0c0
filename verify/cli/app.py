"""The commands, put together."""

import gc
from typing import Annotated

import typer

from verify.cli import (
    audit,
    check,
    convert,
    experiment,
    find,
    fuzz,
    interview,
    optimal,
    prove,
    replay,
    run,
    sweep,
    verify,
)
from verify.cli.command import command

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Exit codes: 0 nothing unexpected; 1 an unexpected verdict; 2 bad input; 3 a verdict is unknown.",
)

for _handler in (
    verify.verify,
    check.check,
    sweep.sweep,
    fuzz.fuzz,
    find.find,
    replay.replay,
    prove.prove,
    optimal.optimal,
    run.run,
    interview.interview,
    audit.audit,
    convert.convert,
    experiment.experiment,
):
    app.command()(command(_handler))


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


def main() -> None:
    """Run the command line."""
    # Large markets and long sweeps make millions of objects and few cycles.
    gc.set_threshold(5_000_000, 50, 100)
    try:
        app(prog_name="lda")
    finally:
        gc.freeze()  # Else a large market is searched for cycles once more on the way out.
