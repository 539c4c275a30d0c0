"""Checks on the functions that users give as premises and properties: their parameters and their answers."""

from collections.abc import Callable, Sequence
from functools import partial
from inspect import isfunction, signature
from pathlib import Path
from typing import TypeVar

from lda import InputError
from lda.errors import quote
from lda.policy import accepts

F = TypeVar("F", bound=Callable[..., object])


class BadAnswer(Exception):
    """A function gave what is neither a yes nor a no. Truthiness would let a forgotten `all` pass."""

    def __init__(self, function: object, answer: object, wanted: str) -> None:
        code = getattr(function.func if isinstance(function, partial) else function, "__code__", None)
        where = f" ({Path(code.co_filename).name}, line {code.co_firstlineno})" if code else ""
        super().__init__(
            f"gives {'None' if answer is None else quote(answer)}{where}, and must give {wanted}"
        )


def is_boolean(answer: object) -> bool:
    """Whether a function answered True or False, as Python's boolean or as NumPy's."""
    return isinstance(answer, bool) or type(answer).__name__ in ("bool", "bool_")


def checked_function(given: F, role: str, parameters: Sequence[str]) -> F:
    """Return `given` if it can be called with these parameters. `role` is "premise" or "property"."""
    if not callable(given) or not accepts(given, len(parameters)):
        found = f"a function of {signature(given)}" if isfunction(given) else f"{given!r:.60}"
        raise InputError(
            f"a {role} is a function of ({', '.join(parameters)}), or a {role} from verify.parts; "
            f"found {found}"
        )
    return given
