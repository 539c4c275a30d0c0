"""The options that several commands share, and how each is read into the value that it names.

First come single options, as annotated types. Then come option groups, as `verify.cli.command` defines them.
"""

import csv
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lda import InputError, Market, Policy, Profile
from lda.errors import quote
from lda.formats import read_market, read_truth
from lda.formats.load import Format
from lda.formats.tables.folders import market_files_in
from lda.formats.tables.reading import Direction, Layout, Orientation
from lda.orders import check_sequence
from lda.policies import adaptive_within
from verify.cli.outputs import say

_POLICIES = "lda, adaptive, certain, interview-everyone, lazy-gale-shapley, module:name or file.py:name"
_LIKEWISE = "As for students."
_table_option = partial(Option, rich_help_panel="Where a table is misread")
"""Makes an option that few need, which the help page lists under a heading of its own."""

Jobs = Annotated[
    int | None,
    Option(
        min=1, metavar="N", help="Processes to use. Default: one for each core, within a container's quota."
    ),
]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Timeout = Annotated[
    float, Option(min=0, metavar="SECONDS", help="Time for one question, after which the answer is unknown.")
]
OrderText = Annotated[
    str | None,
    Option("--order", metavar="A,B,...", help="Serve the students in this sequence; quote as in CSV."),
]
StudentsToExplain = Annotated[
    list[str] | None,
    Option("--explain", metavar="STUDENT", help="Say why this student got no better school."),
]
MatchingFile = Annotated[
    Path | None, Option("--csv", metavar="FILE", help="Write the matching as CSV or .xlsx.")
]


@dataclass(frozen=True)
class PolicyOptions:
    """The ways to give a policy. A command with another default overrides `policy` for its help text."""

    policy: Annotated[
        str | None, Option("--policy", metavar="POLICY", help=f"One of {_POLICIES}. Default: lda.")
    ] = None
    program: Annotated[
        str | None, Option(metavar="COMMAND", help="A program as the policy; it speaks lines of JSON.")
    ] = None
    strict_program: Annotated[
        str | None,
        Option(metavar="COMMAND", help="A program that turns a line of strict lists into a matching."),
    ] = None
    rounds: Annotated[
        int | None,
        Option(metavar="N", help="With --policy adaptive: hold the interviews in at most N rounds."),
    ] = None

    def named(self) -> Policy | str | None:
        """Give the policy that the options name, or a name to load it by. Give None if they name none."""
        if self.rounds is not None and self.policy != "adaptive":
            raise InputError(
                "--rounds goes with --policy adaptive; no other policy can promise a number of rounds"
            )
        if [self.policy, self.program, self.strict_program].count(None) < 2:
            raise InputError("give only one of --policy, --program and --strict-program")
        if (command := self.strict_program if self.program is None else self.program) is None:
            return self.policy if self.rounds is None else adaptive_within(self.rounds)
        from verify.subjects.program import Program

        return Program(command, strict=self.program is None)

    def named_or_lda(self) -> Policy | str:
        """Give the policy that the options name, and LDA if they name none."""
        named = self.named()
        return "lda" if named is None else named


