from itertools import product

import pytest
import z3

from enumerate.markets import Space
from lda import Profile, Run, omega
from lda.mechanism import Mechanism
from tests.helpers import edited, market, random_cases
from verify.claims import premises
from verify.claims.catalog import CLAIMS
from verify.claims.definitions import student_optimal
from verify.claims.marks import Mark, marks_of
from verify.proof.bounded.comparison import divergence, pin_profile
from verify.proof.bounded.prover import prove_bounded
from verify.proof.bounded.query import Query
from verify.proof.mechanism_file import MechanismFile
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers
from verify.wording import reason_text

SHIPPED = MechanismFile.read()
CASES = [(truth, tuple(sequence)) for truth, sequence in random_cases(3, 3, 60)]
NO_STRIKE = ("self.shortlist[student].discard(school)", "pass")
TIES_STRUCK = (".level[worst]", ".level[worst] - 1")


@pytest.mark.parametrize("file", [SHIPPED, edited(NO_STRIKE), edited(TIES_STRUCK)])
def test_the_encoding_agrees_with_the_code_on_pinned_cases_even_if_the_code_is_wrong(file):
    assert divergence(file, Space(3, 3), CASES, Budget().start()) is None


def test_running_code_that_is_not_the_source_is_a_divergence(monkeypatch):
    monkeypatch.setattr(Mechanism, "in_tiers", lambda self, s, c: s in self.market.schools[c])
    cases = [(truth, tuple(sequence)) for truth, sequence in random_cases(2, 2, 100)]
    assert "differ" in reason_text(divergence(SHIPPED, Space(2, 2), cases, Budget().start()))


def test_the_symbolic_marks_are_those_of_the_definitions_whatever_the_outcome():
    crossed = market({"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]})
    query, seen = Query(SHIPPED.program, Space(2, 2), premises.any_market), Mark(0)
    unknown, outcome = query.run([[False, True], [False, False]])
    solver, marked = query.solver(), {}
    outcomes = list(product(product(["x", "y", None], repeat=2), [(), (("a", "x"), ("b", "y"))]))
    for schools, held in outcomes:
        for (s, student), (c, school) in product(enumerate("ab"), enumerate("xy")):
            outcome.state["result", (s, c), None] = schools[s] == school
            outcome.state["interviewed", (s, c), None] = (student, school) in held
        marked[schools, held] = {mark: outcome.mark(mark) for mark in Mark}
    for truth in [Profile.as_listed(crossed), *(truth for truth, _ in random_cases(2, 2, 6))]:
        pins, optimal = list(pin_profile(query.market, unknown, truth)), student_optimal(truth)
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
    query = Query(edited(NO_STRIKE).program, Space(2, 1), premises.any_market)
    _, broken = query.run([[False, True], [False, False]])
    assert query.solver(broken.mark(Mark.REAPPLIED), broken.mark(Mark.FAULT)).check() == z3.sat


def test_the_bounded_prover_gives_the_verdicts_of_the_sweep_at_two_by_two():
    findings = prove_bounded(list(CLAIMS.values()), Space(2, 2), Workers(), Budget())
    refuted = {finding.claim.id: finding.verdict for finding in findings if finding.verdict != "holds"}
    assert refuted == {"theorem-2-literal": "refuted", "no-consistency": "refuted"}


@pytest.mark.parametrize(
    ("edit", "verdict"),
    [
        (TIES_STRUCK, "refuted"),
        (("yield interviews", "yield interviews\n                    yield interviews"), "refuted"),
        (("held.worst()", "held[-1]"), "unknown"),
        (("if self.known.schools[school].prefers(student, None):", "if False:"), "refuted"),
    ],
)
def test_the_bounded_prover_judges_an_edited_copy(edit, verdict):
    (finding,) = prove_bounded([CLAIMS["theorem-1"]], Space(2, 1), Workers(), Budget(), edited(edit))
    assert finding.verdict == verdict


def test_the_bounded_prover_out_of_budget_is_unknown():
    (finding,) = prove_bounded([CLAIMS["cautious"]], Space(2, 2), Workers(), Budget(rlimit=1))
    assert finding.verdict == "unknown"
