"""The symbols of the proof: two uninterpreted sorts, a market with its truth, and the state of LDA."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

import z3
from z3 import And, Implies, Not, Or

Formula: TypeAlias = Any
Symbol: TypeAlias = Callable[..., Any]

Student, School = z3.DeclareSort("Student"), z3.DeclareSort("School")
_INT, _BOOL = z3.IntSort(), z3.BoolSort()

# Variables to quantify over.
s, t, u = z3.Consts("s t u", Student)
c, d, e = z3.Consts("c d e", School)

# The agents that a step, or a claim about the end, speaks of. They are arbitrary.
the_student, the_school = z3.Const("the_student", Student), z3.Const("the_school", School)
any_school = z3.Const("any_school", School)


def every(*parts: Any) -> Formula:
    """For all the variables, the last argument."""
    return z3.ForAll(list(parts[:-1]), parts[-1])


def some(*parts: Any) -> Formula:
    """For some values of the variables, the last argument."""
    return z3.Exists(list(parts[:-1]), parts[-1])


class Side:
    """One side's tiers and true ranks, lower being better. The outside option has its own two symbols."""

    def __init__(self, name: str, own: Any, other: Any) -> None:
        self.tier = z3.Function(f"{name}_tier", own, other, _INT)
        self.rank = z3.Function(f"{name}_rank", own, other, _INT)
        self.outside_tier = z3.Function(f"{name}_outside_tier", own, _INT)
        self.outside_rank = z3.Function(f"{name}_outside_rank", own, _INT)

    def lists(self, agent: Any, option: Any) -> Formula:
        """The option is not in a tier below the outside option."""
        return self.tier(agent, option) <= self.outside_tier(agent)

    def accepts(self, agent: Any, option: Any) -> Formula:
        """The option is truly better than the outside option."""
        return self.rank(agent, option) < self.outside_rank(agent)

    def prefers(self, agent: Any, first: Any, second: Any) -> Formula:
        """The first is truly better than the second."""
        return self.rank(agent, first) < self.rank(agent, second)

    def is_profile(self, agent: Any, first: Any, second: Any) -> Formula:
        """Ranks are strict and refine the tiers. The arguments are the variables to use."""
        tier, outside = self.tier(agent, first), self.outside_tier(agent)
        return And(
            every(agent, outside >= 0),
            every(
                agent,
                first,
                And(
                    tier >= 0,
                    self.rank(agent, first) != self.outside_rank(agent),
                    Implies(tier < outside, self.accepts(agent, first)),
                    Implies(tier > outside, Not(self.accepts(agent, first))),
                ),
            ),
            every(
                agent,
                first,
                second,
                And(
                    Implies(self.rank(agent, first) == self.rank(agent, second), first == second),
                    Implies(tier < self.tier(agent, second), self.prefers(agent, first, second)),
                ),
            ),
        )


students, schools = Side("student", Student, School), Side("school", School, Student)
capacity = z3.Function("capacity", School, _INT)
list_length = z3.Function("list_length", School, _INT)
"""The size of S_c."""
stage = z3.Function("stage", Student, _INT)

MARKET = And(students.is_profile(s, c, d), schools.is_profile(c, s, t), every(c, capacity(c) >= 0))


def contested(school: Any) -> Formula:
    """The school has a seat, but not one for everyone it lists."""
    return And(capacity(school) > 0, capacity(school) < list_length(school))


@dataclass(frozen=True)
class Assignment:
    """Who is at which school, and how many are at each."""

    has: Symbol
    load: Symbol


def is_stable(matching: Assignment, of_students: Any = students, of_schools: Any = schools) -> Formula:
    """Definitions 1 to 4, under the given preferences."""
    has, load = matching.has, matching.load
    wants = And(of_students.accepts(s, c), every(d, Implies(has(s, d), of_students.prefers(s, c, d))))
    closed = And(load(c) == capacity(c), every(t, Implies(has(t, c), of_schools.prefers(c, t, s))))
    return And(
        every(s, c, d, Implies(And(has(s, c), has(s, d)), c == d)),
        every(c, load(c) <= capacity(c)),
        every(s, c, Implies(has(s, c), And(of_students.accepts(s, c), of_schools.accepts(c, s)))),
        every(s, c, Or(Not(wants), Not(of_schools.accepts(c, s)), closed)),
    )


def in_omega(matching: Assignment, student: Any, school: Any) -> Formula:
    """The pair is in the Ω of `matching`."""
    has, tier = matching.has, students.tier(student, school)
    return And(
        schools.lists(school, student),
        students.lists(student, school),
        every(d, Implies(has(student, d), tier <= students.tier(student, d))),
        Or(
            matching.load(school) < capacity(school),
            some(t, And(has(t, school), schools.tier(school, student) <= schools.tier(school, t))),
        ),
    )


ANY_STABLE = Assignment(z3.Function("M", Student, School, _BOOL), z3.Function("M_load", School, _INT))
"""An arbitrary stable matching, to compare LDA's with."""


@dataclass(frozen=True)
class State:
    """LDA between two steps."""

    started: Symbol
    active: Symbol
    """The student who is at step 1, or will be once the school that rejected it has done step 4."""
    unmatched: Symbol
    tiers_taken: Symbol
    outside_shortlisted: Symbol
    interviewed: Symbol
    shortlisted: Symbol
    struck: Symbol
    held: Symbol
    applied: Symbol
    load: Symbol
    due: Symbol
    """The school that has still to do step 3 or 4."""

    @classmethod
    def named(cls, prefix: str) -> "State":
        """A state of fresh symbols."""
        return cls(
            **{
                name: z3.Function(
                    prefix + name, *(v.sort() for v in variables), _INT if name in _COUNTS else _BOOL
                )
                for name, variables in ARGUMENTS.items()
            }
        )

    @property
    def matching(self) -> Assignment:
        """The paper's X'."""
        return Assignment(self.held, self.load)


_COUNTS = ("tiers_taken", "load")
ARGUMENTS = dict(zip((f.name for f in fields(State)), [(s,)] * 5 + [(s, c)] * 5 + [(c,)] * 2, strict=True))
now, after = State.named(""), State.named("next_")
