"""`fuzz`."""

from lda import Policy
from verify.library.inputs import Claims, claims_and_policy
from verify.library.judging import judging
from verify.library.results import Findings
from verify.reports.report import Report
from verify.runtime.arguments import whole_number
from verify.runtime.progress import Progress, silent
from verify.search import sources
from verify.search.determinism_check import markets_up_to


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
    chosen, subject = claims_and_policy(claims, policy)
    settings = sources.Fuzzing(
        seed=whole_number("seed", seed, None),
        examples=whole_number("examples", examples),
        max_students=whole_number("max_students", max_students, most=200),
        max_schools=whole_number("max_schools", max_schools, most=20),
    )
    with judging(subject, jobs, progress) as call:
        results = sources.fuzz(settings, chosen, call.context)
        checked = call.check_determinism(results, lambda: markets_up_to(max_students, max_schools))
        return call.findings(Report("fuzz", subject, checked, {"seed": settings.seed}))
