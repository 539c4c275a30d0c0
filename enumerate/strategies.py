"""Hypothesis strategies for markets, profiles and sequences.

Each constructs its kind of market; none filters for it. Tiers are drawn as *levels*: a number for each
option, lower being better and equal numbers a tie.
"""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from threading import Lock
from unittest.mock import patch

import hypothesis
from hypothesis import strategies as st
from hypothesis.internal.conjecture.providers import HypothesisProvider

from enumerate.markets import School, school_names, student_names
from enumerate.sequences import sort_stages
from enumerate.tierings import tiers_by_level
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

# Hypothesis takes longer to validate a new strategy than to draw from it, so each is built once.
_DEPTHS = st.sampled_from([2, 1, 3, 5, 256])
"""How many levels an agent's options are spread over: 1 gives a single tie, and 256 hardly any."""
_BOOLEANS = st.booleans()
_BYSTANDER_LEVELS = (0, 0, 0, 0, 0, 0, 4, 4, 4, 4, 5, 5, 5, 1, 2, 3)
"""Levels for students outside the line of a merely consistent market, which has the levels 1 to 3.

Most stay out of its way: above it with a seat of their own, or below it.
"""


@cache
def _bytes(count: int) -> st.SearchStrategy[bytes]:
    return st.binary(min_size=count, max_size=count)


@cache
def _outside_levels(last: int) -> st.SearchStrategy[float]:
    """Return a strategy for the outside option's level: after the `last` level, tied with it, or anywhere."""
    anywhere = st.integers(-1, 2 * last + 1).map(lambda half: half / 2)
    return st.sampled_from([last + 1, last + 1, last]) | anywhere


@cache
def _seats(students: int) -> st.SearchStrategy[int]:
    """Return a strategy for a capacity: often small, else anything from no seat to one too many."""
    return st.sampled_from([1, 1, 2, 3]) | st.integers(0, students + 1)


@cache
def _sizes(least: int, most: int) -> st.SearchStrategy[int]:
    """Return a strategy for a side's size. Sizes 2 to 4 are favoured: they can be judged on every profile."""
    return st.integers(min(max(least, 2), most), min(max(least, 4), most)) | st.integers(least, most)


def _draw_numbers(draw: st.DrawFn, names: Sequence[str], below: int) -> dict[str, int]:
    """Draw a number under `below` for each name. One draw of bytes is far quicker than a draw for each."""
    drawn = draw(_bytes(len(names)))
    return {name: byte % below for name, byte in zip(names, drawn, strict=True)}


def _with_outside(levels: Mapping[str, int], outside: float) -> Tiers:
    """Build tiers from the agents' levels and the level of the outside option."""
    return tiers_by_level(dict([*levels.items(), (None, outside)]))


def _draw_outside(draw: st.DrawFn, levels: Mapping[str, int]) -> Tiers:
    """Build tiers from the agents' levels, with the outside option at a level that is drawn."""
    return _with_outside(levels, draw(_outside_levels(max(levels.values(), default=0))))


def _draw_tiers(draw: st.DrawFn, names: Sequence[str]) -> Tiers:
    return _draw_outside(draw, _draw_numbers(draw, names, draw(_DEPTHS)))


def _draw_uncontested(draw: st.DrawFn, students: Sequence[str]) -> School:
    """Draw a school with any tiers, which has a seat for everyone it lists or for nobody."""
    tiers = _draw_tiers(draw, students)
    return tiers, draw(st.sampled_from([len(tiers.listed), len(tiers.listed) + 1, 0]))


def _draw_student_side(draw: st.DrawFn, students: Sequence[str], schools: Sequence[School]) -> Market:
    """Complete a market by drawing the students' tiers. About half list only schools that list them."""
    named = dict(zip(school_names(len(schools)), schools, strict=True))
    lists = {}
    for student in students:
        is_mutual = draw(_BOOLEANS)
        options = [school for school, (tiers, _) in named.items() if student in tiers or not is_mutual]
        lists[student] = _draw_tiers(draw, options)
    return Market(lists, {c: tiers for c, (tiers, _) in named.items()}, {c: q for c, (_, q) in named.items()})


