"""The z3 symbols for a mechanism's input: a market, its true preferences, and the sequence of its students.

Students and schools are uninterpreted sorts, and tiers, ranks and capacities are uninterpreted functions, so
a formula speaks of markets of every size at once. An *option* of an agent is an agent of the other side, or
None for the outside option. For example, "every student lists some school" is

    for_all(s, exists(c, students.lists(s, c)))

A sort of z3 always has a member, but a side of a market may be empty. So `INHABITED` says for each sort
whether its members are real, and the quantifiers here treat it as empty if they are not.

Nothing here constrains the symbols. The axioms that make them a market belong to the proof.
"""

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeAlias

import z3

Term: TypeAlias = Any
"""A z3 expression of any sort. z3 has no type annotations."""
Formula: TypeAlias = Any
"""A z3 expression of the Boolean sort."""
Symbol: TypeAlias = Callable[..., Any]
"""A z3 function, or anything else that builds a term from terms."""

Student, School = z3.DeclareSort("Student"), z3.DeclareSort("School")
INT, BOOL = z3.IntSort(), z3.BoolSort()
TRUE, FALSE = z3.BoolVal(True), z3.BoolVal(False)
INHABITED = {"Student": z3.Bool("has_students"), "School": z3.Bool("has_schools")}
"""By the name of a sort: whether the market has any such agent."""


def all_inhabited(terms: Iterable[Term]) -> Formula:
    """Whether the market has an agent of each sort that some of these terms has."""
    return _all_inhabited(frozenset(term.sort().name() for term in terms))


@cache
def _all_inhabited(sorts: frozenset[str]) -> Formula:
    return z3.And(TRUE, *(flag for sort, flag in INHABITED.items() if sort in sorts))


def for_all(*parts: Any) -> Formula:
    """Quantify universally: `for_all(x, y, body)` says that `body` holds for all x and y."""
    return z3.Implies(all_inhabited(parts[:-1]), z3.ForAll(list(parts[:-1]), parts[-1]))


def exists(*parts: Any) -> Formula:
    """Quantify existentially: `exists(x, y, body)` says that `body` holds for some x and y."""
    return z3.And(all_inhabited(parts[:-1]), z3.Exists(list(parts[:-1]), parts[-1]))


def has_sort(value: object, sort: Any) -> bool:
    """Whether `value` is a z3 term of the given sort."""
    return isinstance(value, z3.ExprRef) and bool(value.sort() == sort)


class Side:
    """The symbols for the tiers and the true ranks of the students, or of the schools. Lower is better.

    `own_sort` is the sort of this side's agents, and `other_sort` is the sort of the agents that they rank.
    Sides that differ only in `truth` have the same tiers, and ranks of their own.
    """

    def __init__(self, name: str, own_sort: Any, other_sort: Any, truth: str = "") -> None:
        self.name, self.own_sort, self.other_sort = name, own_sort, other_sort
        self._tier = z3.Function(f"{name}_tier", own_sort, other_sort, INT)
        self._rank = z3.Function(f"{truth}{name}_rank", own_sort, other_sort, INT)
        self._outside_tier = z3.Function(f"{name}_outside_tier", own_sort, INT)
        self._outside_rank = z3.Function(f"{truth}{name}_outside_rank", own_sort, INT)

    def __repr__(self) -> str:
        return self.name

    def with_other_ranks(self, truth: str) -> "Side":
        """Return this side as it is under another truth, whose symbols begin with this name."""
        return Side(self.name, self.own_sort, self.other_sort, f"{truth}_")

    def tier(self, agent: Term, option: Term) -> Term:
        """Return the index of the option's tier. An unlisted option's comes after the outside option's."""
        return self._outside_tier(agent) if option is None else self._tier(agent, option)

    def rank(self, agent: Term, option: Term) -> Term:
        """Return the option's place in the agent's true preference."""
        return self._outside_rank(agent) if option is None else self._rank(agent, option)

    def lists(self, agent: Term, option: Term) -> Formula:
        """Whether the agent has the option in the tier of the outside option or in a higher one."""
        return TRUE if option is None else self.tier(agent, option) <= self.tier(agent, None)

    def prefers(self, agent: Term, first: Term, second: Term) -> Formula:
        """Whether the agent truly prefers the first option to the second."""
        return self.rank(agent, first) < self.rank(agent, second)

    def accepts(self, agent: Term, option: Term) -> Formula:
        """Whether the agent truly prefers the option to the outside option."""
        return self.prefers(agent, option, None)


students, schools = Side("student", Student, School), Side("school", School, Student)
capacity = z3.Function("capacity", School, INT)
position = z3.Function("position", Student, INT)
"""A student's place in the sequence."""
