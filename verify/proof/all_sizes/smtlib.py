"""Queries as SMT-LIB text. What z3 and cvc5 decide is the very text that is exported."""

import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import z3

from verify.runtime.budget import Budget, Undecided
from verify.runtime.solver import satisfiable

_CVC5_STRATEGIES = ({"enum-inst": "true"}, {"finite-model-find": "true"}, {"mbqi": "true"})
_CVC5_RLIMIT = 2_000_000


@dataclass(frozen=True)
class Answer:
    """ "sat", "unsat" or "unknown", and how long it took."""

    word: str
    seconds: float


def script(assertions: Iterable[Any], title: str) -> str:
    """A complete SMT-LIB file that asks whether the assertions have a model."""
    parts = [_printed(assertion) for assertion in assertions]
    declarations = dict.fromkeys(line for own, _ in parts for line in own)
    return "".join(
        [
            f"; {' '.join(title.split())}\n(set-logic UFLIA)\n",
            *declarations,
            *(text for _, text in parts),
            "(check-sat)\n",
        ]
    )


_texts: dict[int, tuple[Any, list[str], str]] = {}


def _printed(assertion: Any) -> tuple[list[str], str]:
    """Its declarations and its text. Most obligations share most hypotheses, and z3 prints slowly."""
    if assertion.get_id() not in _texts:
        solver = z3.Solver()
        solver.add(assertion)
        head, _, rest = solver.sexpr().partition("(assert")
        declarations = re.findall(r"\(declare-.*?\)\n(?=\(|\Z)", head, re.DOTALL)
        _texts[assertion.get_id()] = assertion, declarations, f"(assert{rest}" if rest else ""
    return _texts[assertion.get_id()][1:]


def ask_z3(text: str, budget: Budget) -> Answer:
    """z3's answer, in a context of its own so that it does not depend on earlier queries."""
    began = time.perf_counter()
    solver = z3.Solver(ctx=z3.Context())
    solver.from_string(text)
    try:
        word = "sat" if satisfiable(solver, budget.start()) else "unsat"
    except Undecided:
        word = "unknown"
    return Answer(word, time.perf_counter() - began)


def ask_cvc5(text: str, budget: Budget) -> Answer:
    """cvc5's answer, from the first of a few quantifier strategies that reaches one."""
    import cvc5

    began, word = time.perf_counter(), "unknown"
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
            word = printed
            break
    return Answer(word, time.perf_counter() - began)
