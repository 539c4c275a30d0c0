"""The file formats that a report can be exported in.

`EXPORTS` lists them all. Markdown and JUnit XML are written here; the page and LaTeX have their own modules.
"""

import re
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterable, Mapping

from lda.formats.documents import dump_json
from verify.reports.document import Block, Heading, Outline, Paragraph, Table, visible
from verify.reports.latex import to_latex
from verify.reports.next_steps import gap_command, gap_text
from verify.reports.report import Report
from verify.reports.verdict_tables import coverage_text
from verify.results.verdicts import ClaimResult, Verdict
from verify.wording import reason_text


def to_markdown(blocks: Iterable[Block]) -> str:
    """Write a document in GitHub's Markdown, for the summary page of a CI job."""
    return "\n\n".join(map(_markdown_block, blocks)) + "\n"


def _markdown_text(text: str) -> str:
    """Escape what GitHub would take for markup, an emoji, a link or, at the start, an item of a list."""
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
    root = ET.Element("testsuites")
    suite = ET.SubElement(root, "testsuite", name=f"lda {report.command}")
    suite.extend([_test_case(report, result) for result in report.results])
    suite.set("tests", str(len(suite)))
    for total, tag in (("failures", "failure"), ("errors", "error"), ("skipped", "skipped")):
        suite.set(total, str(len(suite.findall(f"testcase/{tag}"))))
    ET.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ET.tostring(root, encoding="unicode") + "\n"


def _test_case(report: Report, result: ClaimResult) -> ET.Element:
    """Make one claim's test case, with its statement, its verdict and the story of each witness."""
    case = ET.Element("testcase", classname=_xml_text(report.label), name=_xml_text(result.claim.id))
    if report.fails(result):
        body = ET.SubElement(case, "failure", message=str(result.verdict))
    elif tag := {Verdict.UNKNOWN: "error", Verdict.VACUOUS: "skipped"}.get(result.verdict):
        body = ET.SubElement(case, tag, message=str(result.verdict))
    else:
        body = ET.SubElement(case, "system-out")
    lines = [
        result.claim.statement(report.label),
        f"{result.verdict}: {coverage_text(result, in_words=True)}",
        *map(reason_text, result.reasons),
        *(f"{gap_text(g)} {gap_command(g, report.subject)}" for g in report.gaps if result.claim in g.claims),
        *(sentence for explanation in report.explanations(result) for sentence in explanation.story),
    ]
    body.text = "\n".join(map(_xml_text, lines))
    return case


def _xml_text(text: str) -> str:
    """Make text fit for XML, which has no way to write U+FFFE and U+FFFF."""
    return visible(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")


def _page(report: Report) -> str:
    """Write the HTML page. Jinja is loaded only here, since most commands write none."""
    from verify.reports.page import to_html

    return to_html(report)


EXPORTS: Mapping[str, Callable[[Report], str]] = {
    ".html": _page,
    ".xml": to_junit,
    ".md": lambda report: to_markdown(report.blocks()),
    ".tex": lambda report: to_latex(report.witness_blocks() or [Paragraph("No claim was refuted.")]),
    ".json": lambda report: dump_json(report.to_dict()),
}
"""For each suffix, the function that gives the text of such a file."""
