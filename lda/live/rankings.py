"""Rankings in a file: for some agents, an order of partners whom they have interviewed."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lda.errors import InputError, quote
from lda.formats.documents import as_object, check_header, fields
from lda.formats.files import note, reading, some
from lda.formats.load import parse_document
from lda.formats.names import Roster
from lda.formats.sheets import Sheet
from lda.knowledge import Knowledge, KnownOrder
from lda.market import ROLES, Market, Option, Pair, Tiers

_Ranking: TypeAlias = Mapping[Option, int]
_Side: TypeAlias = dict[str, _Ranking]

OUTSIDE = ("∅", "(none)")
"""The outside option in a CSV file."""


class Rankings(NamedTuple):
    """For some agents, the rank of each option that they name."""

    students: _Side
    schools: _Side

    def check(self, market: Market, known: Knowledge) -> None:
        """Refuse a ranking that contradicts the tiers or what is known."""
        sides = (market.students, known.students), (market.schools, known.schools)
        for side, (tiers, orders) in enumerate(sides):
            for name, ranking in self[side].items():
                with reading(f"{ROLES[side]} {quote(name)}"):
                    _check(ranking, tiers[name], orders[name], side, name)

    def pairs(self) -> list[Pair]:
        """Those in which at least one ranks the other."""
        ranked = [(s, c) for s, ranking in self.students.items() for c in ranking if c is not None]
        ranked += [(s, c) for c, ranking in self.schools.items() for s in ranking if s is not None]
        return list(dict.fromkeys(ranked))

    def mutual_pairs(self) -> list[Pair]:
        """Those in which each ranks the other."""
        return [
            (s, c) for s, c in self.pairs() if c in self.students.get(s, ()) and s in self.schools.get(c, ())
        ]

    def place(self, side: int, pair: Pair, known: KnownOrder) -> int:
        """Where one of a pair, given by its index, puts the other among those whom it knows."""
        ranking, partner = self[side].get(pair[side], {}), pair[1 - side]
        places, order = known.places(partner), known.order
        ranked = [(p, ranking[order[p]]) for p in places[:-1] if order[p] in ranking and partner in ranking]
        least = max((place + 1 for place, rank in ranked if rank < ranking[partner]), default=places[0])
        most = min((place for place, rank in ranked if rank > ranking[partner]), default=places[-1])
        if least < most:
            raise InputError(
                f"{ROLES[side]} {quote(pair[side])}: the ranking must also place {quote(order[least])} "
                f"against {quote(partner)}"
            )
        return least


def read_rankings(path: Path, content: Sheet | str, market: Market) -> Rankings:
    """Those in this file, whose `content` is from `table_or_text`."""
    parsed = parse_document(path, content) if isinstance(content, str) else _from_table(content, market)
    return rankings_from(parsed, market)


def rankings_from(parsed: Any, market: Market) -> Rankings:
    """Those in a document with the form of a truth."""
    rosters = {"students": Roster("student", market.students), "schools": Roster("school", market.schools)}
    document = fields(check_header(parsed, "truth"), "top level", tuple(rosters))
    sides: list[_Side] = []
    for (key, own), others in zip(rosters.items(), reversed(rosters.values()), strict=True):
        sides.append({})
        for name, entries in as_object(document[key], key).items():
            agent = own.require(str(name))
            with reading(f"{own.role} {quote(name)}"):
                if agent in sides[-1]:
                    raise InputError(f"a second ranking for {quote(agent)}")
                sides[-1][agent] = _ranking(entries, others)
    for roster in rosters.values():
        roster.report()
    return Rankings(*sides)


def _from_table(sheet: Sheet, market: Market) -> dict[str, dict[str, list[Option]]]:
    document: dict[str, dict[str, list[Option]]] = {"students": {}, "schools": {}}
    anyone = Roster("agent", [*market.students, *market.schools])
    for line, (role, *cells) in sheet.rows:
        side = document.get(role.lower().removesuffix("s") + "s")
        # A row that names an agent is a ranking, however its side is spelled. A header may count 1, 2, 3.
        named = (cell for n, cell in enumerate(cells) if not (n and cell.isdigit()) and anyone.find(cell))
        is_header = [cell.lower() for cell in cells[:1]] == ["name"]
        if side is None and not any(document.values()) and (is_header or not any(named)):
            if cells and not is_header:
                note(f"line {line}: ignored this row as a title or a header")
            continue
        if side is None or not cells or [role, *cells] == ["student", "school"]:
            wanted = "'student' or 'school', then its name, then its ranking"
            raise InputError(
                f"line {line}: expected {wanted}, found {some([*map(quote, [role, *cells])], 2)}"
            )
        if cells[0] in side:
            raise InputError(f"line {line}: a second row for the {role.lower()} {quote(cells[0])}")
        side[cells[0]] = [None if cell.lower() in OUTSIDE else cell for cell in cells[1:] if cell]
    if not any(document.values()):
        raise InputError("no row starts with 'student' or 'school'")
    return document


def _ranking(entries: Any, others: Roster) -> _Ranking:
    if isinstance(entries, list):
        entries = [str(entry) if type(entry) is int else entry for entry in entries]
    if not isinstance(entries, (list, tuple)) or not all(
        entry is None or isinstance(entry, str) for entry in entries
    ):
        raise InputError(f"expected a list of names without ties, found {entries!r:.60}")
    ranking: dict[Option, int] = {}
    for entry in entries:
        option = None if entry is None else others.require(entry)
        if option in ranking:
            raise InputError(f"{quote(option)} is listed twice")
        ranking[option] = len(ranking)
    ranking.setdefault(None, len(ranking))
    return ranking


def _check(ranking: _Ranking, tiers: Tiers, known: KnownOrder, side: int, agent: str) -> None:
    def refusal(better: Option, worse: Option, source: str) -> InputError:
        return InputError(f"{quote(better)} is above {quote(worse)} here, but below it in {source}")

    for better, worse in pairwise(ranking):
        if tiers.level.get(better, len(tiers.groups)) > tiers.level.get(worse, len(tiers.groups)):
            raise refusal(better, worse, "the tiers")
    for better, worse in pairwise(option for option in ranking if option in known):
        if known.prefers(worse, better):
            pair = " ".join(map(quote, [agent, better or worse][:: -1 if side else 1]))
            raise refusal(better, worse, f"an earlier outcome. If the log is wrong, pass --correct {pair}")
