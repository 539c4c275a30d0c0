import random
from itertools import permutations, product

import pytest

from enumerate.large_markets import Size
from enumerate.shapes import Shape, random_strict_market
from lda import Profile
from lda.market import has_ties
from tests.helpers import random_cases, shape_of

NAMES = ("strict", "complete_lists", "one_to_one", "balanced")
SHAPES = [Shape(**dict(zip(NAMES, flags, strict=True))) for flags in product((False, True), repeat=4)]


def asked(shape):
    return {name for name in NAMES if getattr(shape, name)}


@pytest.mark.parametrize("shape", SHAPES[1:], ids=str)
def test_any_truth_can_be_fitted_and_then_stays_as_it_is(shape):
    for size in product(range(1, 5), repeat=2):
        for truth, _ in random_cases(*size, 8):
            fitted = shape.fit(truth)
            assert asked(shape) <= shape_of(fitted)
            assert (len(fitted.students), len(fitted.schools)) == shape.size_within(Size(*size))
            assert shape.fit(fitted) == fitted


def all_lists(options):
    return [order for length in range(len(options) + 1) for order in permutations(options, length)]


def as_tuples(market):
    lists = (tuple(tiers.listed) for tiers in (*market.students.values(), *market.schools.values()))
    return (*lists, *market.capacities.values())


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape.strict], ids=str)
@pytest.mark.parametrize("size", [Size(1, 1), Size(1, 3), Size(3, 1), Size(2, 2)], ids=str)
def test_the_strict_markets_are_those_that_brute_force_finds(shape, size):
    first = next(Shape(strict=True).strict_markets(size))
    students, schools = list(first.students), list(first.schools)
    expected = []
    for wishes, ranks, seats in product(
        product(all_lists(schools), repeat=len(students)),
        product(all_lists(students), repeat=len(schools)),
        product(range(1, len(students) + 1), repeat=len(schools)),
    ):
        sides = zip((students, schools, schools), (wishes, ranks, seats), strict=True)
        market = type(first)(*(dict(zip(*side, strict=True)) for side in sides))
        if asked(shape) <= shape_of(Profile.as_listed(market)):
            expected.append(as_tuples(market))
    found = [as_tuples(market) for part in range(3) for market in shape.strict_markets(size, part, 3)]
    assert sorted(found) == sorted(expected)
    assert shape.count_strict_markets(size) == len(expected)


def test_random_strict_markets_reach_the_largest_size_and_no_further():
    rng = random.Random(0)
    drawn = [random_strict_market(Size(9, 6), rng) for _ in range(200)]
    assert not any(map(has_ties, drawn))
    assert {len(market.students) for market in drawn} == set(range(1, 10))
    assert {len(market.schools) for market in drawn} == set(range(1, 7))
    assert {0, 1, 2, 3} <= {seats for market in drawn for seats in market.capacities.values()}
