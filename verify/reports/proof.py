"""A proof as its obligations, the checks on it, what failed, and what it trusts."""

from dataclasses import asdict
from typing import Any

from lda.formats.native import market_to_dict, truth_to_dict
from verify.proof.all_sizes import rings
from verify.proof.all_sizes.conformance import EXHAUSTIVE, FUZZED_SIZE
from verify.proof.all_sizes.containers import LARGEST_TESTED
from verify.proof.all_sizes.failures import Failure
from verify.proof.all_sizes.finite_sets import LARGEST_CHECKED
from verify.proof.all_sizes.prover import SANITY, Line, Proof
from verify.reports.document import Block, Cell, Heading, Outline, Paragraph, Table
from verify.reports.explanation import agents_table
from verify.runners.fast_engine import FROM_STUDENTS
from verify.wording import counted, reason_text


def lines_table(lines: list[Line]) -> Table:
    """One row for each fact that is proved of all steps, and one for each obligation that is not met."""
    second = any(line.cvc5 for line in lines)
    facts: dict[tuple[str, str, bool], list[Line]] = {}
    for line in lines:
        facts.setdefault((line.group, (line.passed and line.fact) or line.name, line.passed), []).append(line)
    partly = {(line.group, line.fact) for line in lines if not line.passed}
    rows: list[list[str | Cell]] = [
        [
            group,
            name,
            Cell(own[0].result, "good" if passed else "bad"),
            *[own[0].cvc5] * second,
            f"{sum(line.seconds for line in own) * 1000:,.0f} ms",
        ]
        for (group, name, passed), own in facts.items()
        if not passed or (group, name) not in partly
    ]
    return Table(["Group", "Statement", "z3", *["cvc5"] * second, "Time"], rows, numbers=3 + second)


def _failure_blocks(failure: Failure) -> list[Block]:
    """The obligation's name, its place in the source, and a smallest state."""
    blocks: list[Block] = [Heading(f"An obligation fails: {failure.group}: {failure.name}")]
    if failure.line:
        marked = [(0, f"{'>' if n == failure.line else ' '} {n:3}  {text}") for n, text in failure.lines]
        blocks += [Paragraph(f"At {failure.file}, line {failure.line}, in the step that runs these lines:")]
        blocks += [Outline(marked, is_verbatim=True)]
    if (state := failure.state) is None:
        return [*blocks, Paragraph("z3 has a counter-model, but none was found with up to 4×3 agents.")]
    said = "A smallest state that shows it" if failure.line else "A smallest market that shows it"
    said += ", in which sets also have members that are not shown" * state.is_excerpt
    blocks += [Paragraph(f"{said}:"), agents_table(state.truth.market, [state.truth])]
    if state.rows:
        blocks += [Table(["State", "Before", "After"], state.rows)]
        blocks += [Paragraph("The invariants allow the state before, but no run need reach it.", "quiet")]
    return blocks


def _trust_blocks(proof: Proof) -> list[Block]:
    """What is proved of the code, what is tested, and what is trusted."""
    if not proof.trusted:
        return []
    facts = [(1, fact + ("" if true else " THIS FAILED ITS CHECK.")) for fact, true in proof.trusted.items()]
    trusted: list[Block] = [
        Paragraph(f"These facts are trusted, each checked on up to {LARGEST_CHECKED} members:"),
        Outline(facts),
    ]
    if any(line.group == rings.GROUP for line in proof.lines):
        said = (
            "The proofs on rings are about no code. They trust the solver, that rings.py says what a ring "
            "is, induction round the ring, and the step from their obligations to all policies."
        )
        trusted.insert(0, Paragraph(said))
    if not proof.contracts:
        return trusted
    checked, sizes = proof.conformance, ", ".join(map(str, EXHAUSTIVE))
    fuzzed = "×".join(map(str, FUZZED_SIZE.values()))
    broken = [f"{name} BREAKS IT: {how}" for name, how in proof.contracts.items() if how]
    tested = [
        f"The translator, against {counted(checked.runs, 'run')} of the code "
        f"({counted(checked.taken.total(), 'step')}) on the example markets, a market of each class in "
        f"{sizes}, and fuzzed markets up to {fuzzed}. "
        + (f"THEY DIVERGE: {reason_text(checked.divergence)}." if checked.divergence else "None diverged."),
        "On the same markets, that Ω and the orders that `lda` computes are those of the theorems.",
        f"The contracts of {', and of '.join(proof.contracts)}, by state machines on up to "
        f"{LARGEST_TESTED:,} agents. {'. '.join(broken) or 'None was broken'}.",
    ]
    return [
        Paragraph(
            f"Proved of the code: each `proved` is about the statements of {proof.file.name}, translated in "
            "this run, on all markets with at least one student and one school. It includes that the code "
            "raises nothing, and ends within n(2m + 3) steps for n students and m schools."
        ),
        Paragraph("Tested in this run, and not proved:"),
        Outline([(1, text) for text in tested]),
        Paragraph(
            "Left to `lda verify`: those orders, Ω and DA at real sizes, and the fast engine, which "
            f"`lda run` uses from {FROM_STUDENTS:,} students on unless it is given --proved."
        ),
        Paragraph(
            "Trusted: the solver, induction over a run, and that theorems.py says what the paper's "
            "definitions say."
        ),
        *trusted,
    ]


