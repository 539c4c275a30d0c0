"""Renders a proof for all sizes: its obligations, its sanity checks, what failed, and what it trusts."""

import shlex
from typing import Any

from lda.formats.native import market_to_dict, truth_to_dict
from verify.reports.document import Block, Cell, Heading, Outline, Paragraph, Table
from verify.reports.explanation import agents_table
from verify.reports.scope_texts import RINGS_GIVEN
from verify.results import proofs
from verify.results.proofs import RINGS, SANITY, CheckResult, FailedObligation, Proof, UnsupportedCode
from verify.wording import counted, reason_text

_ONLY_LDA = (
    "The proof has LDA's invariants, so it will not fit a mechanism that works in another way. "
    "The file was not run. To run it and test it as a policy:"
)


def checks_table(checks: list[CheckResult]) -> Table:
    """Tabulate checks, with a row for each fact that is proved of all steps and for each check that fails."""
    has_cvc5 = any(check.cvc5 for check in checks)
    unproved_facts = {(check.group, check.fact) for check in checks if not check.passed}
    by_row: dict[tuple[str, str, bool], list[CheckResult]] = {}
    for check in checks:
        statement = check.fact if check.passed and check.fact else check.name
        if not check.passed or (check.group, statement) not in unproved_facts:
            by_row.setdefault((check.group, statement, check.passed), []).append(check)
    rows: list[list[str | Cell]] = []
    for (group, statement, passed), members in by_row.items():
        outcomes: list[str | Cell] = [Cell(str(members[0].outcome), "good" if passed else "bad")]
        if has_cvc5:
            outcomes.append(str(members[0].cvc5 or ""))
        milliseconds = sum(check.seconds for check in members) * 1000
        rows.append([group, statement, *outcomes, f"{milliseconds:,.0f} ms"])
    solvers = ["z3", "cvc5"] if has_cvc5 else ["z3"]
    return Table(["Group", "Statement", *solvers, "Time"], rows, numbers_from=2 + len(solvers))


def _failure_blocks(failure: FailedObligation, file: str) -> list[Block]:
    """Show a failed obligation: its name, its place in the source, and a smallest state in which it fails."""
    blocks: list[Block] = [Heading(f"An obligation fails: {failure.group}: {failure.name}")]
    if failure.line:
        lines = failure.source_lines.items()
        marked = [(0, f"{'>' if n == failure.line else ' '} {n:3}  {text}") for n, text in lines]
        blocks += [Paragraph(f"At {file}, line {failure.line}, in the step that runs these lines:")]
        blocks += [Outline(marked, is_verbatim=True)]
    if (model := failure.countermodel) is None:
        return [*blocks, Paragraph("z3 has a counter-model, but none was found with up to 4×3 agents.")]
    caption = "A smallest state that shows it" if failure.line else "A smallest market that shows it"
    if model.is_excerpt:
        caption += ", in which sets also have members that are not shown"
    blocks += [Paragraph(f"{caption}:"), agents_table(model.truth.market, [model.truth])]
    if rows := [(name, value, model.after[name]) for name, value in model.before.items()]:
        blocks += [Table(["State", "Before", "After"], rows)]
        blocks += [Paragraph("The invariants allow the state before, but no run need reach it.", "quiet")]
    return blocks


def _trust_blocks(proof: Proof) -> list[Block]:
    """Say what is proved of the code, what is only tested, and what is trusted."""
    if not proof.trusted_facts:
        return []
    passed = proof.trusted_facts
    facts = [(1, fact + ("" if passed[fact] else " THIS FAILED ITS CHECK.")) for fact in passed]
    trusted: list[Block] = [
        Paragraph(f"These facts are trusted, each checked on up to {proofs.FACT_CHECK_MEMBERS} members:"),
        Outline(facts),
    ]
    if any(check.group == RINGS for check in proof.checks):
        on_rings = (
            "The proofs on rings are about no code. They trust the solver, that rings.py and the hypotheses "
            "in ring_proof.py say what a ring and a policy are, and that a minimal policy holds no more "
            f"than any certificate. They hold {RINGS_GIVEN}."
        )
        trusted.insert(0, Paragraph(on_rings))
    if not proof.contracts:
        return trusted
    checked, sizes = proof.conformance, ", ".join(map(str, proofs.CONFORMANCE_SPACES))
    broken = [f"{name} BREAKS IT: {how}" for name, how in proof.contracts.items() if how]
    tested = [
        f"The translator, against {counted(checked.runs, 'run')} of the code "
        f"({counted(checked.taken.total(), 'step')}) on the example markets, a market of each class in "
        f"{sizes}, and fuzzed markets up to {proofs.CONFORMANCE_FUZZ_LIMIT}. "
        + (f"THEY DIVERGE: {reason_text(checked.divergence)}." if checked.divergence else "None diverged."),
        "On the same markets, that Ω and the orders that `lda` computes are those of the theorems.",
        f"The contracts of {', and of '.join(proof.contracts)}, by state machines on up to "
        f"{proofs.CONTRACT_TEST_AGENTS:,} agents. {'. '.join(broken) or 'None was broken'}.",
    ]
    return [
        Paragraph(
            f"Proved of the code: each `proved` is about the statements of {proof.file}, translated in "
            "this run, on all markets, also those with no students or no schools. It includes that the code "
            "raises nothing, and ends within n(2m + 3) steps for n students and m schools."
        ),
        Paragraph("Tested in this run, and not proved:"),
        Outline([(1, text) for text in tested]),
        Paragraph(
            "Left to `lda verify`: those orders, Ω and DA at real sizes, and the fast engine, which "
            f"`lda run` uses from {proof.fast_engine_from:,} students on unless it is given --proved."
        ),
        Paragraph(
            "Trusted: the solver, induction over a run, and that theorems.py says what the paper's "
            "definitions say."
        ),
        *trusted,
    ]


