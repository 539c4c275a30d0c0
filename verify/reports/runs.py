"""One run in words and as JSON: its steps, its matching, its check, and why a student did no better."""

from collections.abc import Iterator, Mapping
from typing import Any

from lda import Matching, Pair, Profile, Run, Step
from lda.formats.documents import file_header
from lda.formats.output_tables import Rows
from verify.reports.document import Block, Heading, Outline, Paragraph, Table
from verify.reports.notation import MOST_LISTED, clipped, option_text, pairs_text
from verify.results.summaries import CheckedRun
from verify.results.verdicts import Engine
from verify.wording import counted

_STEPS = {
    "start": "{student} is served",
    "unmatched": "{student} stays unmatched",
    "apply": "{student} applies to {school}",
    "reject": "{school} rejects {student}",
    "strike": "{school} is full, and is struck for all who are known to be below {student}",
}


def step_text(step: Step | Pair) -> str:
    """The step in words; empty for one that only marks the end of a tier's interviews."""
    if not isinstance(step, Step):
        return f"{step[0]} interviews {step[1]}"
    return _STEPS.get(step.kind, "").format(student=step.student, school=step.school)


def step_lines(played: Run) -> list[tuple[int, str]]:
    """The steps, indented under the student who is being served."""
    starts = any(isinstance(step, Step) and step.kind == "start" for step in played.steps)
    return [
        (int(starts and not (isinstance(step, Step) and step.kind == "start")), text)
        for step in played.steps
        if (text := step_text(step))
    ]


def matching_block(matching: Matching) -> Block:
    """A row for each student, if they are few."""
    if len(matching) > MOST_LISTED:
        return Paragraph("The matching is too long to show; --csv FILE writes it.")
    return Table(["Student", "School"], [[s, option_text(school)] for s, school in matching.items()])


def matching_rows(matching: Matching) -> Rows:
    """An unmatched student has an empty cell."""
    return [("student", "school"), *matching.items()]


def reasons(truth: Profile, played: Run, student: str) -> dict[str, str]:
    """For each school that the student prefers to its own, best first, why it did not get it."""
    taste = truth.students[student]
    better = taste.options[: taste.rank.get(played.matching[student], taste.rank[None])]
    return {school: _reason(truth, played, student, school) for school in better if school is not None}


def reason_blocks(matching: Matching, explained: Mapping[str, Mapping[str, str]]) -> Iterator[Block]:
    """Each student's `reasons`, under its school."""
    for student, why_not in explained.items():
        yield Heading(f"{student} gets {option_text(matching[student])}")
        lines = [f"Not {school}: {reason}." for school, reason in why_not.items()]
        yield Outline([(0, line) for line in lines or [f"There is no school that {student} prefers."]])


def _reason(truth: Profile, played: Run, student: str, school: str) -> str:
    seats, taste = truth.market.capacities[school], truth.schools[school]
    seated = [other for other, own in played.matching.items() if own == school]
    met = "after the interview" if (student, school) in played.interviews else "there was no interview, but"
    if not seats:
        return "it has no seats"
    if student not in taste.tiers:
        return f"it does not list {student}"
    if taste.rank[student] > taste.rank[None]:
        return f"{met} it prefers an empty seat to {student}"
    if len(seated) < seats or any(
        taste.rank.get(other, len(taste.rank)) > taste.rank[student] for other in seated
    ):
        return f"no reason: it would take {student}, so the policy's matching is not stable"
    last, level = max(seated, key=taste.rank.__getitem__), taste.tiers.level
    full = f"it is full ({counted(seats, 'seat')})"
    if level[last] < level[student]:
        tiers = f"its tier {level[last] + 1} or higher, and {student} is in tier {level[student] + 1}"
        return f"{full} with students from {tiers}"
    return f"{full}; {student} shares a tier with its last student, {last}, and {met} it prefers {last}"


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
    return (
        file_header("run") | about | checks | result | {key: value for key, value in extras.items() if value}
    )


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
