"""`lda prove`: a claim is proved only if its obligations are met and all checks on the proof pass."""

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from lda import InputError
from lda.formats.files import errors_in, write_text
from verify.claims.catalog import CLAIMS, is_about_school_sides
from verify.claims.claim import Claim
from verify.claims.marks import Mark
from verify.claims.premises import Both, Premise, any_market
from verify.proof.all_sizes import rings, sanity
from verify.proof.all_sizes.conformance import Conformance, check_conformance
from verify.proof.all_sizes.containers import MACHINES, check_contract
from verify.proof.all_sizes.failures import Failure, explain
from verify.proof.all_sizes.finite_sets import check_facts
from verify.proof.all_sizes.obligations import LOWER_BOUND, Obligation, obligations
from verify.proof.all_sizes.small_worlds import quickly
from verify.proof.all_sizes.smtlib import ask_cvc5, ask_z3, script
from verify.proof.all_sizes.theorems import THEOREMS, Theorem
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import FalseAssumption, ObligationNotMet, ObligationUndecided, Reason
from verify.results.scopes import AllSizes
from verify.results.verdicts import ClaimResult, Coverage, Engine, Verdict
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers
from verify.translator.values import Unsupported

SANITY = "sanity"
_FOR_USERS = (
    "your own claim is proved for all sizes only if it is made of verify.parts, has the premise of a "
    "built-in claim and follows from the theorems. Try `lda find`"
)
_RESULTS = {"unsat": "proved", "sat": "fails", "unknown": "unknown"}


@dataclass(frozen=True)
class Line:
    """One obligation or sanity check, with its result in a word."""

    group: str
    name: str
    passed: bool
    result: str
    seconds: float
    cvc5: str = ""
    fact: str = ""
    """What the obligation shows for one step, such as an invariant."""


@dataclass(frozen=True)
class Proof:
    """Everything that `prove` established. What a failure made pointless was not done, and is left empty."""

    file: MechanismFile
    results: tuple[ClaimResult, ...]
    lines: tuple[Line, ...] = ()
    failures: tuple[Failure, ...] = ()
    trusted: Mapping[str, bool] = field(default_factory=dict)
    """Each trusted fact, and whether it passed its check on small sets."""
    contracts: Mapping[str, str] = field(default_factory=dict)
    """Each contract that was tested, and how it was broken; empty if it was not."""
    conformance: Conformance = field(default_factory=Conformance)
    unsupported: Unsupported | None = None


def theorems_behind(claim: Claim) -> list[str]:
    """The theorems that together say all that the claim does; none if there are no such.

    A user's claim must be made of parts, with the premise of a built-in claim, which is known to be met.
    """
    if claim.is_built_in:
        return [claim.id] if claim.id in THEOREMS else []
    alike = [c for c in CLAIMS.values() if _conjuncts(c.premise) == _conjuncts(claim.premise)]
    if not claim.is_made_of_parts or not alike:
        return []
    left, used = claim.suspect_marks, list[str]()
    for theorem in CLAIMS.values():
        applies = theorem.expected_to_hold and (theorem.premise == any_market or theorem in alike)
        if applies and left & theorem.forbids & ~Mark.FAULT:
            left, used = left & ~int(theorem.forbids), [*used, theorem.id]
    return [] if left else used


def _conjuncts(premise: Premise) -> set[Premise]:
    if isinstance(premise, Both):
        return _conjuncts(premise.first) | _conjuncts(premise.second)
    return {premise} - {any_market}


def provable(claims: Sequence[Claim]) -> list[Claim]:
    """The claims that are expected to hold and have a proof."""
    return [
        claim
        for claim in claims
        if claim.expected_to_hold and (theorems_behind(claim) or claim.key in rings.PROVED)
    ]


def groups_for(claim: Claim) -> set[str]:
    """The groups of obligations that together prove the claim."""
    if claim.key in rings.PROVED:
        return rings.PROVED[claim.key]
    if not (theorems := theorems_behind(claim)):
        command = (
            f"find {claim.id}"
            if claim.kind.one_market_refutes
            else f"sweep --students 3 --schools 2 --claim {claim.id}"
        )
        advice = f"try `lda {command}`" if claim.is_built_in else _FOR_USERS
        if claim.is_made_of_parts and not claim.is_built_in:
            advice += ", or `lda prove --students N --schools M`"
        raise InputError(f"there is no proof of {claim.id} to check; {advice}")
    return {"mechanics", *theorems, *(lemma for name in theorems for lemma in THEOREMS[name].lemmas)}


