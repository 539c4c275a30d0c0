"""What a check, a sweep and a search have to say beside their verdicts: JSON keys, and the same in words."""

from collections.abc import Sequence
from dataclasses import asdict, astuple, replace
from typing import TYPE_CHECKING

from lda import Market, consistency, strong_consistency
from verify.reports.degree import degree_summary
from verify.reports.document import Block, Outline, Paragraph, Table
from verify.reports.findings import METHODS
from verify.reports.notation import clipped, order_text
from verify.wording import counted

if TYPE_CHECKING:
    from verify.search.determinism import Determinism
    from verify.search.sampled_profiles import Sizes
    from verify.search.sweep.mirrors import MirroredSweep

_LARGEST_IN_JSON = 10**300
"""Most readers of JSON take no larger number."""
_LONGEST_LINE, _MOST_ROWS = 500, 40


def market_summary(market: Market) -> tuple[dict[str, object], list[Block]]:
    """Its size, both consistency tests, and its degree."""
    profiles = market.count_profiles()
    sizes = {"student": len(market.students), "school": len(market.schools), "profile": profiles}
    lines = [", ".join(counted(number, noun) for noun, number in sizes.items()) + "."]
    facts: dict[str, object] = {"profiles": profiles if profiles < _LARGEST_IN_JSON else None}
    tests = {"consistent": consistency(market), "strongly consistent": strong_consistency(market)}
    for name, test in tests.items():
        key = name.replace(" ", "_")
        facts |= {key: bool(test), f"{key}_order": test.order, f"{key}_obstacle": test.reason or None}
        if test.order is None:
            lines.append(f"Not {name}: {clipped(test.reason, _LONGEST_LINE)}.")
        else:
            order = clipped(order_text(test.order), _LONGEST_LINE)
            lines.append(f"{name.capitalize()}, with the order: {order or 'nobody'}.")
    of_degree, told = degree_summary(market)
    return facts | of_degree, [Outline([*((0, line) for line in lines), *told])]


def sample_summary(
    sizes: "Sequence[Sizes]", label: str, left_out: Sequence[str]
) -> tuple[dict[str, object], list[Block]]:
    """Each profile's interviews beside the fewest that would have done."""
    rows = [["unknown" if n is None else f"{n:,}" for n in astuple(each)] for each in sizes[:_MOST_ROWS]]
    blocks: list[Block] = [Table(["Seed", label, "Smallest cautious certificate", "Ω"], rows, numbers=1)]
    if known := [
        (s.interviews, s.minimum) for s in sizes if s.interviews is not None and s.minimum is not None
    ]:
        held, least = map(sum, zip(*known, strict=True))
        said = f"In the default order, {label} holds no more than the smallest certificate on "
        said += f"{sum(own <= smallest for own, smallest in known):,} of {counted(len(known), 'profile')}"
        said += f", and {held / least:.3f} times as many interviews in all." if least else "."
        blocks.append(Paragraph(said + " --json has every row." * (len(sizes) > _MOST_ROWS)))
    if left_out:
        blocks.append(Paragraph(f"Not judged, since they need all profiles: {', '.join(left_out)}.", "quiet"))
    return {"sample": list(map(asdict, sizes)), "not_judged": list(left_out)}, blocks


def sweep_summary(done: "MirroredSweep") -> tuple[dict[str, object], list[Block]]:
    """The census, and how it was taken."""
    from verify.reports.census import census_table

    main, job = done.main, done.main.job
    taken = replace(job.reductions, tiers=job.varies_tiers)
    method = f"The sweep ran {METHODS[job.engine]} on {counted(main.representatives, 'market')}"
    method += "." if job.sample else f" that stand for them all (short cuts: {taken})."
    if done.mirrors:
        runs = counted(sum(mirror.mirrored_runs for mirror in done.mirrors), "run")
        method += f" That copy was compared with the mechanism itself, interview for interview, on {runs}."
    facts = {"engine": job.engine, "reductions": vars(taken), "resumed_shards": main.resumed_shards}
    return {**main.census, **facts}, [census_table([main]), Paragraph(method)]


def search_summary(cleared: Sequence[str], found: int, asked: int) -> list[Block]:
    """What was ruled out, and whether there are as many witnesses as were asked for."""
    blocks: list[Block] = [Paragraph(f"Ruled out: {'; '.join(cleared)}.")] if cleared else []
    if 0 < found < asked:
        blocks.append(Paragraph(f"Found {found} of the {asked} witnesses asked for.", "doubt"))
    return blocks


def determinism_summary(found: "Determinism") -> tuple[dict[str, object], list[Block]]:
    """What came of playing the same cases again."""
    facts = {"deterministic": not found.cause, "cause": found.cause or None, "cases": len(found.runs)}
    facts |= {"across_hash_seeds": found.in_new_processes}
    if found.cause:
        said = (
            f"The policy is not deterministic: {found.cause}. So it can be refuted, but nothing holds for it."
        )
        return {"determinism": facts}, [Paragraph(said, "doubt")]
    where = (
        "also in new processes with other hash seeds"
        if found.in_new_processes
        else "but only in this process, since it cannot be copied to another"
    )
    same = "the same, up to the order of its interviews," if found.reorders else "the same"
    said = f"Determinism: the policy did {same} each time on {counted(len(found.runs), 'case')}, {where}."
    return {"determinism": facts}, [Paragraph(said, "quiet")]
