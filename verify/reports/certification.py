"""The outcome of `lda audit` in words.

A matching is **certified** if it is student-optimal under every truth that agrees with the interviews that
were held. A matched pair is **uninterviewed** if no interview of the two is on record.
"""

from collections.abc import Sequence

from lda import Matching, Pair, Profile
from verify.reports.document import Block, Paragraph
from verify.reports.explanation import LEGEND, MOST_AGENTS, agents_table
from verify.reports.notation import clipped, matching_text, pairs_text
from verify.wording import counted

_LONGEST_LIST = 300


def certified_blocks(
    held: int, omega_size: int, beyond_omega: Sequence[Pair], uninterviewed: Sequence[Pair]
) -> list[Block]:
    """Lay out a matching that is certified after `held` interviews."""
    counts = (
        f"{counted(held, 'interview')} held, {len(beyond_omega):,} of them beyond Ω, "
        f"which has {omega_size:,}."
    )
    if beyond_omega:
        counts += f" Beyond Ω: {_shortened(pairs_text(beyond_omega))}."
    verdict = "Certified: the matching is student-optimal under every truth that is still possible."
    return [Paragraph(counts), _cautiousness(uninterviewed), Paragraph(verdict, "good")]


def uncertified_blocks(
    truth: Profile,
    corrections: Matching,
    reason: str,
    would_settle: Sequence[Pair],
    uninterviewed: Sequence[Pair],
) -> list[Block]:
    """Lay out a matching that is wrong under `truth`.

    `corrections` has the students who get another school under that truth. `would_settle` has interviews
    that would decide whether the matching is right, and is empty if it is wrong under every truth.
    """
    shown: list[Block] = [Paragraph("The truth is too long to show; --save FILE writes it.")]
    if len(truth.students) + len(truth.schools) <= MOST_AGENTS:
        shown = [agents_table(truth.market, [truth]), Paragraph(LEGEND, "quiet")]
    listed = _shortened(matching_text(corrections), "`lda run --truth` on it")
    wrong = (
        f"That truth agrees with the record. Under it, {reason}. The student-optimal matching differs "
        f"for {counted(len(corrections), 'student')}: {listed}."
    )
    verdict = (
        "Not certified: the matching is wrong under every truth still possible, so no interview can help."
    )
    if would_settle:
        more = counted(len(would_settle), "more interview")
        listed = _shortened(pairs_text(would_settle), "--due FILE")
        verdict = f"Not certified. {more} would settle whether the matching is right: {listed}."
    return [*shown, Paragraph(wrong), _cautiousness(uninterviewed), Paragraph(verdict, "bad")]


def blocks_without_interviews(corrections: Matching, reason: str) -> list[Block]:
    """Lay out the audit of a market with no ties. `corrections` has those who should get another school."""
    if not corrections:
        return [Paragraph("Certified: this is the student-optimal stable matching.", "good")]
    listed = _shortened(matching_text(corrections), "`lda run`")
    differs = f"The student-optimal matching differs for {counted(len(corrections), 'student')}: {listed}."
    return [Paragraph(differs), Paragraph(f"Not certified: {reason}.", "bad")]


def _cautiousness(uninterviewed: Sequence[Pair]) -> Paragraph:
    """Say whether every matched pair has interviewed."""
    if not uninterviewed:
        return Paragraph("Cautious: every matched pair has interviewed.")
    pairs, listed = counted(len(uninterviewed), "pair"), _shortened(pairs_text(uninterviewed))
    return Paragraph(f"Not cautious: {pairs} matched without an interview: {listed}.", "doubt")


def _shortened(text: str, whole_list: str = "--json") -> str:
    """Cut a long list short, and then name the flag or command that gives all of it."""
    if len(text) <= _LONGEST_LIST:
        return text
    return f"{clipped(text, _LONGEST_LIST)} ({whole_list} has them all)"
