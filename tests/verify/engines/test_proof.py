from functools import cache
from itertools import product

import pytest
import z3

from enumerate.markets import Space
from lda import InputError, Profile, Run, consistency, omega
from lda.mechanism import Mechanism
from tests.helpers import EXAMPLES, market, random_cases
from verify.budget import Budget
from verify.claims import premises
from verify.claims.catalog import CLAIMS
from verify.claims.definitions import student_optimal
from verify.claims.marks import Mark, marks_of
from verify.engines.bounded.comparison import divergence, pin_profile
from verify.engines.bounded.query import Query
from verify.engines.bounded.run import prove_bounded
from verify.engines.bounded.unrolled import SymbolicRun
from verify.engines.proof import conformance as checks
from verify.engines.proof import finite_sets, run
from verify.engines.proof.conformance import check_conformance, conform
from verify.engines.proof.run import SANITY, provable, prove
from verify.engines.proof.vocabulary import c, capacity, every
from verify.workers import Workers

TRUE = provable(list(CLAIMS.values()))
CASES = [(truth, [tuple(sequence)]) for truth, sequence in random_cases(3, 3, 200)]


@cache
def conformance():
    return check_conformance(Workers(), spaces=[Space(2, 1)], examples=15)


@pytest.fixture
def without_sanity_checks(monkeypatch):
    """They are slow, and the first test below has them."""
    monkeypatch.setattr(run, "_satisfy", lambda *_: [])
    monkeypatch.setattr(run, "_break", lambda *_: [])


def test_every_true_claim_is_proved_and_each_broken_model_fails_a_named_obligation(tmp_path):
    proof = prove(TRUE, Workers(), Budget(), export=tmp_path, conformance=conformance())
    assert {f.claim.id: f.verdict for f in proof.findings} == {
        claim.id: "proved" for claim in CLAIMS.values() if claim.expected_to_hold
    }
    said = [line.name for line in proof.lines if line.group == SANITY and line.passed]
    assert "if the best student is rejected, 'mechanics: reject keeps struck-with-cause' fails" in said
    assert "if step 4 strikes ties too, 'mechanics: strike keeps struck-with-cause' fails" in said
    assert any("paper's premise" in name and "its order respects the tiers" in name for name in said)
    assert sum(name.endswith("can fire") for name in said) == 6
    exported = sorted(tmp_path.iterdir())
    assert len(exported) == len(proof.lines) - len(said)
    solver = z3.Solver()
    solver.from_file(str(exported[0]))
    assert solver.check() == z3.unsat


def test_cvc5_confirms_every_obligation(without_sanity_checks):
    pytest.importorskip("cvc5")
    proof = prove(TRUE, Workers(), Budget(), cvc5=True, conformance=conformance())
    assert {line.cvc5 for line in proof.lines if line.group != SANITY} == {"proved"}


def test_the_published_theorem_2_is_not_proved(without_sanity_checks):
    (finding,) = prove(
        [CLAIMS["theorem-2"]], Workers(), Budget(rlimit=10**7), conformance=conformance()
    ).findings
    assert finding.verdict == "unknown"
    assert finding.coverage[0].note.startswith("consistent: its order respects the tiers")
    with pytest.raises(InputError, match="lda find no-consistency"):
        prove([CLAIMS["no-consistency"]], Workers(), Budget())


def test_a_false_fact_about_sets_fails_its_check(monkeypatch):
    assert all(finite_sets.check_facts().values())
    monkeypatch.setattr(finite_sets, "subset", lambda a, b: a.size <= b.size)
    assert list(finite_sets.check_facts().values()) == [True, False, True, True, True]


def best_first(self, student, school):
    self.held[school].insert(0, student)


def no_tier_struck(self, student, school):
    return student in self.market.schools[school] and self.market.capacities[school] > 0


@pytest.mark.parametrize(("method", "changed"), [("apply", best_first), ("in_tiers", no_tier_struck)])
def test_an_lda_that_departs_from_the_models_is_noticed_by_both(monkeypatch, method, changed):
    pinned = [(truth, sequences[0]) for truth, sequences in CASES[:60]]
    assert conform(CASES).divergence == ""
    monkeypatch.setattr(Mechanism, method, changed)
    assert conform(CASES).divergence
    assert divergence(Space(3, 3), pinned, Budget().start())


def test_interviews_after_the_last_step_are_a_divergence(monkeypatch):
    play = Mechanism.play

    def and_then_everyone(self, sequence):
        matching = yield from play(self, sequence)
        yield [pair for pair in self.market.pairs() if not self.known.interviewed(*pair)]
        return matching

    monkeypatch.setattr(Mechanism, "play", and_then_everyone)
    assert conform(CASES).divergence == "LDA goes on after its last step"


