"""The invariants: named facts that are true at the head of every loop of the mechanism.

They speak of the mechanism's attributes by name, but of no local by name, so they also fit an edited copy.
Each function at the end has those of one lemma. The solver checks them, so a wrong one cannot prove anything.
"""

import ast
from collections.abc import Callable
from typing import TypeAlias

from z3 import And, If, Implies, Not, Or

from verify.proof.all_sizes.theorems import Assignment, M, c, contested, d, s, stage, t
from verify.translator.paths import State
from verify.translator.program import CutPoint, Program
from verify.translator.refusals import Untranslatable
from verify.translator.vocabulary import (
    BOOL,
    FALSE,
    INT,
    Formula,
    School,
    Student,
    Term,
    capacity,
    exists,
    for_all,
    schools,
    students,
)

_REQUIRED_FIELDS = {
    "self.tiers_taken": ("a number for each student", [Student, INT]),
    "self.last_tier": ("a number for each school", [School, INT]),
    "self.shortlist": ("a RankedSet for each student", [Student, School, BOOL]),
    "self.candidates": ("a RankedSet for each school", [School, Student, BOOL]),
    "self.held": ("a RankedSet for each school", [School, Student, BOOL]),
    "self.held.size": ("known, by changing one member at a time", [School, INT]),
}
"""What each field must be: in words, and as the sorts of its indices and its value."""


def check_attributes(program: Program) -> None:
    """Raise Untranslatable unless the program has all the fields that the invariants speak of."""
    if "applied" not in program.varying and "self.held" in program.varying:
        accesses = (access for step in program.transitions for access in step.path.accesses)
        line = next(access.line for access in accesses if access.written and access.name == "self.held")
        raise Untranslatable(
            'applications are counted by `yield Step("apply", student, school)`, which is missing', line
        )
    for name, (what, sorts) in _REQUIRED_FIELDS.items():
        field = program.state.get(name)
        if field is None or [part.sort() for part in (*field.variables, field.term)] != sorts:
            line = program.transitions[0].path.lines[0]
            raise Untranslatable(f"the invariants need `{name}`, under that name, to be {what}", line)


class StateView:
    """A symbolic state in the terms that the invariants use. `point` is the loop's head that it is at."""

    def __init__(self, state: State, point: CutPoint | None) -> None:
        self._state = state
        self._served = [state[str(slot)]() for slot in point.slots if slot.sort() == Student] if point else []
        self.at_while_loop = point is not None and isinstance(point.loop, ast.While)
        self.started, self.interviewed = state["started"], state["interviewed"]
        self.applied, self.applied_twice = state["applied"], state["applied_twice"]()
        self.tiers_taken, self.last_tier = state["self.tiers_taken"], state["self.last_tier"]
        self.shortlisted, self.outside_shortlisted = state["self.shortlist"], state["self.shortlist.outside"]
        self.matching = Assignment(self.held, self.load)

    def served(self, student: Term) -> Formula:
        """Whether the student is being served: a local that is still to be read holds it."""
        return Or(FALSE, *(student == local for local in self._served))

    def candidate(self, student: Term, school: Term) -> Formula:
        """Whether the student is among the school's candidates, the paper's I'_c."""
        return self._state["self.candidates"](school, student)

    def held(self, student: Term, school: Term) -> Formula:
        """Whether the school holds the student, so that the pair is in the paper's X'."""
        return self._state["self.held"](school, student)

    def load(self, school: Term) -> Term:
        """Return the number of students that the school holds."""
        return self._state["self.held.size"](school) - If(self._state["self.held.outside"](school), 1, 0)

    def in_tiers(self, student: Term, school: Term) -> Formula:
        """Whether the school has not been struck from the student's tiers."""
        return And(schools.lists(school, student), schools.tier(school, student) <= self.last_tier(school))

    def reached(self, student: Term, school: Term) -> Formula:
        """Whether the student has taken the tier that the school is in."""
        return students.tier(student, school) < self.tiers_taken(student)

    def lost(self, student: Term, school: Term) -> Formula:
        """Whether the student lists the school and is acceptable to it, but can no longer apply to it."""
        to_come = And(Not(self.reached(student, school)), self.in_tiers(student, school))
        possible = And(students.lists(student, school), schools.accepts(school, student))
        return And(possible, Not(self.shortlisted(student, school)), Not(to_come))

    def current(self, student: Term) -> Formula:
        """Whether no later stage than the student's has begun."""
        return for_all(t, Implies(self.started(t), stage(t) <= stage(student)))

    def unmatched(self, student: Term) -> Formula:
        """Whether the student has been served, and no school holds it."""
        return And(self.started(student), Not(self.served(student)), for_all(d, Not(self.held(student, d))))


Invariants: TypeAlias = Callable[[StateView], dict[str, Formula]]


