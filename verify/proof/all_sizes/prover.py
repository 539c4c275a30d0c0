"""Runs the proof for all sizes, and turns it into a verdict for each claim.

A claim is `proved` only if the solver proves all its obligations, every sanity check passes, and so does
every test of what the proof trusts. Otherwise it is `unknown`: a failed proof refutes nothing.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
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
from verify.proof.all_sizes import ring_proof, sanity
from verify.proof.all_sizes.conformance import check_conformance
from verify.proof.all_sizes.containers import MACHINES, check_contract
from verify.proof.all_sizes.countermodels import explain_failure
from verify.proof.all_sizes.finite_sets import check_facts
from verify.proof.all_sizes.obligations import Obligation, obligations
from verify.proof.all_sizes.smtlib import ask_cvc5, ask_z3, first_try_budget, script
from verify.proof.all_sizes.theorems import THEOREMS, Theorem
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import FalseAssumption, ObligationNotMet, ObligationUndecided, Reason
from verify.results.proofs import SANITY, CheckResult, FailedObligation, Outcome, Proof
from verify.results.scopes import AllSizes
from verify.results.verdicts import ClaimResult, Coverage, Engine, Verdict
from verify.runners.fast_engine import FROM_STUDENTS
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers
from verify.translator.refusals import Unsupported

_ADVICE_FOR_OWN_CLAIMS = (
    "your own claim is proved for all sizes only if it is made of verify.parts, has the premise of a "
    "built-in claim and follows from the theorems. Try `lda find`"
)


def theorems_behind(claim: Claim) -> list[str]:
    """Name the theorems that together imply the claim; none if the theorems do not imply it.

    A claim that has no theorem of its own must be made of `verify.parts`, and have the premise of a default
    claim, which some market is known to meet. The theorems must rule out every mark that would make a run a
    suspect.
    """
    if claim.is_built_in and claim.id in THEOREMS:
        return [claim.id]
    same_premise = [c for c in CLAIMS.values() if _conjuncts(c.premise) == _conjuncts(claim.premise)]
    if not claim.is_made_of_parts or not same_premise:
        return []
    not_ruled_out, used = claim.suspect_marks, []
    for theorem in CLAIMS.values():
        applies = theorem.expected_to_hold and (theorem.premise == any_market or theorem in same_premise)
        if applies and not_ruled_out & theorem.forbids & ~Mark.FAULT:
            not_ruled_out &= ~int(theorem.forbids)
            used.append(theorem.id)
    return [] if not_ruled_out else used


def _conjuncts(premise: Premise) -> set[Premise]:
    """Split a premise into those that `&` has joined, leaving out the one that every market meets."""
    if isinstance(premise, Both):
        return _conjuncts(premise.first) | _conjuncts(premise.second)
    return {premise} - {any_market}


def provable(claims: Sequence[Claim]) -> list[Claim]:
    """Select the claims that are expected to hold and have a proof."""
    expected = [claim for claim in claims if claim.expected_to_hold]
    return [claim for claim in expected if theorems_behind(claim) or claim.key in ring_proof.GROUPS_BY_CLAIM]


def groups_for(claim: Claim) -> set[str]:
    """Name the groups of obligations that together prove the claim. Raise InputError if it has no proof."""
    if claim.key in ring_proof.GROUPS_BY_CLAIM:
        return ring_proof.GROUPS_BY_CLAIM[claim.key]
    if theorems := theorems_behind(claim):
        return {"mechanics", *theorems, *(lemma for name in theorems for lemma in THEOREMS[name].lemmas)}
    if not claim.is_built_in:
        advice = _ADVICE_FOR_OWN_CLAIMS
        if claim.is_made_of_parts:
            advice += ", or `lda prove --students N --schools M`"
    elif claim.kind.one_market_refutes:
        advice = f"try `lda find {claim.id}`"
    else:
        advice = f"try `lda sweep --students 3 --schools 2 --claim {claim.id}`"
    raise InputError(f"there is no proof of {claim.id} to check; {advice}")


def _theorems(claims: Sequence[Claim]) -> dict[str, Theorem]:
    return {name: THEOREMS[name] for claim in claims for name in theorems_behind(claim)}


def steps_for(claims: Sequence[Claim]) -> list[str]:
    """Name the steps that `prove` takes for these claims, for the progress display."""
    steps = [] if all(map(is_about_school_sides, claims)) else ["obligations", "checks on the proof"]
    return [*steps, "rings"] if any(map(is_about_school_sides, claims)) else steps


def prove(
    claims: Sequence[Claim],
    workers: Workers,
    budget: Budget,
    *,
    file: MechanismFile | None = None,
    cvc5: bool = False,
    export: Path | None = None,
) -> Proof:
    """Prove the claims for all sizes, of `file` or else of `lda/mechanism.py`.

    With `cvc5`, that solver must confirm each obligation. `export` is a folder to write them to, as SMT-LIB.
    """
    prover = _Prover(file or MechanismFile.read(), workers, budget, cvc5, export)
    for claim in claims:
        groups_for(claim)  # A claim without a proof is refused before any work is done.
    if cvc5 and not find_spec("cvc5"):
        raise InputError("--cvc5 needs cvc5: install this package with its extra, as '.[cvc5]'")
    about_code = [claim for claim in claims if not is_about_school_sides(claim)]
    about_rings = [claim for claim in claims if is_about_school_sides(claim)]
    proof = prover.prove_of_code(about_code) if about_code else Proof(prover.file.name)
    return prover.add_rings(proof, about_rings) if about_rings else proof


@dataclass(frozen=True)
class _Prover:
    """The settings of one call of `prove`, and the work that depends on them."""

    file: MechanismFile
    workers: Workers
    budget: Budget
    cvc5: bool
    export: Path | None

    def prove_of_code(self, claims: Sequence[Claim]) -> Proof:
        """Prove claims about the mechanism. If the solver proves any, test what that proof trusts."""
        self.workers.begin("obligations")
        file = self.file
        try:
            to_prove = obligations(file.program, _theorems(claims))
        except Unsupported as error:
            reason = file.reason_for(error)
            coverage = Coverage(Engine.PROOF, AllSizes(file.name), Verdict.UNKNOWN, reason=reason)
            results = tuple(ClaimResult(claim, (coverage,)) for claim in claims)
            return Proof(file.name, results, unsupported=file.refused_for(reason))
        proof = self._decide_all(to_prove)
        unmet = {check.group for check in proof.checks if not check.passed}
        if proved := [claim for claim in claims if not groups_for(claim) & unmet]:
            proof = _checked(proof, file, list(_theorems(proved)), self.workers, self.budget)
        results = tuple(_claim_result(proof, claim) for claim in claims)
        return replace(proof, results=results, fast_engine_from=FROM_STUDENTS)

    def add_rings(self, proof: Proof, claims: Sequence[Claim]) -> Proof:
        """Extend `proof` by claims about rings. They are about no code, so nothing is translated."""
        self.workers.begin("rings")
        groups = set().union(*map(groups_for, claims))
        steps = [step for step in ring_proof.argument()[0].obligations if step.group in groups]
        tasks = [partial(check, self.budget) for check in (*ring_proof.SANITY_CHECKS, *self._queries(steps))]
        checks = self.workers.all("the proofs on rejection cycles", tasks)
        facts = proof.trusted_facts or check_facts()
        # What has failed of the mechanism does not count against these claims.
        rings_alone = Proof(proof.file, checks=tuple(checks), trusted_facts=facts)
        results = (*proof.results, *(_claim_result(rings_alone, claim) for claim in claims))
        return replace(proof, results=results, checks=(*proof.checks, *checks), trusted_facts=facts)

    def _queries(self, to_prove: Sequence[Obligation]) -> list[Callable[[Budget], CheckResult]]:
        """Make for each obligation a task that decides it within a budget, and export its text if asked."""
        texts = [script(o.negation, f"{o.group}: {o.name}. Expected: unsat") for o in to_prove]
        if self.export is not None:
            _export(to_prove, texts, self.export)
        cvc5_budget = self.budget if self.cvc5 else None
        pairs = zip(to_prove, texts, strict=True)
        return [partial(_decide, o.group, o.name, o.fact, text, cvc5_budget) for o, text in pairs]

    def _decide_all(self, to_prove: Sequence[Obligation]) -> Proof:
        """Decide the obligations, and explain the first that fails in each group.

        A false obligation can keep z3 busy for long. So each gets a small budget at first, and the whole
        budget only if that settles nothing and no small countermodel is found.
        """
        queries, small_budget = self._queries(to_prove), first_try_budget(self.budget)
        checks = self.workers.all("the proofs for all sizes", [partial(q, small_budget) for q in queries])
        failures: dict[str, FailedObligation] = {}
        unmet_groups: set[str] = set()
        false = [n for n, check in enumerate(checks) if check.outcome is Outcome.FAILS]
        undecided = [n for n, check in enumerate(checks) if check.outcome is Outcome.UNKNOWN]
        for n in false + undecided:
            if (group := checks[n].group) in unmet_groups:
                continue
            failure = explain_failure(to_prove[n], self.file, self.budget)
            if failure.countermodel or n in false:
                checks[n] = replace(checks[n], outcome=Outcome.FAILS)
                failures[group] = failure
            else:
                checks[n] = queries[n](self.budget)
            if not checks[n].passed:
                unmet_groups.add(group)
        groups = dict.fromkeys(check.group for check in checks)
        in_order = tuple(failures[group] for group in groups if group in failures)
        return Proof(self.file.name, checks=tuple(checks), failures=in_order)


def _decide(
    group: str, name: str, fact: str, text: str, cvc5_budget: Budget | None, z3_budget: Budget
) -> CheckResult:
    """Decide one obligation. It comes as text, since z3's terms cannot be sent to another process."""
    outcome, seconds = ask_z3(text, z3_budget)
    by_cvc5 = ask_cvc5(text, cvc5_budget) if cvc5_budget else None
    if outcome is Outcome.PROVED and by_cvc5 not in (None, Outcome.PROVED):
        outcome = Outcome.NOT_CONFIRMED
    return CheckResult(group, name, outcome, seconds, by_cvc5, fact)


