"""Hypothesis strategies. Each constructs its kind of market; none filters for it."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import groupby, pairwise

from hypothesis import strategies as st

from enumerate.markets import school_names, student_names
from enumerate.sequences import arranged
from lda import Market, Option, Order, Profile, Tiers

__all__ = [
    "consistent_markets",
    "identical_tier_markets",
    "markets",
    "merely_consistent_markets",
    "profiles_of",
    "sequences_of",
    "strongly_consistent_markets",
]

_School = tuple[Tiers, int]
# Hypothesis takes longer to validate a new strategy than to draw from it, so each is built once.
_DEPTHS = st.sampled_from([2, 1, 3, 5, 256])
_BOOLEANS = st.booleans()


@cache
def _bytes(count: int) -> st.SearchStrategy[bytes]:
    return st.binary(min_size=count, max_size=count)


@cache
def _outside_levels(last: int) -> st.SearchStrategy[float]:
    anywhere = st.integers(-1, 2 * last + 1).map(lambda half: half / 2)
    return st.sampled_from([last + 1, last + 1, last]) | anywhere


@cache
def _seats(students: int) -> st.SearchStrategy[int]:
    return st.sampled_from([1, 1, 2, 3]) | st.integers(0, students + 1)


@cache
def _sizes(least: int, most: int) -> st.SearchStrategy[int]:
    """Small sizes can be judged on every profile, so they get a share of their own."""
    return st.integers(min(max(least, 2), most), min(max(least, 4), most)) | st.integers(least, most)


def _numbers(draw: st.DrawFn, names: Sequence[str], below: int) -> dict[str, int]:
    """A number for each name. One draw of bytes is many times quicker than a draw for each."""
    drawn = draw(_bytes(len(names)))
    return {name: byte % below for name, byte in zip(names, drawn, strict=True)}


def _by_level(levels: Mapping[str, int], outside: float) -> Tiers:
    level: dict[Option, float] = {name: number for name, number in levels.items()}  # noqa: C416
    level[None] = outside
    return Tiers([list(tier) for _, tier in groupby(sorted(level, key=level.__getitem__), level.__getitem__)])


def _cut(draw: st.DrawFn, levels: Mapping[str, int]) -> Tiers:
    """Tiers from levels, with the outside option after them, tied with the last, or anywhere."""
    return _by_level(levels, draw(_outside_levels(max(levels.values(), default=0))))


def _tiers(draw: st.DrawFn, names: Sequence[str]) -> Tiers:
    return _cut(draw, _numbers(draw, names, draw(_DEPTHS)))


def _uncontested(draw: st.DrawFn, students: Sequence[str]) -> _School:
    tiers = _tiers(draw, students)
    return tiers, draw(st.sampled_from([len(tiers.listed), len(tiers.listed) + 1, 0]))


def _with_students(draw: st.DrawFn, students: Sequence[str], schools: Sequence[_School]) -> Market:
    named = dict(zip(school_names(len(schools)), schools, strict=True))
    lists = {}
    for student in students:
        mutual = draw(_BOOLEANS)
        lists[student] = _tiers(
            draw, [c for c, (tiers, _) in named.items() if student in tiers or not mutual]
        )
    return Market(lists, {c: tiers for c, (tiers, _) in named.items()}, {c: q for c, (_, q) in named.items()})


@st.composite
def markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Any market: ties with the outside option, no seats or spare ones, and lists that are not mutual."""
    students = student_names(draw(_sizes(0, max_students)))
    schools = [
        (_tiers(draw, students), draw(_seats(len(students)))) for _ in range(draw(_sizes(0, max_schools)))
    ]
    return _with_students(draw, students, schools)


@st.composite
def strongly_consistent_markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Markets whose contested schools each take their tiers from one weak order."""
    students = student_names(draw(_sizes(0, max_students)))
    common = _numbers(draw, students, draw(_DEPTHS))
    schools = []
    for _ in range(draw(_sizes(0, max_schools))):
        if draw(st.integers(0, 5)) == 5:
            schools.append(_uncontested(draw, students))
            continue
        left_out = _numbers(draw, students, 4)
        schools.append(
            (_cut(draw, {s: common[s] for s in students if left_out[s] < 3}), draw(_seats(len(students))))
        )
    return _with_students(draw, students, schools)


@st.composite
def identical_tier_markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Markets in which all schools have the same tiers. About half are one-to-one."""
    students = student_names(draw(_sizes(0, max_students)))
    tiers, many = _tiers(draw, students), draw(_BOOLEANS)
    schools = [
        (tiers, draw(_seats(len(students))) if many else 1) for _ in range(draw(_sizes(0, max_schools)))
    ]
    return _with_students(draw, students, schools)


