"""Profiles: the strict preferences that lie behind the tiers."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import Any, TypeAlias

from lda.errors import InputError, quote
from lda.market import Market, Option, Tiers

_MAX_LINEAR_SEARCH = 24
"""Up to this length, searching a preference is quicker than building its table of ranks."""
_RANKS = tuple(range(4096))
"""Rank numbers that all preferences share, which saves a large market a million integer objects."""


@dataclass(frozen=True, init=False)
class Preference:
    """One agent's strict order of everything that its tiers list, the outside option included.

    Attributes:
        tiers: The tiers that the order refines.
        options: The options, best first.
        rank: The index of each option in `options`.

    Example:
        >>> from lda import Market, Profile
        >>> preference = Profile.as_listed(Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})).students["a"]
        >>> preference.options, preference.rank[None]
        (('x', None), 1)
    """

    tiers: Tiers = field(repr=False)
    options: tuple[Option, ...]

    def __init__(self, tiers: Tiers, options: Sequence[Option]) -> None:
        levels = list(map(tiers.level.get, options))
        if levels != list(tiers.level.values()) or len(set(options)) != len(options):
            raise _refinement_error(tiers, options)
        object.__setattr__(self, "tiers", tiers)
        object.__setattr__(self, "options", tuple(options))

    def __reduce__(self) -> tuple[Any, ...]:
        return Preference, (self.tiers, self.options)

    @classmethod
    def _unchecked(cls, tiers: Tiers, options: Iterable[Option]) -> "Preference":
        """Build a preference without validation, from an order that refines the tiers by construction."""
        preference = object.__new__(cls)
        object.__setattr__(preference, "tiers", tiers)
        object.__setattr__(preference, "options", tuple(options))
        return preference

    @cached_property
    def rank(self) -> Mapping[Option, int]:
        """The index of each option."""
        ranks = _RANKS if len(self.options) < len(_RANKS) else range(len(self.options))
        return MappingProxyType(dict(zip(self.options, ranks, strict=False)))

    def key(self) -> Callable[[Option], int]:
        """Return a function that gives the rank of an option, for use as a sort key."""
        return self.options.index if len(self.options) <= _MAX_LINEAR_SEARCH else self.rank.__getitem__


def _refinement_error(tiers: Tiers, options: Sequence[Option]) -> InputError:
    """Explain why `options` is not a strict order that refines `tiers`."""
    for option in options:
        if option not in tiers:
            return InputError(f"{quote(option)} is acceptable here, but unacceptable in the tiers")
    for better, worse in pairwise(options):
        if tiers.level[better] > tiers.level[worse]:
            return InputError(f"{quote(better)} is above {quote(worse)} here, but below it in the tiers")
    return InputError("each listed option must appear exactly once")


ListsByAgent: TypeAlias = Mapping[str, Preference | Sequence[Option]]
"""The strict preferences of one side's agents, already built or as lists with the best first."""


