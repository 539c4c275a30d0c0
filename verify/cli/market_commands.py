"""The commands that work on one market without judging claims: optimal, run, audit and convert."""

import codecs
import json
import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import lda
import verify as library
from lda import InputError, Market, Profile, deferred_acceptance, omega
from lda.formats import market_to_dict, write_market
from lda.formats.documents import dump_json, file_header
from lda.formats.load import market_json
from lda.formats.native import truth_to_dict
from lda.market import has_ties
from verify.cli.command import Result
from verify.cli.outputs import check_outputs, say, write_output, write_pairs
from verify.cli.shared_options import (
    MarketOptions,
    MatchingFile,
    OrderText,
    PolicyOptions,
    StudentsToExplain,
    Timeout,
    TruthOptions,
    check_explained,
    read_order,
)
from verify.reports.document import Outline, Paragraph
from verify.rivals.classes import Rivals
from verify.runtime.budget import Budget, Undecided
from verify.wording import counted


def optimal(
    source: MarketOptions,
    given: TruthOptions,
    *,
    rivals: Annotated[
        Rivals,
        Option(metavar="KIND", help="cautious policies interview whom they match; sound ones need not."),
    ] = Rivals.CAUTIOUS,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write one truth's interviews as CSV or .xlsx.")
    ] = None,
    timeout: Timeout = Budget.seconds,
) -> Result:
    """Find the best policies, or one truth's fewest interviews."""
    from verify.reports.best_policies import certificate_section

    check_outputs(tables=[csv], keeping=(*source.files, given.truth))
    market, header = source.read(), file_header("optimal") | {"rivals": rivals}
    truth = given.read(market, source.encoding)
    if csv and truth is None:
        raise InputError("--csv writes the interviews for one truth; give --truth, --as-listed or --seed")
    try:
        if truth is None:
            best = library.best_policies(market, rivals=rivals, timeout=timeout)
            return Result(lambda: header | best.to_dict(), best.blocks)
        pairs = library.smallest_certificate(truth, rivals=rivals, timeout=timeout)
    except Undecided as error:
        reason, keys = str(error), ["minimum", "interviews"]
        if truth is None:
            reason += "; one truth may be in reach, with --truth, --as-listed or --seed"
            keys = ["dominant", "regret", "expected", "policy"]
        return Result(
            lambda: header | dict.fromkeys(keys) | {"verdict": "unknown", "reason": reason},
            lambda: [Paragraph(f"Unknown: {reason}.", "doubt")],
            3,
        )
    if csv:
        write_pairs(csv, pairs)
    lower_bound = len(omega(market, deferred_acceptance(truth)))
    facts, blocks = certificate_section(rivals, pairs, len(lda.run(truth).interviews), lower_bound)
    return Result(lambda: header | facts, lambda: blocks)


def run(
    source: MarketOptions,
    given: TruthOptions,
    *,
    order: OrderText = None,
    chosen: PolicyOptions,
    steps: Annotated[bool, Option("--steps", help="Show every step.")] = False,
    proved: Annotated[
        bool,
        Option(
            "--proved", help="Run the code that `lda prove` is about at any size; slower from 5,000 students."
        ),
    ] = False,
    timeout: Annotated[
        float | None,
        Option(
            min=1,
            max=1e8,
            metavar="SECONDS",
            help="Time for your policy. Default: 20, and 20 more for each 100 agents.",
        ),
    ] = None,
    explain: StudentsToExplain = None,
    csv: MatchingFile = None,
    interviews: Annotated[
        Path | None, Option(metavar="FILE", help="Write the interviews as CSV or .xlsx.")
    ] = None,
) -> Result:
    """Match one market, with a truth to answer the interviews."""
    from verify.reports.runs import run_blocks, run_to_dict
    from verify.results.missed_schools import missed_schools
    from verify.runners.one_run import checked_run
    from verify.subjects.subject import load_subject

    check_outputs(tables=[csv, interviews], keeping=(*source.files, given.truth))
    subject, market = load_subject(chosen.named_or_lda()), source.read()
    check_explained(explain, market, source.market)
    sequence = read_order(order, market)
    truth = given.read(market, source.encoding) or _default_truth(market)
    if sequence is not None and not subject.ordered:
        say(f"note: {subject.label} takes no order, so --order is ignored")
    checked = checked_run(truth, subject, sequence, steps=steps, proved=proved, seconds=timeout)
    missed = missed_schools(truth, checked.run, explain or ())
    if csv:
        write_pairs(csv, checked.run.matching.items())
    if interviews:
        write_pairs(interviews, checked.run.interviews)
    exit_code = 0 if checked.matches_da else 1
    return Result(lambda: run_to_dict(checked, missed), lambda: run_blocks(checked, missed), exit_code)


def _default_truth(market: Market) -> Profile:
    """Break ties in their written order, with a note if there are any."""
    if has_ties(market):
        say("note: without --truth or --seed, ties are broken as listed; `lda interview` takes real outcomes")
    return Profile.as_listed(market)


def audit(
    source: MarketOptions,
    *,
    outcomes: Annotated[
        Path | None,
        Option(metavar="FILE", help="If there are ties: the rankings of interviewees, or a season's log."),
    ] = None,
    matching: Annotated[
        Path, Option(metavar="FILE", help="The matching that was announced, as JSON, CSV or .xlsx.")
    ],
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Write the truth under which it is wrong, if there is one.")
    ] = None,
    due: Annotated[
        Path | None, Option(metavar="FILE", help="Write the interviews that would settle it as CSV or .xlsx.")
    ] = None,
) -> Result:
    """Say whether the interviews that were held prove a matching."""
    check_outputs(save, tables=[due], keeping=(*source.files, outcomes, matching))
    done = library.audit(source.read(), outcomes, matching, encoding=source.encoding)
    if save and done.counterexample:
        write_output(save, dump_json(file_header("truth") | truth_to_dict(done.counterexample)))
    elif save:
        say(f"the matching is certified, so {save} was not written")
    if due:
        write_pairs(due, done.would_settle)
    return Result(done.to_dict, done.blocks, done.exit_code)


def convert(
    source: MarketOptions,
    *,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write here, not to the screen.")
    ] = None,
) -> Result:
    """Write a market from any format as our JSON."""
    check_outputs(output, keeping=source.files)
    market = source.read()
    if output is None:
        return Result(
            lambda: file_header("market") | market_to_dict(market),
            lambda: [Outline([(0, line) for line in _printable(market_json(market))], is_verbatim=True)],
        )
    write_market(market, output)
    students, schools = len(market.students), len(market.schools)
    facts = file_header("convert") | {"output": str(output), "students": students, "schools": schools}
    text = f"Wrote {counted(students, 'student')} and {counted(schools, 'school')} to {output}."
    return Result(lambda: facts, lambda: [Paragraph(text)])


def _printable(text: str) -> list[str]:
    """Split JSON into lines, escaped unless they go out as UTF-8, so that they read back the same."""
    if codecs.lookup(getattr(sys.__stdout__, "encoding", "utf-8")).name != "utf-8":
        text = re.sub(r"[^\0-~]", lambda sign: json.dumps(sign[0])[1:-1], text)
    return text.rstrip().split("\n")
