"""Markets: students, schools with capacities, and everyone's tiers."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import factorial, prod
from types import MappingProxyType
from typing import Any, TypeAlias

from lda.errors import InputError, quote

Option: TypeAlias = str | None
"""An agent of the other side, or None for the outside option."""
Pair: TypeAlias = tuple[str, str]
"""A student and a school."""
Matching: TypeAlias = Mapping[str, Option]
"""Each student's school, or None."""
Entries: TypeAlias = Sequence[Option | Sequence[Option]]
"""Tiers as people write them: best first, an inner list for a tie."""
TiersByAgent: TypeAlias = Mapping[str, "Tiers | Entries"]
"""The tiers of every agent of one side, already built or as people write them."""

ROLES = ("student", "school")
"""What messages call the first and the second member of a pair."""
_LISTS = (list, tuple)


@dataclass(frozen=True, slots=True, init=False)
class Tiers:
    """One agent's tiers in normal form: the last one holds the outside option, and nobody is below it.

    Iterating gives the tiers, best first. `option in tiers` tells whether an option is in one of them.

    Args:
        entries: The tiers, best first. An entry is a name, or a list of names that are tied. None is the
            outside option, which comes last unless it is written. Whoever is below it is dropped.
        among: If given, every option must be a key of it, and the key's value is stored in its place.

    Attributes:
        groups: The tiers as tuples, best first.
        level: The index of each option's tier, in written order.
        listed: The names in the tiers, in written order.

    Raises:
        InputError: If a tier is empty or nested, or an option is repeated, not a string, or not in `among`.

    Example:
        >>> from lda import Tiers
        >>> tiers = Tiers([["x", "y"], "z", None, "w"])
        >>> tiers.groups
        (('x', 'y'), ('z',), (None,))
        >>> tiers.level["z"], tiers.listed
        (1, ['x', 'y', 'z'])
    """

    groups: tuple[tuple[Option, ...], ...]
    level: Mapping[Option, int] = field(compare=False, repr=False)
    """The index of each listed option's tier, in written order."""

    def __init__(self, entries: Entries, *, among: Mapping[Option, Option] | None = None) -> None:
        if not isinstance(entries, (list, tuple)):
            raise InputError(f"expected a list of names and tiers, found {entries!r:.60}")
        # One string object for each name makes a large market far smaller, and every look-up quicker.
        shared: Callable[[Any], Option] = _checked_option if among is None else among.__getitem__
        try:
            groups = tuple([(*map(shared, e),) if isinstance(e, _LISTS) else (shared(e),) for e in entries])
        except (TypeError, KeyError):
            raise _first_error(entries, among) from None
        level = {option: index for index, group in enumerate(groups) for option in group}
        if not all(groups) or len(level) != sum(map(len, groups)):
            raise _first_error(entries, among)
        # Normal form: put the outside option last if it was not written, or else drop the tiers below it.
        last = level.setdefault(None, len(groups))
        if last == len(groups):
            groups += ((None,),)
        elif last + 1 < len(groups):
            groups = groups[: last + 1]
            level = {option: index for option, index in level.items() if index <= last}
        object.__setattr__(self, "groups", groups)
        object.__setattr__(self, "level", MappingProxyType(level))

    def __reduce__(self) -> tuple[Any, ...]:
        return Tiers, (self.groups,)

    def __iter__(self) -> Iterator[tuple[Option, ...]]:
        return iter(self.groups)

    def __contains__(self, option: object) -> bool:
        return option in self.level

    @property
    def listed(self) -> list[str]:
        """Everyone who is not below the outside option, in written order. For a school, this is S_c."""
        return [option for option in self.level if option is not None]

    def count_refinements(self) -> int:
        """Count the strict orders that refine these tiers."""
        return prod(factorial(len(group)) for group in self.groups)

    def restricted_to(self, kept: Collection[str]) -> "Tiers":
        """Return these tiers without anyone who is not in `kept`. The outside option stays."""
        groups = ([o for o in group if o is None or o in kept] for group in self.groups)
        return Tiers([group for group in groups if group])

    @classmethod
    def _unchecked(cls, groups: Iterable[tuple[Option, ...]]) -> "Tiers":
        """Build tiers without validation, from groups that are in normal form by construction."""
        tiers = object.__new__(cls)
        object.__setattr__(tiers, "groups", tuple(groups))
        level = {option: index for index, group in enumerate(tiers.groups) for option in group}
        object.__setattr__(tiers, "level", MappingProxyType(level))
        return tiers


def _checked_option(option: Option) -> Option:
    """Return the option, or raise a TypeError if it is neither a name nor None."""
    if not (option is None or isinstance(option, str)):
        raise TypeError
    return option


