"""The command `lda interview`, which opens a season's log, revises it, and takes in outcomes.

`lda.live` defines seasons, outcomes and due interviews. A **revision** replaces the outcomes or the market of
a log, after a correction or a change of the market.
"""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from lda import InputError, Market, Pair, Policy, PolicyError, Run
from lda.errors import quote
from lda.formats.files import errors_in, replace_file
from lda.formats.sheets import to_csv
from lda.formats.typed_names import Roster
from lda.market import ROLES
from lda.policies import adaptive, adaptive_within, bundled_policy
from lda.policies.few_rounds import AdaptiveWithin
from verify.cli.command import Result
from verify.cli.outputs import check_outputs, say, write_pairs, write_rows
from verify.cli.shared_options import (
    MarketOptions,
    MatchingFile,
    OrderText,
    PolicyOptions,
    StudentsToExplain,
    check_explained,
    read_order,
)
from verify.reports.notation import MOST_LISTED

if TYPE_CHECKING:
    from lda.live.log import Log
    from lda.live.revisions import Revision
    from lda.live.season import Season
    from verify.results.summaries import AppliedRevision

_PAIR = "STUDENT SCHOOL"


@dataclass(frozen=True)
class Changes:
    """The options that tell what has happened, other than the interviews that were due."""

    carry_over: Annotated[
        bool, Option("--carry-over", help="The market has changed: keep the outcomes that still fit it.")
    ] = False
    correct: Annotated[
        tuple[str, str] | None,
        Option(metavar=_PAIR, help="Enter this outcome anew, at the prompt or from --outcomes."),
    ] = None
    held: Annotated[
        tuple[str, str] | None,
        Option(metavar=_PAIR, help="Enter an interview that is not due, at the prompt."),
    ] = None


@dataclass(frozen=True)
class SeasonFiles:
    """The options that name files for the due interviews, and for the matching once it is settled."""

    sheet: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the due interviews as .xlsx or CSV, to fill in for --outcomes."),
    ] = None
    due: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write just their pairs as CSV; as .xlsx, the same as --sheet."),
    ] = None
    csv: MatchingFile = None


@dataclass(frozen=True)
class SeasonPolicy(PolicyOptions):
    """The ways to give a policy to `lda interview`, which by default goes on with that of the log."""

    policy: Annotated[
        str | None,
        Option(metavar="POLICY", help="As for `lda run`. Default: the one that began the log, or lda."),
    ] = None


def interview(
    source: MarketOptions,
    *,
    log: Annotated[
        Path, Option(metavar="FILE", help="Every outcome is kept here; an existing log is resumed.")
    ],
    outcomes: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Take outcomes from a filled-in sheet or rankings; may be repeated."),
    ] = None,
    status: Annotated[bool, Option("--status", help="Only say what is due, and ask nothing.")] = False,
    outputs: SeasonFiles,
    changes: Changes,
    explain: StudentsToExplain = None,
    chosen: SeasonPolicy,
    order: OrderText = None,
) -> Result:
    """Match a real market, interview by interview."""
    from lda.live.log import open_log
    from lda.live.outcomes import enter_outcomes
    from lda.live.season import Season
    from verify.cli.prompt import ask_outcomes
    from verify.reports.season_state import season_blocks, season_to_dict
    from verify.results.missed_schools import MissedSchools, missed_schools
    from verify.results.summaries import SeasonState
    from verify.subjects.subject import load_subject
    from verify.subjects.supervised import supervised

    files = outcomes or []
    check_outputs(log, tables=[*vars(outputs).values()], keeping=(*source.files, *files))
    if (changes.carry_over or changes.correct) and not log.exists():
        raise InputError(f"{log}: there is no such log to {'correct' if changes.correct else 'carry over'}")
    market = source.read()
    check_explained(explain, market, source.market)
    # With a log to resume, --rounds alone is about the log's policy, which is not known yet.
    is_left_to_log = log.exists() and not (chosen.policy or chosen.program or chosen.strict_program)
    named = replace(chosen, rounds=None).named() if is_left_to_log else chosen.named()
    sequence, subject = read_order(order, market), load_subject(named or "lda")
    settings = {"policy": subject.name, "order": sequence}
    with open_log(log, market, settings, may_differ=changes.carry_over) as opened, ExitStack() as stack:
        if (resumed := _resumed_policy(named, chosen.rounds, opened, log)) is not named:
            subject = load_subject(resumed)
        season = Season(opened, stack.enter_context(supervised(subject)), sequence)
        try:
            revisions = _apply_changes(changes, season, log, market, files[0] if files else None)
            for file in files:
                enter_outcomes(file, season)
            if not (files or status):
                ask_outcomes(season)
            matching = season.matching
        except PolicyError as error:
            raise subject.exception_for(error) from error.__cause__
    _write_files(outputs, season)
    missed: MissedSchools = {}
    if explain and matching is not None:
        missed = missed_schools(season.possible_truth(), Run(matching, tuple(opened.interviews)), explain)
    elif explain:
        say("the matching is not settled yet, so there is nothing to explain")
    state = SeasonState(
        log=log,
        interviews=opened.interviews,
        due=season.due,
        matching=matching,
        rounds=len(opened.rounds),
        most_rounds=season.most_rounds,
        revisions=revisions,
    )
    return Result(lambda: season_to_dict(state, missed), lambda: season_blocks(state, missed))


