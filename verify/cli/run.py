"""`lda run`."""

from typing import Annotated, Any

from typer import Option

from lda import Market, Profile, Run, Step, choose_order, deferred_acceptance, omega
from lda import run as play
from lda.formats.documents import header
from verify.cli.command import Result, say, write_output
from verify.cli.options import (
    Explained,
    MatchingFile,
    OrderText,
    PolicyName,
    Source,
    TruthChoice,
    check_explained,
    check_outputs,
    read_order,
)
from verify.reports.document import Block, Outline, Paragraph
from verify.reports.notation import pairs_text
from verify.reports.runs import matching_csv, matching_table, reason_blocks, reasons, step_lines
from verify.runners import heap_lda
from verify.runtime.amounts import counted

_MOST_SHOWN = 50
_ORDERS = {
    "given": "the order given",
    "strong": "the strong order",
    "consistent": "the consistent order",
    "heuristic": "a heuristic order, by the students' mean standing at their first tier's schools",
}


def run(
    source: Source,
    given: TruthChoice,
    *,
    order: OrderText = None,
    policy: PolicyName = "lda",
    steps: Annotated[bool, Option("--steps", help="Show every step.")] = False,
    proved: Annotated[
        bool,
        Option(
            "--proved", help="Run the code that `lda prove` is about at any size; slower from 5,000 students."
        ),
    ] = False,
    explain: Explained = None,
    csv: MatchingFile = None,
) -> Result:
    """Match one market, with a truth to answer the interviews."""
    from verify.subjects.subject import load_subject

    check_outputs(csv, keeping=(*source.files, given.truth))
    subject, market = load_subject(policy), source.read()
    check_explained(explain, market, source)
    sequence, kind, why = read_order(order, market), "given", ""
    truth = given.read(market, source) or _default_truth(market)
    if not subject.ordered:
        if sequence is not None:
            say(f"note: {subject.label} takes no order, so --order is ignored")
        sequence, kind = tuple(market.students), "none"
    elif sequence is None:
        chosen = choose_order(market)
        sequence, kind, why = chosen.sequence, chosen.kind, chosen.reason
    is_direct = subject.is_lda and not (steps or proved) and len(market.students) >= heap_lda.FROM_STUDENTS
    if is_direct:
        played = heap_lda.run_lda(truth, sequence)
    else:
        played = play(truth, subject.policy, sequence=sequence, keep_steps=steps)
    optimal = deferred_acceptance(truth)
    bound, agrees = len(omega(market, optimal)), played.matching == optimal
    explained = {student: reasons(truth, played, student) for student in explain or ()}
    if csv:
        write_output(csv, matching_csv(played.matching))

    def data() -> dict[str, Any]:
        result = {"matching": dict(played.matching), "interviews": played.interviews}
        about = {"policy": subject.name, "order_kind": kind, "order_reason": why or None}
        about["engine"] = heap_lda.ENGINE if is_direct else "readable"
        extras = {
            "order": sequence if subject.ordered else None,
            "steps": [
                (s if isinstance(s, Step) else Step._make(("interview", *s)))._asdict() for s in played.steps
            ],
            "explanations": explained,
        }
        checks = {"lower_bound": bound, "matches_da": agrees}
        return (
            header("run") | about | checks | result | {key: value for key, value in extras.items() if value}
        )

    def blocks() -> list[Block]:
        used = f" in {_ORDERS[kind]}" if subject.ordered else ""
        used += f" (by the {heap_lda.ENGINE} engine)" * is_direct
        lacking = "not consistent" if kind == "heuristic" else "not strongly consistent"
        how = f"Ran {subject.label}{used}." + f" The market is {lacking}: {why}." * bool(why)
        shown = [Paragraph(how), *_listing(played), _summary(market, played, bound, agrees=agrees)]
        return [*shown, *reason_blocks(played.matching, explained)]

    return Result(data, blocks, 0 if agrees else 1)


def _default_truth(market: Market) -> Profile:
    if any(len(t.groups) < len(t.level) for side in (market.students, market.schools) for t in side.values()):
        say("note: without --truth or --seed, ties are broken as listed; `lda interview` takes real outcomes")
    return Profile.as_listed(market)


def _listing(played: Run) -> list[Block]:
    steps: list[Block] = [Outline(step_lines(played))] if played.steps else []
    if len(played.matching) > _MOST_SHOWN:
        return [
            *steps,
            Paragraph("The matching is too long to show: write it with --csv FILE, or pass --json."),
        ]
    return [
        *(steps or [Paragraph(f"Interviews: {pairs_text(played.interviews)}.")]),
        matching_table(played.matching),
    ]


def _summary(market: Market, played: Run, bound: int, *, agrees: bool) -> Paragraph:
    matched = sum(school is not None for school in played.matching.values())
    return Paragraph(
        f"{matched:,} of {counted(len(market.students), 'student')} matched after "
        f"{counted(len(played.interviews), 'interview')}; the lower bound Ω is {bound:,}. "
        + ("The matching agrees with DA." if agrees else "The matching DIFFERS from DA's."),
        "" if agrees else "bad",
    )
