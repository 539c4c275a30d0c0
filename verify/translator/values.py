"""What an expression can stand for: None, a string, a tuple, a z3 term, or one of the classes here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import z3

from verify.translator.vocabulary import FALSE, Formula, Term

Value: TypeAlias = Any


class Unsupported(Exception):
    """The code is outside the subset that is translated. The message names what was found."""

    def __init__(self, what: str, line: int = 0) -> None:
        super().__init__(what)
        self.line = line

    @property
    def reason(self) -> str:
        """As a sentence."""
        return f"{self} is outside the subset of Python that can be proved"


class Unfit(Unsupported):
    """The code cannot be translated for another reason, which the message gives in full."""

    @property
    def reason(self) -> str:
        """As a sentence."""
        return str(self)


@dataclass(frozen=True, eq=False)
class Ref:
    """An object that is known by its contract, such as the "tiers" of one `agent` of a `side`."""

    kind: str
    side: Any = None
    agent: Term = None
    name: str = ""
    """For a mapping, what it holds. For the mechanism's own tables and sets, their name in the state."""


@dataclass(frozen=True, eq=False)
class Members:
    """A list or tuple in no known order. It has an item for each agent that meets the condition of a case."""

    variable: Term
    cases: tuple[tuple[Formula, Value], ...]
    """No agent meets two conditions."""
    outside: Formula = FALSE
    """Whether None is an item too."""
    is_list: bool = False


@dataclass(frozen=True, eq=False)
class Field:
    """A part of the state: a number or a truth value for each agent, for each pair, or just one."""

    variables: tuple[Term, ...]
    term: Term

    @classmethod
    def of(cls, term: Term, *agents: Term) -> "Field":
        """`term` as a function of these constants."""
        variables = tuple(z3.Const(f"_{place}", agent.sort()) for place, agent in enumerate(agents))
        return cls(variables, z3.substitute(term, *zip(agents, variables, strict=True)))

    def __call__(self, *agents: Term) -> Term:
        """Its value for these agents."""
        return z3.substitute(self.term, *zip(self.variables, agents, strict=True))

    def named(self, name: str) -> "Field":
        """A field of the same shape, about which nothing is known."""
        symbol = z3.Function(name, *(variable.sort() for variable in self.variables), self.term.sort())
        return Field(self.variables, symbol(*self.variables))


@dataclass(frozen=True, eq=False)
class Report:
    """A `Step`."""

    kind: str
    student: Term
    school: Term = None


def literal(value: object, line: int = 0) -> Value:
    """A constant of the source."""
    if isinstance(value, bool):
        return z3.BoolVal(value)
    if isinstance(value, int) and abs(value) < 2**40:
        return z3.IntVal(value)
    if value is None or isinstance(value, str):
        return value
    raise Unsupported(f"the constant {value!r:.30}", line)


def is_of(value: Value, sort: Any) -> bool:
    """Whether this is a term of that sort."""
    return bool(z3.is_expr(value) and value.sort() == sort)


def mapped(value: Value, change: Callable[[Term], Term]) -> Value:
    """The same value with each of its terms changed."""
    if isinstance(value, tuple):
        return tuple(mapped(part, change) for part in value)
    if isinstance(value, Ref):
        return replace(value, agent=mapped(value.agent, change))
    if z3.is_expr(value):
        return change(value)
    if value is None or isinstance(value, str):
        return value
    raise Unsupported(f"keeping {described(value)} in a list, or from one turn of a loop to the next,")


def described(value: Value) -> str:
    """A value in a message."""
    if z3.is_expr(value):
        return {"Int": "a number", "Bool": "a truth value"}.get(
            name := value.sort().name(), f"a {name.lower()}"
        )
    if isinstance(value, Ref):
        return f"`{value.name}`" if value.name.startswith("self.") else f"the {value.kind}"
    kinds = {Members: "a list", Field: "a dictionary", Report: "a Step", str: "a string", type(None): "None"}
    return kinds.get(type(value), f"a {type(value).__name__.lower()}")
