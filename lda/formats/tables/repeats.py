"""One row for each agent: a second submission is refused, or the latest is kept."""

import re
from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

from lda.errors import InputError
from lda.formats.files import note, some
from lda.formats.sheets import Row
from lda.formats.tables import headings as words
from lda.formats.tables.reading import Table

Key = TypeVar("Key", bound=Hashable)

_STAMP = re.compile(r"(\d+)[-/.](\d+)[-/.](\d+)(?:[ T,]+(\d+):(\d+)(?::(\d+))?(?:\.\d+)? ?([ap])?)?", re.I)
_ORDERS = ((0, 1, 2), (2, 0, 1), (2, 1, 0))
"""Where the year, the month and the day stand."""


def one_each(
    table: Table,
    keys: Sequence[Key],
    rows: Sequence[Row],
    who: Callable[[Key], str],
    *,
    latest: bool,
    advice: str = "",
) -> dict[Key, Row]:
    """The row of each key, in the order of their first rows."""
    kept = dict(zip(keys, rows, strict=True))
    if len(kept) == len(rows):
        return kept
    groups: dict[Key, list[Row]] = {}
    at = table.sheet.at
    for key, row in zip(keys, rows, strict=True):
        groups.setdefault(key, []).append(row)
        if groups[key][1:] and not latest:
            cause = f"{at(row)}: a second row for {who(key)}, after {at(groups[key][0])}"
            raise InputError(f"{cause}; pass --keep-latest to keep the latest{advice}")
    stamped = [n for n, title in enumerate(table.headings) if words.TIME(title) and table.sample(n)][-1:]
    clocks = [clock for n in stamped for order in _ORDERS if (clock := _times(rows, n, order))]
    # Where 3/1 could be either date, a table that is in order by one of them settles it.
    clocks = [clock for clock in clocks if [*clock.values()] == sorted(clock.values())][:1] or clocks
    repeated = {key: group for key, group in groups.items() if group[1:]}
    for key, group in repeated.items():
        newest = [max((clock[row.line], row) for row in group)[1] for clock in clocks] or group[-1:]
        if newest[0] is not newest[-1]:
            raise InputError(
                f"{at(group[-1])}: which row of {who(key)} is the latest depends on whether the day or the "
                "month comes first; write the dates as 2025-03-01, or delete the earlier row"
            )
        kept[key] = newest[0]
    by = (
        f"by {table.called(stamped)}"
        if clocks
        else "the last in the table" + ", as its dates cannot be read" * len(stamped)
    )
    note(f"kept the latest row, {by}, of {some([f'{who(key)} ({at(kept[key])})' for key in repeated])}")
    return kept


def _times(rows: Sequence[Row], column: int, order: tuple[int, ...]) -> dict[int, tuple[float, ...]] | None:
    """By line. None unless all are dates in this order, or the serial numbers of a spreadsheet."""
    times: dict[int, tuple[float, ...]] = {}
    for row in rows:
        if re.fullmatch(r"[0-9]{5,15}([.,][0-9]+)?", cell := row.cell(column)):
            times[row.line] = (float(cell.replace(",", ".")),)
            continue
        stamp = _STAMP.match(cell[:100])
        if not stamp or (len(stamp[1]) == 4) != (order[0] == 0) or int(stamp[order[1] + 1]) > 12:
            return None
        hour, minute, second = (int(part or 0) for part in stamp.groups()[3:6])
        hour = hour % 12 + 12 * (stamp[7] in "pP") if stamp[7] else hour
        times[row.line] = (*(int(stamp[n + 1]) for n in order), hour, minute, second)
    return times
