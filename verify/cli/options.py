"""Options that several commands share."""

import csv
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lda import InputError, Market, Policy, Profile
from lda.errors import quote
from lda.formats import read_market, read_truth
from lda.formats.load import Format
from lda.formats.tables.folders import market_files_in
from lda.formats.tables.reading import Direction, Layout, Orientation
from lda.orders import check_sequence
from lda.policies import adaptive_within
from verify.cli.command import say
from verify.cli.help import TABLES

_POLICIES = "lda, adaptive, certain, interview-everyone, lazy-gale-shapley, module:name or file.py:name"
_LIKEWISE = "As for students."
_of_tables = partial(Option, rich_help_panel=TABLES)
ProgramCommand = Annotated[
    str | None,
    Option("--program", metavar="COMMAND", help="A program as the policy; it speaks lines of JSON."),
]
Rounds = Annotated[
    int | None, Option(metavar="N", help="With --policy adaptive: hold the interviews in at most N rounds.")
]
ClaimNames = Annotated[
    list[str] | None,
    Option(
        "--claim",
        metavar="CLAIM",
        help="Judge only this one of the claims below, or your own as file.py:name; may be repeated.",
    ),
]
Jobs = Annotated[
    int | None,
    Option(
        min=1, metavar="N", help="Processes to use. Default: one for each core, within a container's quota."
    ),
]
Force = Annotated[bool, Option("--force", help="Start even if it will take hours.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Timeout = Annotated[
    float, Option(min=0, metavar="SECONDS", help="Time for one question, after which the answer is unknown.")
]
OrderText = Annotated[
    str | None,
    Option("--order", metavar="A,B,...", help="Serve the students in this sequence; quote as in CSV."),
]
Explained = Annotated[
    list[str] | None,
    Option("--explain", metavar="STUDENT", help="Say why this student got no better school."),
]
MatchingFile = Annotated[
    Path | None, Option("--csv", metavar="FILE", help="Write the matching as CSV or .xlsx.")
]


def policy_from(policy: str | None, program: str | None, rounds: int | None = None) -> Policy | str | None:
    """What --policy or --program names, with --rounds."""
    if rounds is not None and policy != "adaptive":
        raise InputError(
            "--rounds goes with --policy adaptive; no other policy can promise a number of rounds"
        )
    if program is None:
        return policy if rounds is None else adaptive_within(rounds)
    if policy is not None:
        raise InputError("give only one of --policy and --program")
    from verify.subjects.program import Program

    return Program(program)


@dataclass(frozen=True)
class PolicyChoice:
    """The ways to give a policy."""

    policy: Annotated[
        str | None, Option("--policy", metavar="POLICY", help=f"One of {_POLICIES}. Default: lda.")
    ] = None
    program: ProgramCommand = None
    rounds: Rounds = None

    def read(self) -> Policy | str:
        """The policy, or its name."""
        named = policy_from(self.policy, self.program, self.rounds)
        return "lda" if named is None else named


@dataclass(frozen=True)
class Source:
    """A market, and how to read it."""

    market: Annotated[
        Path,
        Argument(
            metavar="MARKET", help="JSON, YAML, hospitals/residents text, or a folder or workbook of tables."
        ),
    ]
    format: Annotated[
        Format | None,
        Option(metavar="NAME", help=f"The market's format, where it is not detected: {', '.join(Format)}."),
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Its text encoding, such as cp932.")] = None
    student_table: Annotated[str | None, _of_tables(metavar="TABLE", help="The students' file or sheet.")] = (
        None
    )
    school_table: Annotated[str | None, _of_tables(metavar="TABLE", help="The schools' file or sheet.")] = (
        None
    )
    capacities: Annotated[
        str | None, _of_tables(metavar="TABLE", help="The file or sheet of capacities.")
    ] = None
    student_layout: Annotated[
        Layout | None,
        _of_tables(metavar="LAYOUT", help="Its layout: choices, scores, lists or pairs."),
    ] = None
    student_orientation: Annotated[
        Orientation | None, _of_tables(metavar="WAY", help="Whether students are rows or columns.")
    ] = None
    student_header: Annotated[
        int | None, _of_tables(metavar="LINE", help="The header's line, or 0 for none.")
    ] = None
    student_names: Annotated[
        str | None, _of_tables(metavar="COLUMNS", help="The names, by heading or letter.")
    ] = None
    student_choices: Annotated[
        str | None, _of_tables(metavar="COLUMNS", help="The choices, best first, such as C:F.")
    ] = None
    student_direction: Annotated[
        Direction | None, _of_tables(metavar="WAY", help="The better numbers: higher, lower or from-0.")
    ] = None
    school_layout: Annotated[
        Layout | None, _of_tables(metavar="LAYOUT", help="As for students, or common or indifferent.")
    ] = None
    school_orientation: Annotated[Orientation | None, _of_tables(metavar="WAY", help=_LIKEWISE)] = None
    school_header: Annotated[int | None, _of_tables(metavar="LINE", help=_LIKEWISE)] = None
    school_names: Annotated[str | None, _of_tables(metavar="COLUMNS", help=_LIKEWISE)] = None
    school_choices: Annotated[str | None, _of_tables(metavar="COLUMNS", help=_LIKEWISE)] = None
    school_direction: Annotated[Direction | None, _of_tables(metavar="WAY", help=_LIKEWISE)] = None
    capacity_column: Annotated[str | None, _of_tables(metavar="COLUMN", help="The column of capacities.")] = (
        None
    )
    common_order: Annotated[
        str | None, _of_tables(metavar="COLUMNS", help="A score or lottery that all schools go by.")
    ] = None
    keep_latest: Annotated[bool, _of_tables("--keep-latest", help="Of an agent's rows, keep the latest.")] = (
        False
    )

    @property
    def files(self) -> tuple[Path | str | None, ...]:
        """The files that no output may replace."""
        named = [table for table in (self.student_table, self.school_table, self.capacities) if table]
        return self.market, *market_files_in(self.market), *named, *(self.market / table for table in named)

    def read(self) -> Market:
        """The market. The reading of each table is shown."""
        keywords = {key: value for key, value in vars(self).items() if key != "market"}
        return read_market(self.market, **keywords, show=lambda line: say(f"read {line}"))


@dataclass(frozen=True)
class TruthChoice:
    """The ways to give a profile."""

    truth: Annotated[Path | None, Option(metavar="FILE", help="The true preferences.")] = None
    as_listed: Annotated[bool, Option("--as-listed", help="Break ties in written order.")] = False
    seed: Annotated[int | None, Option(metavar="N", help="Break ties at random, with this seed.")] = None

    def __post_init__(self) -> None:
        if (self.truth is not None) + self.as_listed + (self.seed is not None) > 1:
            raise InputError("give only one of --truth, --as-listed and --seed")

    def read(self, market: Market, source: Source) -> Profile | None:
        """The profile, if one was given."""
        if self.truth is not None:
            return read_truth(self.truth, market, encoding=source.encoding)
        if self.seed is not None:
            return Profile.at_random(market, seed=self.seed)
        return Profile.as_listed(market) if self.as_listed else None


def read_order(text: str | None, market: Market) -> tuple[str, ...] | None:
    """The sequence that --order gives."""
    if text is None:
        return None
    try:
        names = next(csv.reader([text], skipinitialspace=True), [])
    except csv.Error:
        raise InputError("order: expected names with commas between them, on one line") from None
    return check_sequence(market, [name if name in market.students else name.strip() for name in names])


def check_explained(students: list[str] | None, market: Market, source: Source) -> None:
    """Refuse a name after --explain that is no student's."""
    for student in students or ():
        if student not in market.students:
            raise InputError(f"--explain: {source.market} has no student {quote(student)}")


def check_outputs(
    *outputs: Path | None, tables: Sequence[Path | None] = (), keeping: tuple[Path | str | None, ...] = ()
) -> None:
    """Refuse, before any work, a file that could not be written or that would replace one in `keeping`.

    Only the outputs in `tables` may be workbooks.
    """
    taken = [Path(path).resolve() for path in keeping if path]
    for path in filter(None, (*outputs, *tables)):
        try:
            folder = path.resolve().parent
        except (RuntimeError, OSError):
            raise InputError(f"{path}: this link leads back to itself") from None
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; name a file")
        if (suffix := path.suffix.lower()) == ".py":
            raise InputError(f"{path}: no output is Python source; name another file")
        if suffix in (".xls", ".xlsx") and path not in tables:
            raise InputError(f"{path}: this output is not a workbook; name another file")
        if suffix == ".xls":
            raise InputError(f"{path}: a workbook is written as .xlsx; name another file")
        if not folder.is_dir():
            raise InputError(f"{path}: its folder does not exist")
        if not os.access(path if path.exists() else folder, os.W_OK):
            raise InputError(f"{path}: no permission to write it")
        if path.resolve() in taken:
            raise InputError(f"{path}: this command also uses that file; name another for the output")
        taken.append(path.resolve())


def as_keywords(group: object) -> dict[str, Any]:
    """A group of options as the library takes them, where no name begins with "no"."""
    given = vars(group).items()
    return {name.removeprefix("no_"): not value if name.startswith("no_") else value for name, value in given}