def mechanics(x: StateView) -> dict[str, Formula]:
    """Return the invariants that hold in any market and order."""
    held, listed, lost = x.held(s, c), x.shortlisted(s, c), x.lost(s, c)
    return {
        "one-is-served": for_all(s, t, Implies(And(x.served(s), x.served(t)), s == t)),
        "served-has-started": for_all(s, Implies(x.served(s), x.started(s))),
        "served-is-not-held": for_all(s, c, Not(And(x.served(s), held))),
        "waiting-took-no-tier": for_all(s, Or(x.started(s), x.tiers_taken(s) == 0)),
        "tiers-taken-not-negative": for_all(s, x.tiers_taken(s) >= 0),
        "tiers-taken-exist": for_all(s, x.tiers_taken(s) <= students.tier(s, None) + 1),
        "outside-comes-last": for_all(s, x.outside_shortlisted(s) == x.reached(s, None)),
        "no-seat-in-no-tier": for_all(s, c, Implies(x.in_tiers(s, c), capacity(c) > 0)),
        "interviewed-was-reached": for_all(s, c, Implies(x.interviewed(s, c), x.reached(s, c))),
        "shortlisted-has-interviewed": for_all(s, c, Implies(listed, x.interviewed(s, c))),
        "shortlisted-accepts": for_all(s, c, Implies(listed, schools.accepts(c, s))),
        "shortlisted-has-a-seat": for_all(s, c, Implies(listed, capacity(c) > 0)),
        "shortlisted-in-last-tier-taken": for_all(
            s, c, Implies(listed, students.tier(s, c) + 1 == x.tiers_taken(s))
        ),
        "shortlisted-is-candidate": for_all(s, c, Implies(listed, x.candidate(s, c))),
        "held-is-shortlisted": for_all(s, c, Implies(held, listed)),
        "held-is-acceptable": for_all(s, c, Implies(held, students.accepts(s, c))),
        "held-tops-shortlist": for_all(
            s, c, d, Implies(And(held, x.shortlisted(s, d)), Not(students.prefers(s, d, c)))
        ),
        "held-has-applied": for_all(s, c, Implies(held, x.applied(s, c))),
        "applied-was-reached": for_all(s, c, Implies(x.applied(s, c), x.reached(s, c))),
        "rejected-is-struck": for_all(s, c, Implies(And(x.applied(s, c), listed), held)),
        "none-applied-twice": Not(x.applied_twice),
        "within-capacity": for_all(c, x.load(c) <= capacity(c)),
        "unmatched-reached-outside": for_all(s, Implies(x.unmatched(s), x.outside_shortlisted(s))),
        "unmatched-wants-nothing-left": for_all(
            s, c, Implies(And(x.unmatched(s), listed), Not(students.accepts(s, c)))
        ),
        "lost-is-full": for_all(s, c, Implies(lost, x.load(c) == capacity(c))),
        "lost-holds-better": for_all(s, t, c, Implies(And(lost, x.held(t, c)), schools.prefers(c, t, s))),
    }


def optimality(x: StateView) -> dict[str, Formula]:
    """Return the invariant that also holds if M is any stable matching."""
    return {"stable-school-not-lost": for_all(s, c, Implies(M.has(s, c), Not(x.lost(s, c))))}


def economy(x: StateView) -> dict[str, Formula]:
    """Return the invariants that also hold if the order respects the tiers (`lemmas.RESPECTS_TIERS`)."""
    full, tier, last = And(capacity(c) > 0, x.load(c) == capacity(c)), schools.tier(c, s), x.last_tier(c)
    may_apply = And(x.served(s), contested(c), schools.lists(c, s), Not(x.applied(s, c)))
    return {
        "reached-has-interviewed": for_all(
            s, c, Implies(And(x.reached(s, c), x.in_tiers(s, c)), x.interviewed(s, c))
        ),
        "interviewed-is-listed": for_all(s, c, Implies(x.interviewed(s, c), schools.lists(c, s))),
        "interviewed-has-a-seat": for_all(s, c, Implies(x.interviewed(s, c), capacity(c) > 0)),
        "free-seat-strikes-none": for_all(c, Implies(x.load(c) < capacity(c), schools.tier(c, None) <= last)),
        "full-strikes-lower-tiers": for_all(c, Implies(full, exists(s, And(x.held(s, c), last <= tier)))),
        "stages-in-turn": for_all(s, t, Implies(And(x.started(t), Not(x.started(s))), stage(t) <= stage(s))),
        # The step that the published proof of Theorem 2 takes for granted.
        "earlier-stages-are-final": for_all(s, c, Implies(may_apply, x.current(s))),
        "no-interview-wasted": for_all(s, c, Implies(x.interviewed(s, c), tier <= last)),
    }
