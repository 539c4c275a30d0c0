"""The files that a command which judges claims can write."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from lda.formats.files import write_text
from verify.cli.command import Result, say
from verify.cli.options import check_outputs

if TYPE_CHECKING:
    from verify.reports.report import Report


@dataclass(frozen=True)
class Exports:
    """Each is checked before the work starts."""

    report: Annotated[Path | None, Option(metavar="FILE.html", help="Write a self-contained page.")] = None
    junit: Annotated[Path | None, Option(metavar="FILE.xml", help="Write the verdicts as JUnit XML.")] = None
    markdown: Annotated[Path | None, Option(metavar="FILE.md", help="Write a summary in Markdown.")] = None
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write the witnesses as LaTeX tables.")] = (
        None
    )

    def __post_init__(self) -> None:
        self.spare()

    def spare(self, *files: Path | str | None) -> None:
        """Refuse to write over any of these."""
        check_outputs(*vars(self).values(), keeping=files)

    def deliver(self, report: "Report") -> Result:
        """Write the files that were asked for, and give the result to print."""
        from verify.reports.document import Paragraph
        from verify.reports.junit import to_junit
        from verify.reports.latex import to_latex
        from verify.reports.markdown import to_markdown

        if self.report:
            from verify.reports.page.render import to_html

            write_text(self.report, to_html(report))
        if self.junit:
            write_text(self.junit, to_junit(report))
        if self.markdown:
            write_text(self.markdown, to_markdown(report.blocks()))
        if self.latex:
            write_text(self.latex, to_latex(report.witness_blocks() or [Paragraph("No claim was refuted.")]))
        for path in filter(None, vars(self).values()):
            say(f"wrote {path}")
        return Result(report.to_dict, lambda: report.blocks(verdicts_last=True), report.exit_code)
