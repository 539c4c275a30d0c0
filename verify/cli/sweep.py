"""`lda sweep`."""

from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from enumerate.markets import Space
from lda import InputError
from lda.formats import read_market
from verify.cli.command import Result, write_output
from verify.cli.exports import Exports
from verify.cli.options import ClaimNames, Force, Jobs, PolicyName, Seed, check_outputs, working
from verify.reports.document import Block, Paragraph
from verify.runners.engines import Engine
from verify.runtime.amounts import counted

if TYPE_CHECKING:
    from enumerate.batches import Reductions
    from verify.search.sweep.mirrors import MirroredSweep
    from verify.subjects.subject import Subject


class Reduction(StrEnum):
    """The fields of `Reductions`, and all of them."""

    SYMMETRY = "symmetry"
    CAPACITIES = "capacities"
    UNREQUITED = "unrequited"
    PROFILES = "profiles"
    ALL = "all"


@dataclass(frozen=True)
class Slice:
    """Which markets."""

    students: Annotated[int | None, Option(min=0, metavar="N", help="The number of students.")] = None
    schools: Annotated[int | None, Option(min=0, metavar="M", help="The number of schools.")] = None
    one_to_one: Annotated[bool, Option("--one-to-one", help="One seat at every school.")] = False
    complete_lists: Annotated[bool, Option("--complete-lists", help="Everyone is acceptable to all.")] = False
    no_outside_ties: Annotated[bool, Option("--no-outside-ties", help="Nobody is tied with ∅.")] = False
    consistent_only: Annotated[bool, Option("--consistent-only", help="Only consistent markets.")] = False
    school_tiers: Annotated[
        Path | None, Option(metavar="MARKET", help="Keep this market's schools, and vary only the students.")
    ] = None
    sample: Annotated[int | None, Option(min=1, metavar="N", help="Only N markets, drawn at random.")] = None
    seed: Seed = 0

    def space(self) -> Space:
        """The markets before sampling."""
        side = read_market(self.school_tiers) if self.school_tiers else None
        students = len(side.students) if side and self.students is None else self.students
        schools = len(side.schools) if side and self.schools is None else self.schools
        if students is None or schools is None:
            raise InputError("give the size with --students N --schools M")
        return Space(
            students,
            schools,
            one_to_one=self.one_to_one,
            complete_lists=self.complete_lists,
            outside_ties=not self.no_outside_ties,
            school_side=side,
        )


def sweep(
    markets: Slice,
    *,
    policy: PolicyName = "lda",
    claim: ClaimNames = None,
    full_census: Annotated[
        bool,
        Option("--full-census", help="Also count the markets that some order or policy serves minimally."),
    ] = False,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the census as CSV.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="Save progress here, and resume from it.")
    ] = None,
    engine: Annotated[
        Engine | None, Option(help="What runs the policy.  [default: for LDA, the kernel]")
    ] = None,
    without: Annotated[
        list[Reduction] | None, Option(help="Switch off a reduction; may be repeated.")
    ] = None,
    force: Force = False,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    jobs: Jobs = None,
    exports: Exports,
) -> Result:
    """Judge every market of one size, and take a census."""
    from enumerate.shards import Sample
    from verify.reports.census import census_csv, census_table
    from verify.reports.report import Report
    from verify.search.sweep.checkpoint import Checkpoint
    from verify.search.sweep.job import Job
    from verify.search.sweep.mirrors import mirrored_sweep
    from verify.subjects.subject import load_subject

    check_outputs(csv, checkpoint, keeping=(markets.school_tiers,))
    exports.spare(csv, checkpoint, markets.school_tiers)
    subject = load_subject(policy)
    if not subject.is_lda and (engine is Engine.KERNEL or full_census):
        raise InputError("the kernel and the full census are for LDA alone; leave out --policy")
    job = Job(
        space=markets.space(),
        subject=subject,
        claims=tuple(subject.claims(claim)),
        engine=engine or (Engine.KERNEL if subject.is_lda else Engine.READABLE),
        reductions=_reductions(subject, without or []),
        consistent_only=markets.consistent_only,
        sample=Sample(markets.sample, markets.seed) if markets.sample else None,
        full_census=full_census,
    )
    job.refuse_if_too_large(force=force)
    saved = Checkpoint(job, checkpoint)
    with working(jobs, scheduler) as workers:
        done = mirrored_sweep(job, workers, checkpoint=saved)
    main = done.main
    if csv:
        write_output(csv, census_csv([main]))
    facts = {"engine": job.engine, "reductions": vars(job.reductions), "resumed_shards": main.resumed_shards}
    details: list[Block] = [census_table([main]), Paragraph(_method(done))]
    return exports.deliver(
        Report("sweep", subject, done.findings, {**main.census, **facts}, details=details, sweeps=[main])
    )


def _reductions(subject: "Subject", without: list[Reduction]) -> "Reductions":
    """Another policy may tell apart markets that LDA cannot, so it is run on every labelled one."""
    from enumerate.batches import LABELLED, Reductions

    off = {name: False for name in vars(LABELLED) if name in without or Reduction.ALL in without}
    return replace(Reductions() if subject.is_lda else LABELLED, **off)


def _method(done: "MirroredSweep") -> str:
    main = done.main
    method = f"The {main.job.engine} engine ran {counted(main.representatives, 'market')}"
    method += "." if main.job.sample else f" (reductions: {main.job.reductions})."
    if done.mirrors:
        runs = counted(sum(mirror.mirrored_runs for mirror in done.mirrors), "run")
        method += f" It was compared with the readable LDA, interview for interview, on {runs}."
    return method
