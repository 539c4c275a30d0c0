"""Calling z3 within a budget."""

from typing import Any

import z3

from verify.runtime.budget import Meter, OutOfBudget

_UNSIGNED = 2**32 - 1


def satisfiable(solver: Any, meter: Meter, *assumptions: Any) -> bool:
    """Whether `solver` has a model. An answer of "unknown" is raised, so it cannot pass for either."""
    solver.set("rlimit", min(meter.budget.rlimit, _UNSIGNED))
    solver.set("timeout", int(min(meter.seconds_left() * 1000 + 1, _UNSIGNED)))
    answer = solver.check(*assumptions)
    if answer != z3.unknown:
        return bool(answer == z3.sat)
    reason = solver.reason_unknown()
    if "keyboard" in reason:
        raise KeyboardInterrupt
    meter.seconds_left()
    raise OutOfBudget(f"z3 gave up ({reason}) within its rlimit of {meter.budget.rlimit:,}")