def _theorems(claims: Sequence[Claim]) -> dict[str, Theorem]:
    return {name: THEOREMS[name] for claim in claims for name in theorems_behind(claim)}


def steps_for(claims: Sequence[Claim]) -> list[str]:
    """Those that `prove` takes."""
    kinds = set(map(is_about_school_sides, claims))
    return ["obligations", "checks on the proof"] * (False in kinds) + ["rings"] * (True in kinds)


def prove(
    claims: Sequence[Claim],
    workers: Workers,
    budget: Budget,
    *,
    file: MechanismFile | None = None,
    cvc5: bool = False,
    export: Path | None = None,
) -> Proof:
    """Prove the claims for all sizes, of `file` or else of `lda/mechanism.py`."""
    file, needs = file or MechanismFile.read(), {claim: groups_for(claim) for claim in claims}
    if cvc5 and not find_spec("cvc5"):
        raise InputError("--cvc5 needs cvc5: install this package with its extra, as '.[cvc5]'")
    of_lda = {claim: groups for claim, groups in needs.items() if not is_about_school_sides(claim)}
    proof = _prove_of_lda(of_lda, file, workers, budget, cvc5, export) if of_lda else Proof(file, ())
    if of_sides := [claim for claim in claims if claim not in of_lda]:
        proof = _with_rings(proof, of_sides, workers, budget, cvc5, export)
    return proof


def _with_rings(
    proof: Proof, claims: Sequence[Claim], workers: Workers, budget: Budget, cvc5: bool, export: Path | None
) -> Proof:
    """These are about no code, so nothing is translated."""
    workers.begin("rings")
    groups = set().union(*map(groups_for, claims))
    shared = [line for line in proof.lines if line.group in groups]
    due = [
        o for o in (*LOWER_BOUND, *rings.OBLIGATIONS) if o.group in groups - {line.group for line in shared}
    ]
    tasks = [
        partial(_decide, o.group, o.name, o.fact, text, cvc5, budget, budget)
        for o, text in zip(due, _scripts(due, export), strict=True)
    ]
    lines, began = workers.all("the proofs on rejection cycles", tasks), time.perf_counter()
    for name, is_met in rings.can_be_met(budget):
        lines.append(Line(SANITY, name, is_met, "yes" if is_met else "no", time.perf_counter() - began))
        began = time.perf_counter()
    own = Proof(proof.file, (), (*shared, *lines), trusted=proof.trusted or check_facts())
    results = (*proof.results, *(_result(own, claim, groups_for(claim)) for claim in claims))
    return replace(proof, results=results, lines=(*proof.lines, *lines), trusted=own.trusted)


def _prove_of_lda(
    needs: Mapping[Claim, set[str]],
    file: MechanismFile,
    workers: Workers,
    budget: Budget,
    cvc5: bool,
    export: Path | None,
) -> Proof:
    workers.begin("obligations")
    claims = list(needs)
    try:
        chosen = obligations(file.program, _theorems(claims))
    except Unsupported as error:
        scope, reason = AllSizes(file.name), file.objection(error)
        results = (
            ClaimResult(claim, (Coverage(Engine.PROOF, scope, Verdict.UNKNOWN, reason=reason),))
            for claim in claims
        )
        return Proof(file, tuple(results), unsupported=error)
    lines, failures = _decide_all(chosen, _scripts(chosen, export), file, workers, budget, cvc5)
    proof = Proof(file, (), tuple(lines), tuple(failures))
    unmet = {line.group for line in lines if not line.passed}
    if any(not groups & unmet for groups in needs.values()):
        proof = _checked(proof, list(_theorems([c for c in claims if not needs[c] & unmet])), workers, budget)
    return replace(proof, results=tuple(_result(proof, claim, groups) for claim, groups in needs.items()))


