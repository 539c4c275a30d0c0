"""What a policy is: a generator that yields the interviews it wants and returns a matching."""

import inspect
from collections.abc import Callable, Generator, Sequence
from types import FunctionType, MethodType
from typing import Literal, NamedTuple, TypeAlias

from lda.knowledge import Knowledge
from lda.market import Market, Matching, Option, Pair


class Step(NamedTuple):
    """Something that a policy did, which it may yield for reports to show. It costs and reveals nothing.

    Args:
        kind: What happened: a student's turn starts; a student takes a tier, stays unmatched, applies or is
            rejected; or a full school is struck for those below the worst student it holds.
        student: The student concerned. For a strike, the worst one held.
        school: The school that is applied to, rejects or is struck. Otherwise None.

    Example:
        >>> from lda import Market, Profile, Step, run
        >>> truth = Profile.as_listed(Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}))
        >>> Step("apply", "a", "x") in run(truth, keep_steps=True).steps
        True
    """

    kind: Literal["start", "tier", "unmatched", "apply", "reject", "strike"]
    student: str
    school: Option = None


Play: TypeAlias = Generator[Pair | list[Pair] | Step, None, Matching]
"""A policy at work. It resumes after a pair, or a list of pairs, once the outcomes are in its knowledge."""

Policy: TypeAlias = Callable[[Market, Knowledge], Play] | Callable[[Market, Knowledge, Sequence[str]], Play]
"""Called with the market, the knowledge that will grow and, if it takes one, the sequence of students."""


def accepts(policy: Callable[..., object], arguments: int) -> bool:
    """Whether `policy` can be called with this number of positional arguments."""
    function, parameters = policy, arguments
    if isinstance(policy, MethodType):
        function, parameters = policy.__func__, arguments + 1  # One more for `self`.
    if type(function) is FunctionType and function.__code__.co_argcount == parameters:
        return True  # The usual case, and far quicker than building a signature.
    try:
        inspect.signature(policy).bind(*range(arguments))
    except (TypeError, ValueError):
        return False
    return True
