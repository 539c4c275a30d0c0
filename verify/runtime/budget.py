"""Limits on the work of one search, and the exceptions for work that ends without an answer.

A *budget* counts work in units that are the same on every machine, so that verdicts can be reproduced. Its
limit in seconds is for when those units are slow. A *meter* is a budget whose clock has started.
"""

import time
from dataclasses import dataclass

from lda import InputError
from verify.reasons import Reason, StateLimit, TimeLimit
from verify.wording import reason_text


class OutOfBudget(Exception):
    """No answer was reached, in a call that has no verdict which could be `unknown`.

    The message says why: a limit was reached, some code hung, a worker was lost, or a cross-check failed.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
        >>> verify.best_policies(market, timeout=0)
        Traceback (most recent call last):
        verify.runtime.budget.Undecided: the time limit of 0 s ran out
    """


class Undecided(OutOfBudget):
    """The form in which this package raises and catches `OutOfBudget`: with the reason as a value."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return reason_text(self.reason)


class TooLarge(InputError):
    """A job was refused before any work, since it could not be finished."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The most that one question, such as the search for a rival on one market, may cost."""

    rlimit: int = 500_000_000
    """z3's own count of work for one call, the same on every machine."""
    states: int = 400_000
    """States of knowledge, or branches, for one search without a solver."""
    runs: float = 1e10
    """Runs of the kernel, the compiled copy of LDA, on one market. A market that needs more is refused."""
    seconds: float = 120.0
    """Time on the clock, from the start of a meter."""

    def start(self) -> "Meter":
        """Start the clock on this budget."""
        return Meter(self)


class Meter:
    """A budget with a deadline, which a search consults as it goes."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._deadline = time.monotonic() + budget.seconds

    def seconds_left(self) -> float:
        """Give the seconds until the deadline, or raise Undecided if it has passed."""
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise Undecided(TimeLimit(self.budget.seconds))
        return left

    def allow(self, states: int) -> None:
        """Raise Undecided unless a search that has visited so many `states` may go on."""
        if states > self.budget.states:
            raise Undecided(StateLimit(self.budget.states))
        self.seconds_left()
