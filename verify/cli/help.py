"""Help pages and usage errors in plain words, without the parser's notation."""

from pathlib import PurePath
from typing import Any

from typer.core import TyperCommand, TyperGroup

from verify.claims.catalog import BUILT_IN

_EXIT_CODES = [
    ("0", "Nothing unexpected."),
    ("1", "A verdict that fails the gate, and nothing else."),
    ("2", "Bad input or usage, a job past a limit, or output that cannot be written."),
    ("3", "A verdict is unknown."),
    ("70", "A fault of this program."),
]
TABLES = "Where a table is misread"
"""The heading of the options that few need."""


def _claims(formatter: Any) -> None:
    with formatter.section("Claims"):
        formatter.write_dl([(name, claim.statement("LDA")) for name, claim in BUILT_IN.items()])


class Commands(TyperGroup):
    """The page of `lda` itself."""

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        _claims(formatter)
        with formatter.section("Exit codes"):
            formatter.write_dl(_EXIT_CODES)


class Command(TyperCommand):
    """The page of one command."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(str(p.metavar) for p in self.params if p.param_type_name == "argument"), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            title = "Arguments" if parameter.param_type_name == "argument" else "Options"
            rows = sections.setdefault(getattr(parameter, "rich_help_panel", None) or title, [])
            rows.append(_row(parameter))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)
        if any(parameter.name == "claim" for parameter in self.params):
            _claims(formatter)


def _row(parameter: Any) -> tuple[str, str]:
    if parameter.param_type_name == "argument":
        return parameter.metavar, parameter.help
    name, said, default = ", ".join(sorted(parameter.opts, key=len)), parameter.help, parameter.default
    if parameter.is_flag:
        return name, said
    if parameter.required:
        said += " Required."
    elif isinstance(default, (str, int, float, PurePath)):
        said += f" Default: {default:g}." if isinstance(default, float) else f" Default: {default}."
    return f"{name} {parameter.metavar}", said
