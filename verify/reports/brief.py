"""`lda verify` on one screen: one counterexample, and under it every claim by its verdict."""

from collections.abc import Sequence

from verify.reports.document import Cell, Paragraph
from verify.reports.findings import TONES, doubt_blocks, expected, is_unexpected
from verify.reports.report import Report
from verify.reports.terminal import Labelled, Printed, Wrapped
from verify.verdicts.findings import Finding, Verdict

_MORE = "More: `lda verify --details` or `--report FILE.html`; with make, ARGS=--details"
_WHOLE_SIZE = "every market of "
_HEADINGS = {
    Verdict.PROVED: "Proved for all sizes",
    Verdict.HOLDS: "Holds on",
    Verdict.VACUOUS: "Vacuous, since nothing met the premise in",
    Verdict.UNKNOWN: "Unknown, for the reason above",
    Verdict.REFUTED: "Refuted by a re-checked counterexample",
}


def brief_blocks(report: Report) -> list[Printed]:
    """The end stands alone, since that is what stays in view."""
    shown = [Wrapped(explanation.brief_blocks()) for explanation in report.by_interest()[:1]]
    groups: dict[Cell, list[tuple[str, str]]] = {}
    for finding in sorted(report.findings, key=lambda f: (report.fails(f), list(_HEADINGS).index(f.verdict))):
        rows = groups.setdefault(_heading(finding, report), [])
        rows.append((finding.claim.statement(report.label), finding.claim.id))
    ending = [Paragraph(_MORE, "quiet"), report.headline or report.conclusion]
    return [
        *shown,
        *report.details,
        *doubt_blocks(report.findings),
        Wrapped([Labelled(groups), *ending], is_tight=True),
    ]


def _heading(finding: Finding, report: Report) -> Cell:
    said = _HEADINGS[finding.verdict]
    if finding.verdict in (Verdict.HOLDS, Verdict.VACUOUS):
        # A scope in which nothing met the premise is no evidence that a claim holds.
        said += f" {_joined([part.scope for part in finding.coverage if part.verdict is finding.verdict])}"
    if is_unexpected(finding, strict=report.strict):
        return Cell(f"UNEXPECTED. {said}:", "bad")
    is_known = finding.verdict is Verdict.REFUTED is expected(finding.claim, report.subject)
    return Cell(f"{said}{', as expected' * is_known}:", TONES[finding.verdict])


def _joined(scopes: Sequence[str]) -> str:
    """With the sizes that were covered in full as one item."""
    whole = [scope for scope in scopes if scope.startswith(_WHOLE_SIZE) and "," not in scope]
    sizes = _WHOLE_SIZE + ", ".join(scope.removeprefix(_WHOLE_SIZE) for scope in whole)
    return "; ".join(dict.fromkeys(sizes if scope in whole else scope for scope in scopes))
