"""Outcomes given as rankings: for some agents, a strict order of partners whom they have interviewed.

A file of rankings is a document with the form of a truth, or a table whose rows are "student" or "school", a
name, and that agent's ranking. **Side** and **place** are as `lda.live` defines them.
"""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from lda.errors import InputError, quote
from lda.formats.documents import as_object, check_header, fields
from lda.formats.files import errors_in, join_first, note
from lda.formats.load import parse_document
from lda.formats.sheets import Sheet
from lda.formats.typed_names import Roster
from lda.knowledge import Knowledge, KnownOrder
from lda.market import ROLES, Market, Option, Pair, Tiers

_Ranking: TypeAlias = Mapping[Option, int]
"""The rank of each option that one agent names, best first."""

OUTSIDE_SPELLINGS = ("∅", "(none)")
"""The ways to write the outside option in a table."""


class Rankings(NamedTuple):
    """For some agents, the rank of each option that they name."""

    students: dict[str, _Ranking]
    schools: dict[str, _Ranking]

    def check(self, market: Market, known: Knowledge) -> None:
        """Refuse a ranking that contradicts the tiers or what is known."""
        for name, ranking in self.students.items():
            _check_ranking(0, name, ranking, market.students[name], known.students[name])
        for name, ranking in self.schools.items():
            _check_ranking(1, name, ranking, market.schools[name], known.schools[name])

    def pairs(self) -> list[Pair]:
        """List the pairs in which at least one ranks the other."""
        ranked = [(s, c) for s, ranking in self.students.items() for c in ranking if c is not None]
        ranked += [(s, c) for c, ranking in self.schools.items() for s in ranking if s is not None]
        return list(dict.fromkeys(ranked))

    def mutual_pairs(self) -> list[Pair]:
        """List the pairs in which each ranks the other."""
        return [
            (s, c) for s, c in self.pairs() if c in self.students.get(s, ()) and s in self.schools.get(c, ())
        ]

    def place(self, side: int, pair: Pair, known: KnownOrder) -> int:
        """Return the partner's place in the known order of one side's agent. Refuse if that is left open."""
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
    """Read the rankings in a file, whose `content` is from `table_or_text`."""
    parsed = parse_document(path, content) if isinstance(content, str) else _from_table(content, market)
    return rankings_from_document(parsed, market)


def rankings_from_document(parsed: Any, market: Market) -> Rankings:
    """Read the rankings in a parsed document with the form of a truth."""
    students, schools = Roster("student", market.students), Roster("school", market.schools)
    document = fields(check_header(parsed, "truth"), "top level", ("students", "schools"))
    of_students = _read_side(as_object(document["students"], "students"), students, schools)
    of_schools = _read_side(as_object(document["schools"], "schools"), schools, students)
    students.report()
    schools.report()
    return Rankings(of_students, of_schools)


def _read_side(written: Mapping[str, Any], agents: Roster, others: Roster) -> dict[str, _Ranking]:
    rankings: dict[str, _Ranking] = {}
    for name, entries in written.items():
        agent = agents.require(str(name))
        with errors_in(f"{agents.role} {quote(name)}"):
            if agent in rankings:
                raise InputError(f"a second ranking for {quote(agent)}")
            rankings[agent] = _read_ranking(entries, others)
    return rankings


def _from_table(sheet: Sheet, market: Market) -> dict[str, dict[str, list[Option]]]:
    """Turn a table of rankings into a document with the form of a truth, skipping titles and a header."""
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
            found = join_first([quote(cell) for cell in (role, *cells)], 2)
            raise InputError(f"line {line}: expected {wanted}, found {found}")
        if cells[0] in side:
            raise InputError(f"line {line}: a second row for the {role.lower()} {quote(cells[0])}")
        side[cells[0]] = [None if cell.lower() in OUTSIDE_SPELLINGS else cell for cell in cells[1:] if cell]
    if not any(document.values()):
        raise InputError("no row starts with 'student' or 'school'")
    return document


def _read_ranking(entries: Any, others: Roster) -> _Ranking:
    """Read one agent's list of names. The outside option comes last unless the list places it."""
    if isinstance(entries, list):
        entries = [str(entry) if type(entry) is int else entry for entry in entries]
    if not isinstance(entries, list | tuple) or not all(isinstance(entry, str | None) for entry in entries):
        raise InputError(f"expected a list of names without ties, found {entries!r:.60}")
    ranking: dict[Option, int] = {}
    for entry in entries:
        option = None if entry is None else others.require(entry)
        if option in ranking:
            raise InputError(f"{quote(option)} is listed twice")
        ranking[option] = len(ranking)
    ranking.setdefault(None, len(ranking))
    return ranking


def _check_ranking(side: int, agent: str, ranking: _Ranking, tiers: Tiers, known: KnownOrder) -> None:
    """Refuse one agent's ranking if it contradicts its tiers or its known order."""

    def refusal(better: Option, worse: Option, source: str) -> InputError:
        error = InputError(f"{quote(better)} is above {quote(worse)} here, but below it in {source}")
        return error.within(f"{ROLES[side]} {quote(agent)}")

    for better, worse in pairwise(ranking):
        if tiers.level.get(better, len(tiers.groups)) > tiers.level.get(worse, len(tiers.groups)):
            raise refusal(better, worse, "the tiers")
    for better, worse in pairwise(option for option in ranking if option in known):
        if known.prefers(worse, better):
            partner = worse if better is None else better
            pair = f"{quote(partner)} {quote(agent)}" if side else f"{quote(agent)} {quote(partner)}"
            raise refusal(better, worse, f"an earlier outcome. If the log is wrong, pass --correct {pair}")
