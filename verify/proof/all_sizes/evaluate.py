"""The value of a z3 term in many finite models at once, with NumPy and no solver."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any, TypeAlias

import numpy as np
import z3
from numpy.typing import NDArray

from verify.reasons import Refused
from verify.runtime.budget import Undecided
from verify.translator.vocabulary import Formula, Term

_AXES = 8
"""One for each quantifier that can be open at once, and the last for the models."""


@dataclass(frozen=True)
class Models:
    """`values` has an array for each symbol: an axis for each argument, then one across the models."""

    sizes: Mapping[str, int]
    count: int
    values: Mapping[str, NDArray[Any]]

    def having(self, values: Mapping[str, NDArray[Any]]) -> "Models":
        """The same models, with these symbols too."""
        return Models(self.sizes, self.count, {**self.values, **values})

    def among(self, chosen: NDArray[np.intp]) -> "Models":
        """Only these models."""
        values = {name: array.take(chosen, axis=-1) for name, array in self.values.items()}
        return Models(self.sizes, len(chosen), values)


_Value: TypeAlias = Callable[[Models], Any]

_OPERATIONS: dict[int, Callable[..., Any]] = {
    z3.Z3_OP_TRUE: lambda: np.True_,
    z3.Z3_OP_FALSE: lambda: np.False_,
    z3.Z3_OP_AND: lambda *parts: reduce(operator.and_, parts, np.True_),
    z3.Z3_OP_OR: lambda *parts: reduce(operator.or_, parts, np.False_),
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

_compiled: dict[tuple[int, ...], tuple[object, tuple[str, ...], _Value]] = {}
"""By the ids of a term and its variables. Those are kept with it, so that z3 does not reuse the ids."""
_parts: dict[tuple[int, tuple[str, ...]], tuple[Term, _Value]] = {}


def table(variables: Sequence[Term], term: Term, models: Models) -> NDArray[Any]:
    """The values of `term`: an axis for each of its free `variables`, then one across the models."""
    if (key := tuple(part.get_id() for part in (term, *variables))) not in _compiled:
        sorts = tuple(variable.sort().name() for variable in variables)
        body = z3.Lambda(list(variables), term).body() if variables else term
        _compiled[key] = (term, *variables), sorts, _compile(body, sorts)
    _, sorts, value = _compiled[key]
    shape = [*(models.sizes[sort] for sort in sorts), models.count]
    padded = [*shape[:-1], *[1] * (_AXES - len(shape)), models.count]
    return np.broadcast_to(value(models), padded).reshape(shape)


def holds(formula: Formula, models: Models) -> NDArray[np.bool_]:
    """For each model, whether the closed `formula` is true in it."""
    return table((), formula, models)


@cache
def _along(axis: int, length: int) -> NDArray[np.intp]:
    return np.arange(length).reshape([length if other == axis else 1 for other in range(_AXES)])


def _compile(term: Formula, bound: tuple[str, ...]) -> _Value:
    """`bound` has the sort of each open quantifier, outermost first. Each gets the axis of its position."""
    if (key := (term.get_id(), bound)) not in _parts:
        _parts[key] = term, _compile_anew(term, bound)
    return _parts[key][1]


def _compile_anew(term: Formula, bound: tuple[str, ...]) -> _Value:
    if z3.is_var(term):
        axis = len(bound) - 1 - z3.get_var_index(term)
        return lambda models: _along(axis, models.sizes[bound[axis]])
    if z3.is_quantifier(term):
        return _quantifier(term, bound)
    if z3.is_int_value(term):
        number = np.int64(term.as_long())
        return lambda _: number
    parts = [_compile(child, bound) for child in term.children()]
    if term.decl().kind() != z3.Z3_OP_UNINTERPRETED:
        operation = _OPERATIONS[term.decl().kind()]
        return lambda models: operation(*[part(models) for part in parts])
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
        raise Undecided(Refused("loops are nested too deeply to compare the translation with real runs"))
    body, universal = _compile(term.body(), bound + sorts), term.is_forall()
    axes = tuple(range(len(bound), len(bound) + len(sorts)))

    def value(models: Models) -> Any:
        inner = body(models)
        if np.ndim(inner) < _AXES:
            return inner  # It does not depend on the variables, and no sort is empty.
        return inner.all(axes, keepdims=True) if universal else inner.any(axes, keepdims=True)

    return value
