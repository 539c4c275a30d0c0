"""Queries that must have a model, so that the proof is neither vacuous nor unable to fail."""

import ast
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

from verify.proof.all_sizes import small_worlds
from verify.proof.all_sizes.flaws import flawed
from verify.proof.all_sizes.obligations import Obligation, obligations
from verify.proof.all_sizes.smtlib import ask_z3, script
from verify.proof.all_sizes.theorems import IN_ORDER, MARKET, THEOREMS, M, c, contested, is_stable
from verify.proof.mechanism_file import MechanismFile
from verify.runtime.budget import Budget
from verify.translator.program import translate
from verify.translator.values import Unsupported
from verify.translator.vocabulary import exists

Checked: TypeAlias = tuple[str, str, float]
"""A statement; "yes", "no" or "does not apply"; and the seconds that took."""

_PAPERS_ORDER = "the paper's premise and order stand in for the strong ones"


def can_be_met(file: MechanismFile, claims: Sequence[str], budget: Budget) -> list[Checked]:
    """For each lemma and theorem, what it assumes is true of some state with a contested school."""
    groups: dict[str, list[Obligation]] = {}
    for obligation in obligations(file.program, {claim: THEOREMS[claim] for claim in claims}):
        groups.setdefault(obligation.group, []).append(obligation)
    checks = []
    for group, own in groups.items():
        began, always = time.perf_counter(), [MARKET, exists(c, contested(c)), is_stable(M)]
        always += [THEOREMS[group].premise, IN_ORDER] if group in THEOREMS else []
        # The last steps assume most. Some may be on a path that no run takes, which is no fault.
        met = any(
            small_worlds.can_be_met([*always, *o.given], o.scene, budget) for o in _one_for_each_step(own)
        )
        checks.append(
            (f"the hypotheses of {group} can be met", "yes" if met else "no", time.perf_counter() - began)
        )
    return checks


def _one_for_each_step(own: Sequence[Obligation]) -> list[Obligation]:
    return list({id(o.scene and o.scene.path): o for o in reversed(own)}.values())


def flaws_are_noticed(file: MechanismFile, budget: Budget) -> list[Checked]:
    """Each flaw makes an obligation of Theorem 1 fail, and the published Theorem 2 has no proof."""
    checks = [_trial(name, tree, "theorem-1", "mechanics", budget) for name, tree in flawed(file.text)]
    return [*checks, _trial(_PAPERS_ORDER, ast.parse(file.text), "theorem-2", "theorem-2", budget)]


def _trial(flaw: str, tree: ast.Module | None, claim: str, group: str, budget: Budget) -> Checked:
    began, what, result = time.perf_counter(), "an obligation", "does not apply"
    if tree:
        with suppress(Unsupported):  # In a variant, the edit may leave the subset.
            broken = next(_broken(tree, claim, group, budget), None)
            what, result = (f"'{broken.group}: {broken.name}'", "yes") if broken else (what, "no")
    return f"if {flaw}, {what} fails", result, time.perf_counter() - began


def _broken(tree: ast.Module, claim: str, group: str, budget: Budget) -> Iterator[Obligation]:
    quick = small_worlds.quickly(budget)
    own = [o for o in obligations(translate(tree), {claim: THEOREMS[claim]}) if o.group == group]
    for obligation in reversed(own) if group == "mechanics" else own:
        word = ask_z3(script(obligation.negation, obligation.name), quick).word
        if word == "sat" or (word == "unknown" and small_worlds.failing_world(obligation, budget)):
            yield obligation