def _checked(
    proof: Proof, file: MechanismFile, theorems: list[str], workers: Workers, budget: Budget
) -> Proof:
    """Add the sanity checks and the tests of what is trusted. They run code that by now is proved to end."""
    workers.begin("checks on the proof")
    tasks: list[Callable[[], Any]] = [
        partial(sanity.check_errors_are_caught, file, budget),
        partial(sanity.check_not_vacuous, file, theorems, budget),
        check_facts,
        *(partial(check_contract, name) for name in MACHINES),
    ]
    mutations, vacuity, facts, *breaches = workers.all("checking that the proofs can fail", tasks)
    checks, contracts = (*proof.checks, *mutations, *vacuity), dict(zip(MACHINES, breaches, strict=True))
    conformance = check_conformance(file, workers)
    return replace(proof, checks=checks, trusted_facts=facts, contracts=contracts, conformance=conformance)


def _reasons(proof: Proof, groups: set[str]) -> Iterator[Reason]:
    """Yield each reason why these groups of obligations do not count as proved, the most useful first."""
    for failure in proof.failures:
        if failure.group in groups:
            place = (proof.file, failure.line) if failure.line else None
            yield ObligationNotMet(failure.group, failure.name, Outcome.FAILS.value, place)
    for check in proof.checks:
        if check.group in {SANITY, *groups} and not check.passed:
            if check.outcome is Outcome.UNKNOWN:
                yield ObligationUndecided(check.group, check.name)
            else:
                yield ObligationNotMet(check.group, check.name, check.outcome.value)
    for fact, passed in proof.trusted_facts.items():
        if not passed:
            yield FalseAssumption(fact, is_contract=False)
    for name, breach in proof.contracts.items():
        if breach:
            yield FalseAssumption(name, is_contract=True, detail=breach)
    if proof.conformance.divergence:
        yield proof.conformance.divergence


def _claim_result(proof: Proof, claim: Claim) -> ClaimResult:
    """Give the claim the verdict `proved`, or else `unknown` with the first reason against that."""
    groups = groups_for(claim)
    reason = next(_reasons(proof, groups), None)
    verdict = Verdict.UNKNOWN if reason else Verdict.PROVED
    scope = AllSizes(
        file=None if is_about_school_sides(claim) else proof.file,
        obligations=sum(check.group in groups for check in proof.checks),
        theorems=() if claim.is_built_in else tuple(theorems_behind(claim)),
    )
    return ClaimResult(claim, (Coverage(Engine.PROOF, scope, verdict, reason=reason),))


def _export(to_prove: Sequence[Obligation], texts: Sequence[str], folder: Path) -> None:
    """Write each obligation's SMT-LIB text to a file that is named after it."""
    with errors_in(folder):
        folder.mkdir(parents=True, exist_ok=True)
    for obligation, text in zip(to_prove, texts, strict=True):
        title = f"{obligation.group} {obligation.name}".replace("Ω", "omega").lower()
        write_text(folder / f"{re.sub(r'[^a-z0-9]+', '-', title)}.smt2", text)
