"""Take the agents' rows and their numbers out of a table, once its reading is chosen.

Every layout uses this. It also refuses a second row for one agent, or keeps the latest by its timestamp.
"""

import re
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isnan, nan
from typing import TypeVar

from lda.errors import InputError, quote
from lda.formats.files import join_first, note
from lda.formats.sheets import Row
from lda.formats.tables import keywords
from lda.formats.tables.reading import Direction, Layout, NameColumns, Reading, SideFlags, Table
from lda.formats.tables.scores import ScoreParser
from lda.formats.typed_names import Roster, fold_name
from lda.market import Entries, Tiers

Lists = Mapping[str, Entries | Tiers]
"""The preference list of each agent of one side."""
_Key = TypeVar("_Key", bound=Hashable)

_DATE_TIME = re.compile(
    r"(\d+)[-/.](\d+)[-/.](\d+)(?:[ T,]+(\d+):(\d+)(?::(\d+))?(?:\.\d+)? ?([ap])?)?", re.I
)
_DATE_FORMATS = ("ymd", "mdy", "dmy")


@dataclass
class Extractor:
    """One side's table under its chosen reading, from which a layout takes rows and numbers.

    `others` are the agents who are ranked. `own` are the schools for their table, and None for the
    students, whom only this table names. Reading numbers stores their direction in `reading`.
    """

    reading: Reading
    flags: SideFlags
    others: Roster
    own: Roster | None
    keep_latest: bool

    def error(self, row: Row, cause: object) -> InputError:
        """Return an error that says where the row is."""
        return InputError(f"{self.reading.table.sheet.locate(row)}: {cause}")

    def rows(self) -> Sequence[Row]:
        """Return the body without rows that are empty in every used column, as an abandoned form leaves."""
        table, used = self.reading.table, sorted(self.reading.used_columns)
        if all(table.column(self.reading.names.first)):
            return table.body
        empty = {row.line: table.sheet.locate(row) for row in table.body if not any(map(row.cell, used))}
        if empty:
            note(f"ignored what has neither a name nor a choice: {join_first([*empty.values()])}")
        return [row for row in table.body if row.line not in empty]

    def agents(self, names: NameColumns, known: Roster | None, rows: Sequence[Row]) -> list[str]:
        """Return the agent of each row. If the agents are not yet `known`, each keeps its first spelling."""
        written = names.read(rows)
        meant: dict[str, str] = {}
        spellings: dict[str, str] = {}
        for name in dict.fromkeys(written):
            try:
                if not name:
                    raise InputError(f"the row has no name in {self.reading.table.describe(names.columns)}")
                meant[name] = known.require(name) if known else spellings.setdefault(fold_name(name), name)
            except InputError as error:
                raise self.error(rows[written.index(name)], error) from None
        if not known and self.reading.partners and len(spellings) < len(meant):
            note("read " + join_first([f"{quote(a)} as {quote(b)}" for a, b in meant.items() if a != b]))
        return [*map(meant.__getitem__, written)]

    def row_by_agent(self, known: Roster | None) -> dict[str, Row]:
        """Return each agent's one row. If the agents are `known`, the table must have exactly those."""
        reading, table, rows, flag = self.reading, self.reading.table, self.rows(), self.flags.flag
        advice = ""
        if reading.layout == Layout.CHOICES and len(reading.choices) == 1:
            advice += f", or {flag('layout')} pairs if each row is one choice, best first"
        if not known:
            advice += f". If {table.describe(reading.names.columns)} is not its name, pass {flag('names')}"
        by_agent = self.row_by_key(self.agents(reading.names, known, rows), rows, quote, advice)
        if known and (missing := [quote(name) for name in known.names if name not in by_agent]):
            raise self.error(table.sheet.rows[-1], f"the table ends with no row for {join_first(missing)}")
        return by_agent

    def row_by_key(
        self, keys: Sequence[_Key], rows: Sequence[Row], describe: Callable[[_Key], str], advice: str = ""
    ) -> dict[_Key, Row]:
        """Return one row for each distinct key, given the key of each row, in the order of first appearance.

        A second row for a key is an error that ends with `advice`, unless the latest is to be kept.
        """
        by_key = dict(zip(keys, rows, strict=True))
        if len(by_key) == len(rows):
            return by_key
        table = self.reading.table
        groups: dict[_Key, list[Row]] = {}
        for key, row in zip(keys, rows, strict=True):
            if key in groups and not self.keep_latest:
                cause = f"a second row for {describe(key)}, after {table.sheet.locate(groups[key][0])}"
                raise self.error(row, f"{cause}; pass --keep-latest to keep the latest{advice}")
            groups.setdefault(key, []).append(row)
        repeated = {key: group for key, group in groups.items() if len(group) > 1}
        return by_key | _latest_rows(table, rows, repeated, describe)

    def numbers(
        self, rows: Iterable[Row], columns: Sequence[int], headings: Sequence[str]
    ) -> tuple[list[list[float]], Direction]:
        """Parse these columns in each row, and decide which numbers are better.

        A flag decides the direction, else the words of `headings` and of the titles, else what is usual for
        the layout. The first call sets the reading's direction. Later ones are for columns that break ties.
        """
        reading, table, parser, values = self.reading, self.reading.table, ScoreParser(), []
        width, flag = max(columns) + 1, self.flags.flag("direction")
        for row in rows:
            try:
                cells = row.cells if len(row.cells) >= width else [*row.cells, *[""] * width]
                values.append([parser[cells[n]] for n in columns])
            except InputError as error:
                raise self.error(row, error) from None
        parser.check_decimal_mark()
        titles = [cell for row in table.sheet.rows[: table.header or 0] for cell in row.cells]
        is_first, is_matrix = reading.direction is None, reading.layout == Layout.SCORES
        if self.flags.direction and is_first:
            direction, reason = self.flags.direction, ""
        elif worded := parser.direction_from_words(headings, titles, flag):
            direction, text = worded
            reason = f"as {quote(text)} says"
        elif parser.are_ranks_from_one() and not is_matrix:
            direction, reason = Direction.LOWER, "as the numbers count from 1"
        else:
            direction, reason = Direction.HIGHER, "though no heading says so"
            if parser.could_be_ranks():
                reading = replace(reading, doubts=(*reading.doubts, "direction"))
        if reason and is_matrix and direction == Direction.LOWER and 0 in parser.values():
            note(f"read the rank 0 as unacceptable; if it is the best, pass {flag} from-0")
        if is_first:
            self.reading = replace(reading, direction=direction, direction_reason=reason)
        else:
            note(f"ties are broken by {table.describe(columns)}, where {direction} is better, {reason}")
        return values, direction

    def number_per_row(self, rows: Sequence[Row]) -> tuple[list[float], Direction]:
        """Return one number for each row, from the reading's columns of choices, and which are better.

        Columns after the first break ties. With no column, the order of the rows counts.
        """
        table = self.reading.table
        # In lottery.csv, the heading need not say lottery.
        table_name = table.sheet.short_name if self.reading.layout == Layout.COMMON else ""
        columns = []
        for n in self.reading.choices:
            heading = table.headings[n]
            texts = [heading] if keywords.MERIT(heading) else [heading, table_name]
            values, direction = self.numbers(rows, [n], texts)
            if len(self.reading.choices) == 1:
                return [value for (value,) in values], direction
            sign = -1 if direction == Direction.HIGHER else 1
            columns.append([inf if isnan(value) else sign * value for (value,) in values])
        if not columns:
            return [*range(1, len(rows) + 1)], Direction.LOWER
        keys = [*zip(*columns, strict=True)]
        ranks = {key: rank for rank, key in enumerate(sorted({*keys}), start=1)}
        return [nan if key[0] == inf else ranks[key] for key in keys], Direction.LOWER


