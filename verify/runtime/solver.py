"""Calling z3 within a budget."""

import signal
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import z3

from verify.reasons import SolverLimit
from verify.runtime.budget import Meter, Undecided

_MAX_SETTING = 2**32 - 1
"""z3 takes its limits as unsigned integers of 32 bits."""

# Each context of z3 takes megabytes, which glibc would hand back and fault in again at every question. Once
# it has freed a block of this size, it keeps twice as much.
bytes(30 * 2**20)


def satisfiable(solver: Any, meter: Meter, *assumptions: Any) -> bool:
    """Whether `solver` has a model. If z3 cannot tell within the budget, this raises Undecided."""
    solver.set("rlimit", min(meter.budget.rlimit, _MAX_SETTING))
    solver.set("timeout", int(min(meter.seconds_left() * 1000 + 1, _MAX_SETTING)))
    answer = _check(solver, assumptions)
    if answer != z3.unknown:
        return bool(answer == z3.sat)
    meter.seconds_left()  # It raises if the reason is the clock.
    raise Undecided(SolverLimit(meter.budget.rlimit, solver.reason_unknown()))


def _check(solver: Any, assumptions: tuple[Any, ...]) -> Any:
    """Call `solver.check` in a thread, so that Python sees Ctrl-C.

    Left to z3, Ctrl-C may be lost or look like a spent budget.
    """
    solver.set("ctrl_c", False)
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        return solver.check(*assumptions)  # A worker ignores Ctrl-C, and is ended by its parent.
    with ThreadPoolExecutor(1) as thread:
        check = thread.submit(solver.check, *assumptions)
        try:
            return check.result()
        finally:
            while not check.done():
                solver.ctx.interrupt()
                wait([check], 0.05)
