"""Budgets: a reproducible amount of work, with the clock as a backstop."""

import time
from dataclasses import dataclass

from lda import InputError


class OutOfBudget(Exception):
    """No answer was reached. The verdict is `unknown`, and the message says what ran out."""


class TooLarge(InputError):
    """A job was refused before any work, since it could not be finished."""


@dataclass(frozen=True, kw_only=True)
class Budget:
    """What one question may cost."""

    rlimit: int = 500_000_000
    """z3's own count of work for one call, the same on every machine."""
    states: int = 400_000
    """States of knowledge, or branches, for one search without a solver."""
    runs: float = 1e10
    """Runs of the kernel on one market. A market that would need more is refused."""
    seconds: float = 120.0

    def start(self) -> "Meter":
        """Begin to spend this budget."""
        return Meter(self)


class Meter:
    """A budget that is being spent."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._deadline = time.monotonic() + budget.seconds

    def seconds_left(self) -> float:
        """The time that remains; raises if there is none."""
        left = self._deadline - time.monotonic()
        if left <= 0:
            raise OutOfBudget(f"the time limit of {self.budget.seconds:g} s ran out")
        return left

    def allow(self, states: int) -> None:
        """Raise unless a search that has visited `states` may go on."""
        if states > self.budget.states:
            raise OutOfBudget(f"the limit of {self.budget.states:,} states ran out")
        self.seconds_left()
