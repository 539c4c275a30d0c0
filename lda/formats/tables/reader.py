"""What the layouts share when they read a table: the agent of each row, and the meaning of numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isnan, nan

from lda.errors import InputError, quote
from lda.formats.files import note, some
from lda.formats.names import Roster, fold
from lda.formats.sheets import Row
from lda.formats.tables import headings as words
from lda.formats.tables.reading import Direction, Given, Layout, Names, Reading
from lda.formats.tables.repeats import one_each
from lda.formats.tables.scores import Numbers
from lda.market import Entries, Tiers

Lists = Mapping[str, Entries | Tiers]


@dataclass
class Reader:
    """`own` is None for the students, whose names this table gives. `reading` gains its direction."""

    reading: Reading
    given: Given
    others: Roster
    own: Roster | None
    latest: bool

    def error(self, row: Row, cause: object) -> InputError:
        """With the row's place."""
        return InputError(f"{self.reading.table.sheet.at(row)}: {cause}")

    def rows(self) -> Sequence[Row]:
        """Without those that are empty wherever they are read, as a form leaves that was only opened."""
        table, used = self.reading.table, sorted(self.reading.used)
        if all(table.column(self.reading.names.columns[0])):
            return table.body
        if idle := {row.line: table.sheet.at(row) for row in table.body if not any(map(row.cell, used))}:
            note(f"ignored what has neither a name nor a choice: {some([*idle.values()])}")
        return [row for row in table.body if row.line not in idle]

    def agents(self, names: Names, known: Roster | None, rows: Sequence[Row]) -> list[str]:
        """The agent of each row. Where the table gives the names, each keeps its first spelling."""
        written = names.of(rows)
        meant: dict[str, str] = {}
        firsts: dict[str, str] = {}
        for name in dict.fromkeys(written):
            try:
                if not name:
                    raise InputError(f"the row has no name in {self.reading.table.called(names.columns)}")
                meant[name] = known.require(name) if known else firsts.setdefault(fold(name), name)
            except InputError as error:
                raise self.error(rows[written.index(name)], error) from None
        if not known and self.reading.partners and len(firsts) < len(meant):
            note("read " + some([f"{quote(a)} as {quote(b)}" for a, b in meant.items() if a != b]))
        return [*map(meant.__getitem__, written)]

    def by_name(self, known: Roster | None) -> dict[str, Row]:
        """One row for each agent, and for exactly those that are `known`, if any are."""
        table, rows = self.reading.table, self.rows()
        flag, column = self.given.flag, table.called(self.reading.names.columns)
        could_pair = self.reading.layout == Layout.CHOICES and len(self.reading.choices) == 1
        advice = f", or {flag('layout')} pairs if each row is one choice, best first" * could_pair
        advice += f". If {column} is not its name, pass {flag('names')}" * (not known)
        agents = self.agents(self.reading.names, known, rows)
        named = one_each(table, agents, rows, quote, latest=self.latest, advice=advice)
        if known and (missing := [quote(name) for name in known.names if name not in named]):
            raise self.error(table.sheet.rows[-1], f"the table ends with no row for {some(missing)}")
        return named

    def numbers(
        self, rows: Iterable[Row], columns: Sequence[int], headings: Sequence[str]
    ) -> tuple[list[list[float]], Direction]:
        """The values, and their direction: by the flag, else by words, else as is usual for the layout."""
        reading, table, numbers, values = self.reading, self.reading.table, Numbers(), []
        width, flag = max(columns) + 1, self.given.flag("direction")
        for row in rows:
            try:
                cells = row.cells if len(row.cells) >= width else [*row.cells, *[""] * width]
                values.append([numbers[cells[n]] for n in columns])
            except InputError as error:
                raise self.error(row, error) from None
        numbers.check_marks()
        titles = [cell for row in table.sheet.rows[: table.header or 0] for cell in row.cells]
        is_first, is_matrix, doubts = (
            reading.direction is None,
            reading.layout == Layout.SCORES,
            reading.doubts,
        )
        if self.given.direction and is_first:
            direction, why = self.given.direction, ""
        elif said := numbers.direction(headings, titles, flag):
            direction, why = said[0], f"as {quote(said[1])} says"
        elif numbers.count_from_one() and not is_matrix:
            direction, why = Direction.LOWER, "as the numbers count from 1"
        else:
            direction, why = Direction.HIGHER, "though no heading says so"
            doubts += ("direction",) * numbers.could_be_ranks()
        if why and is_matrix and direction == Direction.LOWER and 0 in numbers.values():
            note(f"read the rank 0 as unacceptable; if it is the best, pass {flag} from-0")
        if is_first:
            self.reading = replace(reading, direction=direction, why=why, doubts=doubts)
        else:
            note(f"ties are broken by {table.called(columns)}, where {direction} is better, {why}")
        return values, direction

    def keys(self, rows: Sequence[Row]) -> tuple[list[float], Direction]:
        """One number for each row. Further columns break ties, and with none the rows' order counts."""
        table = self.reading.table
        # In lottery.csv, the heading need not say lottery.
        file = re.split(r"[/\\]|: ", table.sheet.name)[-1] * (self.reading.layout == Layout.COMMON)
        titles = {n: table.headings[n] for n in self.reading.choices}
        read = [self.numbers(rows, [n], [t] if words.MERIT(t) else [t, file]) for n, t in titles.items()]
        if not read:
            return [*range(1, len(rows) + 1)], Direction.LOWER
        if len(read) == 1:
            return [value for (value,) in read[0][0]], read[0][1]
        signed = ([-v if way == Direction.HIGHER else v for (v,) in values] for values, way in read)
        keys = [tuple(inf if isnan(v) else v for v in key) for key in zip(*signed, strict=True)]
        places = {key: place for place, key in enumerate(sorted({*keys}), start=1)}
        return [nan if key[0] == inf else places[key] for key in keys], Direction.LOWER


def note_idle(lists: Mapping[str, object]) -> None:
    """Say who lists nobody."""
    if idle := [quote(name) for name, entries in lists.items() if not entries]:
        note(f"no choice at all, so nobody is acceptable, for {some(idle)}")
