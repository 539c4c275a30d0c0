"""The five lemmas that the theorems rest on.

"mechanics", "optimality" and "economy" are sets of invariants, proved by induction over a run. "termination"
has a *measure*, a number that every step lowers. "lower bound" is about no code: it says that every cautious
certificate contains Ω. `obligations` turns each into formulas for the solver.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import z3
from z3 import And, If, Implies, Not, Or

from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes import invariants
from verify.proof.all_sizes.finite_sets import FiniteSet, Total
from verify.proof.all_sizes.invariants import Invariants, StateView
from verify.proof.all_sizes.theorems import (
    EDGES_GO_FORWARD,
    IN_ORDER,
    TIED,
    Assignment,
    M,
    c,
    contested,
    d,
    e,
    in_omega,
    is_stable,
    list_length,
    s,
    stage,
    t,
    u,
)
from verify.translator.vocabulary import (
    BOOL,
    FALSE,
    TRUE,
    Formula,
    School,
    Side,
    Student,
    Symbol,
    Term,
    all_inhabited,
    for_all,
    schools,
    students,
)

# The lemmas that are proved by induction.

RESPECTS_TIERS = And(
    IN_ORDER,
    EDGES_GO_FORWARD,
    for_all(c, d, s, t, Implies(And(TIED, c != d, contested(d), schools.lists(d, t)), stage(s) <= stage(t))),
)
"""At a contested school, a higher tier is in an earlier stage. And a student is in no later stage than one
whom the school ties with it and whom another contested school lists."""


def students_at(matching: Assignment, school: Term) -> FiniteSet:
    """Return the set of students whom the matching assigns to the school."""
    return FiniteSet(lambda student: matching.has(student, school), matching.load(school))


def _listed_by(school: Term) -> FiniteSet:
    return FiniteSet(lambda student: schools.lists(school, student), list_length(school))


@dataclass(frozen=True)
class InductiveLemma:
    """The statement that, if `assumption` is true, `invariants` hold at the head of every loop."""

    assumption: Formula
    invariants: Invariants
    set_facts: Callable[[FiniteSet, Term], Sequence[Formula]]
    """Given the students that a school holds, and the school: the facts of `finite_sets` that are needed."""
    general_facts: tuple[Formula, ...] = ()
    """The facts of `finite_sets` that are needed whichever school a step chooses."""


INDUCTIVE = {
    "mechanics": InductiveLemma(TRUE, invariants.mechanics, lambda held, _: [sets.empty(held)]),
    "optimality": InductiveLemma(
        is_stable(M),
        invariants.optimality,
        lambda held, school: [sets.exchange(held, students_at(M, school))],
        (for_all(c, sets.empty(students_at(M, c))),),
    ),
    "economy": InductiveLemma(
        RESPECTS_TIERS,
        invariants.economy,
        lambda held, school: [sets.subset(held, _listed_by(school)), sets.exchange(held, _listed_by(school))],
    ),
}
"""The proof of each may use the invariants of "mechanics"."""


# Termination.


@dataclass(frozen=True)
class Measure:
    """A count of what a run may still do: start and finish with a student, take a tier, or apply."""

    totals: tuple[Total, Total]
    """The sum over the students and the sum over the pairs that make up `value`."""
    value: Term

    @classmethod
    def of(cls, state: StateView, name: str) -> "Measure":
        """Return the measure of a state. `name` keeps its symbols apart from those of another state."""
        left_for_student = If(state.started(s), 0, 2) + students.tier(s, None) + 1 - state.tiers_taken(s)
        left_for_pair = If(And(students.lists(s, c), Not(state.applied(s, c))), 1, 0)
        by_student = Total((s,), left_for_student, z3.Int(f"{name}_students"))
        by_pair = Total((s, c), left_for_pair, z3.Int(f"{name}_pairs"))
        left_to_finish = 1 if state.at_while_loop else 0
        return cls((by_student, by_pair), by_student.value + by_pair.value + left_to_finish)


# The lower bound. Let M be stable, and let a pair in its Ω be missing from interviews that include M's own
# pairs. Promote each of the two to the top of its tier at the other. That is a profile, the interviews cannot
# tell it from the truth, and in it the pair blocks M. So the interviews were no certificate.

the_student, the_school = z3.Const("the_student", Student), z3.Const("the_school", School)
"""The missing pair."""
_in_certificate = z3.Function("certificate", Student, School, BOOL)


@dataclass(frozen=True)
class OtherTruth(ABC):
    """Preferences for one side that a proof builds in place of the true ones. The option None is ∅."""

    side: Side

    @abstractmethod
    def prefers(self, agent: Term, first: Term, second: Term) -> Formula:
        """Whether the agent prefers the first option to the second."""

    def accepts(self, agent: Term, option: Term) -> Formula:
        """Whether the agent prefers the option to ∅."""
        return self.prefers(agent, option, None)

    def is_profile(self, agent: Term, *options: Term) -> Formula:
        """Whether each agent's preference is a strict total order that refines its tiers.

        The arguments are the variables to quantify over: one of this side, and three of the other.
        """
        laws = []
        for x, y, z in product(*((option, None) for option in options)):
            same = x == y if x is not None and y is not None else x is y
            laws += [
                Not(self.prefers(agent, x, x)),
                Or(same, self.prefers(agent, x, y), self.prefers(agent, y, x)),
                Implies(And(self.prefers(agent, x, y), self.prefers(agent, y, z)), self.prefers(agent, x, z)),
                Implies(self.side.tier(agent, x) < self.side.tier(agent, y), self.prefers(agent, x, y)),
            ]
        return for_all(agent, *options, And(laws))

    def agrees(
        self, truth: "Side | OtherTruth", agent: Term, first: Term, second: Term, has_met: Symbol
    ) -> Formula:
        """Whether each agent orders ∅ and the options that it `has_met` as it does in `truth`.

        `agent`, `first` and `second` are the variables to quantify over.
        """
        laws = []
        for x, y in ((first, second), (first, None), (None, second)):
            met = [option for option in (x, y) if option is not None]
            is_same = self.prefers(agent, x, y) == truth.prefers(agent, x, y)
            laws.append(for_all(agent, *met, Implies(And(*map(has_met, met)), is_same)))
        return And(laws)


@dataclass(frozen=True)
class _Promoted(OtherTruth):
    """The true preferences, except that `agent` has `option` at the top of its tier."""

    agent: Term
    option: Term

    def _is_promoted(self, agent: Term, option: Term) -> Formula:
        return FALSE if option is None else And(agent == self.agent, option == self.option)

    def prefers(self, agent: Term, first: Term, second: Term) -> Formula:
        tier = self.side.tier
        is_ahead = Or(self._is_promoted(agent, first), self.side.prefers(agent, first, second))
        wins_tie = And(
            tier(agent, first) == tier(agent, second), Not(self._is_promoted(agent, second)), is_ahead
        )
        return Or(tier(agent, first) < tier(agent, second), wins_tie)


_STUDENTS = _Promoted(students, the_student, the_school)
_SCHOOLS = _Promoted(schools, the_school, the_student)

A_PAIR_IS_MISSING = And(
    all_inhabited([the_student, the_school]),
    is_stable(M),
    for_all(s, c, Implies(M.has(s, c), _in_certificate(s, c))),
    in_omega(M, the_student, the_school),
    Not(_in_certificate(the_student, the_school)),
)
LOWER_BOUND_GOALS = {
    "promoting a missing pair of Ω gives a profile": And(
        _STUDENTS.is_profile(s, c, d, e), _SCHOOLS.is_profile(c, s, t, u)
    ),
    "the interviews cannot tell that profile from the truth": And(
        _STUDENTS.agrees(students, s, c, d, lambda school: _in_certificate(s, school)),
        _SCHOOLS.agrees(schools, c, s, t, lambda student: _in_certificate(student, c)),
    ),
    "in that profile the matching is not stable": Not(is_stable(M, _STUDENTS, _SCHOOLS)),
}
"""What must follow from `A_PAIR_IS_MISSING`, by the name of the obligation."""