def split_lines(proof: Proof) -> tuple[list[Line], list[Line]]:
    """The obligations, and the checks that the proof is not vacuous and can fail."""
    return [x for x in proof.lines if x.group != SANITY], [x for x in proof.lines if x.group == SANITY]


def outcome_blocks(proof: Proof) -> list[Block]:
    """What a `proved` means, and what stood in the way of one."""
    blocks = _trust_blocks(proof)
    if proof.unsupported:
        line = proof.unsupported.line
        blocks += [
            Paragraph(f"{proof.file.name} cannot be translated here:"),
            Outline([(0, f"> {line:3}  {proof.file.line(line)}")], is_verbatim=True),
            Paragraph(f"`lda verify --policy {proof.file.subject().name}` tests it all the same."),
        ]
    return blocks + [block for failure in proof.failures for block in _failure_blocks(failure)]


def proof_blocks(proof: Proof, *, in_full: bool = True) -> list[Block]:
    """All of a proof but its verdicts. Unless `in_full`, what passed is only counted."""
    listed = [[line for line in lines if in_full or not line.passed] for lines in split_lines(proof)]
    blocks: list[Block] = [lines_table(lines) for lines in listed if lines]
    if proof.lines and not in_full:
        met, passed = (f"{sum(x.passed for x in lines):,} of {len(lines):,}" for lines in split_lines(proof))
        confirmed = ", and cvc5 confirms them" * any(line.cvc5 for line in proof.lines)
        checks = f" {passed} checks show that the proof is not vacuous and can fail." * (passed != "0 of 0")
        blocks.insert(0, Paragraph(f"{met} obligations are met{confirmed}.{checks} --details lists them."))
    return [*blocks, *outcome_blocks(proof)]


def _failure_to_dict(failure: Failure) -> dict[str, Any]:
    said: dict[str, Any] = {"group": failure.group, "name": failure.name, "line": failure.line}
    said["lines"] = [number for number, _ in failure.lines]
    if state := failure.state:
        said |= {"market": market_to_dict(state.truth.market), "truth": truth_to_dict(state.truth)}
        said["before"] = {name: before for name, before, _ in state.rows if before}
        said["after"] = {name: after for name, _, after in state.rows if after}
    return said


def proof_to_dict(proof: Proof) -> dict[str, Any]:
    """The JSON keys of a proof."""
    obligations, checks = split_lines(proof)
    compared, error = proof.conformance, proof.unsupported
    return {
        "obligations": [asdict(line) for line in obligations],
        "sanity": [asdict(line) for line in checks],
        "failures": list(map(_failure_to_dict, proof.failures)),
        "unsupported": error and {"line": error.line, "reason": error.reason},
        "trusted": proof.trusted,
        "contracts": {name: not how for name, how in proof.contracts.items()},
        "conformance": {
            "runs": compared.runs,
            "steps": compared.taken.total(),
            "divergence": reason_text(compared.divergence) if compared.divergence else "",
        },
    }
