from itertools import permutations

import pytest

from enumerate.large_markets import LARGE_SIZES, draw_large_market
from enumerate.relabelling import STYLES, plainly_named, renamed
from lda import Profile
from lda.formats import from_matching
from tests.helpers import market, random_cases

TWO_BY_ONE = Profile.as_listed(market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]})), ("b", "a")
CASES = [TWO_BY_ONE, *random_cases(3, 2, 10), draw_large_market("independent", LARGE_SIZES[1], 0)]


def without_names(truth, sequence):
    """Write out a case in written order, with each agent's place for its name."""
    students, schools = list(truth.students), list(truth.schools)

    def places(options, among):
        return [None if option is None else among.index(option) for option in options]

    return [
        ([places(tier, among) for tier in preference.tiers], places(preference.options, among))
        for side, among in ((truth.students, schools), (truth.schools, students))
        for preference in side.values()
    ], [*truth.market.capacities.values(), *places(sequence, students)]


@pytest.mark.parametrize("seed", range(len(STYLES)))
def test_only_the_names_change_and_they_are_never_sorted(seed):
    for case in CASES:
        truth, sequence = renamed(*case, seed)
        assert without_names(truth, sequence) == without_names(*case)
        assert list(truth.students) != sorted(truth.students)
        assert renamed(*case, seed) == (truth, sequence)
        assert plainly_named(truth, sequence) == (case[0], tuple(case[1]))


@pytest.mark.parametrize("first", [-2, 0, 7])
@pytest.mark.parametrize("case", [CASES[0], CASES[-1]], ids=["2×1", "70×12"])
def test_consecutive_seeds_give_accents_prefixes_and_shared_ids(first, case):
    truths = [renamed(*case, first + step)[0] for step in range(len(STYLES))]
    assert any(not "".join(t.students).isascii() and not "".join(t.schools).isascii() for t in truths)
    assert any(b.startswith(a) for t in truths for a, b in permutations(t.students, 2))
    students, schools = (dict.fromkeys(range(len(side)), ()) for side in (case[0].students, case[0].schools))
    ids = from_matching(students, schools, dict.fromkeys(schools, 1))
    assert (set(ids.students), set(ids.schools)) in [(set(t.students), set(t.schools)) for t in truths]


def test_an_empty_market_can_be_renamed():
    empty = Profile.as_listed(market({}, {}))
    assert {renamed(empty, (), seed) for seed in range(len(STYLES))} == {(empty, ())}
