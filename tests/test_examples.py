"""What the suite finds for the conjectures in examples/."""

from itertools import product

import pytest

from enumerate.markets import Space
from enumerate.relabelling import canonical_form
from examples import misreporting, new_order, textbook, ties_of_two, unbounded
from lda import consistency, run, strong_consistency
from lda.consistency_checks import contested_schools
from tests.helpers import EXAMPLES
from verify import Claim, check, find, sweep
from verify.parts import consistent, exactly_omega
from verify.search.strict_truths import count_strict_truths, strict_suspects
from verify.subjects.subject import load_subject


def test_ties_of_two_students_are_enough_to_break_theorem_2():
    findings = find(ties_of_two.claim, students=3, schools=3, one_to_one=True, outside_ties=False)
    assert canonical_form(findings.witness.market) == canonical_form(EXAMPLES["displaced"])


def test_no_student_gains_by_lying_to_lda():
    assert sweep(2, 2, claims=misreporting.claim, one_to_one=True, complete_lists=True).verdict == "holds"
    assert check(EXAMPLES["displaced"], claims=misreporting.claim).verdict == "holds"


def accepts_for_good(market, known):
    yield market.pairs()
    matching, seats = {}, dict(market.capacities)
    for choice in range(len(market.schools)):
        for school, taste in known.schools.items():
            for student in taste.order[: taste.order.index(None)]:
                wanted = known.students[student].order
                if wanted[: wanted.index(None)][choice : choice + 1] == (school,) and student not in matching:
                    matching[student] = school if seats[school] > 0 else None
                    seats[school] -= 1
        matching = {student: school for student, school in matching.items() if school}
    return matching


def test_a_student_gains_by_lying_if_schools_accept_for_good():
    claim = misreporting.no_gain_under(accepts_for_good)
    size = {"one_to_one": True, "complete_lists": True, "sample": 40}
    witness = sweep(3, 2, claims=claim, policy=accepts_for_good, **size).witness
    assert "the property no_gain is false" in str(witness)


@pytest.mark.slow
def test_the_new_order_loses_to_the_default_one_at_two_by_two():
    witness = find(new_order.claim, students=2, schools=2, effort=0.4).witness
    assert witness.sequence == tuple(new_order.favourites_first(witness.market))
    assert (len(witness.run.interviews), len(run(witness.truth).interviews)) == (2, 1)


TEXTBOOK = {
    "strategy_proof": (0, 0),
    "rural_hospitals": (0, 0),
    "efficient": (0, 108),
    "no_cutting": (6, 2_016),
    "no_hiding": (0, 120),
}
"""In how many of the strict cases of 2×2 and of 3×2 each fails, by a brute force outside this project."""


@pytest.mark.parametrize("name", TEXTBOOK)
@pytest.mark.parametrize(
    ("students", "cases"), [(2, 2_500), pytest.param(3, 288_000, marks=pytest.mark.slow)]
)
def test_the_textbook_results_fail_in_as_many_cases_as_is_known(name, students, cases):
    space, claim = Space(students, 2), getattr(textbook, name)
    failing = list(strict_suspects(space, claim, load_subject("lda"), lambda _: True, 0, 1))
    assert (count_strict_truths(space), len(failing)) == (cases, TEXTBOOK[name][students - 2])
    assert all(check(market, claims=claim).verdict == "refuted" for market in failing[:3])


@pytest.mark.slow
def test_a_sweep_gives_the_textbook_verdicts_with_their_reasons():
    findings = sweep(2, 2, claims=[getattr(textbook, name) for name in TEXTBOOK], jobs=2)
    assert [name for name, finding in findings.items() if finding.verdict != "holds"] == ["no-cutting"]
    assert findings.witness.reason.endswith("gains by listing only its first 1")


@pytest.mark.parametrize("n", [*range(1, 13), 50, 300])
def test_theorem_2_fails_by_an_unbounded_factor(n):
    order = consistency(unbounded.truth_with(n).market).order
    assert order == (("d",), tuple(f"a{number + 1}" for number in range(n)), ("b",))
    assert unbounded.checked(n) == (n + 3, 3)


def test_the_failure_needs_a_contested_school_with_an_incomplete_list():
    def all_contested_list_all(market):
        return all(len(market.schools[c].listed) == len(market.students) for c in contested_schools(market))

    space = Space(3, 3, one_to_one=True, outside_ties=False)
    sides = product(*space.school_choices())
    markets = (space.build(space.student_tierings[:1] * 3, side) for side in sides)
    met = [market for market in markets if all_contested_list_all(market) and consistency(market)]
    assert len(met) > 500
    assert all(consistency(market).order == strong_consistency(market).order for market in met)


@pytest.mark.slow
def test_theorem_2_holds_on_all_complete_lists_of_three_by_three():
    claim = Claim("just-omega", "", premise=consistent, holds=exactly_omega)
    assert sweep(3, 3, claims=["theorem-2", claim], complete_lists=True, jobs=2).verdict == "holds"
