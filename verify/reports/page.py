"""Filling the page's templates, including the lines in which a reader steps through a run and its rival's."""

from collections.abc import Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import jinja2

from lda import Market, Option, Step
from verify.claims.catalog import is_about_school_sides
from verify.reports import graphs, proof
from verify.reports.best_policies import tree_blocks
from verify.reports.document import Block, Paragraph, visible
from verify.reports.explanation import LEGEND, MOST_AGENTS, agents_table
from verify.reports.notation import matching_text
from verify.reports.report import Report
from verify.reports.runs import step_text
from verify.reports.sections import census_table
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees
from verify.witnesses.witness import PlayedCase
from verify.wording import counted, reason_text

_FOLDER = Path(__file__).parent / "templates"
MOST_PROFILES = 500
"""The page shows no best policy for a market with more."""


def to_html(report: Report) -> str:
    """Write the whole page."""
    return _template("page.jinja").render(
        report=report,
        verdicts={result.claim.id: result.verdict for result in report.results},
        explanations=report.explanations_by_interest(),
        version=version("lda-verify"),
        legend=LEGEND,
        most_agents=MOST_AGENTS,
        is_about_school_sides=is_about_school_sides,
        graphs=graphs,
        policy_lines=_policy_lines,
        rival_lines=_rival_lines,
        proof=proof,
        agents_table=agents_table,
        census_table=census_table,
        best_policy=partial(_best_policy, report),
    )


def to_fragment(blocks: Sequence[Block]) -> str:
    """Write a piece of HTML for a notebook."""
    return _template("fragment.jinja").render(blocks=blocks)


def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(name)


def _best_policy(report: Report, market: Market, rivals: Rivals) -> list[Block]:
    match report.best_trees.get((market, rivals)):
        case None:
            text = f"Not computed here: the market has over {MOST_PROFILES} profiles. Try `lda optimal`."
            return [Paragraph(text)]
        case BestTrees() as best:
            return tree_blocks(best)
        case reason:
            return [Paragraph(f"Unknown: {reason_text(reason)}.", "doubt")]


class Line(NamedTuple):
    """One step of a run.

    `kind` is its CSS class, and `interviews` and `state` say how things stand after it.
    """

    text: str
    kind: str
    interviews: int
    state: str = ""


def _policy_lines(case: PlayedCase) -> list[Line]:
    """List what the policy did."""
    assert case.run is not None
    lines, count = [], 0
    held: dict[str, Option] = {}
    for step in case.run.steps:
        if not isinstance(step, Step):
            count, kind = count + 1, "wasted" if step in case.wasted else "interview"
        else:
            kind = "start" if step.kind == "start" else ""
            if step.kind == "apply":
                held[step.student] = step.school
            elif step.kind == "reject":
                held.pop(step.student, None)
        if text := step_text(step):
            lines.append(Line(text, kind, count, f"Held: {matching_text(held) if held else 'nobody'}."))
    end = f"stops with {matching_text(case.run.matching)}" if case.run.matching else "fails"
    return [*lines, Line(f"{end}, after {counted(count, 'interview')}", "end", count)]


def _rival_lines(case: PlayedCase) -> list[Line]:
    """List what the rival did, if there is one."""
    if case.rival_run is None:
        return []
    lines = [Line(step_text(p), "interview", n) for n, p in enumerate(case.rival_run.interviews, start=1)]
    end = f"stops with {matching_text(case.rival_run.matching)}, after {counted(len(lines), 'interview')}"
    return [*lines, Line(end, "end", len(lines))]
