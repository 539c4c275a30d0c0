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

    def __init__(self, message: str, interviews: tuple[tuple[str, str], ...] = ()) -> None:
        super().__init__(message)
        self.interviews = interviews


class InputWarning(UserWarning):
    """Something in a file was left out or read in a way that its author should know of."""
