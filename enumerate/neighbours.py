"""The markets that a removal, small or large, leaves of a given one, and a profile carried over to them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from math import inf

from lda import Market, Profile, Tiers
from lda.profile import Preference


def removals(market: Market) -> list[Callable[[], Market]]:
    """Each way to remove one agent, listed option, tie or seat, largest first. Markets are built on call."""
    edits: list[Callable[[], Market]] = []
    edits += [partial(_without_students, market, [student]) for student in market.students]
    edits += [partial(_without_schools, market, [school]) for school in market.schools]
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


def chunk_removals(market: Market, parts: int) -> list[Callable[[Market], Market]]:
    """Ways to remove one in `parts` of the schools, of the students, or of their seats or lists.

    Each also applies to what the others leave of `market`, so one pass can try them all.
    """
    edits: list[Callable[[Market], Market]] = []
    for edit, side in (
        (_without_schools, market.schools),
        (_without_students, market.students),
        (_with_half_the_seats, market.schools),
        (_unlisting_students, market.students),
    ):
        names, size = list(side), max(-(-len(side) // parts), 1)
        edits += [partial(edit, chunk=set(names[at : at + size])) for at in range(0, len(names), size)]
    return edits


def _without_students(market: Market, chunk: Collection[str]) -> Market:
    kept = {student: tiers for student, tiers in market.students.items() if student not in chunk}
    return Market(kept, {c: t.restricted_to(kept) for c, t in market.schools.items()}, market.capacities)


def _without_schools(market: Market, chunk: Collection[str]) -> Market:
    kept = {school: tiers for school, tiers in market.schools.items() if school not in chunk}
    students = {student: tiers.restricted_to(kept) for student, tiers in market.students.items()}
    return Market(students, kept, {school: market.capacities[school] for school in kept})


def _with_half_the_seats(market: Market, chunk: Collection[str]) -> Market:
    seats = {school: (q + 1) // 2 if school in chunk else q for school, q in market.capacities.items()}
    return Market(market.students, market.schools, seats)


def _unlisting_students(market: Market, chunk: Collection[str]) -> Market:
    """They stay in the market, for a failure that needs only their number."""
    rest, nobody = _without_students(market, chunk), Tiers([])
    return Market({s: rest.students.get(s, nobody) for s in market.students}, rest.schools, rest.capacities)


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

    def carry(tiers: Tiers, old: Preference) -> Preference:
        if tiers is old.tiers:
            return old
        return Preference(tiers, sorted(tiers.level, key=lambda o: (tiers.level[o], old.rank.get(o, inf))))

    return Profile(
        market,
        {name: carry(tiers, truth.students[name]) for name, tiers in market.students.items()},
        {name: carry(tiers, truth.schools[name]) for name, tiers in market.schools.items()},
    )
