"""The truth of a z3 formula in many finite models at once, with NumPy and no solver."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import z3
from numpy.typing import NDArray

from verify.engines.proof.vocabulary import Formula

_AXES = 8
"""One for each quantifier that can be open at once, and the last for the models."""


@dataclass(frozen=True)
class Models:
    """`values` has an array for each symbol: an axis for each argument, then one across the models."""

    sizes: Mapping[str, int]
    count: int
    values: Mapping[str, NDArray[Any]]


_Value: TypeAlias = Callable[[Models], Any]

_OPERATIONS: dict[int, Callable[..., Any]] = {
    z3.Z3_OP_TRUE: lambda: np.True_,
    z3.Z3_OP_FALSE: lambda: np.False_,
    z3.Z3_OP_AND: lambda *parts: reduce(operator.and_, parts),
    z3.Z3_OP_OR: lambda *parts: reduce(operator.or_, parts),
    z3.Z3_OP_NOT: np.logical_not,
    z3.Z3_OP_IMPLIES: lambda premise, conclusion: ~premise | conclusion,
    z3.Z3_OP_ITE: np.where,
    z3.Z3_OP_EQ: operator.eq,
    z3.Z3_OP_DISTINCT: operator.ne,
    z3.Z3_OP_LT: operator.lt,
    z3.Z3_OP_LE: operator.le,
    z3.Z3_OP_GT: operator.gt,
    z3.Z3_OP_GE: operator.ge,
    z3.Z3_OP_ADD: operator.add,
    z3.Z3_OP_SUB: operator.sub,
}

_compiled: dict[int, tuple[Formula, _Value]] = {}


def holds(formula: Formula, models: Models) -> NDArray[np.bool_]:
    """For each model, whether the closed `formula` is true in it."""
    if formula.get_id() not in _compiled:
        _compiled[formula.get_id()] = formula, _compile(formula, ())
    value = _compiled[formula.get_id()][1](models)
    return np.broadcast_to(np.reshape(value, -1), models.count)


def _along(axis: int, length: int) -> NDArray[np.intp]:
    return np.arange(length).reshape([length if other == axis else 1 for other in range(_AXES)])


def _compile(term: Formula, bound: tuple[str, ...]) -> _Value:
    """`bound` has the sort of each open quantifier, outermost first. Each gets the axis of its position."""
    if z3.is_var(term):
        axis = len(bound) - 1 - z3.get_var_index(term)
        return lambda models: _along(axis, models.sizes[bound[axis]])
    if z3.is_quantifier(term):
        return _quantifier(term, bound)
    if z3.is_int_value(term):
        number = np.int16(term.as_long())
        return lambda _: number
    parts = [_compile(child, bound) for child in term.children()]
    if term.decl().kind() != z3.Z3_OP_UNINTERPRETED:
        operation = _OPERATIONS[term.decl().kind()]
        return lambda models: operation(*(part(models) for part in parts))
    name = term.decl().name()
    if not parts:
        return lambda models: models.values[name]
    if all(map(z3.is_var, term.children())):
        return lambda models: models.values[name][tuple(part(models)[..., 0] for part in parts)]
    return lambda models: models.values[name][
        (*(part(models) for part in parts), _along(_AXES - 1, models.count))
    ]


def _quantifier(term: Formula, bound: tuple[str, ...]) -> _Value:
    sorts = tuple(term.var_sort(index).name() for index in range(term.num_vars()))
    if len(bound) + len(sorts) >= _AXES:
        raise ValueError("too many nested quantifiers")
    body, universal = _compile(term.body(), bound + sorts), term.is_forall()
    axes = tuple(range(len(bound), len(bound) + len(sorts)))

    def value(models: Models) -> Any:
        inner = body(models)
        if np.ndim(inner) < _AXES:
            return inner  # It does not depend on the variables, and no sort is empty.
        return inner.all(axes, keepdims=True) if universal else inner.any(axes, keepdims=True)

    return value