@st.composite
def merely_consistent_markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Markets that are consistent but not strongly so. They need three students and three schools.

    A chain of schools ranks some students in a line, and one more school ties the line's two ends. No two of
    these schools share two students, so none disagree.
    """
    students = student_names(draw(_sizes(3, max(max_students, 3))))
    count = draw(_sizes(3, max(max_schools, 3)))
    line = draw(st.permutations(students))[: draw(st.integers(3, min(len(students), count, 5)))]
    ring = [{upper: 1, lower: 3} for upper, lower in pairwise(line)] + [{line[0]: 2, line[-1]: 2}]
    for student, number in _numbers(draw, [s for s in students if s not in line], 16 * len(ring)).items():
        # Most of the others stay out of the line's way: above it with a seat of their own, or below it.
        ring[number // 16][student] = (0, 0, 0, 0, 0, 0, 4, 4, 4, 4, 5, 5, 5, 1, 2, 3)[number % 16]
    schools = [
        (
            _by_level(levels, max(levels.values()) + draw(st.sampled_from([1, 1, 1, 0]))),
            [*levels.values()].count(0) + 1,
        )
        for levels in ring
    ]
    schools += [_uncontested(draw, students) for _ in range(count - len(ring))]
    market = _with_students(draw, students, schools)
    if draw(st.integers(0, 3)) == 3:
        return market
    # Displacement needs students who want the schools that they compete for.
    keen = {}
    for student in students:
        own = [school for school, levels in zip(market.schools, ring, strict=False) if student in levels]
        keen[student] = _by_level(_numbers(draw, own, 3), 3)
    return Market(keen, market.schools, market.capacities)


@st.composite
def _overlapping_once(draw: st.DrawFn, max_students: int, max_schools: int) -> Market:
    """Schools that each coarsen one strict order in their own way, and share at most one student."""
    students = draw(st.permutations(student_names(draw(_sizes(0, max_students)))))
    schools: list[_School] = []
    for _ in range(draw(_sizes(0, max_schools))):
        levels: dict[str, int] = {}
        for student, number in _numbers(draw, students, 3).items():
            if number < 2 and not any(student in t and any(s in t for s in levels) for t, _ in schools):
                levels[student] = max(levels.values(), default=0) + number
        schools.append((_cut(draw, levels), draw(_seats(len(students)))))
    return _with_students(draw, student_names(len(students)), schools)


def consistent_markets(*, max_students: int = 40, max_schools: int = 10) -> st.SearchStrategy[Market]:
    """Consistent markets, strongly so or not."""
    sizes = {"max_students": max_students, "max_schools": max_schools}
    kinds = [strongly_consistent_markets(**sizes), _overlapping_once(max_students, max_schools)]
    return st.one_of(kinds + [merely_consistent_markets(**sizes)] * (min(sizes.values()) >= 3))


@st.composite
def profiles_of(draw: st.DrawFn, market: Market) -> Profile:
    """Any profile of `market`. It shrinks towards the written order."""

    def refine(tiers: Tiers) -> list[Option]:
        noise = draw(_bytes(len(tiers.level)))
        keys = {
            option: (level, byte) for (option, level), byte in zip(tiers.level.items(), noise, strict=True)
        }
        return sorted(keys, key=keys.__getitem__)

    students, schools = (
        {n: refine(t) for n, t in side.items()} for side in (market.students, market.schools)
    )
    return Profile(market, students, schools)


@st.composite
def sequences_of(draw: st.DrawFn, order: Order) -> tuple[str, ...]:
    """Any sequence of `order`."""
    keys = _numbers(draw, [student for stage in order for student in stage], 256)
    return arranged(order, keys.__getitem__)
