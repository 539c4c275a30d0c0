"""The functions that users give as premises and properties: their parameters, and what they may answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from inspect import isfunction, signature
from pathlib import Path
from typing import TypeVar

from lda import InputError
from lda.errors import quote
from lda.policy import accepts

F = TypeVar("F", bound=Callable[..., object])


@dataclass(frozen=True)
class Fails:
    """What a property returns in place of False, to say why. It is false as a truth value.

    Args:
        reason: The text that every report shows with the witness.

    Example:
        >>> import verify
        >>> def all_matched(truth, run):
        ...     left = [student for student, school in run.matching.items() if school is None]
        ...     return verify.Fails(f"{left[0]} has no school") if left else True
        >>> verify.find(verify.Claim("all-matched", "All are matched.", holds=all_matched)).witness.reason
        'a has no school'
    """

    reason: str

    def __bool__(self) -> bool:
        return False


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


def described(given: object) -> str:
    """Say what was given in place of a fitting function."""
    return f"a function of {signature(given)}" if isfunction(given) else f"{given!r:.60}"


def checked_function(given: F, role: str, parameters: Sequence[str]) -> F:
    """Return `given` if it can be called with these parameters. `role` is "premise" or "property"."""
    if not callable(given) or not accepts(given, len(parameters)):
        raise InputError(
            f"a {role} is a function of ({', '.join(parameters)}), or a {role} from verify.parts; "
            f"found {described(given)}"
        )
    return given
