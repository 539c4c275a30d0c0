import os
import signal
import threading

import pytest
import z3

from verify.runtime.budget import Budget, OutOfBudget
from verify.runtime.solver import satisfiable


def pigeons(solver, holes=14):
    seated = [[z3.Bool(f"{p} {h}", solver.ctx) for h in range(holes)] for p in range(holes + 1)]
    solver.add(*map(z3.Or, seated))
    for number, first in enumerate(seated):
        solver.add(*(z3.Or(~a, ~b) for other in seated[:number] for a, b in zip(first, other, strict=True)))
    return solver


@pytest.mark.parametrize("kind", [z3.Optimize, z3.Solver])
def test_ctrl_c_inside_z3_is_an_interrupt_and_a_spent_budget_is_not(kind, monkeypatch):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    with pytest.raises(OutOfBudget, match="rlimit"):
        satisfiable(pigeons(kind(ctx=z3.Context())), Budget(rlimit=1000).start())
    solver = pigeons(kind(ctx=z3.Context()))

    def check(real=solver.check):
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        return real()

    monkeypatch.setattr(solver, "check", check)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            satisfiable(solver, Budget(rlimit=2**32 - 1).start())
    finally:
        signal.signal(signal.SIGINT, handler)
