"""`verify.sweep`: the claims on every market of one size."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from enumerate.markets import Space
from enumerate.shards import Sample
from lda import InputError, Market, Policy
from verify.library.inputs import Claims, File, as_market, claims_and_policy
from verify.library.judging import judging
from verify.library.results import Findings
from verify.reports.report import Report
from verify.reports.sections import sweep_section
from verify.runtime.arguments import one_of, whole_number
from verify.runtime.progress import Progress, silent
from verify.search.determinism_check import markets_of
from verify.search.judge import Context
from verify.search.options import Reduction, Runner
from verify.search.sweep import coordinator
from verify.search.sweep.checkpoint import Checkpoint
from verify.search.sweep.job import Job


def sweep(
    students: int | None = None,
    schools: int | None = None,
    *,
    claims: Claims = None,
    policy: Policy | str = "lda",
    one_to_one: bool = False,
    complete_lists: bool = False,
    outside_ties: bool = True,
    max_seats: int | None = None,
    consistent_only: bool = False,
    school_tiers: Market | File | None = None,
    sample: int | None = None,
    seed: int = 0,
    full_census: bool = False,
    checkpoint: File | None = None,
    engine: str | None = None,
    without: Iterable[str] = (),
    force: bool = False,
    scheduler: str | None = None,
    jobs: int | None = 1,
    progress: Progress = silent,
    show: Callable[[str], None] | None = None,
) -> Findings:
    """Judge claims on every market of one size, or of a slice of it, and take a census.

    Args:
        students: The number of students. It may be left out with `school_tiers`.
        schools: The number of schools, likewise.
        claims: A `Claim`, its id or "file.py:name", or several of those. By default the built-in claims.
        policy: The policy to judge: a function, a `Program`, a bundled policy's name, or "file.py:name".
        one_to_one: Only markets with one seat at each school.
        complete_lists: Only markets in which everyone is acceptable to all.
        outside_ties: Whether the outside option may share a tier with others.
        max_seats: The most seats at a school. By default the number of students.
        consistent_only: Only consistent markets.
        school_tiers: A market, or the path of one, whose schools are kept while the students' tiers vary.
        sample: Only this many markets, drawn at random.
        seed: The seed of the sample.
        full_census: Also count the markets that some order, or some policy, serves minimally.
        checkpoint: A file in which progress is saved, and from which the same call resumes.
        engine: "kernel" for the compiled copy of LDA, or "readable" for the policy's own code. By default the
            quicker.
        without: Reductions to switch off: "symmetry", "capacities", "unrequited", "profiles", "tiers" or
            "all".
        force: Start even if it will take hours.
        scheduler: The address of a Dask cluster to run on.
        jobs: The number of processes, or None for one on each core.
        progress: Called now and then with a label, the amount done and the total.
        show: Called before a long sweep starts, with a line that says how long it will take.

    Returns:
        A finding for each claim. `to_dict()` has the census too.

    Raises:
        InputError: If an argument is bad, the sweep is too large, or the checkpoint is for another sweep.
        ClaimError: If a claim's own code raises an exception, or gives no yes or no.
        OutOfBudget: If a premise hangs, or a worker process dies.

    Example:
        >>> import verify
        >>> findings = verify.sweep(1, 2, claims="theorem-1", engine="readable")
        >>> findings.verdict, findings["theorem-1"].counts.markets
        ('holds', 99)
    """
    chosen, subject = claims_and_policy(claims, policy, sides=sample is None)
    runner = None if engine is None else one_of(Runner, "engine", engine)
    if not subject.is_lda and (runner is Runner.KERNEL or full_census):
        raise InputError("--engine kernel and --full-census are for LDA alone; leave out --policy")
    side = None if school_tiers is None else as_market(school_tiers, "school_tiers")
    filters = {"one_to_one": one_to_one, "complete_lists": complete_lists, "outside_ties": outside_ties}
    seats = None if max_seats is None else whole_number("max_seats", max_seats)
    off = _switched_off(without)
    job = Job(
        space=Space(*_size(students, schools, side), **filters, school_side=side, max_seats=seats),
        context=Context(subject),
        claims=tuple(chosen),
        consistent_only=consistent_only,
        sample=None
        if sample is None
        else Sample(whole_number("sample", sample), whole_number("seed", seed, None)),
        full_census=full_census,
        shrinks=True,
    ).by_runner(runner, off)
    job.announce(show, force=force)
    saved = Checkpoint(job, None if checkpoint is None else Path(checkpoint))
    steps = ["comparisons", "sweep"] if job.runner is Runner.KERNEL else ["sweep"]
    with judging(subject, chosen, jobs, progress, steps=steps, scheduler=scheduler) as call:
        done = coordinator.sweep(replace(job, context=call.context), checkpoint=saved)
        results = call.check_determinism(
            done.results, lambda: [*filter(job.admits, markets_of(job.space, job.sample))], any_names=False
        )
        facts, details = sweep_section(done.summary)
        return call.findings(Report("sweep", subject, results, facts, details=details, sweeps=[done.summary]))


def _switched_off(without: Iterable[str]) -> set[Reduction]:
    """Give the fields of `Reductions` that `without` names."""
    names = [without] if isinstance(without, str) else without
    named = {one_of(Reduction, "without", name) for name in names}
    return (set(Reduction) if Reduction.ALL in named else named) - {Reduction.ALL}


def _size(students: int | None, schools: int | None, side: Market | None) -> tuple[int, int]:
    """Give the numbers of students and schools, which default to those of the given school `side`."""
    students = len(side.students) if side and students is None else students
    schools = len(side.schools) if side and schools is None else schools
    if students is None or schools is None:
        raise InputError("give the size with --students N --schools M")
    return whole_number("students", students, 0), whole_number("schools", schools, 0)