def _decide_all(
    chosen: Sequence[Obligation],
    scripts: Sequence[str],
    file: MechanismFile,
    workers: Workers,
    budget: Budget,
    cvc5: bool,
) -> tuple[list[Line], list[Failure]]:
    """A false obligation can keep z3 busy for long, so a small state is sought before the budget is spent."""
    quick = quickly(budget)
    asks = [
        partial(_decide, o.group, o.name, o.fact, text, cvc5) for o, text in zip(chosen, scripts, strict=True)
    ]
    lines = workers.all("the proofs for all sizes", [partial(ask, quick, budget) for ask in asks])
    failures: dict[str, Failure] = {}
    doubted: set[str] = set()
    for number in sorted(range(len(lines)), key=lambda n: lines[n].result != "fails"):
        obligation, result = chosen[number], lines[number].result
        if result not in ("fails", "unknown") or obligation.group in doubted:
            continue
        failure = explain(obligation, file, budget)
        if failure.state or result == "fails":
            lines[number], failures[obligation.group] = replace(lines[number], result="fails"), failure
        else:
            lines[number] = asks[number](budget, budget)
        if not lines[number].passed:
            doubted.add(obligation.group)
    return lines, [failures[group] for group in dict.fromkeys(o.group for o in chosen) if group in failures]


def _decide(group: str, name: str, fact: str, text: str, cvc5: bool, budget: Budget, whole: Budget) -> Line:
    answer = ask_z3(text, budget)
    result = _RESULTS[answer.word]
    second = _RESULTS[ask_cvc5(text, whole).word] if cvc5 else ""
    if result == "proved" and second not in ("", "proved"):
        result = "not confirmed by cvc5"
    return Line(group, name, result == "proved", result, answer.seconds, second, fact)


def _checked(proof: Proof, claims: Sequence[str], workers: Workers, budget: Budget) -> Proof:
    """With the tests of what the proof trusts. They run the code, which by now is proved to end."""
    workers.begin("checks on the proof")
    tasks: list[Callable[[], Any]] = [
        partial(sanity.flaws_are_noticed, proof.file, budget),
        partial(sanity.can_be_met, proof.file, claims, budget),
    ]
    tasks += [check_facts, *(partial(check_contract, name) for name in MACHINES)]
    flaws, met, facts, *broken = workers.all("checking that the proofs can fail", tasks)
    contracts = dict(zip(MACHINES, broken, strict=True))
    lines = [Line(SANITY, name, result != "no", result, seconds) for name, result, seconds in (*flaws, *met)]
    conformance = check_conformance(proof.file, workers)
    return replace(
        proof, lines=(*proof.lines, *lines), trusted=facts, contracts=contracts, conformance=conformance
    )


def _obstacles(proof: Proof, groups: set[str]) -> Iterator[Reason]:
    """Yield all that keeps these groups of obligations from counting as proved, the most telling first."""
    yield from (failure.reason for failure in proof.failures if failure.group in groups)
    for line in proof.lines:
        if line.group in {SANITY, *groups} and not line.passed:
            if line.result == "unknown":
                yield ObligationUndecided(line.group, line.name)
            else:
                yield ObligationNotMet(line.group, line.name, line.result)
    yield from (FalseAssumption(fact, is_contract=False) for fact, true in proof.trusted.items() if not true)
    for name, breach in proof.contracts.items():
        if breach:
            yield FalseAssumption(name, is_contract=True, detail=breach)
    if proof.conformance.divergence:
        yield proof.conformance.divergence


def _result(proof: Proof, claim: Claim, groups: set[str]) -> ClaimResult:
    reason = next(_obstacles(proof, groups), None)
    verdict = Verdict.UNKNOWN if reason else Verdict.PROVED
    scope = AllSizes(
        file=None if is_about_school_sides(claim) else proof.file.name,
        obligations=sum(line.group in groups for line in proof.lines),
        theorems=() if claim.is_built_in else tuple(theorems_behind(claim)),
    )
    return ClaimResult(claim, (Coverage(Engine.PROOF, scope, verdict, reason=reason),))


def _scripts(chosen: Sequence[Obligation], export: Path | None) -> list[str]:
    scripts = [script(o.negation, f"{o.group}: {o.name}. Expected: unsat") for o in chosen]
    if export is not None:
        _export(chosen, scripts, export)
    return scripts


def _export(chosen: Sequence[Obligation], scripts: Sequence[str], folder: Path) -> None:
    with errors_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for obligation, text in zip(chosen, scripts, strict=True):
        name = re.sub(
            r"[^a-z0-9]+", "-", f"{obligation.group} {obligation.name}".replace("Ω", "omega").lower()
        )
        write_text(folder / f"{name}.smt2", text)
