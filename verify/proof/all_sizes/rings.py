"""States `degree-1` and `degree-2` as z3 formulas, for any numbers of students, schools and seats.

The proof trusts that this file says what a ring and a policy are. docs/degree.md defines rings, and
`ring_proof` has the argument. The students' tiers are those that `verify.claims.degree.student_sides` builds.

Each student of the ring is the source of a link at its *own* school, and the target of a link at the school
that it *covets*. A filler's own school is that of its link. A *waverer* has its two schools tied, and its
*key* is its interview with the school that it covets.
"""

from collections.abc import Callable
from dataclasses import dataclass

import z3
from z3 import And, If, Implies, Not, Or

from verify.proof.all_sizes.finite_sets import Total
from verify.proof.all_sizes.lemmas import OtherTruth
from verify.proof.all_sizes.theorems import Assignment, c, d, e, in_omega, is_profile, is_stable, s, t, u
from verify.translator.vocabulary import (
    BOOL,
    FALSE,
    INT,
    TRUE,
    Formula,
    School,
    Side,
    Student,
    Symbol,
    Term,
    all_inhabited,
    capacity,
    exists,
    for_all,
    schools,
    students,
)

# A ring, and the student side that is built from it.

on_ring, serves, wavers = (z3.Function(name, Student, BOOL) for name in ("on_ring", "serves", "wavers"))
"""Whether a student is on the ring; is on it or is a filler; is a waverer."""
after, before = (z3.Function(name, Student, Student) for name in ("after", "before"))
"""The next and the previous student of the ring."""
own, source = z3.Function("own", Student, School), z3.Function("source", School, Student)
"""A student's own school, and the source of the link at a school."""


def coveted(student: Term) -> Term:
    """Return the school at which a student of the ring is the target. A filler covets its own."""
    return If(on_ring(student), own(before(student)), own(student))


def _is_ring_school(school: Term) -> Formula:
    return And(on_ring(source(school)), own(source(school)) == school)


def assignment(name: str, has: Symbol | None = None) -> Assignment:
    """Make an assignment whose symbols have this name. Without `has` it is an arbitrary one.

    Its `load` stands for the true number of each school's students, of which `finite_sets` gives the facts.
    """
    arbitrary = z3.Function(name, Student, School, BOOL)
    return Assignment(has or arbitrary, z3.Function(f"{name}_load", School, INT))


OWN = assignment("own", lambda x, y: And(serves(x), own(x) == y))
COVETED = assignment("coveted", lambda x, y: And(serves(x), coveted(x) == y))
"""The matching that gives all their own school, and the one that gives all the school that they covet."""

RING = And(
    all_inhabited([s, c]),
    for_all(s, Implies(on_ring(s), And(serves(s), source(own(s)) == s, after(s) != s))),
    for_all(s, Implies(on_ring(s), And(on_ring(after(s)), before(after(s)) == s))),
    for_all(s, Implies(on_ring(s), And(on_ring(before(s)), after(before(s)) == s))),
    for_all(s, Implies(serves(s), _is_ring_school(own(s)))),
    # A link has a filler for each seat but one.
    for_all(c, And([x.load(c) == If(_is_ring_school(c), capacity(c), 0) for x in (OWN, COVETED)])),
    for_all(s, Implies(on_ring(s), schools.lists(coveted(s), s))),
    for_all(s, c, Implies(OWN.has(s, c), schools.tier(c, s) <= schools.tier(c, after(source(c))))),
)


def is_strict(target: Term) -> Formula:
    """Whether the link that leads to this student of the ring is strict."""
    school = coveted(target)
    return for_all(t, Implies(OWN.has(t, school), schools.tier(school, t) < schools.tier(school, target)))


def induction(start: Term, holds: Callable[[Term], Formula]) -> Formula:
    """Say that what holds of one student of the ring, and passes from each to the next, holds of all.

    That is so because a ring is a single cycle, which no one formula can say.
    """
    passes_on = for_all(s, Implies(And(on_ring(s), holds(s)), holds(after(s))))
    return Implies(And(on_ring(start), holds(start), passes_on), for_all(s, Implies(on_ring(s), holds(s))))


_tier = If(COVETED.has(s, c), 0, If(OWN.has(s, c), If(wavers(s), 0, 1), 3))
STUDENT_SIDE = And(
    for_all(s, Implies(wavers(s), on_ring(s))),
    for_all(s, students.tier(s, None) == 2),
    for_all(s, c, students.tier(s, c) == _tier),
)
"""A student lists the coveted school, then its own, then ∅. A waverer has the first two tied."""


# Truths, and what one policy does on them.


@dataclass(frozen=True)
class TieBroken(OtherTruth):
    """The preferences that go by the tiers, within a tier by `place`, and last by any fixed ranks."""

    place: Callable[[Term, Term], Term]

    def prefers(self, agent: Term, first: Term, second: Term) -> Formula:
        """Whether the agent prefers the first option to the second."""
        better = FALSE
        for key in (self.side.rank, self.place, self.side.tier):
            one, other = key(agent, first), key(agent, second)
            better = Or(one < other, And(one == other, better))
        return better


