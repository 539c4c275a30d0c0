"""Markets from the dictionaries of the `matching` and `algmatch` packages."""

from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from pathlib import Path
from typing import Any

from lda.errors import InputError, quote
from lda.formats.documents import as_object, fields
from lda.formats.files import errors_in, note
from lda.formats.native import int_if_whole, split_schools
from lda.formats.other_problems import with_indifferent_schools
from lda.formats.tables.folders import CAPACITIES, SCHOOLS, STUDENTS
from lda.formats.typed_names import Roster, parse_count
from lda.market import Market


def from_matching(
    students: Mapping[Any, Any], schools: Mapping[Any, Any], capacities: Mapping[Any, Any]
) -> Market:
    """Build a market from the dictionaries that the `matching` package takes.

    They are the arguments of its `HospitalResident.create_from_dictionaries`. Ids become names: 7 is "7".
    A repeated choice keeps its first place, with an `InputWarning`.

    Args:
        students: Each student's list of schools, best first. An inner list is a tie.
        schools: Each school's list of students, in the same form.
        capacities: Each school's number of seats.

    Returns:
        The market.

    Raises:
        InputError: If a list or a capacity is malformed, an id is unknown, or two ids give the same name.

    Example:
        >>> from lda.formats import from_matching
        >>> market = from_matching({1: [7], 2: [7]}, {7: [2, 1]}, {7: 1})
        >>> market.schools["7"].listed
        ['2', '1']
    """
    of_students, of_schools = _keyed_by_name(students, "students"), _keyed_by_name(schools, "schools")
    seats = {
        name: int(n) if isinstance(n, Integral) and not isinstance(n, bool) else int_if_whole(n)
        for name, n in _keyed_by_name(capacities, "capacities").items()
    }
    student_lists = _resolve_lists("student", of_students, Roster("school", of_schools))
    school_lists = _resolve_lists("school", of_schools, Roster("student", of_students))
    return Market(student_lists, school_lists, seats)


def from_algmatch(dictionary: Mapping[str, Any]) -> Market:
    """Build a market from the dictionary that the `algmatch` package takes.

    Ids become names and an inner list is a tie, as in `from_matching`.

    Args:
        dictionary: `{"residents": {id: list}, "hospitals": {id: {"capacity": n, "preferences": list}}}`.

    Returns:
        The market, with the residents as students and the hospitals as schools.

    Raises:
        InputError: If a key is missing, or for any of the reasons that `from_matching` gives.

    Example:
        >>> from lda.formats import from_algmatch
        >>> hospitals = {7: {"capacity": 2, "preferences": [1]}}
        >>> market = from_algmatch({"residents": {1: [7]}, "hospitals": hospitals})
        >>> market.capacities["7"]
        2
    """
    sides = fields(dictionary, "top level", ("residents", "hospitals"))
    return from_matching(sides["residents"], *split_schools(sides["hospitals"], "hospital"))


def from_dictionary_files(place: Path, files: Mapping[str, Path], read: Callable[[Path], Any]) -> Market:
    """Build a market from the dictionaries of `from_matching`, each in a file that `read` parses.

    `files` is keyed by STUDENTS, SCHOOLS and CAPACITIES. Without the schools' file, they are indifferent.
    `place` is what a message calls the market as a whole.
    """
    if CAPACITIES not in files:
        raise InputError(f"{place}: no file has the capacities; name one with {CAPACITIES}")
    parts = {}
    for role, file in files.items():
        with errors_in(file):
            parts[role] = _keyed_by_name(read(file), "top level")
    with errors_in(files[CAPACITIES]):
        seats = {c: parse_count(str(n), f"the capacity of {quote(c)}") for c, n in parts[CAPACITIES].items()}
    with errors_in(files[STUDENTS]):
        students = _resolve_lists("student", parts[STUDENTS], Roster("school", parts.get(SCHOOLS, seats)))
    if SCHOOLS not in files:
        note(f"{place}: no file has the schools' lists, so each is indifferent among its applicants")
        return with_indifferent_schools(Market(students, dict.fromkeys(seats, ()), seats))
    with errors_in(files[SCHOOLS]):
        schools = _resolve_lists("school", parts[SCHOOLS], Roster("student", students))
    with errors_in(files[CAPACITIES]):
        return Market(students, schools, seats)


def _id_to_name(key: Any) -> str:
    if key is None or _is_list(key):
        raise InputError(f"{key!r:.60} is not a name")
    return str(int_if_whole(key))


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, (str, bytes, Mapping))


def _keyed_by_name(side: Any, place: str) -> dict[str, Any]:
    """Return a copy of the dictionary `side` in which the ids have become names."""
    named = {}
    for key, value in as_object(side, place).items():
        name = _id_to_name(key)
        if name in named:
            raise InputError(f"{place}: two ids are both written {quote(name)}")
        named[name] = value
    return named


def _resolve_lists(role: str, side: Mapping[str, Any], roster: Roster) -> dict[str, list[list[str]]]:
    """Return the tiers of each agent in `side`, whose lists name agents of `roster`."""
    lists = {}
    for name, entries in side.items():
        place = f"{role} {quote(name)}"
        try:
            if not _is_list(entries):
                raise InputError(f"expected a list, found {entries!r:.60}")
            groups = ([*map(_id_to_name, entry if _is_list(entry) else [entry])] for entry in entries)
            lists[name] = roster.resolve_tiers(groups, place)
        except InputError as error:
            raise error.within(place) from None
    roster.report()
    return lists
