"""`lda run`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lda import Market, Profile
from lda.market import ROLES
from verify.cli.command import Result, say, write_rows
from verify.cli.options import (
    Explained,
    MatchingFile,
    OrderText,
    PolicyChoice,
    Source,
    TruthChoice,
    check_explained,
    check_outputs,
    read_order,
)
from verify.reports.runs import matching_rows, reasons


def run(
    source: Source,
    given: TruthChoice,
    *,
    order: OrderText = None,
    judged: PolicyChoice,
    steps: Annotated[bool, Option("--steps", help="Show every step.")] = False,
    proved: Annotated[
        bool,
        Option(
            "--proved", help="Run the code that `lda prove` is about at any size; slower from 5,000 students."
        ),
    ] = False,
    explain: Explained = None,
    csv: MatchingFile = None,
    interviews: Annotated[
        Path | None, Option(metavar="FILE", help="Write the interviews as CSV or .xlsx.")
    ] = None,
) -> Result:
    """Match one market, with a truth to answer the interviews."""
    from verify.reports.runs import run_blocks, run_to_dict
    from verify.runners.one_run import checked_run
    from verify.subjects.subject import load_subject

    check_outputs(tables=[csv, interviews], keeping=(*source.files, given.truth))
    subject, market = load_subject(judged.read()), source.read()
    check_explained(explain, market, source)
    sequence = read_order(order, market)
    truth = given.read(market, source) or _default_truth(market)
    if sequence is not None and not subject.ordered:
        say(f"note: {subject.label} takes no order, so --order is ignored")
    done = checked_run(truth, subject, sequence, steps=steps, proved=proved)
    explained = {student: reasons(truth, done.run, student) for student in explain or ()}
    if csv:
        write_rows(csv, matching_rows(done.run.matching))
    if interviews:
        write_rows(interviews, [ROLES, *done.run.interviews])
    code = 0 if done.matches_da else 1
    return Result(lambda: run_to_dict(done, explained), lambda: run_blocks(done, explained), code)


def _default_truth(market: Market) -> Profile:
    if any(len(t.groups) < len(t.level) for side in (market.students, market.schools) for t in side.values()):
        say("note: without --truth or --seed, ties are broken as listed; `lda interview` takes real outcomes")
    return Profile.as_listed(market)
