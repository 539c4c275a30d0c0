"""`lda sweep`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

import verify as library
from verify.cli.command import Result, write_output
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Force, Jobs, PolicyChoice, Seed, as_keywords, check_outputs
from verify.cli.progress import showing_progress
from verify.search.options import Reduction, Runner


@dataclass(frozen=True)
class Slice:
    """Which markets."""

    students: Annotated[int | None, Option(min=0, metavar="N", help="The number of students.")] = None
    schools: Annotated[int | None, Option(min=0, metavar="M", help="The number of schools.")] = None
    one_to_one: Annotated[bool, Option("--one-to-one", help="One seat at every school.")] = False
    max_seats: Annotated[int | None, Option(min=1, metavar="N", help="At most N seats at a school.")] = None
    complete_lists: Annotated[bool, Option("--complete-lists", help="Everyone is acceptable to all.")] = False
    no_outside_ties: Annotated[bool, Option("--no-outside-ties", help="No ties with staying unmatched.")] = (
        False
    )
    consistent_only: Annotated[bool, Option("--consistent-only", help="Only consistent markets.")] = False
    school_tiers: Annotated[
        Path | None, Option(metavar="MARKET", help="Keep this market's schools, and vary only the students.")
    ] = None
    sample: Annotated[int | None, Option(min=1, metavar="N", help="Only N markets, drawn at random.")] = None
    seed: Seed = 0


def sweep(
    markets: Slice,
    *,
    judged: PolicyChoice,
    claim: ClaimNames = None,
    full_census: Annotated[
        bool,
        Option("--full-census", help="Also count what some order or policy serves minimally, by degree."),
    ] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the census as CSV.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save progress here, and resume from it.")
    ] = None,
    engine: Annotated[
        Runner | None,
        Option(
            metavar="NAME",
            help="kernel, a compiled copy of LDA, or readable, the policy's own code. Default: the quicker.",
        ),
    ] = None,
    without: Annotated[
        list[Reduction] | None,
        Option(metavar="NAME", help=f"Switch off a short cut: {', '.join(Reduction)}. May be repeated."),
    ] = None,
    force: Force = False,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every market of one size, and take a census."""
    from verify.reports.summaries import census_csv

    check_outputs(csv, checkpoint, keeping=(markets.school_tiers,))
    exports.spare(csv, checkpoint, markets.school_tiers)
    with showing_progress() as progress:
        findings = library.sweep(
            **as_keywords(markets),
            claims=claim or None,
            policy=judged.read(),
            full_census=full_census,
            checkpoint=checkpoint,
            engine=engine,
            without=without or (),
            force=force,
            scheduler=scheduler,
            jobs=jobs,
            progress=progress,
        )
    if csv:
        write_output(csv, census_csv(findings.report.sweeps))
    return exports.deliver(findings)
