"""What a check, a sweep and a search have to say beside their verdicts, as JSON keys and as a document."""

from collections.abc import Sequence
from dataclasses import asdict, astuple
from math import inf
from typing import NamedTuple

from lda.formats.sheets import to_csv
from verify.reports.degree import degree_lines, degree_to_dict
from verify.reports.document import Block, Outline, Paragraph, Table
from verify.reports.notation import clipped, order_text
from verify.reports.scope_texts import ruled_out_texts, scope_text
from verify.reports.verdict_tables import ENGINES
from verify.results.scopes import SmallestMarkets
from verify.results.summaries import (
    DeterminismSummary,
    InterviewCounts,
    MarketSummary,
    SweepSummary,
    WorstCase,
)
from verify.results.verdicts import Engine
from verify.wording import NONDETERMINISM, amount, counted, duration_text

_LARGEST_IN_JSON = 10**300
"""Most readers of JSON take no larger number."""
_LONGEST_LINE, _MOST_ROWS = 500, 40
_BEST_POLICY = {
    "omega": "Ω always attainable",
    "minimal": "a policy always minimal",
    "undecided": "undecided",
    "no_policy": "not always a minimal policy",
}
_CENSUS_COLUMNS = {
    "markets": "markets",
    "profiles": "profiles",
    "consistent": "consistent",
    "strongly_consistent": "strongly consistent",
    "paper_order": "minimal in the paper's order",
    "some_order": "minimal in some order",
    "some_policy": "some policy is minimal",
    "no_policy": "no policy is minimal",
    "undecided": "undecided",
    "theorem_2_fails": "Theorem 2 fails",
    "theorem_2_classes": "Theorem 2 fails (up to relabelling)",
} | {
    f"degree_{number}_{key}": f"school sides of degree {degree}, {best} (up to relabelling)"
    for number, degree in enumerate(("0", "1", "2 or more"))
    for key, best in _BEST_POLICY.items()
}


class Section(NamedTuple):
    """One part of a command's output, in both forms."""

    facts: dict[str, object]
    """Its keys in JSON."""
    blocks: list[Block]


def market_section(summary: MarketSummary) -> Section:
    """Tell a market's size, both consistency tests, and its degree."""
    market = summary.market
    profiles = market.count_profiles()
    sizes = {"student": len(market.students), "school": len(market.schools), "profile": profiles}
    lines = [", ".join(counted(number, noun) for noun, number in sizes.items()) + "."]
    facts: dict[str, object] = {"profiles": profiles if profiles < _LARGEST_IN_JSON else None}
    for key, name, test in (
        ("consistent", "consistent", summary.consistency),
        ("strongly_consistent", "strongly consistent", summary.strong_consistency),
    ):
        facts |= {key: bool(test), f"{key}_order": test.order, f"{key}_obstacle": test.reason or None}
        if test.order is None:
            lines.append(f"Not {name}: {clipped(test.reason, _LONGEST_LINE)}.")
        else:
            order = clipped(order_text(test.order), _LONGEST_LINE)
            lines.append(f"{name.capitalize()}, with the order: {order or 'nobody'}.")
    outline = Outline([*((0, line) for line in lines), *degree_lines(summary.rings)])
    return Section(facts | degree_to_dict(summary.rings), [outline])


def sample_section(sample: Sequence[InterviewCounts], label: str, left_out: Sequence[str]) -> Section:
    """Put each profile's interviews beside the fewest that would have done. `label` names the policy."""
    rows = [["unknown" if n is None else f"{n:,}" for n in astuple(each)] for each in sample[:_MOST_ROWS]]
    blocks: list[Block] = [Table(["Seed", label, "Smallest cautious certificate", "Ω"], rows, numbers_from=1)]
    known = [(s.interviews, s.minimum) for s in sample if s.interviews is not None and s.minimum is not None]
    if known:
        held, least = map(sum, zip(*known, strict=True))
        text = f"In the default order, {label} holds no more than the smallest certificate on "
        text += f"{sum(used <= smallest for used, smallest in known):,} of {counted(len(known), 'profile')}"
        text += f", and {held / least:.3f} times as many interviews in all." if least else "."
        blocks.append(Paragraph(f"{text} --json has every row." if len(sample) > _MOST_ROWS else text))
    if left_out:
        blocks.append(Paragraph(f"Not judged, since they need all profiles: {', '.join(left_out)}.", "quiet"))
    return Section({"sample": list(map(asdict, sample)), "not_judged": list(left_out)}, blocks)