@st.composite
def markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Draw any market.

    That includes ties with the outside option, schools with no seats or with spare ones, and lists that are
    not mutual.

    Args:
        max_students: The most students to draw.
        max_schools: The most schools to draw.

    Returns:
        A Hypothesis strategy for markets.

    Example:
        >>> from hypothesis import given, settings
        >>> from enumerate.strategies import markets
        >>> @settings(max_examples=5, deadline=None)
        ... @given(markets(max_students=4, max_schools=3))
        ... def test(market):
        ...     assert len(market.students) <= 4
        >>> test()
    """
    students = student_names(draw(_sizes(0, max_students)))
    count = draw(_sizes(0, max_schools))
    schools = [(_draw_tiers(draw, students), draw(_seats(len(students)))) for _ in range(count)]
    return _draw_student_side(draw, students, schools)


@st.composite
def strongly_consistent_markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Draw a market whose contested schools all take their tiers from one weak order.

    Args:
        max_students: The most students to draw.
        max_schools: The most schools to draw.

    Returns:
        A Hypothesis strategy for markets.

    Example:
        >>> from hypothesis import given, settings
        >>> from enumerate.strategies import strongly_consistent_markets
        >>> from lda import strong_consistency
        >>> @settings(max_examples=5, deadline=None)
        ... @given(strongly_consistent_markets(max_students=4, max_schools=3))
        ... def test(market):
        ...     assert strong_consistency(market)
        >>> test()
    """
    students = student_names(draw(_sizes(0, max_students)))
    common = _draw_numbers(draw, students, draw(_DEPTHS))
    schools = []
    for _ in range(draw(_sizes(0, max_schools))):
        if draw(st.integers(0, 5)) == 5:
            schools.append(_draw_uncontested(draw, students))
            continue
        # The school lists about three students in four.
        levels = {s: common[s] for s, number in _draw_numbers(draw, students, 4).items() if number < 3}
        schools.append((_draw_outside(draw, levels), draw(_seats(len(students)))))
    return _draw_student_side(draw, students, schools)


