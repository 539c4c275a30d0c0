"""What a mechanism is given, as symbols: a market with its truth, and the sequence of its students."""

from collections.abc import Callable
from typing import Any, TypeAlias

import z3

Term: TypeAlias = Any
Formula: TypeAlias = Any
Symbol: TypeAlias = Callable[..., Any]

Student, School = z3.DeclareSort("Student"), z3.DeclareSort("School")
INT, BOOL = z3.IntSort(), z3.BoolSort()
TRUE, FALSE = z3.BoolVal(True), z3.BoolVal(False)


def every(*parts: Any) -> Formula:
    """For all the variables, the last argument."""
    return z3.ForAll(list(parts[:-1]), parts[-1])


def some(*parts: Any) -> Formula:
    """For some values of the variables, the last argument."""
    return z3.Exists(list(parts[:-1]), parts[-1])


class Side:
    """One side's tiers and true ranks, lower being better. As in the code, None is the outside option."""

    def __init__(self, name: str, own: Any, other: Any) -> None:
        self.name, self.own, self.other = name, own, other
        self._tier, self._rank = (z3.Function(f"{name}_{what}", own, other, INT) for what in ("tier", "rank"))
        self._outside_tier = z3.Function(f"{name}_outside_tier", own, INT)
        self._outside_rank = z3.Function(f"{name}_outside_rank", own, INT)

    def __repr__(self) -> str:
        return self.name

    def tier(self, agent: Term, option: Term) -> Term:
        """The index of the option's tier. Whoever is unlisted has one after the outside option's."""
        return self._outside_tier(agent) if option is None else self._tier(agent, option)

    def rank(self, agent: Term, option: Term) -> Term:
        """The option's place in the truth."""
        return self._outside_rank(agent) if option is None else self._rank(agent, option)

    def lists(self, agent: Term, option: Term) -> Formula:
        """The option is not in a tier below the outside option."""
        return TRUE if option is None else self.tier(agent, option) <= self.tier(agent, None)

    def prefers(self, agent: Term, first: Term, second: Term) -> Formula:
        """The first is truly better than the second."""
        return self.rank(agent, first) < self.rank(agent, second)

    def accepts(self, agent: Term, option: Term) -> Formula:
        """The option is truly better than the outside option."""
        return self.prefers(agent, option, None)


students, schools = Side("student", Student, School), Side("school", School, Student)
capacity = z3.Function("capacity", School, INT)
position = z3.Function("position", Student, INT)
"""A student's place in the sequence."""
