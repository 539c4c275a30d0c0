import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from matching.games import HospitalResident

from enumerate import strategies
from enumerate.families import Mallows
from lda import Profile, Step, deferred_acceptance, omega, run
from lda.formats import read_market
from tests.helpers import EXAMPLES, SHARED, certificates, market, needs_shared, random_cases, random_markets
from verify.claims.definitions import student_optimal


def literal_mechanism_1(truth, sequence):
    """Run Mechanism 1 as it is worded, with explicit tiers and a scan of all students in step 4."""
    seats = truth.market.capacities
    level = {c: tiers.level for c, tiers in truth.market.schools.items()}
    rank = {c: preference.rank for c, preference in truth.schools.items()}
    tiers = {
        s: [[c for c in tier if c is None or (s in level[c] and seats[c])] for tier in student_tiers]
        for s, student_tiers in truth.market.students.items()
    }
    shortlist, held, interviews = {s: [] for s in tiers}, {c: [] for c in level}, []
    for s in sequence:
        while s is not None:
            while not shortlist[s]:
                tier = tiers[s].pop(0)
                interviews += [(s, c) for c in tier if c is not None]
                shortlist[s] = [c for c in tier if c is None or rank[c][s] < rank[c][None]]
            c = min(shortlist[s], key=truth.students[s].rank.get)
            if c is None:
                break
            held[c] = sorted([*held[c], s], key=rank[c].get)
            s = held[c].pop() if len(held[c]) > seats[c] else None
            if len(held[c]) == seats[c]:
                w = held[c][-1]
                for t in filter(None, level[c]):
                    if level[c][t] > level[c][w] or ((t, c) in interviews and rank[c][t] > rank[c][w]):
                        shortlist[t] = [d for d in shortlist[t] if d != c]
                        tiers[t] = [[d for d in tier if d != c] for tier in tiers[t]]
    return dict.fromkeys(tiers) | {s: c for c in held for s in held[c]}, tuple(interviews)


@pytest.mark.parametrize("size", [(2, 2), (4, 3), (5, 4)])
def test_lda_holds_the_interviews_of_a_literal_reading_of_mechanism_1(size):
    for truth, sequence in random_cases(*size, 500):
        played = run(truth, sequence=sequence)
        assert (played.matching, played.interviews) == literal_mechanism_1(truth, sequence)


@given(st.data())
def test_lda_follows_the_literal_reading_in_large_markets_too(data):
    drawn = data.draw(strategies.markets())
    truth, sequence = data.draw(strategies.profiles_of(drawn)), data.draw(st.permutations([*drawn.students]))
    played = run(truth, sequence=sequence)
    assert (played.matching, played.interviews) == literal_mechanism_1(truth, sequence)


def test_the_steps_show_a_displacement():
    steps = run(Profile.as_listed(EXAMPLES["displaced"]), sequence="dab", keep_steps=True).steps
    assert steps[steps.index(Step("start", "b")) :] == (
        Step("start", "b"),
        ("b", "y"),
        Step("tier", "b"),
        Step("apply", "b", "y"),
        Step("reject", "d", "y"),
        Step("strike", "b", "y"),
        ("d", "z"),
        Step("tier", "d"),
        Step("apply", "d", "z"),
        Step("reject", "a", "z"),
        Step("strike", "d", "z"),
        Step("tier", "a"),
        Step("unmatched", "a"),
    )


def test_da_gives_the_matching_that_the_definitions_give():
    for truth, _ in [*random_cases(3, 3, 500), *random_cases(4, 3, 300)]:
        assert deferred_acceptance(truth) == student_optimal(truth)


@pytest.mark.parametrize("seed", range(10))
def test_da_agrees_with_the_matching_package(seed):
    family = Mallows(
        students=40, schools=8, capacity=4, student_tier=2, school_tier=5, choices=5, school_agreement=0.2
    )
    truth = family.draw(seed)
    students = {s: list(preference.options[:-1]) for s, preference in truth.students.items()}
    schools = {
        c: [s for s in preference.options[:-1] if c in students[s]] for c, preference in truth.schools.items()
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        solved = HospitalResident.create_from_dictionaries(students, schools, truth.market.capacities).solve()
    theirs = dict.fromkeys(students) | {s.name: c.name for c, seated in solved.items() for s in seated}
    assert deferred_acceptance(truth) == theirs


def test_every_cautious_certificate_contains_omega():
    for drawn in [*random_markets(2, 3, 30, most_profiles=24), *random_markets(3, 2, 30, most_profiles=24)]:
        for truth, found in certificates(drawn, cautious=True).items():
            assert set(omega(drawn, deferred_acceptance(truth))) <= frozenset.intersection(*found)


@pytest.mark.parametrize(
    ("students", "schools", "seats", "expected"),
    [
        pytest.param({"a": ["x", "y"]}, {"x": ["a"], "y": ["a"]}, {"x": 0}, {"a": "y"}, id="no seats"),
        pytest.param(
            {"a": ["x"], "b": ["x"]}, {"x": ["b", "a"]}, {}, {"a": None, "b": "x"}, id="too few seats"
        ),
        pytest.param({"a": []}, {"x": ["a"]}, {}, {"a": None}, id="ranked without applying"),
        pytest.param({"a": ["x"]}, {"x": []}, {}, {"a": None}, id="applied without being ranked"),
        pytest.param({"a": []}, {}, {}, {"a": None}, id="no schools"),
        pytest.param({}, {"x": []}, {}, {}, id="no students"),
        pytest.param(
            {s: ["x", "y"] for s in "abd"},
            {c: ["a", "b", "d"] for c in "xy"},
            {"y": 2},
            {"a": "x", "b": "y", "d": "y"},
            id="identical lists with unequal capacities",
        ),
    ],
)
def test_inputs_that_broke_other_tools_are_ordinary(students, schools, seats, expected):
    truth = Profile.as_listed(market(students, schools, **seats))
    assert run(truth).matching == deferred_acceptance(truth) == expected


@pytest.mark.slow
def test_complete_lists_of_400_need_no_recursion():
    names = [str(number) for number in range(400)]
    truth = Profile.as_listed(market(dict.fromkeys(names, names), dict.fromkeys(names, names[::-1])))
    assert run(truth, sequence=names).matching == dict(zip(names, names[::-1], strict=True))


@needs_shared
@pytest.mark.filterwarnings("ignore::lda.InputWarning")
@pytest.mark.parametrize(
    ("year", "matched", "bound", "in_file_order"),
    [("2017-2018", 869, 3148, 4804), ("2019-2020", 1049, 2951, 4586)],
)
def test_the_wpi_years_give_the_independently_computed_counts(year, matched, bound, in_file_order):
    truth = Profile.as_listed(read_market(SHARED / "data" / "wpi" / year))
    played = run(truth, sequence=list(truth.students))
    assert played.matching == deferred_acceptance(truth)
    assert sum(map(bool, played.matching.values())) == matched
    assert len(omega(truth.market, played.matching)) == bound
    assert len(played.interviews) == in_file_order
