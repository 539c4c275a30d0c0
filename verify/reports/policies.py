"""The best policies for a market, and the smallest certificate for a truth, beside LDA."""

from collections.abc import Iterator, Sequence
from typing import Any

from lda import Pair
from lda.formats.native import truth_to_dict
from verify.reports.document import Block, Heading, Outline, Paragraph, Table
from verify.reports.explanation import agents_table
from verify.reports.notation import MOST_LISTED, matching_text, pair_text, pairs_text, ranking_text
from verify.reports.summaries import Section
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees, Stop, Tree
from verify.wording import counted

_MOST_LINES = 200


def _lines(tree: Tree, depth: int = 0, condition: str = "") -> Iterator[tuple[int, str]]:
    asked = []
    while not isinstance(tree, Stop) and len(tree.branches) == 1:
        asked.append(tree.interview)
        (tree,) = tree.branches.values()
    if isinstance(tree, Stop):
        first = f"interview {pairs_text(asked)}; " * bool(asked)
        yield depth, f"{condition}{first}match {matching_text(tree.matching)}"
        return
    yield depth, f"{condition}interview {', '.join(map(pair_text, [*asked, tree.interview]))}"
    telling = [len({seen[side] for seen in tree.branches}) > 1 for side in (0, 1)]
    for seen, branch in tree.branches.items():
        found = [f"{tree.interview[n]} finds {ranking_text(seen[n])}" for n in (0, 1) if telling[n]]
        yield from _lines(branch, depth + 1, f"if {' and '.join(found)}: ")


def tree_outline(tree: Tree) -> Outline:
    """The decision tree, cut off where it is too long to read."""
    lines = list(_lines(tree))
    rest = len(lines) - _MOST_LINES
    return Outline(lines[:_MOST_LINES] + [(0, f"and {rest:,} more lines; --json has all")] * (rest > 0))


def tree_blocks(best: BestTrees) -> list[Block]:
    """The scores, and the tree with the least regret."""
    rows = [
        ["worst excess over the smallest certificate (regret)", str(best.least.regret), str(best.lda.regret)],
        ["mean interviews, all profiles equally likely", str(best.least.mean), str(best.lda.mean)],
    ]
    kind = "with the least regret" if best.conflict else "that is minimal"
    return [
        Table(["", "Least possible", f"LDA ({', '.join(best.lda_sequence)})"], rows, numbers=1),
        Paragraph(f"A policy {kind}, run on all {counted(best.market.count_profiles(), 'profile')}:"),
        tree_outline(best.regret_tree),
    ]


def best_blocks(best: BestTrees) -> list[Block]:
    """Whether a minimal policy exists, with the tree and, if none does, the reason."""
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
        {"student": seen[0], "school": seen[1], "then": _tree_to_dict(branch)}
        for seen, branch in tree.branches.items()
    ]
    return {"interview": tree.interview, "outcomes": outcomes}


def best_to_dict(best: BestTrees) -> dict[str, Any]:
    """The JSON keys of `lda optimal`."""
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


def certificate_section(rivals: Rivals, pairs: Sequence[Pair], used: int, bound: int) -> Section:
    """Tell one truth's smallest certificate, beside the interviews that LDA `used` and the size of Ω."""
    summary = (
        f"A smallest {rivals} certificate has {counted(len(pairs), 'interview')}. "
        f"LDA holds {used:,}, and Ω has {bound:,}."
    )
    facts = {"minimum": len(pairs), "interviews": pairs, "lda": used, "lower_bound": bound}
    listed = f"Interviews: {pairs_text(pairs)}."
    if len(pairs) > MOST_LISTED:
        listed = "The interviews are too many to show; --csv FILE writes them."
    return Section(facts, [Paragraph(listed), Paragraph(summary)])
