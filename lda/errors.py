"""The errors and warnings that callers are meant to catch, and how a message shows a user's value."""

import reprlib

_SHORT_REPR = reprlib.Repr()
_SHORT_REPR.maxstring = _SHORT_REPR.maxother = 80


def quote(value: object) -> str:
    """Format a user's value for a message: quoted, escaped and of bounded length."""
    return "the outside option" if value is None else _SHORT_REPR.repr(value)


class InputError(ValueError):
    """Bad input, or a job past a stated limit.

    Args:
        *args: The message, which names the place and the cause.

    Example:
        >>> from lda import InputError, Market
        >>> try:
        ...     Market({"a": ["x"]}, {}, {})
        ... except InputError as error:
        ...     print(error)
        student 'a': entry 1: unknown name 'x'
    """

    def within(self, place: object) -> "InputError":
        """Return a new error whose message begins with `place`, such as a file or a part of one."""
        return InputError(f"{place}: {self}")


class PolicyError(Exception):
    """A policy broke the rules: it raised, never stopped, or gave a bad request or an infeasible matching.

    Args:
        message: What the policy did.
        interviews: The interviews that had been held by then, in order. They are kept as an attribute.

    Example:
        >>> from lda import Market, PolicyError, Profile, run
        >>> def repeats(market, known):
        ...     yield "a", "x"
        ...     yield "a", "x"
        >>> try:
        ...     run(Profile.as_listed(Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})), repeats)
        ... except PolicyError as error:
        ...     print(error, error.interviews)
        the policy asks a second time for the interview of 'a' with 'x' (('a', 'x'),)
    """

    breaks_interface = False
    """Whether the failure suggests that the callable is no policy at all, as when it is not a generator."""
    conduct = ""
    """What the policy did, as a phrase whose subject is the policy. The message is made from it."""
    matching: dict[str, str | None] | None = None
    """What the policy returned, if that has the form of a matching and is not a feasible one."""

    def __init__(self, message: str, interviews: tuple[tuple[str, str], ...] = ()) -> None:
        super().__init__(message)
        self.interviews = interviews


class AdapterError(Exception):
    """A broken rule, reported by an adapter that presents a callback function or a program as a policy.

    A session turns it into a PolicyError whose message is "the policy" followed by `what`, and which has the
    same `breaks_interface`.
    """

    def __init__(self, what: str, *, breaks_interface: bool = False) -> None:
        super().__init__(what)
        self.breaks_interface = breaks_interface


class InputWarning(UserWarning):
    """A warning that something in a file was left out, or read in a way that its author should know of.

    Args:
        *args: The message.

    Example:
        To refuse such files, turn the warning into an error:

        >>> import warnings
        >>> from lda import InputWarning
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", InputWarning)
        ...     warnings.warn("a column was left out", InputWarning)
        Traceback (most recent call last):
        lda.errors.InputWarning: a column was left out
    """
