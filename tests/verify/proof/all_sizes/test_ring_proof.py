import re
from dataclasses import replace

import numpy as np
import pytest
import z3
from z3 import And, Implies, Not, Or

import verify
from tests.helpers import random_markets
from verify.claims.degree.rings import degree
from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes import ring_proof, rings
from verify.proof.all_sizes.evaluate import Models, holds, table
from verify.proof.all_sizes.lemmas import students_at, the_school, the_student
from verify.proof.all_sizes.smtlib import ask_z3, first_try_budget, script
from verify.proof.all_sizes.theorems import MARKET, M, c, d, in_omega, s, t
from verify.results.proofs import RINGS, Outcome
from verify.runtime.budget import Budget
from verify.translator.vocabulary import (
    BOOL,
    INT,
    School,
    Student,
    all_inhabited,
    capacity,
    for_all,
    schools,
    students,
)


def follows(goal, *given):
    text = script([MARKET, all_inhabited([s, c]), *given, Not(goal)], "")
    return ask_z3(text, first_try_budget(Budget())).outcome is Outcome.PROVED


@pytest.mark.slow
def test_both_claims_are_proved_by_both_solvers_and_say_what_they_are_given():
    pytest.importorskip("cvc5")
    found = verify.prove(claims=["degree-1", "degree-2"], cvc5=True)
    assert found.verdict == "proved"
    scopes = [re.findall(r"(\d+) obligations, given induction", finding.scope) for finding in found.values()]
    assert scopes == [["12"], ["43"]]
    assert [line["result"] for line in found.to_dict()["sanity"]] == ["yes"] * 3


@pytest.mark.slow
def test_nothing_is_proved_if_a_link_need_not_be_strict(monkeypatch):
    proof, first, _ = ring_proof.argument()
    weakened = [
        replace(step, given=tuple(given for given in step.given if not given.eq(first.is_strict)))
        for step in proof.obligations
    ]
    monkeypatch.setattr(proof, "obligations", weakened)
    assert verify.prove(claims="degree-1", timeout=1).verdict == "unknown"


def test_every_step_and_hypothesis_leads_to_a_conclusion_and_degree_2_needs_both_links():
    proof, first, second = ring_proof.argument()

    def behind(conclusion):
        needed = {conclusion.goal.get_id()}
        for step in reversed(proof.obligations):
            if step.goal.get_id() in needed:
                needed |= {given.get_id() for given in step.given}
        return needed

    of_one = behind([step for step in proof.obligations if step.group == RINGS][-1])
    of_two = behind(proof.obligations[-1])
    unused = [step.name for step in proof.obligations if step.goal.get_id() not in of_one | of_two]
    assert unused == ["breaking ties in any way gives a truth"]  # It shows that the named truths exist.
    assert {hypothesis.get_id() for hypothesis in proof.hypotheses} <= of_one | of_two
    strict = [first.is_strict.get_id(), second.is_strict.get_id()]
    assert ([link in of_one for link in strict], [link in of_two for link in strict]) == (
        [True, False],
        [True] * 2,
    )


def test_a_step_cannot_use_what_is_neither_assumed_nor_shown():
    with pytest.raises(AssertionError):
        ring_proof.Argument().show("anything", z3.BoolVal(False), z3.BoolVal(False))


def as_model(market, ring):
    names = {name: n for side in (market.students, market.schools) for n, name in enumerate(side)}
    own = {x: link.school for link in ring for x in (link.source, *link.fillers)}
    steps = {
        "own": (market.students, own),
        "after": (market.students, {link.source: link.target for link in ring}),
        "before": (market.students, {link.target: link.source for link in ring}),
        "source": (market.schools, {link.school: link.source for link in ring}),
    }
    values = {name: [names.get(step.get(x), 0) for x in side] for name, (side, step) in steps.items()}
    values["on_ring"] = [x in steps["after"][1] for x in market.students]
    values["serves"] = [x in own for x in market.students]
    values["capacity"] = list(market.capacities.values())
    values["own_load"] = values["coveted_load"] = [[*own.values()].count(y) for y in market.schools]
    values["school_outside_tier"] = [tiers.level[None] for tiers in market.schools.values()]
    values["school_tier"] = [[y.level.get(x, 99) for x in market.students] for y in market.schools.values()]
    sizes = {"Student": len(market.students), "School": len(market.schools)}
    return Models.of(sizes, 1, {name: np.array(value)[..., None] for name, value in values.items()})


def test_the_rings_that_the_search_finds_are_rings_of_the_proof_with_the_same_strict_links():
    found = [(market, ring) for market in random_markets(6, 4, 150) if (ring := degree(market).ring)]
    assert any(link.fillers for _, ring in found for link in ring)
    for market, ring in found:
        model = as_model(market, ring)
        assert holds(rings.RING, model).all()
        strict = dict(zip(market.students, table((s,), rings.is_strict(s), model)[:, 0], strict=True))
        assert [strict[link.target] for link in ring] == [link.strict for link in ring]


def test_no_argument_of_omega_is_captured_by_its_quantifiers():
    for student, school in ((s, c), (t, d)):
        general = z3.substitute(
            in_omega(M, the_student, the_school), (the_student, student), (the_school, school)
        )
        assert in_omega(M, student, school).eq(general)


# How far the solver gets with the two claims that only hold. docs/degree.md says what is left.


def test_for_one_seat_a_shortest_closed_walk_with_a_strict_link_passes_no_school_twice():
    walk, at = z3.Function("walk", INT, Student), z3.Function("at", INT, School)
    i, j, last = z3.Ints("i j last")

    def link(school, source, target, strict=0):
        is_above = schools.tier(school, source) + strict <= schools.tier(school, target)
        return And(schools.lists(school, target), is_above)

    in_turn = And(i >= 0, i < j, j <= last)
    is_closed_walk = And(
        for_all(i, Implies(And(i >= 0, i < last), link(at(i), walk(i), walk(i + 1)))),
        link(at(last), walk(last), walk(0), strict=1),
    )
    has_no_shortcut = And(
        for_all(i, j, Implies(And(in_turn, i + 1 < j), Not(link(at(i), walk(i), walk(j))))),
        for_all(
            i, j, c, Implies(And(in_turn, Or(i > 0, j < last)), Not(link(c, walk(j), walk(i), strict=1)))
        ),
    )
    are_distinct = Implies(in_turn, at(i) != at(j))
    assert follows(are_distinct, is_closed_walk, has_no_shortcut)
    assert not follows(are_distinct, is_closed_walk)


def test_for_degree_0_repaired_a_pending_pair_with_too_few_above_it_is_in_omega():
    may_apply, x, y = z3.Function("may_apply", Student, BOOL), the_student, the_school
    above = sets.FiniteSet(
        lambda z: And(may_apply(z), schools.tier(y, z) < schools.tier(y, x)), z3.Int("above")
    )
    given = [
        And(students.lists(x, y), schools.lists(y, x)),
        for_all(d, Implies(M.has(x, d), students.tier(x, y) <= students.tier(x, d))),
        for_all(s, Implies(M.has(s, y), may_apply(s))),
        sets.subset(students_at(M, y), above),
    ]
    assert follows(in_omega(M, x, y), *given, above.size < capacity(y))
    assert not follows(in_omega(M, x, y), *given, above.size <= capacity(y))
