"""`lda find`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import verify as library
from verify.cli.command import Result, say
from verify.cli.exports import Exports
from verify.cli.options import Jobs, PolicyChoice, as_keywords, check_outputs
from verify.cli.progress import showing_progress
from verify.runtime.budget import Budget
from verify.search.options import SchoolTiers


@dataclass(frozen=True)
class Limits:
    """The markets to search among."""

    students: Annotated[int | None, Option(min=1, metavar="N", help="Exactly so many students.")] = None
    schools: Annotated[int | None, Option(min=1, metavar="M", help="Exactly so many schools.")] = None
    max_students: Annotated[int, Option(min=1, metavar="N", help="At most so many students.")] = 3
    max_schools: Annotated[int, Option(min=1, metavar="M", help="At most so many schools.")] = 3
    one_to_one: Annotated[bool, Option("--one-to-one", help="One seat at every school.")] = False
    no_outside_ties: Annotated[bool, Option("--no-outside-ties", help="No ties with staying unmatched.")] = (
        False
    )
    tiers: Annotated[
        SchoolTiers,
        Option(metavar="KIND", help=f"How the schools' tiers must relate: {', '.join(SchoolTiers)}."),
    ] = SchoolTiers.ANY


def find(
    claim: Annotated[
        str, Argument(metavar="CLAIM", help="One of the claims below, or your own as file.py:name.")
    ],
    *,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the witness for `lda replay`; further ones get -2, -3."),
    ] = None,
    count: Annotated[int, Option(min=1, metavar="N", help="Find so many witnesses, no two isomorphic.")] = 1,
    limits: Limits,
    effort: Annotated[float, Option(min=0.01, metavar="X", help="Search X times as many markets.")] = 1.0,
    timeout: Annotated[
        float, Option(min=0, metavar="SECONDS", help="Time for the whole search.")
    ] = Budget.seconds,
    judged: PolicyChoice,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Search for a counterexample to a claim, smallest first."""
    check_outputs(save)
    exports.spare(save)
    with showing_progress() as progress:
        findings = library.find(
            claim,
            policy=judged.read(),
            count=count,
            **as_keywords(limits),
            effort=effort,
            timeout=timeout,
            jobs=jobs,
            progress=progress,
        )
    if save:
        (finding,) = findings.values()
        _save(finding, save)
    return exports.deliver(findings)


def _save(finding: "library.Finding", save: Path) -> None:
    for number, witness in enumerate(finding.witnesses, start=1):
        witness.save(path := save.with_stem(f"{save.stem}-{number}") if number > 1 else save)
        say(f"wrote {path}")
    if not finding.witnesses:
        say(f"no witness was found, so {save} was not written")