@st.composite
def identical_tier_markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Draw a market in which all schools have the same tiers. About half are one-to-one.

    Args:
        max_students: The most students to draw.
        max_schools: The most schools to draw.

    Returns:
        A Hypothesis strategy for markets.

    Example:
        >>> from hypothesis import given, settings
        >>> from enumerate.strategies import identical_tier_markets
        >>> @settings(max_examples=5, deadline=None)
        ... @given(identical_tier_markets(max_students=4, max_schools=3))
        ... def test(market):
        ...     assert len(set(market.schools.values())) <= 1
        >>> test()
    """
    students = student_names(draw(_sizes(0, max_students)))
    tiers, has_many_seats = _draw_tiers(draw, students), draw(_BOOLEANS)
    count = draw(_sizes(0, max_schools))
    schools = [(tiers, draw(_seats(len(students))) if has_many_seats else 1) for _ in range(count)]
    return _draw_student_side(draw, students, schools)


@st.composite
def merely_consistent_markets(draw: st.DrawFn, *, max_students: int = 40, max_schools: int = 10) -> Market:
    """Draw a market that is consistent but not strongly so.

    A chain of schools ranks some students in a line, and one more school ties the line's two ends. No two of
    these schools share two students, so none disagree.

    Args:
        max_students: The most students to draw. Such a market needs 3, so a smaller limit counts as 3.
        max_schools: The most schools to draw. Such a market needs 3, so a smaller limit counts as 3.

    Returns:
        A Hypothesis strategy for markets.

    Example:
        >>> from hypothesis import given, settings
        >>> from enumerate.strategies import merely_consistent_markets
        >>> from lda import consistency, strong_consistency
        >>> @settings(max_examples=5, deadline=None)
        ... @given(merely_consistent_markets(max_students=4, max_schools=3))
        ... def test(market):
        ...     assert consistency(market) and not strong_consistency(market)
        >>> test()
    """
    students = student_names(draw(_sizes(3, max(max_students, 3))))
    count = draw(_sizes(3, max(max_schools, 3)))
    line = draw(st.permutations(students))[: draw(st.integers(3, min(len(students), count, 5)))]
    ring = [{upper: 1, lower: 3} for upper, lower in pairwise(line)] + [{line[0]: 2, line[-1]: 2}]
    bystanders = [student for student in students if student not in line]
    for student, number in _draw_numbers(draw, bystanders, len(_BYSTANDER_LEVELS) * len(ring)).items():
        school, index = divmod(number, len(_BYSTANDER_LEVELS))
        ring[school][student] = _BYSTANDER_LEVELS[index]
    schools = []
    for levels in ring:
        outside = max(levels.values()) + draw(st.sampled_from([1, 1, 1, 0]))
        schools.append((_with_outside(levels, outside), list(levels.values()).count(0) + 1))
    schools += [_draw_uncontested(draw, students) for _ in range(count - len(ring))]
    market = _draw_student_side(draw, students, schools)
    if draw(st.integers(0, 3)) == 3:
        return market
    # Displacement needs students who want the schools that they compete for.
    lists = {}
    for student in students:
        wanted = [name for name, levels in zip(market.schools, ring, strict=False) if student in levels]
        lists[student] = _with_outside(_draw_numbers(draw, wanted, 3), 3)
    return Market(lists, market.schools, market.capacities)


@st.composite
def _overlapping_once(draw: st.DrawFn, max_students: int, max_schools: int) -> Market:
    """Draw a consistent market whose schools each coarsen one strict order in their own way.

    No two schools share more than one student, so none disagree.
    """
    students = draw(st.permutations(student_names(draw(_sizes(0, max_students)))))
    schools: list[School] = []
    for _ in range(draw(_sizes(0, max_schools))):
        levels: dict[str, int] = {}
        # 0 ties a student with the one before, 1 starts a new tier, and 2 leaves the student out.
        for student, number in _draw_numbers(draw, students, 3).items():
            listed_with = (other for tiers, _ in schools if student in tiers for other in tiers.level)
            if number < 2 and levels.keys().isdisjoint(listed_with):
                levels[student] = max(levels.values(), default=0) + number
        schools.append((_draw_outside(draw, levels), draw(_seats(len(students)))))
    return _draw_student_side(draw, student_names(len(students)), schools)


def consistent_markets(*, max_students: int = 40, max_schools: int = 10) -> st.SearchStrategy[Market]:
    """Draw a consistent market, which may or may not be strongly consistent.

    Args:
        max_students: The most students to draw.
        max_schools: The most schools to draw.

    Returns:
        A Hypothesis strategy for markets.

    Example:
        >>> from hypothesis import given, settings
        >>> from enumerate.strategies import consistent_markets
        >>> from lda import consistency
        >>> @settings(max_examples=5, deadline=None)
        ... @given(consistent_markets(max_students=4, max_schools=3))
        ... def test(market):
        ...     assert consistency(market)
        >>> test()
    """
    sizes = {"max_students": max_students, "max_schools": max_schools}
    kinds = [strongly_consistent_markets(**sizes), _overlapping_once(max_students, max_schools)]
    if max_students >= 3 and max_schools >= 3:
        kinds.append(merely_consistent_markets(**sizes))
    return st.one_of(kinds)


@st.composite
def profiles_of(draw: st.DrawFn, market: Market) -> Profile:
    """Draw any profile of a market. It shrinks towards the written order.

    Args:
        market: The market whose tiers are refined.

    Returns:
        A Hypothesis strategy for profiles.

    Example:
        >>> from hypothesis import given, settings
        >>> from enumerate.strategies import profiles_of
        >>> from lda import Market, deferred_acceptance, run
        >>> @settings(max_examples=5, deadline=None)
        ... @given(profiles_of(Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})))
        ... def test(truth):
        ...     assert run(truth).matching == deferred_acceptance(truth)
        >>> test()
    """

    def refine(tiers: Tiers) -> Sequence[Option]:
        noise = dict(zip(tiers.level, draw(_bytes(len(tiers.level))), strict=True))
        return sort_stages(tiers.groups, noise.__getitem__)

    students = {student: refine(tiers) for student, tiers in market.students.items()}
    schools = {school: refine(tiers) for school, tiers in market.schools.items()}
    return Profile(market, students, schools)


@st.composite
def sequences_of(draw: st.DrawFn, order: Order) -> tuple[str, ...]:
    """Draw any sequence of an order.

    Args:
        order: The stages, each a tuple of students.

    Returns:
        A Hypothesis strategy for tuples that have all the students, stage by stage.

    Example:
        >>> from hypothesis import given, settings
        >>> from enumerate.strategies import sequences_of
        >>> @settings(max_examples=5, deadline=None)
        ... @given(sequences_of((("a", "b"), ("d",))))
        ... def test(sequence):
        ...     assert sequence in [("a", "b", "d"), ("b", "a", "d")]
        >>> test()
    """
    keys = _draw_numbers(draw, [student for stage in order for student in stage], 256)
    return sort_stages(order, keys.__getitem__)


_PATCHING = Lock()


def generate(
    markets: st.SearchStrategy[Market], *, seed: str, examples: int
) -> list[tuple[Profile, tuple[str, ...]]]:
    """Draw profiles of `markets`, each with an arrangement of its students.

    Hypothesis only generates: the shrinker in `verify.witnesses` knows the shape of a market, and is far
    quicker on one. No policy runs inside Hypothesis either, which would seed its random numbers.
    """
    cases = []

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=examples,
        phases=[hypothesis.Phase.generate],
        derandomize=False,
        database=None,
        deadline=None,
        suppress_health_check=list(hypothesis.HealthCheck),
        backend="hypothesis",
    )
    @hypothesis.given(markets, st.data())
    def explore(market: Market, data: st.DataObject) -> None:
        cases.append((data.draw(profiles_of(market)), data.draw(sequences_of((tuple(market.students),)))))

    # Hypothesis mixes in the constants of whatever local modules are loaded, and has no setting against it.
    with (
        _PATCHING,
        patch.object(HypothesisProvider, "_maybe_draw_constant", lambda *_, **__: None, create=True),
    ):
        explore()
    return cases
