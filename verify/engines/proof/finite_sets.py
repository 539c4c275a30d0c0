"""All that the proof takes on trust: five facts about finite sets. Nothing about LDA is among them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import z3
from z3 import And, Implies, Not, Or

from verify.engines.proof.evaluate import Models, holds
from verify.engines.proof.vocabulary import Formula, Student, Symbol, every, some


@dataclass(frozen=True)
class FiniteSet:
    """A set of students or schools, and a term for its size."""

    has: Symbol
    size: Any = None
    sort: Any = Student

    def variables(self) -> Any:
        """Two variables that range over possible members."""
        return z3.Consts("x y", self.sort)


def empty(a: FiniteSet) -> Formula:
    """A size is never negative, and is 0 exactly for the empty set."""
    x, _ = a.variables()
    return And(a.size >= 0, (a.size == 0) == every(x, Not(a.has(x))))


def subset(a: FiniteSet, b: FiniteSet) -> Formula:
    """A subset is no larger than its superset."""
    x, _ = a.variables()
    return Implies(every(x, Implies(a.has(x), b.has(x))), a.size <= b.size)


def exchange(a: FiniteSet, b: FiniteSet) -> Formula:
    """If A is at least as large as B and lacks a member of B, then it has a member outside B."""
    x, y = a.variables()
    lacks, extra = some(x, And(b.has(x), Not(a.has(x)))), some(y, And(a.has(y), Not(b.has(y))))
    return Implies(And(a.size >= b.size, lacks), extra)


def one_more(a: FiniteSet, b: FiniteSet, member: Any) -> Formula:
    """Adding a new member raises the size by one."""
    x, _ = a.variables()
    added = And(Not(a.has(member)), every(x, b.has(x) == Or(a.has(x), x == member)))
    return Implies(added, b.size == a.size + 1)


def least(a: FiniteSet, key: Symbol) -> Formula:
    """A set that is not empty has a member with the least value of any integer key."""
    x, y = a.variables()
    return Implies(some(x, a.has(x)), some(x, And(a.has(x), every(y, Implies(a.has(y), key(x) <= key(y))))))


FACTS: tuple[Callable[..., Formula], ...] = (empty, subset, exchange, one_more, least)
LARGEST_CHECKED = 4


def check_facts() -> dict[str, bool]:
    """Each fact in words, and whether it is true of all sets, members and keys in small universes."""
    a, b = (FiniteSet(z3.Function(n, Student, z3.BoolSort()), z3.Int(f"{n}_size")) for n in "AB")
    member, key = z3.Const("member", Student), z3.Function("key", Student, z3.IntSort())
    instances = [empty(a), subset(a, b), exchange(a, b), one_more(a, b, member), least(a, key)]
    universes = [_all_models(size) for size in range(1, LARGEST_CHECKED + 1)]
    return {
        fact.__doc__ or fact.__name__: all(holds(instance, models).all() for models in universes)
        for fact, instance in zip(FACTS, instances, strict=True)
    }


def _all_models(size: int) -> Models:
    factors = [range(2)] * (2 * size) + [range(size)] * (size + 1)
    table = np.array(list(product(*factors)), np.int16).T
    a, b = table[:size].astype(bool), table[size : 2 * size].astype(bool)
    values = {"A": a, "B": b, "A_size": a.sum(axis=0), "B_size": b.sum(axis=0)}
    return Models(
        {"Student": size}, table.shape[1], values | {"key": table[2 * size : -1], "member": table[-1]}
    )
