"""The markets one removal away from a given one, and a profile carried over to them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import inf

from enumerate.markets import school_names, student_names
from lda import Market, Option, Profile, Tiers
from lda.profile import Preference


def removals(market: Market) -> list[Callable[[], Market]]:
    """Each way to remove one agent, listed option, tie or seat, largest first. Markets are built on call."""
    edits: list[Callable[[], Market]] = []
    edits += [partial(_without, market, student, None) for student in market.students]
    edits += [partial(_without, market, None, school) for school in market.schools]
    for simplify in (_unlistings, _untyings):
        for student, tiers in market.students.items():
            edits += [partial(_with, market, {student: edit}, {}) for edit in simplify(tiers)]
        for school, tiers in market.schools.items():
            edits += [partial(_with, market, {}, {school: edit}) for edit in simplify(tiers)]
    for school, seats in market.capacities.items():
        for fewer in sorted({1, min(seats - 1, len(market.students))}):
            if 0 < fewer < seats:
                edits.append(
                    partial(Market, market.students, market.schools, {**market.capacities, school: fewer})
                )
    return edits


def _without(market: Market, student: Option, school: Option) -> Market:
    students, schools = market.students.keys() - {student}, market.schools.keys() - {school}
    return Market(
        {s: tiers.restricted_to(schools) for s, tiers in market.students.items() if s in students},
        {c: tiers.restricted_to(students) for c, tiers in market.schools.items() if c in schools},
        {c: seats for c, seats in market.capacities.items() if c in schools},
    )


_Edit = Callable[[], Tiers]


def _with(market: Market, students: Mapping[str, _Edit], schools: Mapping[str, _Edit]) -> Market:
    return Market(
        {**market.students, **{name: edit() for name, edit in students.items()}},
        {**market.schools, **{name: edit() for name, edit in schools.items()}},
        market.capacities,
    )


def _unlistings(tiers: Tiers) -> Iterator[_Edit]:
    return (partial(tiers.restricted_to, set(tiers.listed) - {name}) for name in tiers.listed)


def _untyings(tiers: Tiers) -> Iterator[_Edit]:
    """One option moves out of its tie, to just above it or just below."""
    for index, group in enumerate(tiers.groups):
        for option in group if len(group) > 1 else ():
            alone, rest = (option,), tuple(other for other in group if other != option)
            for split in [(alone, rest), (rest, alone)][: len(rest)]:
                yield partial(Tiers, (*tiers.groups[:index], *split, *tiers.groups[index + 1 :]))


def carried_over(truth: Profile, market: Market) -> Profile:
    """The profile of `market` that breaks its ties as `truth` does."""

    def carry(tiers: Tiers, old: Preference) -> list[Option]:
        return sorted(tiers.level, key=lambda option: (tiers.level[option], old.rank.get(option, inf)))

    return Profile(
        market,
        {name: carry(tiers, truth.students[name]) for name, tiers in market.students.items()},
        {name: carry(tiers, truth.schools[name]) for name, tiers in market.schools.items()},
    )


def plainly_named(market: Market) -> Market:
    """The same market with the short names that generated markets have."""
    students = dict(zip(market.students, student_names(len(market.students)), strict=True))
    schools = dict(zip(market.schools, school_names(len(market.schools)), strict=True))

    def rename(tiers: Tiers, names: Mapping[str, str]) -> Tiers:
        return Tiers([[None if option is None else names[option] for option in group] for group in tiers])

    return Market(
        {students[s]: rename(tiers, schools) for s, tiers in market.students.items()},
        {schools[c]: rename(tiers, students) for c, tiers in market.schools.items()},
        {schools[c]: seats for c, seats in market.capacities.items()},
    )
