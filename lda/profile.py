"""Profiles: the strict preferences that lie behind the tiers."""

import random
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from types import MappingProxyType
from typing import Any

from lda.errors import InputError, quote
from lda.market import Market, Option, Tiers

_SHORT = 24
_RANKS = tuple(range(4096))
"""Shared by all preferences, which saves a large market a million integer objects."""


@dataclass(frozen=True, init=False)
class Preference:
    """A strict order, best first, of everything that `tiers` lists, the outside option included."""

    tiers: Tiers = field(repr=False)
    options: tuple[Option, ...]

    def __init__(self, tiers: Tiers, options: Sequence[Option]) -> None:
        levels = list(map(tiers.level.get, options))
        if levels != list(tiers.level.values()) or len(set(options)) != len(options):
            raise _contradiction(tiers, options)
        object.__setattr__(self, "tiers", tiers)
        object.__setattr__(self, "options", tuple(options))

    def __reduce__(self) -> tuple[Any, ...]:
        return Preference, (self.tiers, self.options)

    @classmethod
    def _unchecked(cls, tiers: Tiers, options: Iterable[Option]) -> "Preference":
        """For an order that refines the tiers by construction."""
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
        """The same as a function. Searching a short list is quicker than building its table."""
        return self.options.index if len(self.options) <= _SHORT else self.rank.__getitem__


def _contradiction(tiers: Tiers, options: Sequence[Option]) -> InputError:
    for option in options:
        if option not in tiers:
            return InputError(f"{quote(option)} is acceptable here, but unacceptable in the tiers")
    for better, worse in pairwise(options):
        if tiers.level[better] > tiers.level[worse]:
            return InputError(f"{quote(better)} is above {quote(worse)} here, but below it in the tiers")
    return InputError("each listed option must appear exactly once")


@dataclass(frozen=True, slots=True, init=False)
class Profile:
    """One strict preference for every agent of `market`, each refining that agent's tiers."""

    market: Market = field(repr=False)
    students: Mapping[str, Preference]
    schools: Mapping[str, Preference]

    def __init__(
        self,
        market: Market,
        students: Mapping[str, Preference | Sequence[Option]],
        schools: Mapping[str, Preference | Sequence[Option]],
    ) -> None:
        """Lists are read as in a truth file: whoever is unlisted or after None is unacceptable."""
        object.__setattr__(self, "market", market)
        object.__setattr__(self, "students", _read_side("student", students, market.students, market.schools))
        object.__setattr__(self, "schools", _read_side("school", schools, market.schools, market.students))

    @classmethod
    def _unchecked(
        cls, market: Market, students: dict[str, Preference], schools: dict[str, Preference]
    ) -> "Profile":
        """For preferences that were made from the market's own tiers, in the order of its agents."""
        profile = object.__new__(cls)
        object.__setattr__(profile, "market", market)
        object.__setattr__(profile, "students", MappingProxyType(students))
        object.__setattr__(profile, "schools", MappingProxyType(schools))
        return profile

    def __reduce__(self) -> tuple[Any, ...]:
        return Profile, (self.market, dict(self.students), dict(self.schools))

    def __hash__(self) -> int:
        return hash((frozenset(self.students.items()), frozenset(self.schools.items())))

    @classmethod
    def as_listed(cls, market: Market) -> "Profile":
        """The profile that breaks every tie in written order."""
        students, schools = (
            {name: Preference._unchecked(tiers, tiers.level) for name, tiers in side.items()}
            for side in (market.students, market.schools)
        )
        return cls._unchecked(market, students, schools)

    @classmethod
    def at_random(cls, market: Market, *, seed: int) -> "Profile":
        """A uniformly drawn profile. The same seed gives the same profile."""
        draw = random.Random(seed).random

        def shuffled(tiers: Tiers) -> Preference:
            keys = {option: level + draw() / 2 for option, level in tiers.level.items()}
            return Preference._unchecked(tiers, sorted(keys, key=keys.__getitem__))

        students, schools = (
            {name: shuffled(tiers) for name, tiers in side.items()}
            for side in (market.students, market.schools)
        )
        return cls._unchecked(market, students, schools)


def _read_side(
    role: str,
    given: Mapping[str, Preference | Sequence[Option]],
    side: Mapping[str, Tiers],
    other: Mapping[str, Tiers],
) -> Mapping[str, Preference]:
    read = {}
    for name, tiers in side.items():
        listed = given.get(name)
        if isinstance(listed, Preference) and (listed.tiers is tiers or listed.tiers == tiers):
            read[name] = listed
            continue
        try:
            read[name] = _read_list(
                listed.options if isinstance(listed, Preference) else listed, tiers, other
            )
        except InputError as error:
            raise error.within(f"{role} {quote(name)}") from None
    for name in given:
        if name not in read:
            raise InputError(f"unknown {role} {quote(name)}")
    return MappingProxyType(read)


def _read_list(listed: Sequence[Option] | None, tiers: Tiers, other: Mapping[str, Tiers]) -> Preference:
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
