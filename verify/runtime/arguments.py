"""Checks on what a caller passes, for which the command line has its parser."""

from enum import StrEnum
from operator import index
from typing import Any, TypeVar

from lda import InputError

E = TypeVar("E", bound=StrEnum)


def one_of(choices: type[E], name: str, given: str) -> E:
    """The choice with this text."""
    try:
        return choices(given.replace("_", " ") if isinstance(given, str) else given)
    except ValueError:
        offered = ", ".join(repr(choice.value) for choice in choices)
        raise InputError(f"{name}: expected one of {offered}; found {given!r:.60}") from None


def whole_number(name: str, given: Any, least: int | None = 1, most: int | None = None) -> int:
    """`given`, if it is a whole number within the limits."""
    is_whole = hasattr(given, "__index__")
    if not is_whole or (least is not None and given < least) or (most is not None and given > most):
        limits = f", at least {least}" * (least is not None) + f", at most {most}" * (most is not None)
        raise InputError(f"{name}: expected a whole number{limits}; found {given!r:.60}")
    return index(given)


def not_negative(name: str, given: Any) -> float:
    """`given`, if it is a number and not below 0."""
    if not hasattr(given, "__float__") or not given >= 0:
        raise InputError(f"{name}: expected a number, 0 or more; found {given!r:.60}")
    return float(given)