def _first_error(entries: Entries, among: Collection[Option] | None) -> InputError:
    """Find the first mistake in entries that `Tiers` refused. This slow pass keeps valid input quick."""
    seen = set()
    for number, entry in enumerate(entries, start=1):
        group: Sequence[Any] = entry if isinstance(entry, _LISTS) else [entry]
        if not group:
            return InputError(f"entry {number} is an empty tier")
        for option in group:
            if isinstance(option, (list, tuple)):
                return InputError(f"entry {number} has a tier inside a tier")
            if not (option is None or isinstance(option, str)):
                return InputError(f"entry {number}: {quote(option)} is not a name; names are strings")
            if among is not None and option not in among:
                return InputError(f"entry {number}: unknown name {quote(option)}")
            if option in seen:
                return InputError(f"entry {number}: {quote(option)} is listed twice")
            seen.add(option)
    raise AssertionError("no error in tiers that were refused")


@dataclass(frozen=True, slots=True, init=False)
class Market:
    """Students, schools with capacities, and everyone's tiers. A market is immutable, hashable and validated.

    The two sides have separate name spaces, so a student and a school may share a name. Each argument is kept
    as a read-only mapping in the attribute of its name.

    Args:
        students: Each student's tiers of schools, as a `Tiers` or as the entries of one.
        schools: Each school's tiers of students, in the same form.
        capacities: Each school's number of seats, 0 or more.

    Raises:
        InputError: If a name is empty, unknown or not a string, some tiers are malformed, or a capacity is
            missing or not a whole number of 0 or more.

    Example:
        >>> from lda import Market
        >>> market = Market(
        ...     students={"a": [["x", "y"]], "b": ["y", "x"]},
        ...     schools={"x": ["a", "b"], "y": [["a", "b"]]},
        ...     capacities={"x": 1, "y": 2},
        ... )
        >>> market.students["a"].groups
        (('x', 'y'), (None,))
    """

    students: Mapping[str, Tiers]
    schools: Mapping[str, Tiers]
    capacities: Mapping[str, int]

    def __init__(self, students: TiersByAgent, schools: TiersByAgent, capacities: Mapping[str, int]) -> None:
        object.__setattr__(self, "students", _read_side("student", students, schools))
        object.__setattr__(self, "schools", _read_side("school", schools, students))
        object.__setattr__(self, "capacities", _read_capacities(capacities, schools))

    def __reduce__(self) -> tuple[Any, ...]:
        return Market, (dict(self.students), dict(self.schools), dict(self.capacities))

    def __hash__(self) -> int:
        return hash(tuple(frozenset(part.items()) for part in (self.students, self.schools, self.capacities)))

    def count_profiles(self) -> int:
        """Count the profiles that refine everyone's tiers.

        Returns:
            The product of the factorials of the sizes of all tiers.

        Example:
            >>> from lda import Market
            >>> Market({"a": [["x", "y", None]]}, {"x": ["a"], "y": []}, {"x": 1, "y": 1}).count_profiles()
            6
        """
        return prod(t.count_refinements() for side in (self.students, self.schools) for t in side.values())

    def pairs(self) -> list[Pair]:
        """List the pairs that could be matched: each lists the other, and the school has a seat.

        Returns:
            The pairs of a student and a school, by student and then in the order of the student's tiers.

        Example:
            >>> from lda import Market
            >>> Market({"a": ["x", "y"]}, {"x": ["a"], "y": []}, {"x": 1, "y": 1}).pairs()
            [('a', 'x')]
        """
        return [
            (student, school)
            for student, tiers in self.students.items()
            for school in tiers.listed
            if self.capacities[school] and student in self.schools[school].level
        ]


def has_ties(market: Market) -> bool:
    """Whether some agent has a tier with more than one option."""
    return any(
        len(t.groups) < len(t.level) for side in (market.students, market.schools) for t in side.values()
    )


def _read_side(role: str, side: TiersByAgent, other: TiersByAgent) -> Mapping[str, Tiers]:
    """Validate the names and tiers of one side, whose agents may list only those of the `other` side."""
    options: dict[Option, Option] = {name: name for name in (None, *other)}
    read = {}
    for name, entries in side.items():
        if not isinstance(name, str) or not name:
            raise InputError(f"{role} {name!r}: a name must be a string that is not empty")
        if isinstance(entries, Tiers) and entries.level.keys() <= options.keys():
            read[name] = entries
            continue
        try:
            read[name] = Tiers(entries.groups if isinstance(entries, Tiers) else entries, among=options)
        except InputError as error:
            raise error.within(f"{role} {quote(name)}") from None
    return MappingProxyType(read)


def _read_capacities(capacities: Mapping[str, int], schools: TiersByAgent) -> Mapping[str, int]:
    for school, seats in capacities.items():
        if school not in schools:
            raise InputError(f"capacities: unknown school {quote(school)}")
        if isinstance(seats, bool) or not isinstance(seats, int) or seats < 0:
            cause = f"capacity must be a whole number, 0 or more, found {seats!r:.40}"
            raise InputError(f"school {quote(school)}: {cause}")
    for school in schools:
        if school not in capacities:
            raise InputError(f"school {quote(school)}: no capacity is given")
    return MappingProxyType({school: capacities[school] for school in schools})
