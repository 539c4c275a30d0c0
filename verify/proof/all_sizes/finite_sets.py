"""Five facts about finite sets and sums, which are all the mathematics that the proof takes on trust.

The solver cannot count the members of a set of any size. So a size or a sum is a symbol of its own, and the
solver is given instances of these facts to tie it to the members. Reports quote each fact's docstring.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import z3
from z3 import And, Implies, Not

from verify.proof.all_sizes.evaluate import Models, holds
from verify.results.proofs import FACT_CHECK_MEMBERS
from verify.translator.vocabulary import BOOL, INT, Formula, Student, Symbol, Term, exists, for_all

_x, _y = z3.Consts("x y", Student)


@dataclass(frozen=True)
class FiniteSet:
    """A set of students, and a term for its size."""

    has: Symbol
    size: Term


@dataclass(frozen=True)
class Total:
    """`value` stands for the sum of `term` over all values of `variables`."""

    variables: tuple[Term, ...]
    term: Term
    value: Term


def empty(a: FiniteSet) -> Formula:
    """A size is never negative, and is 0 exactly for the empty set."""
    return And(a.size >= 0, (a.size == 0) == for_all(_x, Not(a.has(_x))))


def subset(a: FiniteSet, b: FiniteSet) -> Formula:
    """A subset is no larger than its superset."""
    return Implies(for_all(_x, Implies(a.has(_x), b.has(_x))), a.size <= b.size)


def exchange(a: FiniteSet, b: FiniteSet) -> Formula:
    """If A is at least as large as B and lacks a member of B, then it has a member outside B."""
    lacks, extra = exists(_x, And(b.has(_x), Not(a.has(_x)))), exists(_y, And(a.has(_y), Not(b.has(_y))))
    return Implies(And(a.size >= b.size, lacks), extra)


def not_negative(a: Total) -> Formula:
    """A sum with no negative term is not negative."""
    return Implies(for_all(*a.variables, a.term >= 0), a.value >= 0)


def falls(old: Total, new: Total) -> Formula:
    """If no term of a sum rises, the sum falls by at least as much as any one term."""
    assert all(x.eq(y) for x, y in zip(old.variables, new.variables, strict=True))
    by_each = for_all(*old.variables, old.value - new.value >= old.term - new.term)
    return Implies(for_all(*old.variables, new.term <= old.term), And(new.value <= old.value, by_each))


FACTS: tuple[Callable[..., Formula], ...] = (empty, subset, exchange, not_negative, falls)
_TERMS = (-1, 0, 1, 3)
"""The values that the terms of a sum take when the facts are checked."""


def check_facts() -> dict[str, bool]:
    """Return each fact in words, with whether it is true of all small sets and sums."""
    a, b = (FiniteSet(z3.Function(n, Student, BOOL), z3.Int(f"{n}_size")) for n in "AB")
    f, g = (Total((_x,), z3.Function(n, Student, INT)(_x), z3.Int(f"{n}_sum")) for n in "fg")
    instances = [empty(a), subset(a, b), exchange(a, b), not_negative(f), falls(f, g)]
    universes = [_all_models(size) for size in range(FACT_CHECK_MEMBERS + 1)]
    return {
        fact.__doc__ or fact.__name__: all(holds(instance, models).all() for models in universes)
        for fact, instance in zip(FACTS, instances, strict=True)
    }


def _all_models(size: int) -> Models:
    """List all functions f and g from `size` students to `_TERMS`. A and B are where they are positive."""
    f, g = np.split(np.array(list(product(_TERMS, repeat=2 * size)), int).T, 2)
    a, b = f > 0, g > 0
    values = {"A": a, "B": b, "A_size": a.sum(0), "B_size": b.sum(0)}
    values |= {"f": f, "g": g, "f_sum": f.sum(0), "g_sum": g.sum(0)}
    return Models.of({"Student": size}, f.shape[1], values)