@dataclass(frozen=True)
class MarketOptions:
    """The path of a market, and how to read it. The other fields are keywords of `read_market`."""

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
    student_table: Annotated[
        str | None, _table_option(metavar="TABLE", help="The students' file or sheet.")
    ] = None
    school_table: Annotated[
        str | None, _table_option(metavar="TABLE", help="The schools' file or sheet.")
    ] = None
    capacities: Annotated[
        str | None, _table_option(metavar="TABLE", help="The file or sheet of capacities.")
    ] = None
    student_layout: Annotated[
        Layout | None,
        _table_option(metavar="LAYOUT", help="Its layout: choices, scores, lists or pairs."),
    ] = None
    student_orientation: Annotated[
        Orientation | None, _table_option(metavar="WAY", help="Whether students are rows or columns.")
    ] = None
    student_header: Annotated[
        int | None, _table_option(metavar="LINE", help="The header's line, or 0 for none.")
    ] = None
    student_names: Annotated[
        str | None, _table_option(metavar="COLUMNS", help="The names, by heading or letter.")
    ] = None
    student_choices: Annotated[
        str | None, _table_option(metavar="COLUMNS", help="The choices, best first, such as C:F.")
    ] = None
    student_direction: Annotated[
        Direction | None, _table_option(metavar="WAY", help="The better numbers: higher, lower or from-0.")
    ] = None
    school_layout: Annotated[
        Layout | None, _table_option(metavar="LAYOUT", help="As for students, or common or indifferent.")
    ] = None
    school_orientation: Annotated[Orientation | None, _table_option(metavar="WAY", help=_LIKEWISE)] = None
    school_header: Annotated[int | None, _table_option(metavar="LINE", help=_LIKEWISE)] = None
    school_names: Annotated[str | None, _table_option(metavar="COLUMNS", help=_LIKEWISE)] = None
    school_choices: Annotated[str | None, _table_option(metavar="COLUMNS", help=_LIKEWISE)] = None
    school_direction: Annotated[Direction | None, _table_option(metavar="WAY", help=_LIKEWISE)] = None
    capacity_column: Annotated[
        str | None, _table_option(metavar="COLUMN", help="The column of capacities.")
    ] = None
    common_order: Annotated[
        str | None, _table_option(metavar="COLUMNS", help="A score or lottery that all schools go by.")
    ] = None
    keep_latest: Annotated[
        bool, _table_option("--keep-latest", help="Of an agent's rows, keep the latest.")
    ] = False

    @property
    def files(self) -> tuple[Path | str | None, ...]:
        """The files that the market may be read from, which no output may replace."""
        named = [table for table in (self.student_table, self.school_table, self.capacities) if table]
        return self.market, *market_files_in(self.market), *named, *(self.market / table for table in named)

    def read(self) -> Market:
        """Read the market, and say on standard error how each table was understood."""
        keywords = {key: value for key, value in vars(self).items() if key != "market"}
        return read_market(self.market, **keywords, show=lambda line: say(f"read {line}"))


@dataclass(frozen=True)
class TruthOptions:
    """The three ways to give a truth, of which at most one may be used."""

    truth: Annotated[Path | None, Option(metavar="FILE", help="The true preferences.")] = None
    as_listed: Annotated[bool, Option("--as-listed", help="Break ties in written order.")] = False
    seed: Annotated[int | None, Option(metavar="N", help="Break ties at random, with this seed.")] = None

    def __post_init__(self) -> None:
        if [self.truth is not None, self.as_listed, self.seed is not None].count(True) > 1:
            raise InputError("give only one of --truth, --as-listed and --seed")

    def read(self, market: Market, encoding: str | None) -> Profile | None:
        """Read or make the market's truth. Give None if no option asks for one."""
        if self.truth is not None:
            return read_truth(self.truth, market, encoding=encoding)
        if self.seed is not None:
            return Profile.at_random(market, seed=self.seed)
        return Profile.as_listed(market) if self.as_listed else None


def read_order(text: str | None, market: Market) -> tuple[str, ...] | None:
    """Parse the text of `--order` as a sequence of all the market's students. Give None for no text."""
    if text is None:
        return None
    try:
        names = next(csv.reader([text], skipinitialspace=True), [])
    except csv.Error:
        raise InputError("order: expected names with commas between them, on one line") from None
    return check_sequence(market, [name if name in market.students else name.strip() for name in names])


def check_explained(students: list[str] | None, market: Market, path: Path) -> None:
    """Refuse a name after `--explain` that is no student of the market, which was read from `path`."""
    for student in students or ():
        if student not in market.students:
            raise InputError(f"--explain: {path} has no student {quote(student)}")
