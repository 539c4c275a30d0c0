"""Verdicts with their scopes, as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from verify.claims.claim import Claim
from verify.reports.document import Block, Cell, Paragraph, Table, Tone
from verify.reports.notation import clipped
from verify.runtime.amounts import amount
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Coverage, Finding, Verdict

_LONGEST_NOTE = 1_000
_TONES: dict[Verdict, Tone] = {
    Verdict.PROVED: "good",
    Verdict.HOLDS: "good",
    Verdict.REFUTED: "bad",
    Verdict.UNKNOWN: "doubt",
    Verdict.VACUOUS: "doubt",
}


def expected(claim: Claim, subject: Subject) -> Verdict:
    """Only LDA is expected to fail anything, and only a built-in claim."""
    return Verdict.REFUTED if subject.is_lda and not claim.expected_to_hold else Verdict.HOLDS


def scope_text(finding: Finding) -> str:
    """Everything that was looked at, with the engine that looked."""
    return "; ".join(f"{part.scope} [{part.engine}]" for part in finding.coverage)


def finding_to_dict(finding: Finding, subject: Subject) -> dict[str, Any]:
    """All but the witnesses."""

    def counted(counts: Counts | None) -> dict[str, int]:
        return asdict(counts) if counts else {}

    def engine(part: Coverage) -> dict[str, Any]:
        said = {"engine": part.engine, "scope": part.scope, "verdict": part.verdict, **counted(part.counts)}
        return said | ({"note": part.note} if part.note else {})

    return {
        "statement": finding.claim.statement(subject.label),
        "verdict": finding.verdict,
        "expected": expected(finding.claim, subject),
        "scope": scope_text(finding),
        **counted(finding.counts),
        "engines": [engine(part) for part in finding.coverage],
    }


def is_unexpected(finding: Finding, *, strict: bool) -> bool:
    """A user's conjecture fails the gate when it is refuted, but nobody was sure of it."""
    return finding.is_surprise(strict=strict) and (finding.claim.is_built_in or not finding.witnesses)


def verdict_cell(finding: Finding, subject: Subject, *, strict: bool) -> Cell:
    """The verdict, and whether it is news."""
    if is_unexpected(finding, strict=strict):
        return Cell(f"{finding.verdict}, UNEXPECTED", "bad")
    remark = ", as expected" * (finding.verdict is Verdict.REFUTED is expected(finding.claim, subject))
    return Cell(finding.verdict + remark, _TONES[finding.verdict])


def verdict_table(findings: Sequence[Finding], subject: Subject, *, strict: bool) -> Table:
    """A row for each claim."""
    counting = any(finding.counts for finding in findings)
    rows = []
    for finding in findings:
        row: list[str | Cell] = [finding.claim.id, finding.claim.statement(subject.label)]
        row.append(verdict_cell(finding, subject, strict=strict))
        if counts := finding.counts:
            row.append(f"{amount(counts.premise_markets)} of {amount(counts.markets)}")
            row.append(f"{amount(counts.premise_profiles)} of {amount(counts.profiles)}")
        rows.append(row + [""] * (3 + 2 * counting - len(row)))
    counts_header = ["Markets that met the premise", "Profiles that met the premise"] * counting
    return Table(["Claim", "In plain words", "Verdict", *counts_header], rows, numbers=3)


def scope_blocks(findings: Sequence[Finding]) -> list[Block]:
    """What each engine covered, and why any verdict is `unknown`."""
    parts: dict[tuple[str, str], list[Coverage]] = {}
    notes: dict[str, list[str]] = {}
    for finding in findings:
        for part in finding.coverage:
            parts.setdefault((part.scope.partition(", by ")[0], part.engine), []).append(part)
            if part.verdict is Verdict.UNKNOWN:
                notes.setdefault(part.note, []).append(finding.claim.id)
    rows = []
    for (scope, engine), same in parts.items():
        counts = max((part.counts for part in same if part.counts), key=lambda c: c.markets, default=None)
        rows.append(
            [scope, engine, *(map(amount, (counts.markets, counts.profiles)) if counts else ("", ""))]
        )
    blocks: list[Block] = [Table(["Scope", "Engine", "Markets", "Profiles"], rows, numbers=2)]
    if len(rows) == 1 or not any(row[2] for row in rows):
        blocks = [Paragraph(f"Scope: {scope}. Engine: {engine}.") for scope, engine in parts]
    doubts = (
        f"Unknown for {', '.join(dict.fromkeys(claims))}: {clipped(note, _LONGEST_NOTE)}"
        + (" (--json has the rest)." if len(note) > _LONGEST_NOTE else ".")
        for note, claims in notes.items()
    )
    return [*blocks, *(Paragraph(doubt, "doubt") for doubt in doubts)]
