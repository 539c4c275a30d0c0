"""Turning a plain function that calls `interview(student, school)` into a policy, which is a generator."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from contextvars import copy_context
from functools import update_wrapper
from inspect import isasyncgenfunction, iscoroutinefunction, isgeneratorfunction, signature
from typing import Any, TypeAlias, cast

from lda.errors import AdapterError, InputError
from lda.knowledge import Knowledge
from lda.market import Market, Matching, Option
from lda.policy import Play, Policy, accepts

Interview: TypeAlias = Callable[[str, str], tuple[tuple[Option, ...], tuple[Option, ...]]]
"""The callback `interview(student, school)`, which holds one interview.

It returns the known order of the student and that of the school: each agent's listed interviewees and None
(the outside option), best first.
"""

_Function: TypeAlias = (
    Callable[[Market, Interview], Matching] | Callable[[Market, Interview, Sequence[str]], Matching]
)


def from_callback(function: _Function) -> Policy:
    """Make a policy of a plain function that holds its interviews through a callback.

    Args:
        function: Called as `function(market, interview)`, or with the sequence of students as a third
            argument if it needs one or names it `sequence`. It calls `interview(student, school)` for each
            interview (see `Interview`), and returns a matching.

    Returns:
        A policy for `run` or `Session`, with the function's name and docstring.

    Raises:
        InputError: If `function` is not callable, has other parameters, or uses `yield` or `async`.

    Example:
        >>> from lda import Market, Profile, from_callback, run
        >>> def first_choice(market, interview):
        ...     interview("a", "x")
        ...     student_order, school_order = interview("a", "y")
        ...     return {"a": student_order[0]}
        >>> market = Market({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1})
        >>> run(Profile(market, {"a": ["y", "x"]}, {}), from_callback(first_choice)).matching["a"]
        'y'
    """
    _check_function(function)

    # The code of these two functions, and the name `_start`, are part of the hash in stored checkpoints.
    def unordered(market: Market, known: Knowledge) -> Play:
        return _start(function, market, known)

    def ordered(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
        return _start(function, market, known, sequence)

    policy: Any = ordered if _takes_sequence(function) else unordered
    policy.__signature__ = signature(policy)
    update_wrapper(policy, function, updated=())
    return cast(Policy, policy)


def _takes_sequence(function: Callable[..., object]) -> bool:
    """Whether to pass the sequence as a third argument.

    A third parameter with a default gets it only by the name `sequence`. Any other is more likely an option
    of the function's own.
    """
    is_named = list(signature(function).parameters)[2:3] == ["sequence"]
    return accepts(function, 3) and (is_named or not accepts(function, 2))


def _check_function(function: Any) -> None:
    """Raise an InputError unless `function` has a form that `from_callback` can call."""
    expected = "from_callback: expected a function of (market, interview) or (market, interview, sequence)"
    if not callable(function):
        raise InputError(f"{expected}, found {function!r:.60}")
    if any(test(function) for test in (isgeneratorfunction, iscoroutinefunction, isasyncgenfunction)):
        raise InputError(f"{expected} that returns a matching, found one with `yield` or `async`")
    try:
        names = list(signature(function).parameters)
    except (TypeError, ValueError):
        raise InputError(f"{expected}, found one with no signature; wrap it in a lambda") from None
    is_interview_misplaced = "interview" in names[:1] + names[2:]
    if is_interview_misplaced or not (accepts(function, 2) or accepts(function, 3)):
        raise InputError(f"{expected}, found one of ({', '.join(names)}); wrap it in a lambda")


def _start(function: Callable[..., Matching], market: Market, known: Knowledge, *more: object) -> Play:
    """Call `function`, and return a generator that yields its interviews and returns its matching.

    The function runs on a stack of its own (a greenlet), which waits inside `interview` for each outcome.
    """
    from greenlet import getcurrent, greenlet

    def interview(student: str, school: str) -> tuple[tuple[Option, ...], tuple[Option, ...]]:
        if getcurrent() is not stack or stack.parent is None:
            raise RuntimeError("`interview` may be called only during its own run, and on the same thread")
        stack.parent.switch((student, school))
        return known.students[student].order, known.schools[school].order

    def play(output: Any) -> Play:
        # While the function lives, its output is the pair that it asks for. Its last is what it returns.
        try:
            while not stack.dead:
                yield output
                stack.parent = getcurrent()
                output = stack.switch()
        finally:
            if not stack.dead:
                with suppress(Exception):
                    stack.throw()
        if not isinstance(output, Mapping):
            what = f"returns {output!r:.80}, which is not a mapping from students to schools"
            raise AdapterError(what, breaks_interface=True)
        return output

    stack = greenlet(function)
    stack.gr_context = copy_context()  # A new greenlet has no context variables, such as decimal's precision.
    return play(stack.switch(market, interview, *more))
