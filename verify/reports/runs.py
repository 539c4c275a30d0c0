"""One run of a policy in words and as JSON: its steps, its matching, and why a student did no better."""

from collections.abc import Iterator, Sequence
from typing import Any

from lda import Matching, Pair, Run, Step
from lda.formats.documents import file_header
from verify.reports.document import Block, Heading, Outline, Paragraph, Table
from verify.reports.notation import MOST_LISTED, clipped, option_text, pairs_text
from verify.results import missed_schools
from verify.results.missed_schools import Cause, MissedSchools
from verify.results.summaries import CheckedRun
from verify.results.verdicts import Engine
from verify.wording import counted

_LONGEST_ORDER_REASON = 500
_ORDERS = {
    "given": "the order given",
    "strong": "the strong order",
    "consistent": "the consistent order",
    "heuristic": "a heuristic order, by the students' mean standing at their first tier's schools",
}
_STEPS = {
    "start": "{student} is served",
    "unmatched": "{student} stays unmatched",
    "apply": "{student} applies to {school}",
    "reject": "{school} rejects {student}",
    "strike": "{school} is full, and is struck for all who are known to be below {student}",
}


def run_to_dict(checked: CheckedRun, missed: MissedSchools) -> dict[str, Any]:
    """Give the object that `lda run --json` prints."""
    run = checked.run
    document = file_header("run") | {
        "policy": checked.subject.name,
        "order_kind": checked.order_kind,
        "order_reason": checked.order_reason or None,
        "engine": checked.engine,
        "lower_bound": checked.lower_bound,
        "matches_da": checked.matches_da,
        "matching": dict(run.matching),
        "interviews": run.interviews,
        "rounds": run.rounds,
    }
    if checked.subject.ordered and checked.sequence:
        document["order"] = checked.sequence
    if run.steps:
        steps = (step if isinstance(step, Step) else Step._make(("interview", *step)) for step in run.steps)
        document["steps"] = [step._asdict() for step in steps]
    if missed:
        document["explanations"] = missed_school_texts(missed)
    return document


def run_blocks(checked: CheckedRun, missed: MissedSchools) -> list[Block]:
    """Lay out what `lda run` shows: what ran, its interviews, its matching, and the check against DA."""
    run = checked.run
    interviews = _steps_outline(run) if run.steps else interviews_block(run.interviews, "--interviews")
    explained = missed_school_blocks(run.matching, missed)
    return [_what_ran(checked), interviews, matching_block(run.matching), _summary(checked), *explained]


def _what_ran(checked: CheckedRun) -> Paragraph:
    """Name the policy, the order and the engine, and say why the market has no better order."""
    text = f"Ran {checked.subject.label}"
    if checked.subject.ordered:
        text += f" in {_ORDERS[checked.order_kind]}"
    if checked.engine != Engine.READABLE:
        text += " (by the fast engine, which is tested and not proved)"
    if checked.order_reason:
        lacking = "not consistent" if checked.order_kind == "heuristic" else "not strongly consistent"
        text += f". The market is {lacking}: {clipped(checked.order_reason, _LONGEST_ORDER_REASON)}"
    return Paragraph(f"{text}.")


def interviews_block(pairs: Sequence[Pair], flag: str) -> Paragraph:
    """List the interviews, or if they are many, name the `flag` that writes them to a file."""
    if len(pairs) > MOST_LISTED:
        return Paragraph(f"The interviews are too many to show; {flag} FILE writes them.")
    return Paragraph(f"Interviews: {pairs_text(pairs)}.")


def _steps_outline(run: Run) -> Outline:
    """List the steps, indented under the student who is being served if the policy says who that is."""

    def is_start(step: Step | Pair) -> bool:
        return isinstance(step, Step) and step.kind == "start"

    depth = 1 if any(map(is_start, run.steps)) else 0
    return Outline(
        [(0 if is_start(step) else depth, text) for step in run.steps if (text := step_text(step))]
    )


def step_text(step: Step | Pair) -> str:
    """Put a step or an interview into words. A step that only ends a tier's interviews gives ""."""
    if not isinstance(step, Step):
        return f"{step[0]} interviews {step[1]}"
    return _STEPS.get(step.kind, "").format(student=step.student, school=step.school)


def matching_block(matching: Matching) -> Block:
    """Lay out a matching with a row for each student, or say how to get it if the students are many."""
    if len(matching) > MOST_LISTED:
        return Paragraph("The matching is too long to show; --csv FILE writes it.")
    return Table(["Student", "School"], [[s, option_text(school)] for s, school in matching.items()])


def _summary(checked: CheckedRun) -> Paragraph:
    run = checked.run
    matched = sum(school is not None for school in run.matching.values())
    counts = (
        f"{matched:,} of {counted(len(checked.truth.students), 'student')} matched after "
        f"{counted(len(run.interviews), 'interview')} in {counted(run.rounds, 'round')}; "
        f"the lower bound Ω is {checked.lower_bound:,}."
    )
    if checked.matches_da:
        return Paragraph(f"{counts} The matching is the student-optimal one.")
    return Paragraph(f"{counts} The matching DIFFERS from the student-optimal one.", "bad")


def missed_school_blocks(matching: Matching, missed: MissedSchools) -> Iterator[Block]:
    """Lay out a section for each student in `missed`: its school, and why it got none that it prefers."""
    for student, texts in missed_school_texts(missed).items():
        yield Heading(f"{student} gets {option_text(matching[student])}")
        lines = [f"Not {school}: {text}." for school, text in texts.items()]
        yield Outline([(0, line) for line in lines or [f"There is no school that {student} prefers."]])


def missed_school_texts(missed: MissedSchools) -> dict[str, dict[str, str]]:
    """Put each cause into a clause in which "it" is the school, by student and then by school."""
    return {
        student: {school: _cause_text(cause, student) for school, cause in causes.items()}
        for student, causes in missed.items()
    }


def _cause_text(cause: Cause, student: str) -> str:
    def it_prefers(interviewed: bool) -> str:
        return "after the interview it prefers" if interviewed else "there was no interview, but it prefers"

    match cause:
        case missed_schools.NoSeats():
            return "it has no seats"
        case missed_schools.NotListed():
            return f"it does not list {student}"
        case missed_schools.PrefersEmptySeat(interviewed):
            return f"{it_prefers(interviewed)} an empty seat to {student}"
        case missed_schools.BlockingPair():
            return f"no reason: it would take {student}, so the policy's matching is not stable"
        case missed_schools.FullFromHigherTiers(seats, last_tier, own_tier):
            return (
                f"it is full ({counted(seats, 'seat')}) with students from its tier {last_tier} or higher, "
                f"and {student} is in tier {own_tier}"
            )
        case missed_schools.LostTie(seats, last, interviewed):
            return (
                f"it is full ({counted(seats, 'seat')}); {student} shares a tier with its last student, "
                f"{last}, and {it_prefers(interviewed)} {last}"
            )
