"""A proof as its obligations, the checks on it, and what it trusts."""

from dataclasses import asdict
from typing import Any

from verify.amounts import counted
from verify.engines.proof.conformance import EXHAUSTIVE
from verify.engines.proof.finite_sets import LARGEST_CHECKED
from verify.engines.proof.run import SANITY, Line, Proof
from verify.reports.document import Block, Cell, Outline, Paragraph, Table


def lines_table(lines: list[Line]) -> Table:
    """One row for each obligation or check, with its result and time."""
    second = any(line.cvc5 for line in lines)
    rows: list[list[str | Cell]] = [
        [
            line.group,
            line.name,
            Cell(line.result, "good" if line.passed else "bad"),
            *[line.cvc5] * second,
            f"{line.seconds * 1000:,.0f} ms",
        ]
        for line in lines
    ]
    return Table(["Group", "Statement", "z3", *["cvc5"] * second, "Time"], rows, numbers=3 + second)


def trust_blocks(proof: Proof) -> list[Block]:
    """What is assumed, and what ties the model to the code."""
    facts = [(0, fact + ("" if true else " THIS FAILED ITS CHECK.")) for fact, true in proof.trusted.items()]
    checked = proof.conformance
    sizes = ", ".join(map(str, EXHAUSTIVE))
    agreement = f"They diverge: {checked.divergence}." if checked.divergence else "None diverged."
    return [
        Paragraph(
            "Beside the solver, the proof trusts these facts about finite sets, each checked on all sets of "
            f"up to {LARGEST_CHECKED} members, and nothing about LDA:"
        ),
        Outline(facts),
        Paragraph(
            "It also trusts that its formulas say what the definitions say, and three steps outside the "
            "solver: induction over a run, the count behind the polynomial bound, and that a run which holds "
            "only what every cautious certificate contains is minimal."
        ),
        Paragraph(
            f"{counted(checked.runs, 'run')} of the real LDA ({counted(checked.steps, 'step')}) were checked "
            f"against the proved formulas: the example markets, one market of each class in {sizes}, "
            "and fuzzed ones above. " + agreement,
            "bad" if checked.divergence else "",
        ),
    ]


def split_lines(proof: Proof) -> tuple[list[Line], list[Line]]:
    """The obligations, and the checks that the proof is not vacuous and can fail."""
    return [x for x in proof.lines if x.group != SANITY], [x for x in proof.lines if x.group == SANITY]


def proof_to_dict(proof: Proof) -> dict[str, Any]:
    """The JSON keys of a proof."""
    obligations, checks = split_lines(proof)
    return {
        "obligations": [asdict(line) for line in obligations],
        "sanity": [asdict(line) for line in checks],
        "trusted": proof.trusted,
        "conformance": asdict(proof.conformance),
    }
