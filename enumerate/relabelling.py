"""Markets that differ only in their agents' names: renaming one, and telling whether two are isomorphic.

Renaming tests code that assumes more of a name than that it is a string.
"""

import random
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import permutations
from typing import TypeVar

from enumerate.markets import school_names, student_names
from lda import Market, Option, Profile, Tiers
from lda.profile import Preference

T = TypeVar("T")
_NameMaker = Callable[[int], Sequence[str]]
"""Makes a given number of distinct names."""
_Case = tuple[Profile, tuple[str, ...]]


def _accented(*stems: str) -> _NameMaker:
    """Return a maker that cycles through `stems`, and numbers them from the second time on.

    The stems are meant to differ only in accents or in case.
    """

    def name(number: int) -> str:
        repeat, index = divmod(number, len(stems))
        return f"{stems[index]} {repeat}" if repeat else stems[index]

    return lambda count: list(map(name, range(count)))


def _prefixed(first: str) -> _NameMaker:
    """Return a maker in which every name but `first` is another name with one more character."""
    # The suffixes are the binary numbers without their leading 1: "", "0", "1", "00", ...
    return lambda count: [first + f"{n + 1:b}"[1:] for n in range(count)]


def _ids(count: int) -> list[str]:
    return [str(number) for number in range(count)]


STYLES: Mapping[str, tuple[_NameMaker, _NameMaker]] = {
    "unsorted": (student_names, school_names),
    "accents": (_accented("Zoë", "Zoe", "zoë", "Łucja"), _accented("École", "Ecole", "école", "Świt")),
    "prefixes": (_prefixed("a"), _prefixed("x")),
    "shared ids": (_ids, _ids),
}
"""Each style of names, as a maker of the students' and a maker of the schools'."""


def renamed(truth: Profile, sequence: Sequence[str], seed: int) -> _Case:
    """Give a case new names, which are never in sorted order. Consecutive seeds cycle through `STYLES`."""
    rng = random.Random(seed)

    def unsorted(names: Sequence[str]) -> list[str]:
        shuffled = rng.sample(names, len(names))
        return shuffled[::-1] if shuffled == sorted(names) else shuffled

    students, schools = list(STYLES.values())[seed % len(STYLES)]
    new_students, new_schools = students(len(truth.students)), schools(len(truth.schools))
    return _with_names(truth, sequence, unsorted(new_students), unsorted(new_schools))


def renamed_market(market: Market, seed: int) -> Market:
    """Give a market the new names that `renamed` gives for this seed."""
    return renamed(Profile.as_listed(market), (), seed)[0].market


def plainly_named(truth: Profile, sequence: Sequence[str]) -> _Case:
    """Give a case the short names that generated markets have."""
    return _with_names(truth, sequence, student_names(len(truth.students)), school_names(len(truth.schools)))


def _with_names(
    truth: Profile, sequence: Sequence[str], new_students: Sequence[str], new_schools: Sequence[str]
) -> _Case:
    """Give the students and the schools of a case these names, in their written order."""
    students = dict(zip(truth.students, new_students, strict=True))
    schools = dict(zip(truth.schools, new_schools, strict=True))
    of_students = dict(zip(new_students, _renamed_options(truth.students.values(), schools), strict=True))
    of_schools = dict(zip(new_schools, _renamed_options(truth.schools.values(), students), strict=True))
    market = Market(
        {student: preference.tiers for student, preference in of_students.items()},
        {school: preference.tiers for school, preference in of_schools.items()},
        {schools[school]: seats for school, seats in truth.market.capacities.items()},
    )
    new_sequence = tuple(students[student] for student in sequence)
    return Profile._unchecked(market, of_students, of_schools), new_sequence


def _renamed_options(preferences: Collection[Preference], new_names: Mapping[str, str]) -> list[Preference]:
    """Rename the options in each preference. Preferences that share a `Tiers` object go on sharing one."""
    table: dict[Option, Option] = dict([(None, None), *new_names.items()])
    rename = table.__getitem__
    shared = {id(preference.tiers): preference.tiers for preference in preferences}
    tiers = {key: Tiers._unchecked([(*map(rename, group),) for group in old]) for key, old in shared.items()}
    return [Preference._unchecked(tiers[id(old.tiers)], map(rename, old.options)) for old in preferences]


def relabelled(market: Market, students: Sequence[int], schools: Sequence[int]) -> Market:
    """Give each agent the name of the one whose number it has here. Sides and ties stay in written order."""

    def moved(side: Mapping[str, T], numbers: Sequence[int]) -> dict[str, T]:
        values = dict(zip(numbers, side.values(), strict=True))
        return {name: values[number] for number, name in enumerate(side)}

    def rename(tiers: Tiers, other: Mapping[str, Tiers], numbers: Sequence[int]) -> Tiers:
        options, new = (*other, None), dict(zip((*other, None), (*numbers, len(other)), strict=True))
        return Tiers([[options[number] for number in sorted(map(new.__getitem__, tier))] for tier in tiers])

    return Market(
        {s: rename(tiers, market.schools, schools) for s, tiers in moved(market.students, students).items()},
        {c: rename(tiers, market.students, students) for c, tiers in moved(market.schools, schools).items()},
        moved(market.capacities, schools),
    )


def _shape(tiers: Tiers, number: Mapping[str, int]) -> tuple[tuple[int, ...], ...]:
    """Write tiers with numbers for names, -1 for the outside option, and no order within a tier."""
    return tuple(tuple(sorted(-1 if name is None else number[name] for name in group)) for group in tiers)


def relabellings(tierings: Sequence[Tiers], names: Sequence[str]) -> dict[tuple[int, ...], list[int]]:
    """Map each permutation of `names` to a table: the index of the tiering that each tiering turns into."""
    identity = {name: number for number, name in enumerate(names)}
    index = {_shape(tiers, identity): position for position, tiers in enumerate(tierings)}
    return {
        image: [index[_shape(tiers, dict(zip(names, image, strict=True)))] for tiers in tierings]
        for image in permutations(range(len(names)))
    }


def canonical_form(market: Market) -> tuple[object, ...]:
    """Compute a value that two markets share exactly if one is a relabelling of the other.

    It tries every relabelling, so it is for small markets only.
    """
    forms = []
    for students in permutations(market.students):
        student_numbers = {name: n for n, name in enumerate(students)}
        shapes = {school: _shape(tiers, student_numbers) for school, tiers in market.schools.items()}
        for schools in permutations(market.schools):
            school_numbers = {name: n for n, name in enumerate(schools)}
            student_side = tuple(_shape(market.students[student], school_numbers) for student in students)
            school_side = tuple((market.capacities[school], shapes[school]) for school in schools)
            forms.append((student_side, school_side))
    return min(forms)
