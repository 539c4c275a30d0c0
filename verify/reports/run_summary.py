"""What `lda run` has to say, as JSON and in words."""

from collections.abc import Mapping
from typing import Any

from lda import Run, Step
from lda.formats.documents import header
from verify.reports.document import Block, Outline, Paragraph
from verify.reports.notation import MOST_LISTED, clipped, pairs_text
from verify.reports.runs import matching_block, reason_blocks, step_lines
from verify.runners.engines import Engine
from verify.runners.one_run import CheckedRun
from verify.wording import counted

_LONGEST_REASON = 500
_ORDERS = {
    "given": "the order given",
    "strong": "the strong order",
    "consistent": "the consistent order",
    "heuristic": "a heuristic order, by the students' mean standing at their first tier's schools",
}


def run_to_dict(done: CheckedRun, explained: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    """`explained` has the `reasons` of some students."""
    played = done.run
    about = {
        "policy": done.subject.name,
        "order_kind": done.order_kind,
        "order_reason": done.order_reason or None,
    }
    checks = {"engine": done.engine, "lower_bound": done.lower_bound, "matches_da": done.matches_da}
    result = {"matching": dict(played.matching), "interviews": played.interviews, "rounds": played.rounds}
    extras = {
        "order": done.sequence if done.subject.ordered else None,
        "steps": [
            (s if isinstance(s, Step) else Step._make(("interview", *s)))._asdict() for s in played.steps
        ],
        "explanations": explained,
    }
    return header("run") | about | checks | result | {key: value for key, value in extras.items() if value}


def run_blocks(done: CheckedRun, explained: Mapping[str, Mapping[str, str]]) -> list[Block]:
    """The order, the interviews, the matching and its check."""
    used = f" in {_ORDERS[done.order_kind]}" if done.subject.ordered else ""
    used += " (by the fast engine, which is tested and not proved)" * (done.engine != Engine.READABLE)
    lacking = "not consistent" if done.order_kind == "heuristic" else "not strongly consistent"
    why = f" The market is {lacking}: {clipped(done.order_reason, _LONGEST_REASON)}." * bool(
        done.order_reason
    )
    shown = [Paragraph(f"Ran {done.subject.label}{used}.{why}"), *_listing(done.run), _summary(done)]
    return [*shown, *reason_blocks(done.run.matching, explained)]


def _listing(played: Run) -> list[Block]:
    listed: Block = Paragraph(f"Interviews: {pairs_text(played.interviews)}.")
    if played.steps:
        listed = Outline(step_lines(played))
    elif len(played.interviews) > MOST_LISTED:
        listed = Paragraph("The interviews are too many to show; --interviews FILE writes them.")
    return [listed, matching_block(played.matching)]


def _summary(done: CheckedRun) -> Paragraph:
    matched = sum(school is not None for school in done.run.matching.values())
    return Paragraph(
        f"{matched:,} of {counted(len(done.truth.students), 'student')} matched after "
        f"{counted(len(done.run.interviews), 'interview')} in {counted(done.run.rounds, 'round')}; "
        f"the lower bound Ω is {done.lower_bound:,}. "
        + (
            "The matching is the student-optimal one."
            if done.matches_da
            else "The matching DIFFERS from the student-optimal one."
        ),
        "" if done.matches_da else "bad",
    )
