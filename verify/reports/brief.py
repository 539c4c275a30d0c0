"""`lda verify` on one screen: one counterexample, and under it every claim by its verdict."""

from verify.claims.catalog import is_about_school_sides
from verify.reports.document import Block, Cell, Paragraph
from verify.reports.report import Report
from verify.reports.scope_texts import RINGS_GIVEN, scopes_text
from verify.reports.terminal import Labelled, Printed, Wrapped
from verify.reports.verdict_tables import TONES, is_refuted_as_expected, is_unexpected, unknown_blocks
from verify.results.verdicts import ClaimResult, Verdict

_MORE = "More: `lda verify --details` or `--report FILE.html`; with make, ARGS=--details"
_HEADINGS = {
    Verdict.PROVED: "Proved for all sizes",
    Verdict.HOLDS: "Holds on",
    Verdict.VACUOUS: "Vacuous, since nothing met the premise in",
    Verdict.UNKNOWN: "Unknown, for the reason above",
    Verdict.REFUTED: "Refuted by a re-checked counterexample",
}


def brief_blocks(report: Report) -> list[Printed]:
    """Lay out a report so that its end, which is what stays in view, can be read alone."""
    witness = [Wrapped(explanation.brief_blocks()) for explanation in report.explanations_by_interest()[:1]]
    groups: dict[Cell, list[tuple[str, str]]] = {}
    for result in sorted(report.results, key=lambda r: (report.fails(r), list(_HEADINGS).index(r.verdict))):
        rows = groups.setdefault(_heading(result, report), [])
        rows.append((result.claim.statement(report.label), result.claim.id))
    ending: list[Block | Labelled] = [
        Labelled(groups),
        *report.gap_blocks(),
        Paragraph(_MORE, "quiet"),
        report.headline or report.conclusion,
    ]
    return [*witness, *report.details, *unknown_blocks(report.results), Wrapped(ending, is_tight=True)]


def _heading(result: ClaimResult, report: Report) -> Cell:
    text = _HEADINGS[result.verdict]
    if result.verdict in (Verdict.HOLDS, Verdict.VACUOUS):
        # A scope in which nothing met the premise is no evidence that a claim holds.
        text += f" {scopes_text([part.scope for part in result.coverage if part.verdict is result.verdict])}"
    proved = (each.claim for each in report.results if each.verdict is Verdict.PROVED)
    if result.verdict is Verdict.PROVED and any(map(is_about_school_sides, proved)):
        text += f" (the degree claims {RINGS_GIVEN})"
    if is_unexpected(result, strict=report.strict):
        return Cell(f"UNEXPECTED. {text}:", "bad")
    if is_refuted_as_expected(result, report.subject):
        text += ", as expected"
    return Cell(f"{text}:", TONES[result.verdict])