def _resumed_policy(named: Policy | str | None, rounds: int | None, log: "Log", path: Path) -> Policy | str:
    """Choose the policy that goes on: the one that is named, or else that of the log.

    `--policy adaptive` keeps the log's limit of rounds, and `--rounds` alone changes it.
    """
    if named is not None and named != "adaptive":
        return named
    logged = bundled_policy(log.policy)
    is_adaptive = logged is adaptive or isinstance(logged, AdaptiveWithin)
    if named is not None and not is_adaptive:
        return named
    if rounds is not None and not is_adaptive:
        raise InputError(
            f"{path}: it was begun with {quote(log.policy)}, and --rounds needs --policy adaptive"
        )
    if logged is None:
        raise InputError(
            f"{path}: it was begun with {quote(log.policy)}; name a policy with --policy or --program"
        )
    return log.policy if rounds is None else adaptive_within(rounds)


def _apply_changes(
    changes: Changes, season: "Season", path: Path, market: Market, outcomes: Path | None
) -> list["AppliedRevision"]:
    """Carry the log over, correct an outcome and enter one that is not due, as far as `changes` asks.

    A correction is read from the file `outcomes` if there is one, and else asked for at the prompt.
    """
    from lda.live.outcomes import check_listed, correct_from_file
    from lda.live.revisions import carry_over_log
    from verify.cli.prompt import ask_about_one, ask_correction

    log, revisions = season.log, []
    wrong = _read_pair("--correct", changes.correct, market)
    early = _read_pair("--held", changes.held, market)
    if log.market is not market:
        with errors_in(path):
            carried = carry_over_log(log, market)
        revisions.append(_revise(season, carried))
    elif changes.carry_over:
        say("note: the market is as the log has it, so there is nothing to carry over")
    if wrong:
        if wrong not in log.outcomes:
            raise InputError(f"--correct: {path} has no outcome of {' with '.join(map(quote, wrong))}")
        revision = correct_from_file(outcomes, log, wrong) if outcomes else ask_correction(log, wrong)
        if revision and revision.outcomes != log.outcomes:
            revisions.append(_revise(season, revision))
        elif outcomes:
            say("Nothing was changed. To change an order, the file must rank both.")
        else:
            say("Nothing was changed.")
    if early:
        with errors_in("--held"):
            check_listed(log, *early)
            if early in log.outcomes:
                raise InputError(f"{path} has that outcome already; --correct enters it anew")
        ask_about_one(season, early)
    return revisions


def _revise(season: "Season", revision: "Revision") -> "AppliedRevision":
    """Apply a revision to the log, and say at once what it did."""
    from verify.reports.season_state import revision_lines
    from verify.results.summaries import AppliedRevision

    backup, dropped_file = season.revise(revision), None
    if len(revision.dropped) > MOST_LISTED:
        # The list is written unasked, since the revision cannot be run again. It is as private as the log.
        dropped_file = backup.with_suffix(".dropped.csv")
        rows = [(*ROLES, "reason"), *((*pair, reason) for pair, reason in revision.dropped.items())]
        with errors_in(dropped_file):
            replace_file(dropped_file, to_csv(rows).encode(errors="backslashreplace"), backup.stat())
    applied = AppliedRevision(
        len(revision.outcomes), revision.dropped, revision.assumed, backup, dropped_file
    )
    say(*revision_lines(applied))
    return applied


def _read_pair(flag: str, names: tuple[str, str] | None, market: Market) -> Pair | None:
    """Find the student and the school that were typed after `flag`. Give None if it was not used."""
    if names is None:
        return None
    with errors_in(flag):
        students, schools = Roster("student", market.students), Roster("school", market.schools)
        return students.require(names[0]), schools.require(names[1])


def _write_files(outputs: SeasonFiles, season: "Season") -> None:
    """Write the files that were asked for, unless one has outcomes that are not in the log yet."""
    from lda.live.sheet import check_not_filled_in, sheet_rows

    for path in filter(None, vars(outputs).values()):
        with errors_in(path):
            check_not_filled_in(path, season.log)
    if outputs.csv and season.matching is not None:
        write_pairs(outputs.csv, season.matching.items())
    elif outputs.csv:
        say(f"the matching is not settled yet, so {outputs.csv} was not written")
    for path in filter(None, (outputs.sheet, outputs.due)):
        if path is outputs.sheet or path.suffix.lower() == ".xlsx":
            write_rows(path, sheet_rows(season.log, season.due))
        else:
            write_pairs(path, season.due)