@dataclass(frozen=True, slots=True, init=False)
class Profile:
    """One strict preference for every agent of a market, each refining that agent's tiers.

    Lists are read as in a truth file: whoever is left out, or comes after None, is unacceptable. An agent
    whose tiers have no tie needs no list.

    Args:
        market: The market, which is kept as an attribute.
        students: Each student's schools, best first, as a list or as a preference from another profile.
        schools: Each school's students, in the same form.

    Attributes:
        students: Each student's `Preference`, which has `options` and `rank`.
        schools: Each school's `Preference`.

    Raises:
        InputError: If a list is malformed or contradicts the tiers, a name is unknown, or an agent with a tie
            has no list.

    Example:
        >>> from lda import Market, Profile
        >>> market = Market({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1})
        >>> Profile(market, students={"a": ["y", "x"]}, schools={}).students["a"].options
        ('y', 'x', None)
    """

    market: Market = field(repr=False)
    students: Mapping[str, Preference]
    schools: Mapping[str, Preference]

    def __init__(self, market: Market, students: ListsByAgent, schools: ListsByAgent) -> None:
        object.__setattr__(self, "market", market)
        object.__setattr__(self, "students", _read_side("student", students, market.students, market.schools))
        object.__setattr__(self, "schools", _read_side("school", schools, market.schools, market.students))

    @classmethod
    def _unchecked(
        cls, market: Market, students: dict[str, Preference], schools: dict[str, Preference]
    ) -> "Profile":
        """Build a profile without validation, from refinements of the market's tiers in its agents' order."""
        profile = object.__new__(cls)
        object.__setattr__(profile, "market", market)
        object.__setattr__(profile, "students", MappingProxyType(students))
        object.__setattr__(profile, "schools", MappingProxyType(schools))
        return profile

    @classmethod
    def _with_own_market(
        cls, students: dict[str, Preference], schools: dict[str, Preference], capacities: Mapping[str, int]
    ) -> "Profile":
        """Build a profile from these preferences, with the market that has their tiers."""
        tiers = ({name: each.tiers for name, each in side.items()} for side in (students, schools))
        return cls._unchecked(Market(next(tiers), next(tiers), capacities), students, schools)

    @classmethod
    def _breaking_ties(cls, market: Market, refine: Callable[[Tiers], Iterable[Option]]) -> "Profile":
        """Build a profile without validation, by calling `refine` on each agent's tiers, students first."""
        students = {s: Preference._unchecked(tiers, refine(tiers)) for s, tiers in market.students.items()}
        schools = {c: Preference._unchecked(tiers, refine(tiers)) for c, tiers in market.schools.items()}
        return cls._unchecked(market, students, schools)

    def __reduce__(self) -> tuple[Any, ...]:
        return Profile, (self.market, dict(self.students), dict(self.schools))

    def __hash__(self) -> int:
        return hash((frozenset(self.students.items()), frozenset(self.schools.items())))

    @classmethod
    def as_listed(cls, market: Market) -> "Profile":
        """Build the profile that breaks every tie in written order.

        Args:
            market: The market whose tiers are refined.

        Returns:
            A profile of `market`.

        Example:
            >>> from lda import Market, Profile
            >>> market = Market({"a": [], "b": []}, {"x": [["b", "a"]]}, {"x": 1})
            >>> Profile.as_listed(market).schools["x"].options
            ('b', 'a', None)
        """
        return cls._breaking_ties(market, lambda tiers: tiers.level)

    @classmethod
    def at_random(cls, market: Market, *, seed: int) -> "Profile":
        """Draw a profile uniformly at random.

        Args:
            market: The market whose tiers are refined.
            seed: The seed of the draw. The same seed gives the same profile.

        Returns:
            A profile of `market`.

        Example:
            >>> from lda import Market, Profile
            >>> market = Market({"a": [], "b": []}, {"x": [["a", "b"]]}, {"x": 1})
            >>> Profile.at_random(market, seed=0).schools["x"].options
            ('b', 'a', None)
        """
        draw = random.Random(seed).random

        def shuffled(tiers: Tiers) -> list[Option]:
            keys = {option: level + draw() / 2 for option, level in tiers.level.items()}
            return sorted(keys, key=keys.__getitem__)

        return cls._breaking_ties(market, shuffled)


def _read_side(
    role: str, given: ListsByAgent, side: Mapping[str, Tiers], other: Mapping[str, Tiers]
) -> Mapping[str, Preference]:
    """Build the preference of every agent of `side` from the `given` lists, which rank the `other` side."""
    read = {}
    for name, tiers in side.items():
        listed = given.get(name)
        if isinstance(listed, Preference) and (listed.tiers is tiers or listed.tiers == tiers):
            read[name] = listed
            continue
        options = listed.options if isinstance(listed, Preference) else listed
        try:
            read[name] = _read_list(options, tiers, other)
        except InputError as error:
            raise error.within(f"{role} {quote(name)}") from None
    for name in given:
        if name not in read:
            raise InputError(f"unknown {role} {quote(name)}")
    return MappingProxyType(read)


def _read_list(listed: Sequence[Option] | None, tiers: Tiers, other: Mapping[str, Tiers]) -> Preference:
    """Validate one agent's written list, and complete it to a refinement of `tiers`.

    The outside option follows the list unless it is written. After it come those whom the tiers tie with it
    and the list leaves out.
    """
    if listed is None:
        if len(tiers.groups) < len(tiers.level):
            raise InputError("no list is given, and the tiers have a tie to break")
        listed = list(tiers.level)
    if not isinstance(listed, (list, tuple)):
        raise InputError(f"expected a list of names, found {quote(listed)}")
    written: dict[Option, None] = {}
    for number, option in enumerate(listed, start=1):
        if not (option is None or isinstance(option, str)):
            raise InputError(f"entry {number}: {quote(option)} is not a name; a truth has no ties")
        if option is not None and option not in other:
            raise InputError(f"entry {number}: unknown name {quote(option)}")
        if option in written:
            raise InputError(f"entry {number}: {quote(option)} is listed twice")
        if option in tiers or None not in written:
            written[option] = None
    written.setdefault(None)
    for option, level in tiers.level.items():
        if option not in written and level < tiers.level[None]:
            raise InputError(f"{quote(option)} is missing here, but acceptable in the tiers")
        written.setdefault(option)
    return Preference(tiers, list(written))
