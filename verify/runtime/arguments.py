"""Checks on the arguments of public functions. Each raises an InputError that begins with the `name`."""

from enum import StrEnum
from operator import index
from typing import Any, TypeVar

from lda import InputError

E = TypeVar("E", bound=StrEnum)


def one_of(choices: type[E], name: str, given: str) -> E:
    """Give the member of `choices` whose value is `given`. An underscore may stand for a space."""
    try:
        return choices(given.replace("_", " ") if isinstance(given, str) else given)
    except ValueError:
        offered = ", ".join(repr(choice.value) for choice in choices)
        raise InputError(f"{name}: expected one of {offered}; found {given!r:.60}") from None


def whole_number(name: str, given: Any, least: int | None = 1, most: int | None = None) -> int:
    """Give `given` as an int, if it is a whole number from `least` to `most`. None sets no limit."""
    is_whole = hasattr(given, "__index__")
    if not is_whole or (least is not None and given < least) or (most is not None and given > most):
        lower = "" if least is None else f", at least {least}"
        upper = "" if most is None else f", at most {most}"
        raise InputError(f"{name}: expected a whole number{lower}{upper}; found {given!r:.60}")
    return index(given)


def not_negative(name: str, given: Any) -> float:
    """Give `given` as a float, if it is a number that is 0 or more."""
    if not hasattr(given, "__float__") or not given >= 0:
        raise InputError(f"{name}: expected a number, 0 or more; found {given!r:.60}")
    return float(given)
