"""`find`."""

from lda import InputError, Policy
from verify.claims.claim import Claim
from verify.library.inputs import judging
from verify.library.results import Findings
from verify.library.trial import on_trial
from verify.reports.report import Report
from verify.reports.summaries import search_summary
from verify.runtime.arguments import not_negative, one_of, whole_number
from verify.runtime.budget import Budget
from verify.runtime.progress import Progress, silent
from verify.search import smallest_first
from verify.search.probes import markets_up_to
from verify.search.restriction import Restriction, SchoolTiers


def find(
    claim: Claim | str,
    *,
    policy: Policy | str = "lda",
    count: int = 1,
    students: int | None = None,
    schools: int | None = None,
    max_students: int = 3,
    max_schools: int = 3,
    one_to_one: bool = False,
    outside_ties: bool = True,
    tiers: str = SchoolTiers.ANY,
    effort: float = 1.0,
    timeout: float = Budget.seconds,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Search for `count` counterexamples, no two isomorphic, smallest first, and shrink each."""
    (wanted,), subject = judging([claim], policy)
    if wanted.is_denied:
        raise InputError(f"no one market can refute {wanted.id}; try `lda sweep` or `lda fuzz` with --claim")
    search = smallest_first.Search(
        claim=wanted,
        subject=subject,
        restriction=Restriction(
            students=_sizes("students", students, max_students),
            schools=_sizes("schools", schools, max_schools),
            one_to_one=one_to_one,
            outside_ties=outside_ties,
            tiers=one_of(SchoolTiers, "tiers", tiers),
        ),
        witnesses=whole_number("count", count),
        effort=not_negative("effort", effort),
        seconds=not_negative("timeout", timeout),
    )
    limits = search.restriction
    with on_trial(subject, jobs, progress, steps=("search", "fuzz")) as trial:
        finding, cleared = smallest_first.find(search, trial.workers)
        (finding,) = trial.vetted(
            [finding], lambda: markets_up_to(limits.students[-1], limits.schools[-1], limits.admits)
        )
        if trial.determinism and trial.determinism.cause:
            cleared = []
        details = search_summary(cleared, len(finding.witnesses), count)
        return trial.result(Report("find", subject, [finding], {"ruled_out": cleared}, details=details))


def _sizes(name: str, exactly: int | None, most: int) -> range:
    if exactly is None:
        return range(1, whole_number(f"max_{name}", most) + 1)
    return range(whole_number(name, exactly), exactly + 1)