def test_the_papers_order_in_place_of_the_strong_one_is_a_divergence(monkeypatch):
    strong = premises.strong_consistency
    monkeypatch.setattr(premises, "strong_consistency", lambda drawn: strong(drawn) and consistency(drawn))
    assert (
        "the premise 'strongly consistent'" in check_conformance(Workers(), spaces=[], examples=1).divergence
    )


def test_a_hypothesis_that_real_markets_break_is_a_divergence(monkeypatch):
    monkeypatch.setitem(checks._FOR_ECONOMY, "one seat", every(c, capacity(c) <= 1))
    assert "breaks one seat" in conform(CASES).divergence


def test_a_formula_that_no_run_tests_is_named():
    cases = [(Profile.as_listed(EXAMPLES["one-pair"]), [("a",)])]
    assert "no run of the real LDA tests the guard of" in conform(cases, every_formula=True).divergence


def test_a_divergence_keeps_a_claim_from_being_proved(monkeypatch, without_sanity_checks):
    monkeypatch.setattr(Mechanism, "in_tiers", no_tier_struck)
    diverged = conform([(Profile.as_listed(EXAMPLES["opposed"]), [("a", "b")])])
    (finding,) = prove([CLAIMS["cautious"]], Workers(), Budget(), conformance=diverged).findings
    assert (finding.verdict, finding.coverage[0].note) == ("unknown", diverged.divergence)


def test_the_symbolic_encoding_agrees_with_the_code_on_pinned_cases():
    assert divergence(Space(3, 3), [(truth, s[0]) for truth, s in CASES[:60]], Budget().start()) == ""


def test_the_symbolic_marks_are_those_of_the_definitions_whatever_the_outcome():
    crossed = market({"a": ["x", "y"], "b": ["y", "x"]}, {"x": ["b", "a"], "y": ["a", "b"]})
    query, seen = Query(Space(2, 2), premises.ANY), Mark(0)
    unknown, outcome = query.run([[False, True], [False, False]])
    solver, outcome.unmatched = query.solver(), [True, True]
    for truth in [Profile.as_listed(crossed), *(truth for truth, _ in random_cases(2, 2, 12))]:
        pins, optimal = list(pin_profile(query.market, unknown, truth)), student_optimal(truth)
        for schools, held in product(product(["x", "y", None], repeat=2), [(), (("a", "x"), ("b", "y"))]):
            matching = dict(zip("ab", schools, strict=True))
            outcome.held = [[matching[s] == school for school in "xy"] for s in "ab"]
            outcome.interviewed = [[(s, school) in held for school in "xy"] for s in "ab"]
            due = Mark(marks_of(Run(matching, held), optimal, omega(truth.market, optimal)))
            asked = [Mark.UNINTERVIEWED, Mark.NOT_OPTIMAL, *[Mark.NOT_OMEGA] * (matching == optimal)]
            if any(schools.count(school) > seats for school, seats in truth.market.capacities.items()):
                due, asked = Mark.FAULT, []
            for mark in (Mark.FAULT, *asked):
                solver.push()
                solver.add(*pins, outcome.mark(mark))
                assert (solver.check() == z3.sat) == (mark in due)
                solver.pop()
                seen |= mark & due
    assert seen == Mark.FAULT | Mark.UNINTERVIEWED | Mark.NOT_OPTIMAL | Mark.NOT_OMEGA


def test_an_unrolling_without_step_4_applies_twice_and_never_ends(monkeypatch):
    sound = SymbolicRun._round

    def forgetful(self):
        struck = [row.copy() for row in self.struck]
        sound(self)
        self.struck = struck

    monkeypatch.setattr(SymbolicRun, "_round", forgetful)
    query = Query(Space(2, 1), premises.ANY)
    _, broken = query.run([[False, True], [False, False]])
    assert query.solver(broken.mark(Mark.REAPPLIED), broken.mark(Mark.FAULT)).check() == z3.sat


def test_the_bounded_prover_gives_the_verdicts_of_the_sweep_at_two_by_two():
    findings = prove_bounded(list(CLAIMS.values()), Space(2, 2), Workers(), Budget())
    refuted = {finding.claim.id: finding.verdict for finding in findings if finding.verdict != "holds"}
    assert refuted == {"theorem-2-literal": "refuted", "no-consistency": "refuted"}


def test_the_bounded_prover_out_of_budget_is_unknown():
    assert (
        prove_bounded([CLAIMS["theorem-1"]], Space(2, 2), Workers(), Budget(rlimit=1))[0].verdict == "unknown"
    )
