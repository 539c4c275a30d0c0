"""Sanity checks, which show that the proof is not vacuous and that it can fail.

Contradictory hypotheses would prove anything, so those of each lemma and theorem must have a model. And each
*mutation*, a deliberate error that is put into the source under proof, must make some obligation fail.
"""

import ast
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from verify.proof.all_sizes.countermodels import find_countermodel, has_small_model
from verify.proof.all_sizes.obligations import Obligation, obligations
from verify.proof.all_sizes.smtlib import ask_z3, first_try_budget, script
from verify.proof.all_sizes.theorems import IN_ORDER, MARKET, THEOREMS, M, c, contested, is_stable
from verify.proof.mechanism_file import MechanismFile
from verify.results.proofs import SANITY, CheckResult, Outcome
from verify.runtime.budget import Budget
from verify.translator.program import translate
from verify.translator.refusals import Unsupported
from verify.translator.vocabulary import exists

_Mutation: TypeAlias = Callable[[ast.AST], ast.AST | None]
"""Returns what is to replace a node of the source, or None to leave the node alone."""


def check_not_vacuous(file: MechanismFile, theorems: Sequence[str], budget: Budget) -> list[CheckResult]:
    """Check that the hypotheses of each theorem and its lemmas hold in a state with a contested school."""
    groups: dict[str, list[Obligation]] = {}
    for obligation in obligations(file.program, {name: THEOREMS[name] for name in theorems}):
        groups.setdefault(obligation.group, []).append(obligation)
    checks = []
    for group, members in groups.items():
        began = time.perf_counter()
        common = [MARKET, exists(c, contested(c)), is_stable(M)]
        if group in THEOREMS:
            common += [THEOREMS[group].premise, IN_ORDER]
        # One obligation for each path, the last paths first, since they assume most. One model is enough:
        # a path that no run takes has none, and that is no fault.
        by_path = {id(o.code.path) if o.code else None: o for o in reversed(members)}
        met = any(has_small_model([*common, *o.given], o.code, budget) for o in by_path.values())
        name, outcome = f"the hypotheses of {group} can be met", Outcome.YES if met else Outcome.NO
        checks.append(CheckResult(SANITY, name, outcome, time.perf_counter() - began))
    return checks


def _reject_the_best(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.Attribute(held, "pop_worst"):
            return ast.Attribute(held, "pop_best", ast.Load())
    return None


def _strike_ties(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.Assign([ast.Subscript(ast.Attribute(attr="last_tier"))] as targets, level):
            return ast.Assign(targets, ast.BinOp(level, ast.Sub(), ast.Constant(1)))
    return None


def _cap_capacities(node: ast.AST) -> ast.AST | None:
    match node:
        case ast.Subscript(ast.Attribute(attr="capacities"), ctx=ast.Load()):
            cap = ast.Constant(77_777)  # Beyond the reach of any test, so that only a proof can notice it.
            return ast.IfExp(ast.Compare(node, [ast.Lt()], [cap]), node, cap)
    return None


_MUTATIONS: dict[str, _Mutation] = {
    "the best student is rejected": _reject_the_best,
    "step 4 strikes ties too": _strike_ties,
    "capacities are capped at 77,777": _cap_capacities,
}


class _Mutator(ast.NodeTransformer):
    """Applies a mutation wherever it fits, and notes whether it did anywhere."""

    def __init__(self, mutation: _Mutation) -> None:
        self.mutation, self.changed = mutation, False

    def visit(self, node: ast.AST) -> ast.AST:
        if (new := self.mutation(node)) is None:
            return self.generic_visit(node)
        self.changed = True
        return ast.copy_location(new, node)


def check_errors_are_caught(file: MechanismFile, budget: Budget) -> list[CheckResult]:
    """Check that each mutation breaks the proof of Theorem 1, and that the published Theorem 2 has none."""
    checks = []
    for name, mutation in _MUTATIONS.items():
        mutator, tree = _Mutator(mutation), ast.parse(file.text)
        mutator.visit(tree)
        mutant = ast.unparse(ast.fix_missing_locations(tree)) if mutator.changed else None
        checks.append(_expect_failure(name, mutant, "theorem-1", "mechanics", budget))
    name = "the paper's premise and order stand in for the strong ones"
    return [*checks, _expect_failure(name, file.text, "theorem-2", "theorem-2", budget)]


def _expect_failure(error: str, source: str | None, theorem: str, group: str, budget: Budget) -> CheckResult:
    """Check that some obligation of `group` fails for `source`, which is None if the error found no place."""
    began = time.perf_counter()
    culprit, outcome = "an obligation", Outcome.NOT_APPLICABLE
    if source:
        with suppress(Unsupported):  # In a variant of the mechanism, a mutation may leave the subset.
            if failed := next(_false_obligations(source, theorem, group, budget), None):
                culprit = f"'{failed.group}: {failed.name}'"
            outcome = Outcome.YES if failed else Outcome.NO
    return CheckResult(SANITY, f"if {error}, {culprit} fails", outcome, time.perf_counter() - began)


def _false_obligations(source: str, theorem: str, group: str, budget: Budget) -> Iterator[Obligation]:
    """Yield the obligations of `group` that have a countermodel."""
    members = [o for o in obligations(translate(source), {theorem: THEOREMS[theorem]}) if o.group == group]
    if group == "mechanics":
        members.reverse()  # The mutations show in the last steps, which reject and strike.
    for obligation in members:
        outcome = Outcome.UNKNOWN  # Of a false obligation about no code, z3 alone is slow to find a model.
        if obligation.code:
            outcome = ask_z3(script(obligation.negation, obligation.name), first_try_budget(budget)).outcome
        if outcome is Outcome.FAILS or (outcome is Outcome.UNKNOWN and find_countermodel(obligation, budget)):
            yield obligation
