"""A plain function that calls `interview(student, school)`, made into a policy."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import update_wrapper
from inspect import isasyncgenfunction, iscoroutinefunction, isgeneratorfunction, signature
from typing import Any, TypeAlias, cast

from lda.errors import Breach, InputError
from lda.knowledge import Knowledge
from lda.market import Market, Matching, Option
from lda.policy import Play, Policy, accepts

Interview: TypeAlias = Callable[[str, str], tuple[tuple[Option, ...], tuple[Option, ...]]]
"""Holds an interview. It gives the student's and the school's listed interviewees and None, best first."""

_Function: TypeAlias = (
    Callable[[Market, Interview], Matching] | Callable[[Market, Interview, Sequence[str]], Matching]
)


def from_callback(function: _Function) -> Policy:
    """The policy that calls `function(market, interview)`, with the sequence too if it needs one."""
    _check(function)

    def unordered(market: Market, known: Knowledge) -> Play:
        return _start(function, market, known)

    def ordered(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
        return _start(function, market, known, sequence)

    policy: Any = ordered if _wants_sequence(function) else unordered
    policy.__signature__ = signature(policy)
    update_wrapper(policy, function, updated=())
    return cast(Policy, policy)


def _wants_sequence(function: Callable[..., object]) -> bool:
    """A third parameter with a default is more likely an option of its own."""
    is_named = list(signature(function).parameters)[2:3] == ["sequence"]
    return accepts(function, 3) and (is_named or not accepts(function, 2))


def _check(function: Any) -> None:
    expected = "from_callback: expected a function of (market, interview) or (market, interview, sequence)"
    if not callable(function):
        raise InputError(f"{expected}, found {function!r:.60}")
    if any(test(function) for test in (isgeneratorfunction, iscoroutinefunction, isasyncgenfunction)):
        raise InputError(f"{expected} that returns a matching, found one with `yield` or `async`")
    try:
        names = list(signature(function).parameters)
    except (TypeError, ValueError):
        raise InputError(f"{expected}, found one with no signature; wrap it in a lambda") from None
    if not (accepts(function, 2) or accepts(function, 3)) or "interview" in names[:1] + names[2:]:
        raise InputError(f"{expected}, found one of ({', '.join(names)}); wrap it in a lambda")


def _start(function: Callable[..., Matching], market: Market, known: Knowledge, *more: object) -> Play:
    """The function runs on a stack of its own, which waits inside `interview` for each outcome."""
    from greenlet import getcurrent, greenlet

    def interview(student: str, school: str) -> tuple[tuple[Option, ...], tuple[Option, ...]]:
        if getcurrent() is not stack or stack.parent is None:
            raise RuntimeError("`interview` may be called only during its own run, and on the same thread")
        stack.parent.switch((student, school))
        return known.students[student].order, known.schools[school].order

    def play(said: Any) -> Play:
        try:
            while not stack.dead:
                yield said
                stack.parent = getcurrent()
                said = stack.switch()
        finally:
            if not stack.dead:
                with suppress(Exception):
                    stack.throw()
        if not isinstance(said, Mapping):
            what = f"returns {said!r:.80}, which is not a mapping from students to schools"
            raise Breach(what, miswired=True)
        return said

    stack = greenlet(function)
    return play(stack.switch(market, interview, *more))
