"""`lda find`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lda.formats.documents import dump_json
from verify.claims.catalog import CLAIMS
from verify.cli.command import Result, say, write_output
from verify.cli.exports import Exports
from verify.cli.options import Jobs, PolicyName, Timeout, check_outputs, working
from verify.reports.document import Paragraph
from verify.runtime.budget import Budget
from verify.search.restriction import Restriction, SchoolTiers


@dataclass(frozen=True)
class Limits:
    """The markets to search among."""

    students: Annotated[int | None, Option(min=1, metavar="N", help="Exactly so many students.")] = None
    schools: Annotated[int | None, Option(min=1, metavar="M", help="Exactly so many schools.")] = None
    max_students: Annotated[int, Option(min=1, metavar="N", help="At most so many students.")] = 3
    max_schools: Annotated[int, Option(min=1, metavar="M", help="At most so many schools.")] = 3
    one_to_one: Annotated[bool, Option("--one-to-one", help="One seat at every school.")] = False
    no_outside_ties: Annotated[bool, Option("--no-outside-ties", help="Nobody is tied with ∅.")] = False
    tiers: Annotated[SchoolTiers, Option(help="How the schools' tiers must relate.")] = SchoolTiers.ANY

    def restriction(self) -> Restriction:
        """The same, as the search wants it."""
        return Restriction(
            students=range(self.students or 1, (self.students or self.max_students) + 1),
            schools=range(self.schools or 1, (self.schools or self.max_schools) + 1),
            one_to_one=self.one_to_one,
            outside_ties=not self.no_outside_ties,
            tiers=self.tiers,
        )


def find(
    claim: Annotated[str, Argument(metavar="CLAIM", help=f"One of {', '.join(CLAIMS)}.")],
    *,
    save: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the witness for `lda replay`; further ones get -2, -3."),
    ] = None,
    count: Annotated[int, Option(min=1, metavar="N", help="Find so many witnesses, no two isomorphic.")] = 1,
    limits: Limits,
    effort: Annotated[float, Option(min=0.01, metavar="X", help="Search X times as many markets.")] = 1.0,
    timeout: Timeout = Budget.seconds,
    policy: PolicyName = "lda",
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Search for a counterexample to a claim, smallest first."""
    from verify.reports.report import Report
    from verify.search import smallest_first as search
    from verify.subjects.subject import load_subject

    check_outputs(save)
    exports.spare(save)
    subject = load_subject(policy)
    (wanted,) = subject.claims([claim])
    settings = search.Search(
        claim=wanted,
        subject=subject,
        restriction=limits.restriction(),
        witnesses=count,
        effort=effort,
        seconds=timeout,
    )
    with working(jobs) as workers:
        finding, cleared = search.find(settings, workers)
    found = len(finding.witnesses)
    details = [Paragraph(f"Ruled out: {'; '.join(cleared)}.")] if cleared else []
    details += [Paragraph(f"Found {found} of the {count} witnesses asked for.", "doubt")] * (
        0 < found < count
    )
    report = Report("find", subject, [finding], {"ruled_out": cleared}, details=details)
    for number, explanation in enumerate(report.explanations(finding) if save else (), start=1):
        assert save is not None
        path = save.with_stem(f"{save.stem}-{number}") if number > 1 else save
        write_output(path, dump_json(explanation.to_dict()))
    if save and not found:
        say(f"no witness was found, so {save} was not written")
    return exports.deliver(report)
