from itertools import product

import pytest
import z3

from enumerate.markets import Space
from lda import Profile, Run, omega
from lda.mechanism import Mechanism
from tests.helpers import edited, market, random_cases
from verify.claims import premises
from verify.claims.definitions import student_optimal
from verify.claims.marks import Mark, marks_of
from verify.proof.bounded.encoding import Encoding, first_divergence, pin_profile
from verify.proof.mechanism_file import MechanismFile
from verify.runtime.budget import Budget
from verify.wording import reason_text

SHIPPED = MechanismFile.read()
CASES = [(truth, tuple(sequence)) for truth, sequence in random_cases(3, 3, 60)]
NO_STRIKE = ("self.shortlist[student].discard(school)", "pass")
TIES_STRUCK = (".level[worst]", ".level[worst] - 1")


@pytest.mark.slow
@pytest.mark.parametrize("file", [SHIPPED, edited(NO_STRIKE), edited(TIES_STRUCK)])
def test_the_encoding_agrees_with_the_code_on_pinned_cases_even_if_the_code_is_wrong(file):
    assert first_divergence(file, Space(3, 3), CASES, Budget().start()) is None


def test_running_code_that_is_not_the_source_is_a_divergence(monkeypatch):
    monkeypatch.setattr(Mechanism, "in_tiers", lambda self, s, c: s in self.market.schools[c])
    cases = [(truth, tuple(sequence)) for truth, sequence in random_cases(2, 2, 100)]
    assert "differ" in reason_text(first_divergence(SHIPPED, Space(2, 2), cases, Budget().start()))


@pytest.mark.slow
def test_the_symbolic_marks_are_those_of_the_definitions_whatever_the_outcome():
    crossed = market({"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]})
    encoding, seen = Encoding(SHIPPED.program, Space(2, 2), premises.any_market), Mark(0)
    outcome = encoding.run([[False, True], [False, False]])
    solver, marked = encoding.solver(), {}
    outcomes = list(product(product(["x", "y", None], repeat=2), [(), (("a", "x"), ("b", "y"))]))
    for schools, held in outcomes:
        for (s, student), (c, school) in product(enumerate("ab"), enumerate("xy")):
            outcome.state["result", (s, c), None] = schools[s] == school
            outcome.state["interviewed", (s, c), None] = (student, school) in held
        marked[schools, held] = {mark: outcome.mark(mark) for mark in Mark}
    for truth in [Profile.as_listed(crossed), *(truth for truth, _ in random_cases(2, 2, 6))]:
        pins, optimal = list(pin_profile(encoding.market, outcome.truth, truth)), student_optimal(truth)
        for schools, held in outcomes:
            matching = dict(zip("ab", schools, strict=True))
            due = Mark(marks_of(Run(matching, held), optimal, omega(truth.market, optimal)))
            asked = [Mark.UNINTERVIEWED, Mark.NOT_OPTIMAL, *[Mark.NOT_OMEGA] * (matching == optimal)]
            if any(schools.count(school) > seats for school, seats in truth.market.capacities.items()):
                due, asked = Mark.FAULT, []
            for mark in (Mark.FAULT, *asked):
                solver.push()
                solver.add(*pins, marked[schools, held][mark])
                assert (solver.check() == z3.sat) == (mark in due)
                solver.pop()
                seen |= mark & due
    assert seen == Mark.FAULT | Mark.UNINTERVIEWED | Mark.NOT_OPTIMAL | Mark.NOT_OMEGA


def test_an_unrolling_without_step_4_applies_twice_and_never_ends():
    encoding = Encoding(edited(NO_STRIKE).program, Space(2, 1), premises.any_market)
    broken = encoding.run([[False, True], [False, False]])
    assert encoding.solver(broken.mark(Mark.REAPPLIED), broken.mark(Mark.FAULT)).check() == z3.sat
