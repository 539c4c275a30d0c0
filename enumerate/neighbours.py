"""The smaller markets that removing something from a market leaves, for shrinking a counterexample."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from math import ceil, inf

from lda import Market, Option, Profile, Tiers
from lda.profile import Preference


def removals(market: Market) -> list[Callable[[], Market]]:
    """List each way to remove one agent, listed option or tie, or some seats, the largest removals first.

    Each is a function that builds the smaller market, since a shrinker tries only some of them.
    """
    edits: list[Callable[[], Market]] = []
    edits += [partial(_without_students, market, [student]) for student in market.students]
    edits += [partial(_without_schools, market, [school]) for school in market.schools]
    for simplify in (_option_removals, _tie_removals):
        for student, tiers in market.students.items():
            edits += [partial(_with_student_tiers, market, student, simpler) for simpler in simplify(tiers)]
        for school, tiers in market.schools.items():
            edits += [partial(_with_school_tiers, market, school, simpler) for simpler in simplify(tiers)]
    for school, seats in market.capacities.items():
        for fewer in sorted({1, min(seats - 1, len(market.students))}):
            if 0 < fewer < seats:
                capacities = {**market.capacities, school: fewer}
                edits.append(partial(Market, market.students, market.schools, capacities))
    return edits


def chunk_removals(market: Market, parts: int) -> list[Callable[[Market], Market]]:
    """List ways to remove one in `parts` of the schools, of the students, or of their seats or lists.

    Each is a function from a market to a smaller one. It also applies to what the others leave of `market`,
    so one pass can try them all.
    """
    edits: list[Callable[[Market], Market]] = []
    for edit, side in (
        (_without_schools, market.schools),
        (_without_students, market.students),
        (_with_half_the_seats, market.schools),
        (_with_students_unlisted, market.students),
    ):
        names, size = list(side), max(ceil(len(side) / parts), 1)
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


def _with_students_unlisted(market: Market, chunk: Collection[str]) -> Market:
    """Empty these students' lists and take them off the schools'.

    They stay in the market, for a failure that needs only their number.
    """
    rest, nobody = _without_students(market, chunk), Tiers([])
    return Market({s: rest.students.get(s, nobody) for s in market.students}, rest.schools, rest.capacities)


_LazyTiers = Callable[[], Tiers]


def _with_student_tiers(market: Market, student: str, tiers: _LazyTiers) -> Market:
    return Market({**market.students, student: tiers()}, market.schools, market.capacities)


def _with_school_tiers(market: Market, school: str, tiers: _LazyTiers) -> Market:
    return Market(market.students, {**market.schools, school: tiers()}, market.capacities)


def _option_removals(tiers: Tiers) -> Iterator[_LazyTiers]:
    """Generate each way to take one listed agent out of the tiers."""
    return (partial(tiers.restricted_to, set(tiers.listed) - {name}) for name in tiers.listed)


def _tie_removals(tiers: Tiers) -> Iterator[_LazyTiers]:
    """Generate each way to move one option out of its tie, to just above it or just below."""
    for index, group in enumerate(tiers.groups):
        for option in group:
            rest = tuple(other for other in group if other != option)
            if rest:
                yield partial(_split_tier, tiers, index, (option,), rest)
            if len(rest) > 1:  # In a tie of two, moving one down is the same as moving the other up.
                yield partial(_split_tier, tiers, index, rest, (option,))


def _split_tier(tiers: Tiers, index: int, upper: tuple[Option, ...], lower: tuple[Option, ...]) -> Tiers:
    return Tiers((*tiers.groups[:index], upper, lower, *tiers.groups[index + 1 :]))


def restrict_profile(truth: Profile, market: Market) -> Profile:
    """Build the profile of a smaller `market` that breaks its ties as `truth` does."""

    def carry(tiers: Tiers, old: Preference) -> Preference:
        if tiers is old.tiers:
            return old
        return Preference(tiers, sorted(tiers.level, key=lambda o: (tiers.level[o], old.rank.get(o, inf))))

    return Profile(
        market,
        {name: carry(tiers, truth.students[name]) for name, tiers in market.students.items()},
        {name: carry(tiers, truth.schools[name]) for name, tiers in market.schools.items()},
    )
