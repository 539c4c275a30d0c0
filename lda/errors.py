"""The errors that callers are meant to catch."""

import reprlib

_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def quote(value: object) -> str:
    """A user's value as it appears in a message: quoted, escaped and of bounded length."""
    return "the outside option" if value is None else _BRIEF.repr(value)


class InputError(ValueError):
    """Bad input, or a job past a stated limit. The message names the place and the cause."""

    def within(self, place: object) -> "InputError":
        """The same error, placed inside a file or a part of one."""
        return InputError(f"{place}: {self}")


class PolicyError(Exception):
    """A policy broke the rules. `interviews` holds those it had been granted by then."""

    miswired = False
    """Whether it failed as something does that is no policy at all."""
    matching: dict[str, str | None] | None = None
    """What it returned, if that has the form of a matching and is not a feasible one."""

    def __init__(self, message: str, interviews: tuple[tuple[str, str], ...] = ()) -> None:
        super().__init__(message)
        self.interviews = interviews


class Breach(Exception):
    """An adapter's own words for what its policy did. They go on from "the policy"."""

    def __init__(self, what: str, *, miswired: bool = False) -> None:
        super().__init__(what)
        self.miswired = miswired


class InputWarning(UserWarning):
    """Something in a file was left out or read in a way that its author should know of."""
