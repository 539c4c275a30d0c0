"""The symbolic markets that meet a premise, with runs of LDA on them."""

from itertools import product

import z3

from enumerate.markets import Space
from verify.claims.premises import Premise
from verify.proof.bounded.premises import encode
from verify.proof.bounded.symbols import (
    Bit,
    Relation,
    SymbolicMarket,
    SymbolicTruth,
    Unknowns,
    each,
    either,
    no,
)
from verify.proof.bounded.unrolled import SymbolicRun
from verify.translator.program import Program


class Query:
    """`met` says that `market` meets the premise."""

    def __init__(self, program: Program, space: Space, premise: Premise) -> None:
        self._program = program
        self.unknowns = Unknowns()
        self.market = SymbolicMarket(self.unknowns, space)
        self.met, self.earlier = encode(premise, self.market)

    def follows_order(self, before: Relation) -> Bit:
        """`before` is a sequence of the premise's order."""
        return each(
            either(no(self.earlier[a][b]), before[a][b]) for a, b in product(self.market.students, repeat=2)
        )

    def run(self, before: Relation) -> tuple[SymbolicTruth, SymbolicRun]:
        """A run in this sequence, on a profile of its own."""
        truth = SymbolicTruth(self.unknowns, self.market)
        return truth, SymbolicRun(self._program, self.unknowns, self.market, truth, before)

    def solver(self, *conditions: Bit, once: bool = False) -> z3.Solver:
        """A solver that knows the constraints so far, and these.

        If it is to be asked only `once`, it keeps nothing between calls and takes less than half the time.
        """
        context = self.unknowns.context
        tactic = z3.Then("simplify", "aig", "sat", ctx=context)
        solver = tactic.solver() if once else z3.SolverFor("QF_FD", ctx=context)
        solver.add(*self.unknowns.constraints, *conditions)
        return solver