def split_checks(proof: Proof) -> tuple[list[CheckResult], list[CheckResult]]:
    """Split a proof's checks into its obligations and its sanity checks."""
    obligations = [check for check in proof.checks if check.group != SANITY]
    return obligations, [check for check in proof.checks if check.group == SANITY]


def _test_command(code: UnsupportedCode) -> str:
    return shlex.join(["lda", "verify", "--policy", code.policy])


def outcome_blocks(proof: Proof) -> list[Block]:
    """Say what a verdict of `proved` rests on, and what stood in the way of one."""
    blocks = _trust_blocks(proof)
    if code := proof.unsupported:
        blocks += [
            Paragraph(f"{proof.file} cannot be translated here:"),
            Outline([(0, f"> {code.reason.line:3}  {code.source_line}")], is_verbatim=True),
            Paragraph(f"{code.reason.instead} {_ONLY_LDA}".lstrip()),
            Outline([(1, _test_command(code))], is_verbatim=True),
        ]
    return blocks + [block for failure in proof.failures for block in _failure_blocks(failure, proof.file)]


def _share_passed(checks: list[CheckResult]) -> str:
    return f"{sum(check.passed for check in checks):,} of {len(checks):,}"


def proof_blocks(proof: Proof, *, in_full: bool = True) -> list[Block]:
    """Show all of a proof but its verdicts. Unless `in_full`, the checks that passed are only counted."""
    obligations, sanity = split_checks(proof)
    blocks: list[Block] = []
    if proof.checks and not in_full:
        confirmed = ", and cvc5 confirms them" if any(check.cvc5 for check in obligations) else ""
        summary = f"{_share_passed(obligations)} obligations are met{confirmed}."
        if sanity:
            summary += f" {_share_passed(sanity)} checks show that the proof is not vacuous and can fail."
        blocks.append(Paragraph(f"{summary} --details lists them."))
    for checks in (obligations, sanity):
        if listed := [check for check in checks if in_full or not check.passed]:
            blocks.append(checks_table(listed))
    return blocks + outcome_blocks(proof)


def _check_to_dict(check: CheckResult) -> dict[str, Any]:
    return {
        "group": check.group,
        "name": check.name,
        "passed": check.passed,
        "result": str(check.outcome),
        "seconds": check.seconds,
        "cvc5": str(check.cvc5 or ""),
        "fact": check.fact,
    }


def _failure_to_dict(failure: FailedObligation) -> dict[str, Any]:
    data: dict[str, Any] = {"group": failure.group, "name": failure.name, "line": failure.line}
    data["lines"] = list(failure.source_lines)
    if model := failure.countermodel:
        data |= {"market": market_to_dict(model.truth.market), "truth": truth_to_dict(model.truth)}
        data["before"] = {name: value for name, value in model.before.items() if value}
        data["after"] = {name: value for name, value in model.after.items() if value}
    return data


def _unsupported_to_dict(code: UnsupportedCode) -> dict[str, Any]:
    advice = {"instead": code.reason.instead or None, "command": _test_command(code)}
    return {"line": code.reason.line, "reason": code.reason.detail} | advice


def proof_to_dict(proof: Proof) -> dict[str, Any]:
    """Return the keys that a proof adds to a report's JSON."""
    obligations, sanity = split_checks(proof)
    conformance, code = proof.conformance, proof.unsupported
    return {
        "obligations": list(map(_check_to_dict, obligations)),
        "sanity": list(map(_check_to_dict, sanity)),
        "failures": list(map(_failure_to_dict, proof.failures)),
        "unsupported": code and _unsupported_to_dict(code),
        "trusted": proof.trusted_facts,
        "contracts": {name: not breach for name, breach in proof.contracts.items()},
        "conformance": {
            "runs": conformance.runs,
            "steps": conformance.taken.total(),
            "divergence": reason_text(conformance.divergence) if conformance.divergence else "",
        },
    }
