"""What each column of a table holds, as far as its heading and the names in it show."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice

from lda.formats.names import BLANKS, Roster
from lda.formats.tables import headings as words
from lda.formats.tables.cells import MARKS, SEPARATORS, split
from lda.formats.tables.reading import WIDEST, Given, Names, Table
from lda.formats.tables.scores import is_number

_MOST_NAME_COLUMNS = 30


def is_numeric(table: Table, column: int) -> bool:
    """Whether most of what it holds is numbers."""
    cells = [cell for cell in table.sample(column) if cell.lower() not in BLANKS]
    return 2 * sum(map(is_number, cells)) > len(cells)


def names_in(cell: str, agents: Roster) -> float:
    """The share of what the cell holds that is names of these agents. Its start is enough to tell."""
    if agents.find(cell):
        return 1
    start = cell[: 3 * agents.longest + 30]
    tiers = split(start, agents, at_spaces=not SEPARATORS.search(cell))
    parts = [part for tier in tiers for part in tier][: -1 if start != cell else None]
    share = sum(agents.find(part) is not None for part in parts) / max(len(parts), 1)
    # A remark may mention someone, and a number may have a decimal comma.
    return share if share > 0.5 or (MARKS.search(cell) and not is_number(cell) and share == 0.5) else 0


def name_columns(
    table: Table, given: Given, taken: Collection[int], *, leftmost: bool = False
) -> Iterator[Names]:
    """The columns that could name the rows, the likeliest first. That may be the `leftmost`."""
    if given.names is not None:
        columns = table.find(given.names, given.flag("names"))
        yield from (Names(columns, joiner) for joiner in (" ", ", ")[: len(columns)])
        return
    titles = table.headings
    free = [
        n
        for n in range(len(titles))
        if n not in taken and not (words.CLERICAL(titles[n]) or words.COMMENT(titles[n]))
    ]
    free = [n for n in free[:_MOST_NAME_COLUMNS] if table.sample(n)] or free[:1] or [0]
    is_form = any(map(words.TIME, titles[:_MOST_NAME_COLUMNS]))

    def unlikely(n: int) -> tuple[bool, ...]:
        cells, title = table.sample(n), titles[n]
        is_index = not title and cells[:1] in (["0"], ["1"]) and any(words.NAME(titles[m]) for m in free)
        counts = is_index or (is_form and title.lower() == "id" and is_numeric(table, n))
        is_foreign = bool(words.NO_AGENT(title)) or (words.role_in(title) == given.other and not leftmost)
        is_sparse = 2 * table.column(n).count("") > len(table.body) or (len(cells) > 2 and len({*cells}) == 1)
        is_headed = words.NAME(title) or words.FIRST_NAME(title) or (leftmost and not n)
        return is_sparse, counts, is_foreign, not is_headed

    def may_name(n: int) -> bool:
        is_measure = (n > free[0] and words.ASIDE(titles[n])) or (n and words.places_in(titles[n]))
        return not (is_measure and is_numeric(table, n)) or words.plain(titles[n]).split()[-1:] == ["id"]

    ordered = sorted(filter(may_name, free), key=unlikely)
    firsts, lasts = (
        [n for n in ordered if half(titles[n])][:1] for half in (words.FIRST_NAME, words.LAST_NAME)
    )
    for n in ordered:
        if firsts and lasts and n == min(*firsts, *lasts, key=ordered.index):
            yield Names((*firsts, *lasts))
            yield from (Names((*lasts, *firsts), joiner) for joiner in (", ", " "))
        yield Names((n,))


def known_share(table: Table, names: Names, agents: Roster, *, all_of_them: bool = False) -> float:
    """How far the rows' names are these agents."""
    if not any(map(agents.find, names.of(table.body[:: 1 + len(table.body) // 40]))):
        return 0
    written = table.agents(names)
    unknown = sum(agents.find(name) is None for name in written if name not in agents.names)
    return (len(written) - unknown) / max(len(written), len(agents.names) * all_of_them)


def seats_column(table: Table, named: str | None) -> list[int]:
    """The columns that are headed as capacities, the likeliest first."""
    if named is not None:
        return [*table.find([named], "--capacity-column")[:1]]
    titles = table.headings
    # Down the first column stand names, such as Max Planck, so there a vague word has to be all of it.
    vague = {n for n, t in enumerate(titles) if words.MOST(t) and not (table.sheet.lines and t.split()[1:])}
    plain = [n for n, title in enumerate(titles) if words.SEATS(title)]
    numeric = [n for n in sorted({*plain, *vague}) if is_numeric(table, n)]
    return (
        sorted(numeric, key=lambda n: ("capacit" not in titles[n].lower(), "size" in titles[n].lower()))
        or plain
    )


@dataclass(frozen=True)
class Mentions:
    """Where a table names the `others`."""

    table: Table
    others: Roster
    _shares: dict[int, float | None] = field(default_factory=dict)

    def share(self, column: int) -> float | None:
        """Of its cells. None if it is blank."""
        if column not in self._shares:
            names, is_blank = self.others.names, self.others.is_blank
            cells = [cell for cell in self.table.sample(column) if cell in names or not is_blank(cell)]
            named = sum(1 if cell in names else names_in(cell, self.others) for cell in cells)
            self._shares[column] = named / len(cells) if cells else None
        return self._shares[column]

    def fit(self, columns: Sequence[int]) -> float:
        """The mean share of those that are not blank."""
        shares = [share for share in map(self.share, columns) if share is not None]
        return sum(shares) / len(shares) if shares else 1

    def full(self, column: int) -> bool:
        """Whether it is full of their names. Where names are numbers, any column of numbers may be."""
        return (self.share(column) or 0) >= 0.5

    def surely_full(self, column: int) -> bool:
        """Whether that is no accident."""
        title = self.table.headings[column]
        speaks = words.LIKED(title) or (words.role_in(title) == self.others.role and not words.MERIT(title))
        return self.full(column) and bool(speaks or not is_numeric(self.table, column))

    def place(self, column: int) -> list[int]:
        """The numbers in its heading, if that is one like `2nd choice` or `School 2`."""
        title = self.table.headings[column]
        gist, stem = words.gist(title), title.rpartition(".")[0]
        is_name = words.FIRST_NAME(title) and self.share(column) == 0
        if is_name or words.NO_CHOICE(gist) or (words.REMARK(gist) and not self.surely_full(column)):
            return []
        if stem and stem in self.table.headings[:WIDEST]:  # How pandas repeats a heading.
            return []
        role = words.ROLES[self.others.role].pattern
        is_series = re.search(rf"({role})\w* ?#?\d\d?$|{words.ORDINAL} ({role})\w*$", words.plain(gist))
        is_liked = words.LIKED(title) and self.share(column) != 0
        return words.places_in(title) if words.CHOICE(title) or is_series or is_liked else []

    def is_mistyped(self, column: int) -> bool:
        """Whether something in it is nearly one of their names."""
        names = [*islice(self.others.names, 2000)]
        cells = (cell for cell in self.table.sample(column)[:5] if len(cell) < self.others.longest + 3)
        return not is_numeric(self.table, column) and any(get_close_matches(c, names, 1, 0.75) for c in cells)

    def is_worded(self, column: int) -> bool:
        """Whether its heading speaks of a choice, and its cells do not belie that."""
        title = self.table.headings[column]
        if self.share(column) == 0 and is_numeric(self.table, column):
            return False
        return bool(words.CHOICE(title) or words.LIKED(title)) and (
            not words.REMARK(words.gist(title)) or self.surely_full(column)
        )