def note_empty_lists(lists: Mapping[str, object]) -> None:
    """Tell the user which agents list nobody."""
    if empty := [quote(name) for name, entries in lists.items() if not entries]:
        note(f"no choice at all, so nobody is acceptable, for {join_first(empty)}")


def _latest_rows(
    table: Table, rows: Sequence[Row], repeated: Mapping[_Key, list[Row]], describe: Callable[[_Key], str]
) -> dict[_Key, Row]:
    """Return the latest of each key's rows: by the rightmost column of timestamps, or else the last row."""
    locate = table.sheet.locate
    stamped = [n for n in table.indices if keywords.TIMESTAMP(table.headings[n]) and table.sample(n)][-1:]
    # A timeline has the time of every row under one date format that fits them all.
    timelines = [*filter(None, (_parse_times(rows, n, form) for n in stamped for form in _DATE_FORMATS))]
    # Where 3/1 could be either date, a table that is in order by one of them settles it.
    timelines = [times for times in timelines if [*times.values()] == sorted(times.values())][:1] or timelines
    latest = {}
    for key, group in repeated.items():
        newest = [max((times[row.line], row) for row in group)[1] for times in timelines] or group[-1:]
        if newest[0] is not newest[-1]:
            raise InputError(
                f"{locate(group[-1])}: which row of {describe(key)} is the latest depends on whether the day "
                "or the month comes first; write the dates as 2025-03-01, or delete the earlier row"
            )
        latest[key] = newest[0]
    how = f"by {table.describe(stamped)}" if timelines else "the last in the table"
    if stamped and not timelines:
        how += ", as its dates cannot be read"
    kept = [f"{describe(key)} ({locate(row)})" for key, row in latest.items()]
    note(f"kept the latest row, {how}, of {join_first(kept)}")
    return latest


def _parse_times(rows: Sequence[Row], column: int, date_format: str) -> dict[int, tuple[float, ...]] | None:
    """Return a sortable time for each row's line, or None if a cell does not fit `date_format`.

    The format is the order of year, month and day, such as "mdy". A spreadsheet's serial number fits any.
    """
    times: dict[int, tuple[float, ...]] = {}
    year, month, day = (date_format.index(part) + 1 for part in "ymd")  # Their groups in _DATE_TIME.
    for row in rows:
        cell = row.cell(column)
        if re.fullmatch(r"[0-9]{5,15}([.,][0-9]+)?", cell):
            times[row.line] = (float(cell.replace(",", ".")),)
            continue
        stamp = _DATE_TIME.match(cell[:100])
        if not stamp or (len(stamp[1]) == 4) != (date_format == "ymd") or int(stamp[month]) > 12:
            return None
        hour, minute, second = (int(part or 0) for part in stamp.groups()[3:6])
        if am_or_pm := stamp[7]:
            hour = hour % 12 + (12 if am_or_pm in "pP" else 0)
        times[row.line] = (int(stamp[year]), int(stamp[month]), int(stamp[day]), hour, minute, second)
    return times
