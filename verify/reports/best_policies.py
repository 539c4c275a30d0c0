"""What `lda optimal` finds, in words and as JSON: a market's best policies, or a smallest certificate.

A policy is shown as a decision tree, which branches on the outcomes of its interviews. Its **regret** is the
most interviews that it holds on any profile beyond that profile's smallest certificate.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from lda import Pair
from lda.formats.native import truth_to_dict
from verify.reports.document import Block, Heading, Outline, Paragraph, Table
from verify.reports.explanation import agents_table
from verify.reports.notation import matching_text, pairs_text, ranking_text
from verify.reports.runs import interviews_block
from verify.reports.sections import Section
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees, Stop, Tree
from verify.wording import counted

_MOST_LINES = 200


def _tree_lines(tree: Tree, depth: int = 0, condition: str = "") -> Iterator[tuple[int, str]]:
    """Yield the lines of an outline of the tree. `condition` is the "if …: " that leads to it.

    Interviews that have only one possible outcome share a line with what follows them.
    """
    asked = []
    while not isinstance(tree, Stop) and len(tree.branches) == 1:
        asked.append(tree.interview)
        (tree,) = tree.branches.values()
    if isinstance(tree, Stop):
        interviews = f"interview {pairs_text(asked)}; " if asked else ""
        yield depth, f"{condition}{interviews}match {matching_text(tree.matching)}"
        return
    yield depth, f"{condition}interview {pairs_text([*asked, tree.interview])}"
    # Side 0 is the student and side 1 the school. A side that finds the same in every branch is left out.
    sides = [side for side in (0, 1) if len({outcome[side] for outcome in tree.branches}) > 1]
    for outcome, branch in tree.branches.items():
        found = [f"{tree.interview[side]} finds {ranking_text(outcome[side])}" for side in sides]
        yield from _tree_lines(branch, depth + 1, f"if {' and '.join(found)}: ")


def _tree_outline(tree: Tree) -> Outline:
    """Lay out a decision tree, cut off where it is too long to read."""
    lines = list(_tree_lines(tree))
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [(0, f"and {len(lines) - _MOST_LINES:,} more lines; --json has all")]
    return Outline(lines)


def tree_blocks(best: BestTrees) -> list[Block]:
    """Lay out the least possible regret and mean beside LDA's, and a tree with the least regret."""
    rows = [
        ["worst excess over the smallest certificate (regret)", str(best.least.regret), str(best.lda.regret)],
        ["mean interviews, all profiles equally likely", str(best.least.mean), str(best.lda.mean)],
    ]
    kind = "with the least regret" if best.conflict else "that is minimal"
    return [
        Table(["", "Least possible", f"LDA ({', '.join(best.lda_sequence)})"], rows, numbers_from=1),
        Paragraph(f"A policy {kind}, run on all {counted(best.market.count_profiles(), 'profile')}:"),
        _tree_outline(best.regret_tree),
    ]


def best_blocks(best: BestTrees) -> list[Block]:
    """Say whether a minimal policy exists, with the best tree and, if none exists, truths that show it."""
    if not best.conflict:
        return [
            Paragraph(f"Some {best.rivals} policy is minimal on every profile.", "good"),
            *tree_blocks(best),
        ]
    rows = [[str(n), pairs_text(pairs)] for n, pairs in enumerate(best.conflict.values(), start=1)]
    return [
        Paragraph(f"No {best.rivals} policy is minimal on every profile.", "bad"),
        *tree_blocks(best),
        Heading("Truths that no policy serves minimally at once"),
        agents_table(best.market, list(best.conflict)),
        Table(["Truth", "A smallest certificate"], rows),
    ]


def _tree_to_dict(tree: Tree) -> dict[str, Any]:
    if isinstance(tree, Stop):
        return {"matching": dict(tree.matching)}
    outcomes = [
        {"student": of_student, "school": of_school, "then": _tree_to_dict(branch)}
        for (of_student, of_school), branch in tree.branches.items()
    ]
    return {"interview": tree.interview, "outcomes": outcomes}


def best_to_dict(best: BestTrees) -> dict[str, Any]:
    """Give the keys that `lda optimal --json` prints if it is given no truth."""
    return {
        "dominant": not best.conflict,
        "regret": best.least.regret,
        "expected": str(best.least.mean),
        "policy": _tree_to_dict(best.regret_tree),
        "least_mean_policy": _tree_to_dict(best.mean_tree),
        "conflict": [
            {"truth": truth_to_dict(truth), "interviews": pairs} for truth, pairs in best.conflict.items()
        ],
        "lda": {"regret": best.lda.regret, "expected": str(best.lda.mean), "order": best.lda_sequence},
    }


def certificate_section(rivals: Rivals, pairs: Sequence[Pair], used: int, omega_size: int) -> Section:
    """Tell one truth's smallest certificate, beside the interviews that LDA `used` and the size of Ω."""
    summary = (
        f"A smallest {rivals} certificate has {counted(len(pairs), 'interview')}. "
        f"LDA holds {used:,}, and Ω has {omega_size:,}."
    )
    facts = {"minimum": len(pairs), "interviews": pairs, "lda": used, "lower_bound": omega_size}
    return Section(facts, [interviews_block(pairs, "--csv"), Paragraph(summary)])
