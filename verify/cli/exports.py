"""How a command that judges claims hands over its findings: its files, and its exit code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from verify.cli.command import Result, write_output
from verify.cli.options import check_outputs

if TYPE_CHECKING:
    from verify import Findings
    from verify.reports.report import Report
    from verify.reports.terminal import Printed


@dataclass(frozen=True)
class Exports:
    """Each file is checked before the work starts."""

    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")] = None
    junit: Annotated[Path | None, Option(metavar="FILE.xml", help="Write the verdicts as JUnit XML.")] = None
    markdown: Annotated[Path | None, Option(metavar="FILE.md", help="Write a summary in Markdown.")] = None
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write the witnesses as LaTeX tables.")] = (
        None
    )
    fail_on_refuted: Annotated[
        bool, Option("--fail-on-refuted", help="Exit 1 on any refutation, even an expected one.")
    ] = False

    def __post_init__(self) -> None:
        self.spare()

    @property
    def _files(self) -> dict[str, Path | None]:
        return {".html": self.report, ".xml": self.junit, ".md": self.markdown, ".tex": self.latex}

    @property
    def is_wanted(self) -> bool:
        """Whether any file was asked for."""
        return any(self._files.values())

    def spare(self, *files: Path | str | None) -> None:
        """Refuse to write over any of these."""
        check_outputs(*self._files.values(), keeping=files)

    def deliver(
        self, findings: "Findings", told: "Callable[[Report], Sequence[Printed]] | None" = None
    ) -> Result:
        """Write the files that were asked for, and give the result to print, by default in full."""
        from verify.library.results import render

        report = replace(findings.report, fail_on_refuted=self.fail_on_refuted)
        for kind, path in self._files.items():
            if path:
                write_output(path, render(report, kind))
        return Result(
            report.to_dict,
            lambda: told(report) if told else report.blocks(verdicts_last=True),
            report.exit_code,
        )
