"""`lda prove`: a claim is proved only if its obligations are met and all checks on the proof pass."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from lda import InputError
from lda.formats.files import reading, write_text
from verify.amounts import counted
from verify.budget import Budget
from verify.claims.catalog import Claim
from verify.claims.verdicts import Coverage, Finding, Verdict
from verify.engines.proof import sanity
from verify.engines.proof.conformance import Conformance, check_conformance
from verify.engines.proof.finite_sets import check_facts
from verify.engines.proof.model import Flaw
from verify.engines.proof.obligations import Obligation, groups_for, obligations
from verify.engines.proof.smtlib import ask_cvc5, ask_z3, script
from verify.workers import Workers

ENGINE = "proof"
SANITY = "sanity"


@dataclass(frozen=True)
class Line:
    """One obligation or sanity check, with its result in a word."""

    group: str
    name: str
    passed: bool
    result: str
    seconds: float
    cvc5: str = ""


@dataclass(frozen=True)
class Proof:
    """Everything that `prove` established."""

    findings: tuple[Finding, ...]
    lines: tuple[Line, ...]
    trusted: dict[str, bool]
    """Each trusted fact, and whether it passed its check on small sets."""
    conformance: Conformance


def provable(claims: Sequence[Claim]) -> list[Claim]:
    """The claims that are expected to hold and have a proof."""
    return [claim for claim in claims if claim.expected_to_hold and groups_for(claim)]


def prove(
    claims: Sequence[Claim],
    workers: Workers,
    budget: Budget,
    *,
    cvc5: bool = False,
    export: Path | None = None,
    conformance: Conformance | None = None,
) -> Proof:
    """Prove the claims for all sizes. `conformance` is computed here unless it is given."""
    needs = {claim: _groups(claim) for claim in claims}
    if cvc5 and not find_spec("cvc5"):
        raise InputError("--cvc5 needs cvc5: install this package with its extra, as '.[cvc5]'")
    wanted = set().union(*needs.values())
    chosen = [obligation for obligation in obligations() if obligation.group in wanted]
    scripts = [script(o.negation, f"{o.group}: {o.name}. Expected: unsat") for o in chosen]
    if export is not None:
        _export(chosen, scripts, export)
    tasks = [partial(_satisfy, wanted, budget), partial(_break, budget)]
    tasks += [
        partial(_decide, o.group, o.name, text, budget, cvc5) for o, text in zip(chosen, scripts, strict=True)
    ]
    situations, flaws, *decided = workers.all("proof obligations", tasks)
    lines = tuple(chain(*decided, situations, flaws))
    trusted, conformance = check_facts(), conformance or check_conformance(workers)
    findings = []
    for claim, groups in needs.items():
        doubts = [
            f"{x.group}: {x.name}: {x.result}" for x in lines if x.group in {SANITY, *groups} and not x.passed
        ]
        doubts += [f"a trusted fact is false: {fact}" for fact, true in trusted.items() if not true]
        doubts += [conformance.divergence] if conformance.divergence else []
        scope = f"all sizes, by {counted(sum(line.group in groups for line in lines), 'obligation')}"
        verdict = Verdict.UNKNOWN if doubts else Verdict.PROVED
        findings.append(Finding(claim, (Coverage(ENGINE, scope, verdict, note=doubts[0] if doubts else ""),)))
    return Proof(tuple(findings), lines, trusted, conformance)


def _groups(claim: Claim) -> set[str]:
    groups = groups_for(claim)
    if groups is None:
        raise InputError(f"there is no proof of {claim.id} to check; try `lda find {claim.id}`")
    return groups


def _export(chosen: Sequence[Obligation], scripts: Sequence[str], folder: Path) -> None:
    with reading(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for obligation, text in zip(chosen, scripts, strict=True):
        name = re.sub(
            r"[^a-z0-9]+", "-", f"{obligation.group} {obligation.name}".replace("Ω", "omega").lower()
        )
        write_text(folder / f"{name}.smt2", text)


_RESULTS = {"unsat": "proved", "sat": "fails", "unknown": "unknown"}


def _decide(group: str, name: str, text: str, budget: Budget, cvc5: bool) -> list[Line]:
    answer = ask_z3(text, budget)
    second = _RESULTS[ask_cvc5(text, budget).word] if cvc5 else ""
    result = _RESULTS[answer.word]
    if result == "proved" and second not in ("", "proved"):
        result = "not confirmed by cvc5"
    return [Line(group, name, result == "proved", result, answer.seconds, second)]


def _satisfy(groups: set[str], budget: Budget) -> list[Line]:
    lines = []
    for name, parts in sanity.situations([o for o in obligations() if o.group in groups]):
        answer = ask_z3(script(parts, name), budget)
        result = {"sat": "yes", "unsat": "no", "unknown": "unknown"}[answer.word]
        lines.append(Line(SANITY, name, answer.word == "sat", result, answer.seconds))
    return lines


def _break(budget: Budget) -> list[Line]:
    lines, proof = [], obligations()
    for flaw in Flaw:
        seconds, broken = 0.0, ""
        for name, parts in sanity.changed_by(flaw, proof):
            answer = ask_z3(script(parts, name), budget)
            seconds += answer.seconds
            if answer.word == "sat":
                broken = f"'{name}'"
                break
        said = f"if {flaw}, {broken or 'an obligation'} fails"
        lines.append(Line(SANITY, said, bool(broken), "yes" if broken else "no", seconds))
    return lines
