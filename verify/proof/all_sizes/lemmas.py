"""The lemmas that are proved by induction over a run, and the measure that shows that it ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import z3
from z3 import And, If, Implies, Not

from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes import invariants
from verify.proof.all_sizes.finite_sets import FiniteSet, Total
from verify.proof.all_sizes.invariants import Invariants, View
from verify.proof.all_sizes.theorems import (
    EDGES_GO_FORWARD,
    IN_ORDER,
    TIED,
    Assignment,
    M,
    c,
    contested,
    d,
    is_stable,
    list_length,
    s,
    stage,
    t,
)
from verify.translator.vocabulary import TRUE, Formula, Term, for_all, schools, students

RESPECTS_TIERS = And(
    IN_ORDER,
    EDGES_GO_FORWARD,
    for_all(c, d, s, t, Implies(And(TIED, c != d, contested(d), schools.lists(d, t)), stage(s) <= stage(t))),
)
"""A higher tier comes earlier. So does, or at the same time, whoever is tied with a student who has another
contested school."""


def seated(matching: Assignment, school: Term) -> FiniteSet:
    """The students at a school."""
    return FiniteSet(lambda student: matching.has(student, school), matching.load(school))


def _listed(school: Term) -> FiniteSet:
    return FiniteSet(lambda student: schools.lists(school, student), list_length(school))


@dataclass(frozen=True)
class Lemma:
    """Where `assumption` is true, so are `invariants`, at the head of every loop."""

    assumption: Formula
    invariants: Invariants
    facts: Callable[[FiniteSet, Term], Sequence[Formula]]
    """The facts about finite sets that the solver is given for a school and the students that it holds."""
    general_facts: tuple[Formula, ...] = ()


INDUCTIVE = {
    "mechanics": Lemma(TRUE, invariants.mechanics, lambda held, _: [sets.empty(held)]),
    "optimality": Lemma(
        is_stable(M),
        invariants.optimality,
        lambda held, school: [sets.exchange(held, seated(M, school))],
        (for_all(c, sets.empty(seated(M, c))),),
    ),
    "economy": Lemma(
        RESPECTS_TIERS,
        invariants.economy,
        lambda held, school: [sets.subset(held, _listed(school)), sets.exchange(held, _listed(school))],
    ),
}
"""Each may use the invariants of "mechanics"."""


@dataclass(frozen=True)
class Measure:
    """What is left to do: to start and finish with each student, to take each tier, and each application."""

    totals: tuple[Total, Total]
    value: Term

    @classmethod
    def of(cls, x: View, name: str) -> "Measure":
        """The measure of a state."""
        own = If(x.started(s), 0, 2) + students.tier(s, None) + 1 - x.tiers_taken(s)
        unapplied = If(And(students.lists(s, c), Not(x.applied(s, c))), 1, 0)
        totals = (
            Total((s,), own, z3.Int(f"{name}_students")),
            Total((s, c), unapplied, z3.Int(f"{name}_pairs")),
        )
        return cls(totals, totals[0].value + totals[1].value + int(x.in_while))
