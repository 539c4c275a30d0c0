"""A reading in a line, with one agent's list as it was understood, and what it leaves out."""

from collections.abc import Callable, Mapping, Sequence

from lda.formats.files import note, some
from lda.formats.tables import headings as words
from lda.formats.tables.reading import Direction, Flags, Given, Layout, Orientation, Reading
from lda.market import Market, Tiers

_SHOWN = 4


def tell(
    readings: Sequence[Reading], market: Market, flags: Flags, show: Callable[[str], object] | None
) -> None:
    """Those of the students' table, the schools' and, if they have their own, the capacities'."""
    sides = ((flags.student, market.students), (flags.school, market.schools))
    lines = [
        f"{_told(read, given)}. {_example(lists)}"
        for read, (given, lists) in zip(readings, sides, strict=False)
    ]
    lines += [
        f"schools {_where(read, read.names.columns)}; {_told_rest(read, flags.school)[0]}"
        for read in readings[2:]
    ]
    for index, (read, line) in enumerate(zip(readings, lines, strict=True)):
        if show or read.doubts or read.table.sheet.lines or not (index == 2 or _is_plain(read)):
            (show or note)(f"{read.table.sheet.name}: {line.removesuffix('. ')}")


def _is_plain(reading: Reading) -> bool:
    """Whether it is a matrix of scores or a form of numbered choices, so that nothing was guessed."""
    titles, places = reading.table.headings, enumerate(reading.choices, start=1)
    if reading.layout == Layout.SCORES:
        return reading.direction == Direction.HIGHER or not reading.why
    is_numbered = all(not titles[n] or place in words.places_in(titles[n]) for place, n in places)
    return reading.layout == Layout.CHOICES and is_numbered


def _where(reading: Reading, columns: Sequence[int]) -> str:
    table = reading.table
    shown = [n for n in columns if table.headings[n] or table.sample(n)]
    is_headed = shown and table.headings[shown[0]] and not table.sheet.lines
    return f"{'under' if is_headed else 'in'} {table.called(shown) or 'no column'}"


def _told(reading: Reading, given: Given) -> str:
    table, each = reading.table, f"a {reading.orientation[:-1]} for each {given.role}"
    named = f"named {_where(reading, reading.names.columns)}"
    by = f"by {table.called(reading.choices)}" if reading.choices else "in the order of the rows"
    match reading.layout:
        case Layout.SCORES if reading.orientation == Orientation.COLUMNS:
            told = f"{each}, and a row for each {given.other}" + f", {named}" * (not table.sheet.lines)
        case Layout.SCORES:
            told = f"{each}, {named}, and a column for each {given.other}"
        case Layout.PAIRS if reading.partners:
            told = f"a row for each application; a {given.role}, {named}, orders those "
            told += f"{_where(reading, reading.partners.columns)} {by}"
        case Layout.COMMON:
            told = f"all schools order their applicants {by} (for no order, pass --school-layout indifferent)"
        case Layout.INDIFFERENT:
            told = "no school ranks anyone, so each is indifferent among its applicants"
            told += " (--common-order names a score or lottery that they share)" * (given.layout is None)
        case _:
            what = "whole list" if reading.layout == Layout.LISTS else "choices"
            told = f"{each}, {named}, with its {what}, best first, {_where(reading, reading.choices)}"
    return "; ".join([told, *_told_rest(reading, given)])


def _told_rest(reading: Reading, given: Given) -> list[str]:
    """The capacities, the direction, and the flags for what is in doubt."""
    parts = []
    if reading.capacity is not None:
        doubt = " (--capacity-column names another)" * ("capacity" in reading.doubts)
        parts.append(f"capacities {_where(reading, [reading.capacity])}{doubt}")
    if reading.direction:
        way, turned = ("higher", "lower") if reading.direction == Direction.HIGHER else ("lower", "higher")
        start = ", from 0" * (reading.direction == Direction.FROM_ZERO)
        why = f", {reading.why} ({given.flag('direction')} {turned} turns it)" * bool(reading.why)
        parts.append(f"{way} is better{start}{why}")
    others = {
        "layout": {Layout.SCORES: " choices", Layout.CHOICES: " scores"}.get(reading.layout, ""),
        "orientation": " rows" if reading.orientation == Orientation.COLUMNS else " columns",
        "header": " 0",
    }
    if flags := [given.flag(part) + value for part, value in others.items() if part in reading.doubts]:
        parts.append(f"it could be read otherwise ({', '.join(flags)})")
    return parts


def _example(lists: Mapping[str, Tiers]) -> str:
    """The first agent that lists anyone."""
    name = next((name for name, tiers in lists.items() if tiers.listed), None)
    if name is None:
        return ""
    tiers = [[_short(option or "") for option in tier] for tier in lists[name].groups[:-1]]
    shown = [tier[0] if len(tier) == 1 else f"{some(tier, _SHOWN)} (tied)" for tier in tiers[:_SHOWN]]
    rest = sum(map(len, tiers[_SHOWN:]))
    return f"{_short(name)}: " + ", then ".join(shown + [f"{rest:,} more"] * bool(rest))


def _short(name: str) -> str:
    return name if len(name) <= 40 and name.isprintable() else f"{name[:40]!r}{'...' * (len(name) > 40)}"


def note_ignored(readings: Sequence[Reading]) -> None:
    """Titles, and the columns that hold something and that no reading of their sheet uses."""
    for name in dict.fromkeys(read.table.sheet.name for read in readings):
        own = [read for read in readings if read.table.sheet.name == name]
        table = own[0].table
        used = {n for read in own if read.table.orientation == table.orientation for n in read.used}
        if table.header:
            note(f"{name}: {table.sheet.at(table.sheet.rows[0])}: ignored the title above the header")
        if spare := [n for n in range(len(table.headings)) if n not in used and table.sample(n)]:
            kind = "line" if table.sheet.lines else "column"
            note(f"{name}: ignored the {kind}s {table.called(spare, 8).removeprefix(f'{kind} ')}")
