"""Symbolic values: what a Python expression evaluates to during symbolic execution.

    Python                        Symbolic value
    3, True, student              a z3 term of the sort Int, Bool or Student
    None, "apply", (a, b)         None, the same string, a tuple of symbolic values
    market.schools[c]             Ref("tiers", schools, c)
    [c for c in tier if ...]      a SymbolicList
    Step("apply", s, c)           a SymbolicStep
    [], {}, {s: c for ...}        a Collection
    len(interviews)               an UntrackedNumber

None is never a term. Where a variable may be a school or None, execution branches, so on each path it is
definitely one or the other.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import z3

from verify.translator.refusals import Instead, Unsupported
from verify.translator.vocabulary import FALSE, INT, Formula, Term, has_sort

Value: TypeAlias = Any
"""One of the symbolic values above, or a function, class or generator of the translated file."""


@dataclass(frozen=True, eq=False)
class Ref:
    """A reference to an object whose code is not translated, because `contracts` says what it does.

    The kinds are:

        "market", "knowledge", "sequence"    the three arguments of the mechanism
        "mechanism"                          `self`, the one object that the file may create
        "cell"                               an attribute of `self` that is a number or a truth value
        "mapping", "items"                   a dictionary with a key for each agent of `side`; its `items()`
        "tiers", "level", "groups"           the `Tiers` of `agent`; its attributes of these names
        "known order"                        the `KnownOrder` of `agent`
        "new set", "ranked set"              a `RankedSet` of `agent`, before and after it is put in a table
        any other                            a builtin or an imported name, such as "len" or "Step"
    """

    kind: str
    side: Any = None
    agent: Term = None
    name: str = ""
    """For an attribute of `self` or a part of one, its field in the state, such as "self.held".

    For a mapping of the market or the knowledge, what its values are: "tiers", "capacity" or "known order".
    """


@dataclass(frozen=True, eq=False)
class SymbolicList:
    """A list or tuple in no known order, with at most one item for each agent of a side.

    `[(s, c) for c in market.schools if test(c)]` has the variable c and the one case `(test(c), (s, c))`.
    """

    variable: Term
    """The constant that stands for an arbitrary agent in `cases`."""
    cases: tuple[tuple[Formula, Value], ...]
    """Pairs of a condition and the item of an agent that meets it. No agent meets two conditions."""
    has_none: Formula = FALSE
    """Whether None, the outside option, is an item too."""
    is_list: bool = False
    """Whether Python would have a `list` here. Only a list can be yielded as a request for interviews."""


class Entry(NamedTuple):
    """A family of items: `value`, for all values of `variables` that meet `condition`.

    Each `for` that the items were made in gives one variable, unless its item is None. In a dictionary,
    `value` is a pair of a key and its value.
    """

    variables: tuple[Term, ...]
    condition: Formula
    value: Value


@dataclass(frozen=True, eq=False)
class Collection:
    """A list or a dictionary that the code can add to. What it holds is in `Path.entries`."""

    is_list: bool


@dataclass(frozen=True)
class UntrackedNumber:
    """A whole number that no formula describes, such as the length of a list.

    The code may add it up and store it, which can raise nothing. Any other use is refused, so nothing that a
    run does depends on it. `origin` names it in that refusal.
    """

    origin: str

    def refusal(self) -> Unsupported:
        """Make the error for a use of this number."""
        return Unsupported(f"relying on {self.origin}", Instead.COUNTS)


@dataclass(frozen=True, eq=False)
class Field:
    """One variable of the symbolic state: a function from no, one or two agents to a term.

    It is in effect `lambda *variables: term`. A counter has no variables, a table has one, and a relation
    such as "interviewed" has two. Its value for given agents is called a *cell*.
    """

    variables: tuple[Term, ...]
    term: Term

    @classmethod
    def of(cls, term: Term, *agents: Term) -> "Field":
        """Make the field that gives `term` as a function of the constants `agents`."""
        variables = tuple(z3.Const(f"_{place}", agent.sort()) for place, agent in enumerate(agents))
        return cls(variables, z3.substitute(term, *zip(agents, variables, strict=True)))

    def __call__(self, *agents: Term) -> Term:
        """Return the field's value for these agents."""
        return z3.substitute(self.term, *zip(self.variables, agents, strict=True))

    def uninterpreted(self, name: str) -> "Field":
        """Return a field of the same sorts about which nothing is known: a z3 function called `name`."""
        symbol = z3.Function(name, *(variable.sort() for variable in self.variables), self.term.sort())
        return Field(self.variables, symbol(*self.variables))


@dataclass(frozen=True, eq=False)
class SymbolicStep:
    """A symbolic `lda.policy.Step`, which a mechanism yields to report what it has just done."""

    kind: str
    student: Term
    school: Term = None


def is_ref(value: Value, *kinds: str) -> bool:
    """Whether `value` is a `Ref` of one of these kinds."""
    return isinstance(value, Ref) and value.kind in kinds


def is_number(value: Value) -> bool:
    """Whether `value` is a whole number, tracked or not."""
    return has_sort(value, INT) or isinstance(value, UntrackedNumber)


def map_terms(value: Value, change: Callable[[Term], Term]) -> Value:
    """Return a copy of `value` in which `change` has been applied to every z3 term."""
    if isinstance(value, tuple):
        return tuple(map_terms(part, change) for part in value)
    if isinstance(value, Ref):
        return replace(value, agent=map_terms(value.agent, change))
    if z3.is_expr(value):
        return change(value)
    if value is None or isinstance(value, (str, UntrackedNumber)):
        return value
    where = "in a list, or from one turn of a loop to the next,"
    raise Unsupported(f"keeping {describe(value)} {where}", Instead.LOCALS)


def describe(value: Value) -> str:
    """Name a value for an error message, as in "a student" or "the market"."""
    if z3.is_expr(value):
        sort = value.sort().name()
        return {"Int": "a number", "Bool": "a truth value"}.get(sort, f"a {sort.lower()}")
    if isinstance(value, Ref):
        return f"`{value.name}`" if value.name.startswith("self.") else f"the {value.kind}"
    if isinstance(value, Collection):
        return "a list" if value.is_list else "a dictionary"
    nouns = {SymbolicList: "list", UntrackedNumber: "count", SymbolicStep: "Step", str: "string"}
    return "None" if value is None else f"a {nouns.get(type(value), type(value).__name__.lower())}"
