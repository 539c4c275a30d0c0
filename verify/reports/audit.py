"""What `lda audit` has to say, in words."""

from collections.abc import Sequence

from lda import Matching, Pair, Profile
from verify.reports.document import Block, Paragraph
from verify.reports.explanation import LEGEND, MOST_AGENTS, agents_table
from verify.reports.notation import clipped, matching_text, pairs_text
from verify.wording import counted

_LONGEST_LIST = 300


def proof_blocks(held: int, bound: int, beyond: Sequence[Pair], blind: Sequence[Pair]) -> list[Block]:
    """For a matching that is certified. `bound` is the size of Ω, and `blind` the pairs matched unseen."""
    said = f"{counted(held, 'interview')} held, {len(beyond):,} of them beyond Ω, which has {bound:,}"
    return [
        Paragraph(f"{said}. Beyond Ω: {_listed(pairs_text(beyond))}." if beyond else f"{said}."),
        _caution(blind),
        Paragraph(
            "Certified: the matching is student-optimal under every truth that is still possible.", "good"
        ),
    ]


def failure_blocks(
    truth: Profile, corrections: Matching, reason: str, settling: Sequence[Pair], blind: Sequence[Pair]
) -> list[Block]:
    """Lay out a matching that is wrong under `truth`, which gives some students the `corrections`."""
    shown: list[Block] = [Paragraph("The truth is too long to show; --save FILE writes it.")]
    if len(truth.students) + len(truth.schools) <= MOST_AGENTS:
        shown = [agents_table(truth.market, [truth]), Paragraph(LEGEND, "quiet")]
    listed = _listed(matching_text(corrections), "`lda run --truth` on it")
    wrong = (
        f"That truth agrees with the record. Under it, {reason}. The student-optimal matching differs "
        f"for {counted(len(corrections), 'student')}: {listed}."
    )
    verdict = (
        "Not certified: the matching is wrong under every truth still possible, so no interview can help."
    )
    if settling:
        more, listed = counted(len(settling), "more interview"), _listed(pairs_text(settling), "--due FILE")
        verdict = f"Not certified. {more} would settle whether the matching is right: {listed}."
    return [*shown, Paragraph(wrong), _caution(blind), Paragraph(verdict, "bad")]


def _caution(blind: Sequence[Pair]) -> Paragraph:
    if not blind:
        return Paragraph("Cautious: every matched pair has interviewed.")
    listed = _listed(pairs_text(blind))
    return Paragraph(
        f"Not cautious: {counted(len(blind), 'pair')} matched without an interview: {listed}.",
        "doubt",
    )


def _listed(text: str, flag: str = "--json") -> str:
    return clipped(text, _LONGEST_LIST) + f" ({flag} has them all)" * (len(text) > _LONGEST_LIST)
