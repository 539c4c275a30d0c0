"""Computes the value of a z3 term in many finite models at once, with NumPy and no solver.

A *model* gives a value to every symbol, with the numbers from 0 for the members of each sort. A term is
compiled to a function from models to an array. Each bound variable has an axis of that array, so a quantifier
is `all` or `any` along it, and the last axis runs across the models.
"""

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
from verify.translator.vocabulary import INHABITED, Formula, Term

_AXES = 8
"""One for each quantifier that can be open at once, and the last for the models."""


@dataclass(frozen=True)
class Models:
    """A batch of `count` models, in all of which each sort has the same size."""

    sizes: Mapping[str, int]
    """The number of members of each sort, by its name."""
    count: int
    values: Mapping[str, NDArray[Any]]
    """An array for each symbol, by its name: an axis for each argument, then one across the models."""

    @classmethod
    def of(cls, sizes: Mapping[str, int], count: int, values: Mapping[str, NDArray[Any]]) -> "Models":
        """Make models in which the symbols that say whether a sort is empty follow from `sizes`."""
        flags = {str(INHABITED[sort]): np.full(count, size > 0) for sort, size in sizes.items()}
        return cls(sizes, count, {**values, **flags})

    def with_symbols(self, values: Mapping[str, NDArray[Any]]) -> "Models":
        """Return the same models with values for further symbols."""
        return Models(self.sizes, self.count, {**self.values, **values})

    def select(self, chosen: NDArray[np.intp]) -> "Models":
        """Return the models at the chosen places."""
        values = {name: array.take(chosen, axis=-1) for name, array in self.values.items()}
        return Models(self.sizes, len(chosen), values)


_Compiled: TypeAlias = Callable[[Models], Any]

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

_tables: dict[tuple[int, ...], tuple[object, tuple[str, ...], _Compiled]] = {}
"""By the ids of a term and its variables. Those are kept with it, so that z3 does not reuse the ids."""
_subterms: dict[tuple[int, tuple[str, ...]], tuple[Term, _Compiled]] = {}
"""Likewise by the id of a term, and the sorts of the variables that are bound around it."""


def table(variables: Sequence[Term], term: Term, models: Models) -> NDArray[Any]:
    """Return the values of `term`: an axis for each of its free `variables`, then one across the models."""
    if (key := tuple(part.get_id() for part in (term, *variables))) not in _tables:
        sorts = tuple(variable.sort().name() for variable in variables)
        body = z3.Lambda(list(variables), term).body() if variables else term
        _tables[key] = (term, *variables), sorts, _compile(body, sorts)
    _, sorts, value = _tables[key]
    shape = [*(models.sizes[sort] for sort in sorts), models.count]
    padded = [*shape[:-1], *[1] * (_AXES - len(shape)), models.count]
    return np.broadcast_to(value(models), padded).reshape(shape)


def holds(formula: Formula, models: Models) -> NDArray[np.bool_]:
    """Say for each model whether the closed `formula` is true in it."""
    return table((), formula, models)


@cache
def _along(axis: int, length: int) -> NDArray[np.intp]:
    """Return the numbers below `length`, laid along one axis so that they broadcast over the others."""
    return np.arange(length).reshape([length if other == axis else 1 for other in range(_AXES)])


def _compile(term: Formula, bound: tuple[str, ...]) -> _Compiled:
    """Compile a term once. `bound` has the sort of each bound variable, in the order of the axes."""
    if (key := (term.get_id(), bound)) not in _subterms:
        _subterms[key] = term, _compile_anew(term, bound)
    return _subterms[key][1]


def _compile_anew(term: Formula, bound: tuple[str, ...]) -> _Compiled:
    if z3.is_var(term):
        axis = len(bound) - 1 - z3.get_var_index(term)
        return lambda models: _along(axis, models.sizes[bound[axis]])
    if z3.is_quantifier(term):
        return _compile_quantifier(term, bound)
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
    if all(map(z3.is_var, term.children())):  # Every model reads the same entries, which is quicker.
        return lambda models: models.values[name][tuple(part(models)[..., 0] for part in parts)]
    return lambda models: models.values[name][
        (*(part(models) for part in parts), _along(_AXES - 1, models.count))
    ]


def _compile_quantifier(term: Formula, bound: tuple[str, ...]) -> _Compiled:
    sorts = tuple(term.var_sort(index).name() for index in range(term.num_vars()))
    if len(bound) + len(sorts) >= _AXES:
        raise Undecided(Refused("loops are nested too deeply to compare the translation with real runs"))
    body, universal = _compile(term.body(), bound + sorts), term.is_forall()
    axes = tuple(range(len(bound), len(bound) + len(sorts)))

    def value(models: Models) -> Any:
        inner = body(models)
        if np.ndim(inner) < _AXES:
            return inner  # It does not depend on the variables. `for_all` and `exists` see to an empty sort.
        return inner.all(axes, keepdims=True) if universal else inner.any(axes, keepdims=True)

    return value
