"""`fuzz`."""

from lda import Policy
from verify.library.inputs import Claims, judging
from verify.library.results import Findings
from verify.library.trial import on_trial
from verify.reports.report import Report
from verify.runtime.arguments import whole_number
from verify.runtime.progress import Progress, silent
from verify.search import fuzz as search
from verify.search.probes import markets_up_to


def fuzz(
    *,
    claims: Claims = None,
    policy: Policy | str = "lda",
    seed: int = 0,
    examples: int = 200,
    max_students: int = 40,
    max_schools: int = 10,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Judge the claims on `examples` random markets of each of five kinds, and shrink what fails."""
    chosen, subject = judging(claims, policy)
    settings = search.Fuzzing(
        subject=subject,
        claims=tuple(chosen),
        seed=(seed := whole_number("seed", seed, None)),
        examples=whole_number("examples", examples),
        max_students=whole_number("max_students", max_students, most=200),
        max_schools=whole_number("max_schools", max_schools, most=20),
    )
    with on_trial(subject, jobs, progress) as trial:
        findings = search.fuzz(settings, trial.workers)
        findings = trial.vetted(findings, lambda: markets_up_to(max_students, max_schools))
        return trial.result(Report("fuzz", subject, findings, {"seed": seed}))
