"""The lemma that every cautious certificate contains Ω.

Let μ be stable, and let a pair in its Ω be missing from interviews that include μ's own pairs. Move each of
the two to the top of its tier at the other. That is a profile, the interviews cannot tell it from the truth,
and in it the pair blocks μ. So the interviews were no certificate.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

import z3
from z3 import And, Implies, Not, Or

from verify.engines.proof.vocabulary import (
    ANY_STABLE,
    Formula,
    Side,
    c,
    d,
    e,
    every,
    in_omega,
    is_stable,
    now,
    s,
    schools,
    students,
    t,
    the_school,
    the_student,
    u,
)


@dataclass(frozen=True)
class _Promoted:
    """A side's true preferences, except that `agent` has `option` at the top of its tier. None is ∅."""

    side: Side
    agent: Any
    option: Any

    def tier(self, agent: Any, option: Any) -> Formula:
        return self.side.outside_tier(agent) if option is None else self.side.tier(agent, option)

    def rank(self, agent: Any, option: Any) -> Formula:
        return self.side.outside_rank(agent) if option is None else self.side.rank(agent, option)

    def _moved(self, agent: Any, option: Any) -> Formula:
        return z3.BoolVal(False) if option is None else And(agent == self.agent, option == self.option)

    def prefers(self, agent: Any, first: Any, second: Any) -> Formula:
        within = Or(self._moved(agent, first), self.rank(agent, first) < self.rank(agent, second))
        tied = And(
            self.tier(agent, first) == self.tier(agent, second), Not(self._moved(agent, second)), within
        )
        return Or(self.tier(agent, first) < self.tier(agent, second), tied)

    def accepts(self, agent: Any, option: Any) -> Formula:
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
                Implies(self.tier(agent, x) < self.tier(agent, y), self.prefers(agent, x, y)),
            ]
        return every(agent, *variables, And(laws))

    def agrees(self, agent: Any, first: Any, second: Any, seen: Any) -> Formula:
        """It orders those whom the agent has `seen`, and ∅, as the truth does."""
        laws = [
            Implies(
                And([seen(option) for option in (x, y) if option is not None] or [True]),
                self.prefers(agent, x, y) == (self.rank(agent, x) < self.rank(agent, y)),
            )
            for x, y in product((first, None), (second, None))
        ]
        return every(agent, first, second, And(laws))


_STUDENTS, _SCHOOLS = (
    _Promoted(students, the_student, the_school),
    _Promoted(schools, the_school, the_student),
)

SUPPOSITION = And(
    is_stable(ANY_STABLE),
    every(s, c, Implies(ANY_STABLE.has(s, c), now.interviewed(s, c))),
    in_omega(ANY_STABLE, the_student, the_school),
    Not(now.interviewed(the_student, the_school)),
)

STEPS = {
    "promoting a missing pair of Ω gives a profile": And(
        _STUDENTS.is_profile(s, c, d, e), _SCHOOLS.is_profile(c, s, t, u)
    ),
    "the interviews cannot tell that profile from the truth": And(
        _STUDENTS.agrees(s, c, d, lambda school: now.interviewed(s, school)),
        _SCHOOLS.agrees(c, s, t, lambda student: now.interviewed(student, c)),
    ),
    "in that profile the matching is not stable": Not(is_stable(ANY_STABLE, _STUDENTS, _SCHOOLS)),
}
