"""Filling the templates."""

from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import jinja2

from lda import Market
from verify.claims.catalog import is_about_school_sides
from verify.reports import proof
from verify.reports.census import census_table
from verify.reports.document import Block, Paragraph, visible
from verify.reports.notation import order_text
from verify.reports.page import graph, steps
from verify.reports.policies import tree_blocks
from verify.reports.report import Report
from verify.reports.witness import LEGEND, MOST_AGENTS, Explanation, agents_table
from verify.rivals.best import best_policies
from verify.rivals.classes import Rivals
from verify.runtime.budget import Budget, OutOfBudget

_FOLDER = Path(__file__).parent
_MOST_PROFILES = 500
_TREE_BUDGET = Budget(seconds=30)


def to_html(report: Report) -> str:
    """The whole page."""
    return _template("page.jinja").render(
        report=report,
        verdicts={finding.claim.id: finding.verdict for finding in report.findings},
        explanations=report.by_interest(),
        version=version("lda-verify"),
        legend=LEGEND,
        most_agents=MOST_AGENTS,
        is_about_school_sides=is_about_school_sides,
        graph=graph,
        steps=steps,
        proof=proof,
        agents_table=agents_table,
        census_table=census_table,
        order_text=order_text,
        best_policy=_best_policy,
        shows_tree=_shows_tree,
    )


def to_fragment(blocks: Sequence[Block]) -> str:
    """A piece for a notebook's page."""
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


def _shows_tree(report: Report, explanation: Explanation) -> bool:
    """The page of one market has its tree once, and a wrong matching needs none."""
    claim = explanation.witness.claim
    return report.market is None and report.subject.is_lda and claim.rivals is not None


def _best_policy(market: Market, rivals: Rivals | None = None) -> list[Block]:
    if market.count_profiles() > _MOST_PROFILES:
        return [
            Paragraph(f"Not computed here: the market has over {_MOST_PROFILES} profiles. Try `lda optimal`.")
        ]
    try:
        return tree_blocks(best_policies(market, rivals or Rivals.CAUTIOUS, _TREE_BUDGET))
    except OutOfBudget as error:
        return [Paragraph(f"Unknown: {error}.", "doubt")]
