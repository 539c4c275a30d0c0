"""What a policy is: a generator that yields the interviews it wants and returns a matching."""

import inspect
from collections.abc import Callable, Generator, Sequence
from types import FunctionType, MethodType
from typing import Literal, NamedTuple, TypeAlias

from lda.knowledge import Knowledge
from lda.market import Market, Matching, Option, Pair


class Step(NamedTuple):
    """A policy's account of something it did. It costs nothing and is answered by nothing."""

    kind: Literal["start", "tier", "unmatched", "apply", "reject", "strike"]
    student: str
    """Who starts, takes a tier, stays unmatched, applies or is rejected. For a strike, the worst one held."""
    school: Option = None


Play: TypeAlias = Generator[Pair | list[Pair] | Step, None, Matching]
"""A policy at work. It resumes after a pair, or a list of pairs, once the outcomes are in its knowledge."""

Policy: TypeAlias = Callable[[Market, Knowledge], Play] | Callable[[Market, Knowledge, Sequence[str]], Play]
"""Called with the market, the knowledge that will grow and, if it takes one, the sequence of students."""


def accepts(policy: Callable[..., object], arguments: int) -> bool:
    """Whether `policy` can be called with so many arguments."""
    bound = type(policy) is MethodType
    function = policy.__func__ if isinstance(policy, MethodType) else policy
    if type(function) is FunctionType and function.__code__.co_argcount == arguments + bound:
        return True  # The usual case, and far quicker than building a signature.
    try:
        inspect.signature(policy).bind(*range(arguments))
    except (TypeError, ValueError):
        return False
    return True
