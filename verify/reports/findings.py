"""Verdicts with their scopes, as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from verify.claims.claim import Claim
from verify.reports.document import Block, Cell, Outline, Paragraph, Table, Tone
from verify.reports.notation import clipped
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Coverage, Finding, Verdict
from verify.wording import amount, counted

_LONGEST_NOTE = 1_000
TONES: dict[Verdict, Tone] = {
    Verdict.PROVED: "good",
    Verdict.HOLDS: "good",
    Verdict.REFUTED: "bad",
    Verdict.UNKNOWN: "doubt",
    Verdict.VACUOUS: "doubt",
}
METHODS = {
    "readable": "the policy's own code",
    "kernel": "a compiled copy of LDA",
    "direct": "the fast engine of `lda run`",
    "fuzz": "random search",
    "large": "the definitions",
    "sample": "random sampling",
    "search": "a search from the smallest markets up",
    "construction": "construction",
    "repeats": "repeating runs",
    "bounded": "z3 on all markets of this size",
    "proof": "proof with z3",
}
"""Each engine in words. Its short name is for JSON."""


def expected(claim: Claim, subject: Subject) -> Verdict:
    """Only LDA is expected to fail anything, and only a built-in claim."""
    return Verdict.REFUTED if subject.is_lda and not claim.expected_to_hold else Verdict.HOLDS


def scope_text(finding: Finding, *, in_words: bool = False) -> str:
    """Everything that was looked at, with the engine that looked."""
    return "; ".join(
        f"{part.scope} [{METHODS[part.engine] if in_words else part.engine}]" for part in finding.coverage
    )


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
    return Cell(finding.verdict + remark, TONES[finding.verdict])


def verdict_table(findings: Sequence[Finding], subject: Subject, *, strict: bool) -> Table:
    """A row for each claim."""
    rows: list[list[str | Cell]] = [
        [f.claim.id, f.claim.statement(subject.label), verdict_cell(f, subject, strict=strict)]
        for f in findings
    ]
    return Table(["Claim", "In plain words", "Verdict"], rows)


def scope_blocks(findings: Sequence[Finding]) -> list[Block]:
    """What each engine covered. Counts of different scopes are never added up."""
    scopes: dict[tuple[str, str], dict[Counts | None, list[str]]] = {}
    for finding in findings:
        for part in finding.coverage:
            scope = scopes.setdefault((part.scope.partition(", by ")[0], METHODS[part.engine]), {})
            scope.setdefault(part.counts, []).append(finding.claim.id)
    lines = []
    for (looked_at, method), claims in scopes.items():
        lines.append((0, f"Scope: {looked_at}. Checked by {method}."))
        for counts, ids in claims.items():
            names = "every claim" if len(set(ids)) == len(findings) > 1 else ", ".join(dict.fromkeys(ids))
            if counts:
                lines.append((1, f"{_met(counts)} met the premise of {names}."))
            elif len(scopes) > 1:
                lines.append((1, f"For {names}."))
    return [Outline(lines)]


def _met(counts: Counts) -> str:
    said = f"{amount(counts.premise_markets)} of {counted(counts.markets, 'market')}"
    return said + f" ({counted(counts.premise_profiles, 'profile')})" * bool(counts.premise_profiles)


def doubt_blocks(findings: Sequence[Finding]) -> list[Block]:
    """Why any verdict is `unknown`."""
    notes: dict[str, list[str]] = {}
    for finding in findings:
        for part in finding.coverage:
            if part.verdict is Verdict.UNKNOWN is finding.verdict:
                notes.setdefault(part.note, []).append(finding.claim.id)
    doubts = (
        f"Unknown for {', '.join(dict.fromkeys(claims))}: {clipped(note, _LONGEST_NOTE)}"
        + (" (--json has the rest)." if len(note) > _LONGEST_NOTE else ".")
        for note, claims in notes.items()
    )
    return [Paragraph(doubt, "doubt") for doubt in doubts]
