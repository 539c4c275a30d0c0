"""What the suite finds for the conjectures in examples/."""

import pytest

from enumerate.relabelling import canonical_form
from examples import misreporting, new_order, ties_of_two
from lda import run
from tests.helpers import EXAMPLES
from verify import check, find, sweep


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
