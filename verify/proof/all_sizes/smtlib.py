"""Writes queries as SMT-LIB, and puts them to z3 and cvc5. Both decide the very text that is exported."""

import re
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import z3

from verify.results.proofs import Outcome
from verify.runtime.budget import Budget, Undecided
from verify.runtime.solver import satisfiable

_FIRST_TRY_RLIMIT = 5_000_000
"""Several times what any obligation of LDA takes."""
_CVC5_STRATEGIES = ({"enum-inst": "true"}, {"finite-model-find": "true"}, {"mbqi": "true"})
_CVC5_RLIMIT = 2_000_000


class Answer(NamedTuple):
    """What z3 made of a negated goal: PROVED if it has no model, FAILS if it has one, or UNKNOWN."""

    outcome: Outcome
    seconds: float


def first_try_budget(budget: Budget) -> Budget:
    """Cut a budget down to what a query needs if it is easy."""
    return replace(budget, rlimit=min(budget.rlimit, _FIRST_TRY_RLIMIT))


def script(assertions: Iterable[Any], title: str) -> str:
    """Return a complete SMT-LIB file that asks whether the assertions have a model."""
    printed = [_print(assertion) for assertion in assertions]
    header = f"; {' '.join(title.split())}\n(set-logic UFLIA)\n"
    declarations = dict.fromkeys(line for lines, _ in printed for line in lines)
    return "".join([header, *declarations, *(text for _, text in printed), "(check-sat)\n"])


_texts: dict[int, tuple[Any, list[str], str]] = {}
"""By the id of an assertion. The assertion is kept too, so that z3 does not reuse its id."""


def _print(assertion: Any) -> tuple[list[str], str]:
    """Return an assertion's declarations and text, from a cache: hypotheses recur, and z3 prints slowly."""
    if assertion.get_id() not in _texts:
        solver = z3.Solver()
        solver.add(assertion)
        head, _, rest = solver.sexpr().partition("(assert")
        declarations = re.findall(r"\(declare-.*?\)\n(?=\(|\Z)", head, re.DOTALL)
        _texts[assertion.get_id()] = assertion, declarations, f"(assert{rest}" if rest else ""
    return _texts[assertion.get_id()][1:]


def ask_z3(text: str, budget: Budget) -> Answer:
    """Have z3 decide a script, in a new context so that the answer does not depend on earlier queries."""
    began = time.perf_counter()
    solver = z3.Solver(ctx=z3.Context())
    solver.from_string(text)
    try:
        outcome = Outcome.FAILS if satisfiable(solver, budget.start()) else Outcome.PROVED
    except Undecided:
        outcome = Outcome.UNKNOWN
    return Answer(outcome, time.perf_counter() - began)


def ask_cvc5(text: str, budget: Budget) -> Outcome:
    """Have cvc5 decide a script, trying a few strategies for quantifiers until one gives an answer."""
    import cvc5

    for strategy in _CVC5_STRATEGIES:
        terms = cvc5.TermManager()
        solver, symbols = cvc5.Solver(terms), cvc5.SymbolManager(terms)
        limits = {"rlimit-per": str(_CVC5_RLIMIT), "tlimit-per": str(int(budget.seconds * 1000) + 1)}
        for option, value in (strategy | limits).items():
            solver.setOption(option, value)
        parser = cvc5.InputParser(solver, symbols)
        parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "obligation")
        while not (command := parser.nextCommand()).isNull():
            printed = command.invoke(solver, symbols).strip()
        if printed in ("sat", "unsat"):
            return Outcome.FAILS if printed == "sat" else Outcome.PROVED
    return Outcome.UNKNOWN
