"""`lda interview`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from lda import InputError, PolicyError, Run
from lda.errors import quote
from lda.formats.documents import header
from lda.formats.sheets import to_csv
from lda.policies import BUNDLED
from verify.cli.command import Result, say, write_output
from verify.cli.options import (
    Explained,
    MatchingFile,
    OrderText,
    ProgramCommand,
    Source,
    check_explained,
    check_outputs,
    policy_from,
    read_order,
)
from verify.reports.document import Block, Paragraph, Table
from verify.reports.runs import matching_csv, matching_table, reason_blocks, reasons
from verify.runtime.amounts import counted

if TYPE_CHECKING:
    from lda.live.desk import Desk


def interview(
    source: Source,
    *,
    log: Annotated[
        Path, Option(metavar="FILE", help="Every outcome is kept here; an existing log is resumed.")
    ],
    outcomes: Annotated[
        Path | None, Option(metavar="FILE", help="Take outcomes from these rankings, and ask nothing.")
    ] = None,
    status: Annotated[bool, Option("--status", help="Only say what is due, and ask nothing.")] = False,
    due: Annotated[
        Path | None, Option(metavar="FILE", help="Write the interviews that are due as CSV.")
    ] = None,
    csv: MatchingFile = None,
    explain: Explained = None,
    policy: Annotated[
        str | None,
        Option(metavar="POLICY", help="As for `lda run`.  [default: the one that began the log, or lda]"),
    ] = None,
    program: ProgramCommand = None,
    order: OrderText = None,
) -> Result:
    """Match a real market, interview by interview."""
    from lda.live.desk import Desk
    from lda.live.log import open_log
    from lda.live.rankings import enter_outcomes
    from verify.cli.prompt import ask_outcomes
    from verify.subjects.subject import load_subject

    check_outputs(log, due, csv, keeping=(*source.files, outcomes))
    market = source.read()
    check_explained(explain, market, source)
    named = policy_from(policy, program)
    sequence, subject = read_order(order, market), load_subject(named or "lda")
    with open_log(log, market, {"policy": subject.name, "order": sequence}) as opened:
        if named is None:
            if opened.policy not in BUNDLED:
                raise InputError(
                    f"{log}: it was begun with {quote(opened.policy)}; "
                    "name a policy with --policy or --program"
                )
            subject = load_subject(opened.policy)
        try:
            desk = Desk(market, opened, subject.policy, sequence or opened.order)
            if outcomes:
                enter_outcomes(outcomes, desk)
            elif not status:
                ask_outcomes(desk)
        except PolicyError as error:
            raise subject.cause_of(error) from error.__cause__
    if due:
        write_output(due, to_csv([("student", "school"), *desk.due]))
    if csv and desk.matching is not None:
        write_output(csv, matching_csv(desk.matching))
    elif csv:
        say(f"the matching is not settled yet, so {csv} was not written")
    explained = {}
    if explain and desk.matching is not None:
        truth, played = desk.possible_truth(), Run(desk.matching, tuple(opened.interviews))
        explained = {student: reasons(truth, played, student) for student in explain}
    elif explain:
        say("the matching is not settled yet, so there is nothing to explain")
    state = {"done": not desk.due, "next": desk.due, "interviews": opened.interviews}
    state |= {"explanations": explained} if explained else {}
    matching = None if desk.matching is None else dict(desk.matching)
    return Result(
        lambda: header("interview") | state | {"matching": matching},
        lambda: [*_blocks(desk, log), *reason_blocks(desk.matching or {}, explained)],
    )


def _blocks(desk: "Desk", log: Path) -> list[Block]:
    held = counted(len(desk.log.interviews), "interview")
    if desk.matching is not None:
        return [matching_table(desk.matching), Paragraph(f"The matching is settled, after {held}.", "good")]
    return [
        Paragraph("Hold these next, in any order."),
        Table(["Student", "To interview"], desk.due),
        Paragraph(f"{log} has {held}; run the command again to go on."),
    ]
