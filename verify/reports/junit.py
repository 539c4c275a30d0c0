"""Verdicts as JUnit XML. A test case fails exactly where the exit code would."""

import xml.etree.ElementTree as ET
from collections import Counter

from verify.reports.document import visible
from verify.reports.findings import scope_text
from verify.reports.report import Report
from verify.verdicts.findings import Verdict


def to_junit(report: Report) -> str:
    """One test case for each claim."""
    suite = ET.Element("testsuite", name=f"lda {report.command}")
    counts: Counter[str] = Counter()
    for finding in report.findings:
        case = ET.SubElement(suite, "testcase", classname=_text(report.label), name=_text(finding.claim.id))
        kind = {Verdict.UNKNOWN: "error", Verdict.VACUOUS: "skipped"}.get(finding.verdict)
        kind = "failure" if report.fails(finding) else kind
        lines = [
            finding.claim.statement(report.label),
            f"{finding.verdict}: {scope_text(finding, in_words=True)}",
        ]
        lines += [part.note for part in finding.coverage if part.note]
        lines += [sentence for shown in report.explanations(finding) for sentence in shown.story]
        attributes = {"message": str(finding.verdict)} if kind else {}
        ET.SubElement(case, kind or "system-out", attributes).text = "\n".join(map(_text, lines))
        counts[kind or "passed"] += 1
    totals = {"tests": counts.total(), "failures": counts["failure"], "errors": counts["error"]}
    suite.attrib |= {key: str(count) for key, count in (totals | {"skipped": counts["skipped"]}).items()}
    root = ET.Element("testsuites")
    root.append(suite)
    ET.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ET.tostring(root, encoding="unicode") + "\n"


def _text(text: str) -> str:
    """XML has no way to write these two."""
    return visible(text).replace("\ufffe", r"\ufffe").replace("\uffff", r"\uffff")
