"""The lemma that every cautious certificate contains Ω.

Let μ be stable, and let a pair in its Ω be missing from interviews that include μ's own pairs. Move each of
the two to the top of its tier at the other. That is a profile, the interviews cannot tell it from the truth,
and in it the pair blocks μ. So the interviews were no certificate.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from itertools import product
from typing import Any

import z3
from z3 import And, Implies, Not, Or

from verify.proof.all_sizes.theorems import M, c, d, e, in_omega, is_stable, s, t, u
from verify.translator.vocabulary import BOOL, Formula, School, Side, Student, for_all, schools, students

the_student, the_school = z3.Const("the_student", Student), z3.Const("the_school", School)
_held = z3.Function("certificate", Student, School, BOOL)


@dataclass(frozen=True)
class Tastes(ABC):
    """Other true preferences for one side, with the same tiers. None is ∅."""

    side: Side

    @abstractmethod
    def prefers(self, agent: Any, first: Any, second: Any) -> Formula:
        """The first is better than the second."""

    def accepts(self, agent: Any, option: Any) -> Formula:
        """The option is better than ∅."""
        return self.prefers(agent, option, None)

    def is_profile(self, agent: Any, *variables: Any) -> Formula:
        """It is a strict total order on the options and ∅, and it refines the tiers."""
        laws = []
        for x, y, z in product(*((variable, None) for variable in variables)):
            same = x == y if x is not None and y is not None else x is y
            laws += [
                Not(self.prefers(agent, x, x)),
                Or(same, self.prefers(agent, x, y), self.prefers(agent, y, x)),
                Implies(And(self.prefers(agent, x, y), self.prefers(agent, y, z)), self.prefers(agent, x, z)),
                Implies(self.side.tier(agent, x) < self.side.tier(agent, y), self.prefers(agent, x, y)),
            ]
        return for_all(agent, *variables, And(laws))

    def agrees(self, truth: Any, agent: Any, first: Any, second: Any, seen: Any) -> Formula:
        """It orders those whom the agent has `seen`, and ∅, as `truth` does."""
        laws = [
            Implies(
                And([seen(option) for option in (x, y) if option is not None] or [True]),
                self.prefers(agent, x, y) == truth.prefers(agent, x, y),
            )
            for x, y in product((first, None), (second, None))
        ]
        return for_all(agent, first, second, And(laws))


@dataclass(frozen=True)
class _Promoted(Tastes):
    """The truth, except that `agent` has `option` at the top of its tier."""

    agent: Any
    option: Any

    def _moved(self, agent: Any, option: Any) -> Formula:
        return z3.BoolVal(False) if option is None else And(agent == self.agent, option == self.option)

    def prefers(self, agent: Any, first: Any, second: Any) -> Formula:
        within = Or(self._moved(agent, first), self.side.rank(agent, first) < self.side.rank(agent, second))
        tied = And(
            self.side.tier(agent, first) == self.side.tier(agent, second),
            Not(self._moved(agent, second)),
            within,
        )
        return Or(self.side.tier(agent, first) < self.side.tier(agent, second), tied)


_STUDENTS, _SCHOOLS = (
    _Promoted(students, the_student, the_school),
    _Promoted(schools, the_school, the_student),
)

SUPPOSITION = And(
    is_stable(M),
    for_all(s, c, Implies(M.has(s, c), _held(s, c))),
    in_omega(M, the_student, the_school),
    Not(_held(the_student, the_school)),
)

STEPS = {
    "promoting a missing pair of Ω gives a profile": And(
        _STUDENTS.is_profile(s, c, d, e), _SCHOOLS.is_profile(c, s, t, u)
    ),
    "the interviews cannot tell that profile from the truth": And(
        _STUDENTS.agrees(students, s, c, d, lambda school: _held(s, school)),
        _SCHOOLS.agrees(schools, c, s, t, lambda student: _held(student, c)),
    ),
    "in that profile the matching is not stable": Not(is_stable(M, _STUDENTS, _SCHOOLS)),
}