class Ranked(OtherTruth):
    """Preferences for one side that have symbols of their own for their ranks."""

    def __init__(self, name: str, side: Side) -> None:
        super().__init__(side)
        self.ranks = side.with_other_ranks(name)

    def prefers(self, agent: Term, first: Term, second: Term) -> Formula:
        """Whether the agent prefers the first option to the second."""
        return self.ranks.prefers(agent, first, second)


class Truth:
    """Everyone's preferences, with symbols for the run on them of the one policy that is under discussion."""

    def __init__(self, name: str) -> None:
        self.students, self.schools = Ranked(name, students), Ranked(name, schools)
        self.holds = z3.Function(f"{name}_holds", Student, School, BOOL)
        """Whether the policy holds an interview."""
        self.time = z3.Function(f"{name}_time", Student, School, INT)
        """When it does."""
        self.result = assignment(f"{name}_result")

    def breaks_ties(self, by_student: Symbol, by_school: Symbol) -> Formula:
        """Say that this is the truth in which each side orders a tier by these places, lower being better."""
        return And(
            self.students.agrees(TieBroken(students, by_student), s, c, d, lambda _: TRUE),
            self.schools.agrees(TieBroken(schools, by_school), c, s, t, lambda _: TRUE),
        )

    def refines_tiers(self) -> Formula:
        """Whether the preferences are strict orders that refine the tiers."""
        return And(is_profile(self.students.ranks, s, c, d), is_profile(self.schools.ranks, c, s, t))

    def is_stable(self, matching: Assignment) -> Formula:
        """Whether the matching is stable under this truth."""
        return is_stable(matching, self.students, self.schools)

    def looks_like(self, other: "Truth", interviews: Symbol) -> Formula:
        """Whether these interviews have the same outcomes under both truths."""
        return And(
            self.students.agrees(other.students, s, c, d, lambda school: interviews(s, school)),
            self.schools.agrees(other.schools, c, s, t, lambda student: interviews(student, c)),
        )


_by_student, _by_school = (side.with_other_ranks("any_place").rank for side in (students, schools))
TIE_BREAKING_GIVES_A_PROFILE = And(
    TieBroken(students, _by_student).is_profile(s, c, d, e),
    TieBroken(schools, _by_school).is_profile(c, s, t, u),
)
"""So there is a truth that `breaks_ties` by any places that one likes."""


def are_equal(one: Assignment, other: Assignment) -> Formula:
    """Whether two assignments are the same."""
    return And(for_all(s, c, one.has(s, c) == other.has(s, c)), for_all(c, one.load(c) == other.load(c)))


def asks_alike(one: Truth, other: Truth, *pair: Term) -> Formula:
    """Say that a policy goes by the outcomes so far.

    If it holds this interview on one truth, it does on another that has given the same outcomes until then.
    """

    def is_earlier(student: Term, school: Term) -> Formula:
        return And(one.holds(student, school), one.time(student, school) < one.time(*pair))

    return Implies(And(one.holds(*pair), one.looks_like(other, is_earlier)), other.holds(*pair))


def ends_alike(one: Truth, other: Truth) -> Formula:
    """Say that a policy returns the same on two truths if all its interviews have the same outcomes."""
    return Implies(one.looks_like(other, one.holds), are_equal(one.result, other.result))


def is_cautious(truth: Truth) -> Formula:
    """Say that the policy's matching is stable, and that each of its pairs has interviewed."""
    matched = truth.result.has(s, c)
    return And(truth.is_stable(truth.result), for_all(s, c, Implies(matched, truth.holds(s, c))))


def is_no_worse(truth: Truth, other: Assignment) -> Formula:
    """Say what student-optimality means for one other matching: if it is stable, nobody prefers it."""
    as_good = exists(d, And(truth.result.has(s, d), Not(truth.students.prefers(s, c, d))))
    return Implies(truth.is_stable(other), for_all(s, c, Implies(other.has(s, c), as_good)))


# The conclusions.


def wastes(truth: Truth) -> Formula:
    """`degree-1`: on this truth the policy holds an interview outside Ω."""
    return exists(s, c, And(truth.holds(s, c), Not(in_omega(truth.result, s, c))))


def is_certificate(interviews: Symbol, matching: Assignment, possible: Truth, stable: Assignment) -> Formula:
    """Whether the interviews include the matching, and leave it the only stable one.

    `possible` stands for any truth that gives the interviews the same outcomes, and `stable` for any matching
    that is stable under it.
    """
    is_included = for_all(s, c, Implies(matching.has(s, c), interviews(s, c)))
    return And(is_included, possible.is_stable(matching), are_equal(stable, matching))


def is_not_minimal(*cases: tuple[Formula, Total, Total]) -> Formula:
    """`degree-2`: on one of some truths, the policy holds more interviews than a cautious certificate has.

    Each case says that some interviews are a certificate, and has the policy's count and theirs.
    """
    return Or([And(is_one, needed.value < held.value) for is_one, held, needed in cases])


def count(name: str, interviews: Symbol) -> Total:
    """Make a symbol of this name for the number of these interviews."""
    return Total((s, c), If(interviews(s, c), 1, 0), z3.Int(name))
