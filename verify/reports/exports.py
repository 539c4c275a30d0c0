"""The files that a report can become, by their usual suffix."""

from collections.abc import Callable, Mapping

from lda.formats.documents import dump_json
from verify.reports.document import Paragraph
from verify.reports.junit import to_junit
from verify.reports.latex import to_latex
from verify.reports.markdown import to_markdown
from verify.reports.report import Report


def _page(report: Report) -> str:
    from verify.reports.page.render import to_html

    return to_html(report)


EXPORTS: Mapping[str, Callable[[Report], str]] = {
    ".html": _page,
    ".xml": to_junit,
    ".md": lambda report: to_markdown(report.blocks()),
    ".tex": lambda report: to_latex(report.witness_blocks() or [Paragraph("No claim was refuted.")]),
    ".json": lambda report: dump_json(report.to_dict()),
}
