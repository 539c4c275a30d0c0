"""A report as a file, by its suffix: Markdown and JUnit XML are written here, and the others are called."""

import re
import xml.etree.ElementTree as ET
from collections import Counter
from collections.abc import Callable, Iterable, Mapping

from lda.formats.documents import dump_json
from verify.reports.document import Block, Heading, Outline, Paragraph, Table, visible
from verify.reports.latex import to_latex
from verify.reports.report import Report
from verify.reports.verdict_tables import coverage_text
from verify.results.verdicts import Verdict
from verify.wording import reason_text


def to_markdown(blocks: Iterable[Block]) -> str:
    """Write a document in GitHub's Markdown, for the summary page of a CI job."""
    return "\n\n".join(map(_markdown_block, blocks)) + "\n"


def _markdown_text(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]<>|&~$#@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", visible(text))
    return re.sub(r"^(\d*)([-+.)])(?=\s)", r"\1\\\2", text)


def _markdown_block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"## {_markdown_text(text)}"
        case Paragraph(text):
            return _markdown_text(text)
        case Outline(lines):
            return "\n".join(f"{'  ' * depth}- {_markdown_text(text)}" for depth, text in lines)
        case Table(header):
            rows = [
                list(map(_markdown_text, header)),
                ["--:" if block.is_number(column) else "---" for column in range(len(header))],
                *([_markdown_text(cell.text) for cell in row] for row in block.cells()),
            ]
            return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def to_junit(report: Report) -> str:
    """Write JUnit XML with a test case for each claim, which fails exactly where the exit code would."""
    suite = ET.Element("testsuite", name=f"lda {report.command}")
    counts: Counter[str] = Counter()
    for result in report.results:
        case = ET.SubElement(
            suite, "testcase", classname=_xml_text(report.label), name=_xml_text(result.claim.id)
        )
        kind = {Verdict.UNKNOWN: "error", Verdict.VACUOUS: "skipped"}.get(result.verdict)
        kind = "failure" if report.fails(result) else kind
        lines = [
            result.claim.statement(report.label),
            f"{result.verdict}: {coverage_text(result, in_words=True)}",
        ]
        lines += map(reason_text, result.reasons)
        lines += [sentence for shown in report.explanations(result) for sentence in shown.story]
        attributes = {"message": str(result.verdict)} if kind else {}
        ET.SubElement(case, kind or "system-out", attributes).text = "\n".join(map(_xml_text, lines))
        counts[kind or "passed"] += 1
    totals = {"tests": counts.total(), "failures": counts["failure"], "errors": counts["error"]}
    suite.attrib |= {key: str(count) for key, count in (totals | {"skipped": counts["skipped"]}).items()}
    root = ET.Element("testsuites")
    root.append(suite)
    ET.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ET.tostring(root, encoding="unicode") + "\n"


def _xml_text(text: str) -> str:
    """Make text fit for XML, which has no way to write U+FFFE and U+FFFF."""
    return visible(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def _page(report: Report) -> str:
    from verify.reports.page import to_html

    return to_html(report)


EXPORTS: Mapping[str, Callable[[Report], str]] = {
    ".html": _page,
    ".xml": to_junit,
    ".md": lambda report: to_markdown(report.blocks()),
    ".tex": lambda report: to_latex(report.witness_blocks() or [Paragraph("No claim was refuted.")]),
    ".json": lambda report: dump_json(report.to_dict()),
}
