"""Verdicts with their scopes and reasons, as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from verify.claims.claim import Claim
from verify.reasons import Reason, cause_of
from verify.reports.document import Block, Cell, Outline, Paragraph, Table, Tone
from verify.reports.notation import clipped
from verify.reports.scope_texts import scope_text
from verify.results.scopes import AllSizes, Scope
from verify.results.verdicts import ClaimResult, Counts, Coverage, Engine, Verdict
from verify.subjects.subject import Subject
from verify.wording import amount, counted, reason_text

_LONGEST_REASON = 1_000
TONES: dict[Verdict, Tone] = {
    Verdict.PROVED: "good",
    Verdict.HOLDS: "good",
    Verdict.REFUTED: "bad",
    Verdict.UNKNOWN: "doubt",
    Verdict.VACUOUS: "doubt",
}
ENGINES = {
    Engine.READABLE: "the policy's own code",
    Engine.KERNEL: "a compiled copy of LDA",
    Engine.FAST_ENGINE: "the fast engine of `lda run`",
    Engine.END_TO_END: "the commands, against the definitions",
    Engine.FUZZ: "random search",
    Engine.LARGE_MARKETS: "the definitions",
    Engine.SAMPLE: "random sampling",
    Engine.SMALLEST_FIRST: "a search from the smallest markets up",
    Engine.CONSTRUCTION: "construction",
    Engine.REPEATED_RUNS: "repeating runs",
    Engine.BOUNDED_PROOF: "z3 on all markets of this size",
    Engine.PROOF: "proof with z3",
}
"""Each engine in words. Its short name is for JSON."""


def expected(claim: Claim, subject: Subject) -> Verdict:
    """Give the verdict that is expected. Only LDA is expected to fail anything, and only a built-in claim."""
    return Verdict.REFUTED if subject.is_lda and not claim.expected_to_hold else Verdict.HOLDS


def is_refuted_as_expected(result: ClaimResult, subject: Subject) -> bool:
    """Whether the claim is refuted and is known to be false of this policy."""
    return result.verdict is Verdict.REFUTED and expected(result.claim, subject) is Verdict.REFUTED


def is_unexpected(result: ClaimResult, *, strict: bool) -> bool:
    """Whether to call a result unexpected.

    A user's refuted conjecture fails the gate, but is not called so.
    """
    return result.is_surprise(strict=strict) and (result.claim.is_built_in or not result.witnesses)


def coverage_text(result: ClaimResult, *, in_words: bool = False) -> str:
    """List every scope of a result, each with its engine by its short name or `in_words`."""
    return "; ".join(
        f"{scope_text(part.scope)} [{ENGINES[part.engine] if in_words else part.engine}]"
        for part in result.coverage
    )


def result_to_dict(result: ClaimResult, subject: Subject) -> dict[str, Any]:
    """Give a claim's entry in JSON, without its witnesses."""
    return {
        "statement": result.claim.statement(subject.label),
        "verdict": result.verdict,
        "expected": expected(result.claim, subject),
        "scope": coverage_text(result),
        **(asdict(result.counts) if result.counts else {}),
        "engines": [_coverage_to_dict(part) for part in result.coverage],
    }


def _coverage_to_dict(part: Coverage) -> dict[str, Any]:
    entry = {"engine": part.engine, "scope": scope_text(part.scope), "verdict": part.verdict}
    if part.counts:
        entry |= asdict(part.counts)
    if part.reason:
        entry |= {"note": reason_text(part.reason), "cause": cause_of(part.reason)}
    return entry


def verdict_table(results: Sequence[ClaimResult], subject: Subject, *, strict: bool) -> Table:
    """Make the table with a row for each claim."""
    rows: list[list[str | Cell]] = []
    for result in results:
        verdict = Cell(result.verdict, TONES[result.verdict])
        if is_unexpected(result, strict=strict):
            verdict = Cell(f"{result.verdict}, UNEXPECTED", "bad")
        elif is_refuted_as_expected(result, subject):
            verdict = verdict._replace(text=f"{result.verdict}, as expected")
        rows.append([result.claim.id, result.claim.statement(subject.label), verdict])
    return Table(["Claim", "In plain words", "Verdict"], rows, has_verdicts=True)


def scope_outline(results: Sequence[ClaimResult]) -> Outline:
    """List what each engine covered. Counts of different scopes are never added up."""
    ids: dict[tuple[Scope, Engine], dict[Counts | None, list[str]]] = {}
    for result in results:
        for part in result.coverage:
            # The proofs about one file share a line, whatever their obligations.
            scope = AllSizes(part.scope.file) if isinstance(part.scope, AllSizes) else part.scope
            ids.setdefault((scope, part.engine), {}).setdefault(part.counts, []).append(result.claim.id)
    lines = []
    for (scope, engine), by_counts in ids.items():
        lines.append((0, f"Scope: {scope_text(scope)}. Checked by {ENGINES[engine]}."))
        for counts, claims in by_counts.items():
            names = (
                "every claim" if len(set(claims)) == len(results) > 1 else ", ".join(dict.fromkeys(claims))
            )
            if counts:
                lines.append((1, f"{_premise_counts(counts)} met the premise of {names}."))
            elif len(ids) > 1:
                lines.append((1, f"For {names}."))
    return Outline(lines)


def _premise_counts(counts: Counts) -> str:
    markets = f"{amount(counts.premise_markets)} of {counted(counts.markets, 'market')}"
    return (
        f"{markets} ({counted(counts.premise_profiles, 'profile')})" if counts.premise_profiles else markets
    )


def unknown_blocks(results: Sequence[ClaimResult]) -> list[Block]:
    """Say why any verdict is `unknown`, once for all claims that have the same reason."""
    ids: dict[Reason, list[str]] = {}
    for result in results:
        for reason in result.reasons if result.verdict is Verdict.UNKNOWN else ():
            ids.setdefault(reason, []).append(result.claim.id)
    blocks: list[Block] = []
    for reason, claims in ids.items():
        text = reason_text(reason)
        if len(text) > _LONGEST_REASON:
            text = f"{clipped(text, _LONGEST_REASON)} (--json has the rest)"
        blocks.append(Paragraph(f"Unknown for {', '.join(dict.fromkeys(claims))}: {text}.", "doubt"))
    return blocks
