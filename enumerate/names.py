"""One market under other names, for code that assumes more of a name than that it is a string."""

import random
from collections.abc import Callable, Mapping, Sequence

from enumerate.markets import school_names, student_names
from lda import Market, Option, Profile, Tiers
from lda.profile import Preference

_Names = Callable[[int], Sequence[str]]


def _accented(*stems: str) -> _Names:
    """Some of the stems differ only in accents or in case."""
    return lambda count: [f"{stems[n % len(stems)]} {n // len(stems) or ''}".strip() for n in range(count)]


def _nested(first: str) -> _Names:
    """Every name but the first is another with one more character."""
    return lambda count: [first + f"{n + 1:b}"[1:] for n in range(count)]


def _ids(count: int) -> list[str]:
    return [str(number) for number in range(count)]


STYLES: Mapping[str, tuple[_Names, _Names]] = {
    "unsorted": (student_names, school_names),
    "accents": (_accented("Zoë", "Zoe", "zoë", "Łucja"), _accented("École", "Ecole", "école", "Świt")),
    "prefixes": (_nested("a"), _nested("x")),
    "shared ids": (_ids, _ids),
}
"""The names of the students, and those of the schools."""


def renamed(truth: Profile, sequence: Sequence[str], seed: int) -> tuple[Profile, tuple[str, ...]]:
    """The same case under new names, which are never in sorted order. Consecutive seeds cycle the styles."""
    rng = random.Random(seed)

    def dealt(names: Sequence[str]) -> list[str]:
        shuffled = rng.sample(names, len(names))
        return shuffled[::-1] if shuffled == sorted(names) else shuffled

    students, schools = list(STYLES.values())[seed % len(STYLES)]
    return _named(truth, sequence, dealt(students(len(truth.students))), dealt(schools(len(truth.schools))))


def renamed_market(market: Market, seed: int) -> Market:
    """The market alone under those names."""
    return renamed(Profile.as_listed(market), (), seed)[0].market


def plainly_named(truth: Profile, sequence: Sequence[str]) -> tuple[Profile, tuple[str, ...]]:
    """The same case with the short names that generated markets have."""
    return _named(truth, sequence, student_names(len(truth.students)), school_names(len(truth.schools)))


def _named(
    truth: Profile, sequence: Sequence[str], student_list: Sequence[str], school_list: Sequence[str]
) -> tuple[Profile, tuple[str, ...]]:
    students = dict(zip(truth.students, student_list, strict=True))
    schools = dict(zip(truth.schools, school_list, strict=True))
    of_students, of_schools = (
        _side(truth.students, students, schools),
        _side(truth.schools, schools, students),
    )
    market = Market(
        {student: taste.tiers for student, taste in of_students.items()},
        {school: taste.tiers for school, taste in of_schools.items()},
        {schools[school]: seats for school, seats in truth.market.capacities.items()},
    )
    return Profile._unchecked(market, of_students, of_schools), tuple(
        students[student] for student in sequence
    )


def _side(
    side: Mapping[str, Preference], own: Mapping[str, str], other: Mapping[str, str]
) -> dict[str, Preference]:
    table: dict[Option, Option] = dict([(None, None), *other.items()])
    new = table.__getitem__
    shared = {id(taste.tiers): taste.tiers for taste in side.values()}
    tiers = {key: Tiers._unchecked([(*map(new, group),) for group in old]) for key, old in shared.items()}
    return {
        own[name]: Preference._unchecked(tiers[id(p.tiers)], map(new, p.options)) for name, p in side.items()
    }
