"""Turns the translator's terms into Boolean formulas, for one size of market.

A quantifier becomes a conjunction or a disjunction over the agents. A number or an agent becomes *one-hot*:
a bit for each value that it may have, of which exactly one is true.
"""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any, TypeAlias

import z3

from verify.proof.bounded.symbols import (
    Bit,
    Relation,
    SymbolicMarket,
    SymbolicTruth,
    all_of,
    and_,
    any_of,
    at_least,
    not_,
    or_,
    xor,
)
from verify.translator.vocabulary import INHABITED, School, Student, Term

OneHot: TypeAlias = dict[Any, Bit]
"""A number or an agent: for each value that it may have, when it has it."""
Agents: TypeAlias = Mapping[str, int | OneHot]
"""The value of each constant that stands for an agent."""
Symbols: TypeAlias = Mapping[str, Callable[..., Bit | OneHot]]
"""The value of each symbol, for agents that are given by their numbers."""

_ORDERINGS = {
    z3.Z3_OP_LT: operator.lt,
    z3.Z3_OP_LE: operator.le,
    z3.Z3_OP_GT: operator.gt,
    z3.Z3_OP_GE: operator.ge,
}
_ARITHMETIC = {z3.Z3_OP_ADD: operator.add, z3.Z3_OP_SUB: operator.sub}


@dataclass(frozen=True, eq=False)
class _Rank:
    """The rank of the member `index` in an unknown strict order. Ranks can only be compared."""

    before: Relation
    index: int

    def __lt__(self, other: "_Rank") -> Bit:
        assert self.before is other.before
        return self.before[self.index][other.index]

    def __le__(self, other: "_Rank") -> Bit:
        return not_(other < self)


def exactly(least: Sequence[Bit]) -> OneHot:
    """Turn a unary number, in which entry k says that it is at least k, into a one-hot one."""
    return _one_hot((k, and_(least[k], not_(least[k + 1]))) for k in range(len(least) - 1))


def _one_hot(cases: Iterable[tuple[Any, Bit]]) -> OneHot:
    """Make a one-hot value from cases, each a value and a bit that says when it has that value."""
    found: dict[Any, list[Bit]] = {}
    for value, bit in cases:
        if bit is not False:
            found.setdefault(value, []).append(bit)
    return {value: any_of(bits) for value, bits in found.items()}


def if_then_else(condition: Bit, then: Any, otherwise: Any) -> Any:
    """Select by a bit between two bits, or between two one-hot values."""
    if then is otherwise or isinstance(condition, bool):
        return then if condition is not False else otherwise
    if not isinstance(then, dict):
        return or_(and_(condition, then), and_(not_(condition), otherwise))
    return {v: if_then_else(condition, then.get(v, False), otherwise.get(v, False)) for v in then | otherwise}


def input_symbols(market: SymbolicMarket, truth: SymbolicTruth, before: Relation) -> Symbols:
    """Give values to the symbols of the translator's vocabulary. `before` is the sequence of students."""
    return {
        "capacity": cache(lambda school: exactly(market.seats[school])),
        **{str(flag): partial(bool, everyone(market, sort)) for sort, flag in INHABITED.items()},
        "position": lambda student: {_Rank(before, student): True},
        **_side_symbols("student", market.student_tiers, truth.students),
        **_side_symbols("school", market.school_tiers, truth.schools),
    }


def _side_symbols(name: str, tiers: list[Relation], orders: list[Relation]) -> Symbols:
    levels = list(map(_tier_numbers, tiers))
    return {
        f"{name}_tier": lambda agent, option: levels[agent][option],
        f"{name}_outside_tier": lambda agent: levels[agent][-1],
        f"{name}_rank": lambda agent, option: {_Rank(orders[agent], option): True},
        f"{name}_outside_rank": lambda agent: {_Rank(orders[agent], -1): True},
    }


def _tier_numbers(above: Relation) -> list[OneHot]:
    """Number each option's tier. It is k + 1 or more if an option above it is in tier k or later."""
    options = range(len(above))
    least: list[list[Bit]] = [[True] * len(above)]
    for _ in options[1:]:
        least.append([any_of(and_(least[-1][a], above[a][b]) for a in options) for b in options])
    return [exactly([*(row[option] for row in least), False]) for option in options]


def count(bits: Sequence[Bit]) -> OneHot:
    """Return how many of the bits are true."""
    return exactly(at_least(bits))


def everyone(market: SymbolicMarket, sort: str) -> range:
    """Return the numbers of all agents of the sort with this name."""
    return market.students if sort == Student.name() else market.schools


