"""States what is proved: the paper's definitions and the theorems, as z3 formulas.

The proof trusts that this file says what the paper says. The solver checks the invariants, so
those need no trust. The symbols for tiers, true ranks, capacities and the sequence are those of
`verify.translator.vocabulary`. The variables s, t and u range over students, and c, d and e over schools.

A *conclusion* is a function from a run to a formula. Its docstring is the name of its obligation in reports.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import z3
from z3 import And, If, Implies, Not, Or

from verify.proof.all_sizes.finite_sets import Total
from verify.translator.vocabulary import (
    BOOL,
    INT,
    TRUE,
    Formula,
    School,
    Side,
    Student,
    Symbol,
    Term,
    capacity,
    exists,
    for_all,
    position,
    schools,
    students,
)

s, t, u = z3.Consts("s t u", Student)
c, d, e = z3.Consts("c d e", School)


# Section 2: a market, a truth that refines its tiers, and a sequence of its students.


def is_profile(side: Side, agent: Term, x: Term, y: Term) -> Formula:
    """Whether the ranks of a side are strict orders that refine its tiers. The others are variables."""

    def ordered(first: Term, second: Term) -> Formula:
        return Implies(side.tier(agent, first) < side.tier(agent, second), side.prefers(agent, first, second))

    return And(
        for_all(agent, side.tier(agent, None) >= 0),
        for_all(agent, x, And(side.tier(agent, x) >= 0, side.rank(agent, x) != side.rank(agent, None))),
        for_all(agent, x, And(ordered(x, None), ordered(None, x))),
        for_all(agent, x, y, And(ordered(x, y), Implies(side.rank(agent, x) == side.rank(agent, y), x == y))),
    )


MARKET = And(
    is_profile(students, s, c, d),
    is_profile(schools, c, s, t),
    for_all(c, capacity(c) >= 0),
    for_all(s, t, Implies(position(s) == position(t), s == t)),
)
"""The axioms that every obligation assumes."""


@dataclass(frozen=True)
class Assignment:
    """A set of pairs: `has(student, school)` says who is at a school, and `load(school)` how many are."""

    has: Symbol
    load: Symbol


@dataclass(frozen=True)
class Run:
    """The outcome of a run that has returned. The lemma "mechanics" shows that no run raises instead."""

    matching: Assignment
    interviewed: Symbol
    applied_twice: Formula


M = Assignment(z3.Function("M", Student, School, BOOL), z3.Function("M_load", School, INT))
"""An arbitrary assignment. No axiom constrains it, so what is proved of it holds of every assignment."""


def is_feasible(x: Assignment) -> Formula:
    """Definition 1: one school each, and no school over capacity. `is_stable` adds acceptability."""
    return And(
        for_all(s, c, d, Implies(And(x.has(s, c), x.has(s, d)), c == d)), for_all(c, x.load(c) <= capacity(c))
    )


def is_stable(x: Assignment, of_students: Any = students, of_schools: Any = schools) -> Formula:
    """Definitions 1 to 4: feasible, and no student claims an empty seat or has justified envy.

    The preferences are the true ones, unless others are given.
    """
    wants = And(of_students.accepts(s, c), for_all(d, Implies(x.has(s, d), of_students.prefers(s, c, d))))
    refuses = And(x.load(c) == capacity(c), for_all(t, Implies(x.has(t, c), of_schools.prefers(c, t, s))))
    return And(
        is_feasible(x),
        for_all(s, c, Implies(x.has(s, c), And(of_students.accepts(s, c), of_schools.accepts(c, s)))),
        for_all(s, c, Implies(And(wants, of_schools.accepts(c, s)), refuses)),
    )


def feasible(run: Run) -> Formula:
    """the matching is feasible"""  # Definition 1
    return is_feasible(run.matching)


def stable(run: Run) -> Formula:
    """the matching is stable"""  # Definition 4
    return is_stable(run.matching)


def student_optimal(run: Run) -> Formula:
    """no student does better in any stable matching"""  # Definitions 5 and 8
    as_good = exists(d, And(run.matching.has(s, d), Not(students.prefers(s, c, d))))
    return Implies(is_stable(M), for_all(s, c, Implies(M.has(s, c), as_good)))


def applies_once(run: Run) -> Formula:
    """no pair applies twice"""  # The harness allows no second interview.
    return Not(run.applied_twice)


def cautious(run: Run) -> Formula:
    """every matched pair has interviewed"""  # Definition 9
    return for_all(s, c, Implies(run.matching.has(s, c), run.interviewed(s, c)))


def in_omega(x: Assignment, student: Term, school: Term) -> Formula:
    """Whether a pair is in the Ω of `x`. By the lemma "lower bound", just Ω is minimal (Definition 10)."""
    # Variables of its own, so that no argument can be captured.
    held, own = z3.Const("held_student", Student), z3.Const("own_school", School)
    tier = schools.tier(school, student)
    no_lower = exists(held, And(x.has(held, school), tier <= schools.tier(school, held)))
    return And(
        schools.lists(school, student),
        students.lists(student, school),
        for_all(
            own, Implies(x.has(student, own), students.tier(student, school) <= students.tier(student, own))
        ),
        Or(x.load(school) < capacity(school), no_lower),
    )


def exactly_omega(run: Run) -> Formula:
    """the interviews are exactly Ω"""
    return for_all(s, c, run.interviewed(s, c) == in_omega(run.matching, s, c))


STEP_BOUND = (
    Total((s,), students.tier(s, None) + 3, z3.Int("tiers_and_twice_the_students")),
    Total((s, c), If(students.lists(s, c), 1, 0), z3.Int("listed_pairs")),
)
"""The "polynomial" of Theorem 1. By the lemma "termination", a run goes from one loop's head to the next no
more often than the sum of these two, which is at most n(2m + 3) for n students and m schools."""


# Section 4: each premise, with what it says of the stages of its order.

stage = z3.Function("stage", Student, INT)
"""The number of a student's stage in the premise's order."""
list_length = z3.Function("list_length", School, INT)
"""The size of S_c, the set of students whom a school lists."""


def contested(school: Term) -> Formula:
    """Whether the school has a seat, and lists more students than it has seats (the paper's C_+)."""
    return And(capacity(school) > 0, capacity(school) < list_length(school))


def _contests_both(school: Term) -> Formula:
    """Whether the school is contested, and lists both s and t."""
    return And(contested(school), schools.lists(school, s), schools.lists(school, t))


def edge(school: Term) -> Formula:
    """Definition 11: the school's graph has an edge from s to t."""
    return And(_contests_both(school), schools.tier(school, s) < schools.tier(school, t))


TIED = And(_contests_both(c), schools.tier(c, s) == schools.tier(c, t))
"""The school c is contested, and lists s and t in one tier."""
EDGES_GO_FORWARD = for_all(c, s, t, Implies(edge(c), stage(s) < stage(t)))
IN_ORDER = for_all(s, t, Implies(stage(s) < stage(t), position(s) < position(t)))
"""The sequence is one of the order."""

CONSISTENT = And(  # Definition 12. In peeling off sources, a student waits for the stage before its own.
    for_all(c, d, s, t, Implies(And(edge(d), _contests_both(c)), edge(c))),
    EDGES_GO_FORWARD,
    for_all(t, And(stage(t) >= 0, Or(stage(t) == 0, exists(s, c, And(edge(c), stage(s) + 1 == stage(t)))))),
)
STRONGLY_CONSISTENT = And(EDGES_GO_FORWARD, for_all(c, s, t, Implies(TIED, stage(s) == stage(t))))
IDENTICAL_TIERS = for_all(c, s, Implies(schools.lists(c, s), stage(s) == schools.tier(c, s)))
TWO_CONTESTED = for_all(c, d, e, Implies(And(*map(contested, (c, d, e))), Or(c == d, c == e, d == e)))


@dataclass(frozen=True)
class Theorem:
    """In every market that meets `premise`, and every sequence of its order, the run has `conclusions`."""

    premise: Formula
    conclusions: tuple[Callable[[Run], Formula], ...]
    lemmas: tuple[str, ...]
    """The solver may use only these for the conclusions, and the theorem is proved only if they are."""


_MINIMAL = (stable, student_optimal, cautious, exactly_omega)
_ALL_LEMMAS = ("mechanics", "termination", "optimality", "economy", "lower bound")

THEOREMS = {
    "theorem-1": Theorem(
        TRUE, (stable, student_optimal, applies_once), ("mechanics", "termination", "optimality")
    ),
    "cautious": Theorem(TRUE, (feasible, cautious), ("mechanics", "termination")),
    "theorem-2": Theorem(CONSISTENT, _MINIMAL, _ALL_LEMMAS),  # False, so its proof fails.
    "theorem-2-repaired": Theorem(STRONGLY_CONSISTENT, _MINIMAL, _ALL_LEMMAS),
    "identical-tiers": Theorem(IDENTICAL_TIERS, _MINIMAL, _ALL_LEMMAS),
    "two-schools": Theorem(And(CONSISTENT, TWO_CONTESTED), _MINIMAL, _ALL_LEMMAS),
}
"""The theorem of each claim, by the claim's id."""