def sweep_section(sweep: SweepSummary) -> Section:
    """Tell a sweep's census, and how it was taken."""
    method = f"The sweep ran {ENGINES[sweep.engine]} on {counted(sweep.representatives, 'market')}"
    method += "." if sweep.scope.sample else f" that stand for them all (short cuts: {sweep.reductions})."
    if sweep.engine is Engine.KERNEL:
        runs = counted(sweep.compared_runs, "run")
        method += f" That copy was compared with the mechanism itself, interview for interview, on {runs}."
    if sweep.on_strict_truths:
        why = "the matcher is given nothing else, so the tiered markets were only counted"
        if sweep.rests_on_theorem_1:
            why = "LDA's matching is DA's on those lists, whatever the tiers, as this sweep checks too"
        method += f" For {', '.join(sweep.on_strict_truths)}, each truth was judged once, as strict lists."
        method += f" That is enough, since {why}."
    facts = {
        "on_strict_truths": sweep.on_strict_truths,
        "engine": sweep.engine,
        "reductions": vars(sweep.reductions),
        "resumed_shards": sweep.resumed_shards,
    }
    return Section({**sweep.census, **facts}, [census_table([sweep]), Paragraph(method)])


def census_table(sweeps: Sequence[SweepSummary]) -> Table:
    """Make a table with a column for each sweep, and a row for each count."""
    rows = [
        [
            _CENSUS_COLUMNS[key],
            *(amount(sweep.census[key]) if key in sweep.census else "" for sweep in sweeps),
        ]
        for key in _census_keys(sweeps)
    ]
    sizes = (f"{s.scope.space}, a sample" if s.scope.sample else str(s.scope.space) for s in sweeps)
    return Table(["Census, students × schools", *sizes], rows, numbers_from=1)


def census_csv(sweeps: Sequence[SweepSummary]) -> str:
    """Write the census as CSV, with a row for each sweep."""
    keys, rows = _census_keys(sweeps), []
    for sweep in sweeps:
        space, counts = sweep.scope.space, (sweep.census.get(key, "") for key in keys)
        rows.append([space.students, space.schools, scope_text(sweep.scope), *counts])
    return to_csv([["students", "schools", "scope", *keys], *rows])


def _census_keys(sweeps: Sequence[SweepSummary]) -> list[str]:
    return [key for key in _CENSUS_COLUMNS if any(key in sweep.census for sweep in sweeps)]


def search_section(scope: SmallestMarkets | None, found: int, asked: int) -> Section:
    """Tell what `find` has ruled out, if anything, and whether it found all the witnesses asked for."""
    ruled_out = ruled_out_texts(scope) if scope else []
    blocks: list[Block] = [Paragraph(f"Ruled out: {'; '.join(ruled_out)}.")] if ruled_out else []
    if 0 < found < asked:
        blocks.append(Paragraph(f"Found {found} of the {asked} witnesses asked for.", "doubt"))
    return Section({"ruled_out": ruled_out}, blocks)


def worst_case_blocks(found: WorstCase, label: str) -> list[Block]:
    """Tell the worst score, where it was looked for, and whether it is exact. `label` names the policy."""
    under = {"any_market": "", None: " under your premise"}.get(
        found.premise, f" under the premise {found.premise}"
    )
    scope = Paragraph(f"Scope: {scope_text(found.scope)}{under and f',{under}'}.")
    if found.value is None:
        return [
            scope,
            Paragraph("No market in that scope met the premise, so there is no worst case.", "doubt"),
        ]
    if found.value == inf:
        return [Paragraph(f"There is no worst {found.measure}: {label} fails in this market.", "bad")]
    to = "over" if found.measure == "excess" else "to"
    text = f"The worst {found.measure} of {label} {to} a smallest cautious certificate{under} is"
    if found.is_exact:
        return [scope, Paragraph(f"{text} exactly {found.value:g}.", "strong")]
    text += f" at least {found.value:g}. That is a lower bound, since not every market was covered."
    if found.sweep_seconds:
        text += f" To cover them, pass --exact and wait {duration_text(found.sweep_seconds)}."
    return [scope, Paragraph(text, "strong")]


def determinism_section(summary: DeterminismSummary) -> Section:
    """Tell what came of running a user's policy again on the same cases."""
    cause = NONDETERMINISM[summary.source] if summary.source else None
    facts = {"deterministic": not cause, "cause": cause, "cases": summary.cases}
    facts |= {"across_hash_seeds": summary.in_new_processes}
    if cause:
        text = f"The policy is not deterministic: {cause}. So it can be refuted, but nothing holds for it."
        return Section({"determinism": facts}, [Paragraph(text, "doubt")])
    where = "also in new processes with other hash seeds"
    if not summary.in_new_processes:
        where = "but only in this process, since it cannot be copied to another"
    same = "the same, up to the order of its interviews," if summary.reorders else "the same"
    text = f"Determinism: the policy did {same} each time on {counted(summary.cases, 'case')}, {where}."
    return Section({"determinism": facts}, [Paragraph(text, "quiet")])