class Circuit:
    """Evaluates terms for given values of their symbols. A subterm that recurs is built only once."""

    def __init__(self, market: SymbolicMarket, symbols: Symbols) -> None:
        self._market, self._symbols = market, symbols
        self._known: dict[tuple[Any, ...], Any] = {}

    def value(self, term: Term, agents: Agents) -> Any:
        """Return a bit for a formula, and a one-hot value for any other term."""
        return self._value(_parsed(term), agents)

    def _value(self, node: "_Node", agents: Agents) -> Any:
        """Evaluate a node once for each value of its agents. `agents` is kept, so that no id is reused."""
        key = (node, *(a if isinstance(a := agents[name], int) else (id(a),) for name in node.free))
        if key not in self._known:
            self._known[key] = self._compute(node, agents), agents
        return self._known[key][0]

    def _compute(self, node: "_Node", agents: Agents) -> Any:
        """Evaluate a node. A one-hot agent is split into its cases as late as possible, at an atom."""
        kind, parts = node.kind, node.parts
        if kind in ("forall", "exists"):
            values = product(*(everyone(self._market, sort) for _, sort in node.bound))
            given = ({**agents, **dict(zip(dict(node.bound), own, strict=True))} for own in values)
            return (all_of if kind == "forall" else any_of)(self._value(parts[0], own) for own in given)
        if node.is_atom:
            for name in node.free:
                if isinstance(one_hot := agents[name], dict):
                    cases = [(bit, self._value(node, {**agents, name: k})) for k, bit in one_hot.items()]
                    if not isinstance(cases[0][1], dict):
                        return any_of(and_(*case) for case in cases)
                    return _one_hot((v, and_(bit, own)) for bit, value in cases for v, own in value.items())
        if kind == "agent":
            return {agents[node.name]: True}
        if kind == "number":
            return {int(node.name): True}
        if kind == z3.Z3_OP_UNINTERPRETED:
            return self._symbols[node.name](*(agents[part.name] for part in parts))
        if kind in (z3.Z3_OP_AND, z3.Z3_OP_TRUE):
            return all_of(self._value(part, agents) for part in parts)
        if kind in (z3.Z3_OP_OR, z3.Z3_OP_FALSE):
            return any_of(self._value(part, agents) for part in parts)
        return _apply_operator(kind, *(self._value(part, agents) for part in parts))


def _apply_operator(kind: Any, first: Any, second: Any = None, third: Any = None) -> Any:
    """Apply a z3 operator, given by its kind, to bits or to one-hot values."""
    if kind == z3.Z3_OP_NOT:
        return not_(first)
    if kind == z3.Z3_OP_IMPLIES:
        return or_(not_(first), second)
    if kind == z3.Z3_OP_ITE:
        return if_then_else(first, second, third)
    if kind == z3.Z3_OP_DISTINCT:
        return not_(_apply_operator(z3.Z3_OP_EQ, first, second))
    if not isinstance(first, dict):
        return not_(xor(first, second))
    pairs = list(product(first.items(), second.items()))
    if kind in _ARITHMETIC:
        return _one_hot((_ARITHMETIC[kind](a, b), and_(x, y)) for (a, x), (b, y) in pairs)
    compare = operator.eq if kind == z3.Z3_OP_EQ else _ORDERINGS[kind]
    return any_of(
        and_(x, any_of(and_(compare(a, b), y) for b, y in second.items())) for a, x in first.items()
    )


@dataclass(frozen=True, eq=False)
class _Node:
    """A z3 term as Python objects, which are far quicker to walk."""

    kind: Any
    """One of "forall", "exists", "number", "agent", or z3's kind of operator."""
    name: str
    parts: tuple["_Node", ...]
    free: tuple[str, ...]
    """The names of the agents that it speaks of."""
    is_atom: bool = False
    """Whether it needs each of its agents as a plain number: a symbol, an agent or a comparison of ranks."""
    bound: tuple[tuple[str, str], ...] = ()
    """The name and the sort of each variable that it binds."""


_nodes: dict[int, tuple[Term, _Node]] = {}


def _parsed(term: Term) -> _Node:
    """Convert a term once. The term is kept, so that z3 does not reuse its id."""
    if term.get_id() not in _nodes:
        _nodes[term.get_id()] = term, _parse(term)
    return _nodes[term.get_id()][1]


def _parse(term: Term) -> _Node:
    if z3.is_quantifier(term):
        variables = [z3.FreshConst(term.var_sort(n)) for n in range(term.num_vars())]
        body = _parsed(z3.substitute_vars(term.body(), *reversed(variables)))
        bound = {str(variable): variable.sort().name() for variable in variables}
        free = tuple(name for name in body.free if name not in bound)
        return _Node(
            "forall" if term.is_forall() else "exists", "", (body,), free, bound=tuple(bound.items())
        )
    if z3.is_int_value(term):
        return _Node("number", str(term.as_long()), (), ())
    kind, name = term.decl().kind(), term.decl().name()
    if term.sort() in (Student, School):
        return _Node("agent", name, (), (name,), is_atom=True)
    parts = tuple(map(_parsed, term.children()))
    free = tuple(dict.fromkeys(agent for part in parts for agent in part.free))
    is_rank = bool(parts) and parts[0].name.endswith("_rank")
    return _Node(kind, name, parts, free, is_atom=kind == z3.Z3_OP_UNINTERPRETED or is_rank)
