"""The dictionaries of the `matching` and `algmatch` packages. Their ids become names: 7 is "7"."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from lda.errors import InputError, quote
from lda.formats.documents import as_object, fields
from lda.formats.files import note, reading
from lda.formats.names import Roster, count_of
from lda.formats.native import whole
from lda.formats.one_sided import made_indifferent
from lda.formats.tables.folders import CAPACITIES, SCHOOLS, STUDENTS
from lda.market import Market


def from_matching(
    students: Mapping[Any, Any], schools: Mapping[Any, Any], capacities: Mapping[Any, Any]
) -> Market:
    """The market of `HospitalResident.create_from_dictionaries`. An inner list is a tie."""
    of_students, of_schools = _named(students, "students"), _named(schools, "schools")
    seats = {
        name: int(n) if isinstance(n, Integral) and not isinstance(n, bool) else whole(n)
        for name, n in _named(capacities, "capacities").items()
    }
    return Market(
        _lists("student", of_students, Roster("school", of_schools)),
        _lists("school", of_schools, Roster("student", of_students)),
        seats,
    )


def from_algmatch(dictionary: Mapping[str, Any]) -> Market:
    """The market of `{"residents": {id: list}, "hospitals": {id: {"capacity": n, "preferences": list}}}`."""
    sides = fields(dictionary, "top level", ("residents", "hospitals"))
    schools = {
        name: fields(school, f"hospital {quote(name)}", ("capacity", "preferences"))
        for name, school in as_object(sides["hospitals"], "hospitals").items()
    }
    return from_matching(
        sides["residents"],
        {name: school["preferences"] for name, school in schools.items()},
        {name: school["capacity"] for name, school in schools.items()},
    )


def from_files(place: Path, files: Mapping[str, Path], read: Callable[[Path], Any]) -> Market:
    """That of `from_matching`, with a file for each dictionary. Schools that have none are indifferent."""
    if CAPACITIES not in files:
        raise InputError(f"{place}: no file has the capacities; name one with {CAPACITIES}")
    parts = {}
    for role, file in files.items():
        with reading(file):
            parts[role] = _named(read(file), "top level")
    with reading(files[CAPACITIES]):
        seats = {c: count_of(str(n), f"the capacity of {quote(c)}") for c, n in parts[CAPACITIES].items()}
    with reading(files[STUDENTS]):
        students = _lists("student", parts[STUDENTS], Roster("school", parts.get(SCHOOLS, seats)))
    if SCHOOLS not in files:
        note(f"{place}: no file has the schools' lists, so each is indifferent among its applicants")
        return made_indifferent(Market(students, dict.fromkeys(seats, ()), seats))
    with reading(files[SCHOOLS]):
        schools = _lists("school", parts[SCHOOLS], Roster("student", students))
    with reading(files[CAPACITIES]):
        return Market(students, schools, seats)


def _name(key: Any) -> str:
    if key is None or _is_list(key):
        raise InputError(f"{key!r:.60} is not a name")
    return str(whole(key))


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes, Mapping))


def _named(side: Any, place: str) -> dict[str, Any]:
    named = {}
    for key, value in as_object(side, place).items():
        if _name(key) in named:
            raise InputError(f"{place}: two ids are both written {quote(_name(key))}")
        named[_name(key)] = value
    return named


def _lists(role: str, side: Mapping[str, Any], roster: Roster) -> dict[str, list[list[str]]]:
    lists = {}
    for name, entries in side.items():
        place = f"{role} {quote(name)}"
        try:
            if not _is_list(entries):
                raise InputError(f"expected a list, found {entries!r:.60}")
            groups = ([*map(_name, entry)] if _is_list(entry) else [_name(entry)] for entry in entries)
            lists[name] = roster.tiers(groups, place)
        except InputError as error:
            raise error.within(place) from None
    roster.report()
    return lists
