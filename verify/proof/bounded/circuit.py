"""The translator's terms in one size of market, as Boolean formulas."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any, TypeAlias

import z3

from verify.proof.bounded.symbols import (
    Bit,
    Relation,
    SymbolicMarket,
    SymbolicTruth,
    at_least,
    both,
    differ,
    each,
    either,
    no,
    one,
)
from verify.translator.vocabulary import School, Student, Term

Choice: TypeAlias = dict[Any, Bit]
"""A number or an agent: for each value that it may have, when it has it."""
Agents: TypeAlias = Mapping[str, int | Choice]
"""The value of each constant that stands for an agent."""
Symbols: TypeAlias = Mapping[str, Callable[..., Bit | Choice]]
"""The value of each symbol, for agents that are given by their numbers."""

_ORDERINGS = {
    z3.Z3_OP_LT: operator.lt,
    z3.Z3_OP_LE: operator.le,
    z3.Z3_OP_GT: operator.gt,
    z3.Z3_OP_GE: operator.ge,
}
_ARITHMETIC = {z3.Z3_OP_ADD: operator.add, z3.Z3_OP_SUB: operator.sub}


@dataclass(frozen=True, eq=False)
class _Place:
    """A place in an unknown strict order. Places can be compared, and nothing else."""

    before: Relation
    index: int

    def __lt__(self, other: "_Place") -> Bit:
        assert self.before is other.before
        return self.before[self.index][other.index]

    def __le__(self, other: "_Place") -> Bit:
        return no(other < self)


def exactly(least: Sequence[Bit]) -> Choice:
    """The number for which entry k says that it is at least k."""
    return _gathered((k, both(least[k], no(least[k + 1]))) for k in range(len(least) - 1))


def _gathered(cases: Iterable[tuple[Any, Bit]]) -> Choice:
    found: dict[Any, list[Bit]] = {}
    for value, bit in cases:
        if bit is not False:
            found.setdefault(value, []).append(bit)
    return {value: one(bits) for value, bits in found.items()}


def either_way(condition: Bit, then: Any, otherwise: Any) -> Any:
    """If-then-else, for two bits or two choices."""
    if then is otherwise or isinstance(condition, bool):
        return then if condition is not False else otherwise
    if not isinstance(then, dict):
        return either(both(condition, then), both(no(condition), otherwise))
    return {v: either_way(condition, then.get(v, False), otherwise.get(v, False)) for v in then | otherwise}


def inputs(market: SymbolicMarket, truth: SymbolicTruth, before: Relation) -> Symbols:
    """The symbols of the translator's vocabulary."""
    symbols: dict[str, Callable[..., Choice]] = {
        "capacity": cache(lambda school: exactly(market.seats[school])),
        "position": lambda student: {_Place(before, student): True},
    }
    for name, tiers, orders in (
        ("student", market.student_tiers, truth.students),
        ("school", market.school_tiers, truth.schools),
    ):
        symbols |= _side(name, list(map(_levels, tiers)), orders)
    return symbols


def _side(name: str, levels: list[list[Choice]], orders: list[Relation]) -> dict[str, Callable[..., Choice]]:
    return {
        f"{name}_tier": lambda agent, option: levels[agent][option],
        f"{name}_outside_tier": lambda agent: levels[agent][-1],
        f"{name}_rank": lambda agent, option: {_Place(orders[agent], option): True},
        f"{name}_outside_rank": lambda agent: {_Place(orders[agent], -1): True},
    }


def _levels(above: Relation) -> list[Choice]:
    """An option is in tier k + 1 or later if one above it is in tier k or later."""
    options = range(len(above))
    least: list[list[Bit]] = [[True] * len(above)]
    for _ in options[1:]:
        least.append([one(both(least[-1][a], above[a][b]) for a in options) for b in options])
    return [exactly([*(row[option] for row in least), False]) for option in options]


def count(bits: Sequence[Bit]) -> Choice:
    """How many are true."""
    return exactly(at_least(bits))


def everyone(market: SymbolicMarket, sort: str) -> range:
    """The numbers of all agents of the sort with this name."""
    return market.students if sort == Student.name() else market.schools


class Circuit:
    """Evaluates terms, and shares what they have in common."""

    def __init__(self, market: SymbolicMarket, symbols: Symbols) -> None:
        self._market, self._symbols = market, symbols
        self._known: dict[tuple[Any, ...], Any] = {}

    def value(self, term: Term, agents: Agents) -> Any:
        """A bit or a choice. An agent that is itself a choice is taken case by case, as late as possible."""
        return self._value(_parsed(term), agents)

    def _value(self, node: "_Node", agents: Agents) -> Any:
        key = (node, *(a if isinstance(a := agents[name], int) else (id(a),) for name in node.free))
        if key not in self._known:
            self._known[key] = self._compute(node, agents), agents
        return self._known[key][0]

    def _compute(self, node: "_Node", agents: Agents) -> Any:
        kind, parts = node.kind, node.parts
        if kind in ("forall", "exists"):
            values = product(*(everyone(self._market, sort) for _, sort in node.bound))
            given = ({**agents, **dict(zip(dict(node.bound), own, strict=True))} for own in values)
            return (each if kind == "forall" else one)(self._value(parts[0], own) for own in given)
        if node.is_atom:
            for name in node.free:
                if isinstance(choice := agents[name], dict):
                    cases = [
                        (bit, self._value(node, {**agents, name: agent})) for agent, bit in choice.items()
                    ]
                    if not isinstance(cases[0][1], dict):
                        return one(both(*case) for case in cases)
                    return _gathered((v, both(bit, own)) for bit, value in cases for v, own in value.items())
        if kind == "agent":
            return {agents[node.name]: True}
        if kind == "number":
            return {int(node.name): True}
        if kind == z3.Z3_OP_UNINTERPRETED:
            return self._symbols[node.name](*(agents[part.name] for part in parts))
        if kind in (z3.Z3_OP_AND, z3.Z3_OP_TRUE):
            return each(self._value(part, agents) for part in parts)
        if kind in (z3.Z3_OP_OR, z3.Z3_OP_FALSE):
            return one(self._value(part, agents) for part in parts)
        return _applied(kind, *(self._value(part, agents) for part in parts))


def _applied(kind: Any, first: Any, second: Any = None, third: Any = None) -> Any:
    if kind == z3.Z3_OP_NOT:
        return no(first)
    if kind == z3.Z3_OP_IMPLIES:
        return either(no(first), second)
    if kind == z3.Z3_OP_ITE:
        return either_way(first, second, third)
    if kind == z3.Z3_OP_DISTINCT:
        return no(_applied(z3.Z3_OP_EQ, first, second))
    if not isinstance(first, dict):
        return no(differ(first, second))
    pairs = list(product(first.items(), second.items()))
    if kind in _ARITHMETIC:
        return _gathered((_ARITHMETIC[kind](a, b), both(x, y)) for (a, x), (b, y) in pairs)
    compare = operator.eq if kind == z3.Z3_OP_EQ else _ORDERINGS[kind]
    return one(both(x, one(both(compare(a, b), y) for b, y in second.items())) for a, x in first.items())


@dataclass(frozen=True, eq=False)
class _Node:
    """A z3 term in Python's own objects, which are far quicker to walk."""

    kind: Any
    name: str
    parts: tuple["_Node", ...]
    free: tuple[str, ...]
    """The agents that it speaks of."""
    is_atom: bool = False
    bound: tuple[tuple[str, str], ...] = ()


_nodes: dict[int, tuple[Term, _Node]] = {}


def _parsed(term: Term) -> _Node:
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
