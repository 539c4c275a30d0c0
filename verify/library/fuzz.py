"""`verify.fuzz`: the claims on random markets."""

from enumerate.shapes import Shape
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
    complete_lists: bool = False,
    one_to_one: bool = False,
    balanced: bool = False,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Judge claims on random markets that are too large to enumerate, and shrink what fails.

    Args:
        claims: A `Claim`, its id or "file.py:name", or several of those. By default the built-in claims.
        policy: The policy to judge: a function, a `Program`, a bundled policy's name, or "file.py:name".
        seed: The same seed draws the same markets.
        examples: How many markets to draw of each of five kinds, from arbitrary to strongly consistent.
        max_students: The most students in a market, up to 200.
        max_schools: The most schools in a market, up to 20.
        complete_lists: Only markets in which everyone is acceptable to all.
        one_to_one: Only markets with one seat at each school.
        balanced: Only markets with as many seats as students.
        jobs: The number of processes, or None for one on each core.
        progress: Called now and then with a label, the amount done and the total.

    Returns:
        A finding for each claim.

    Raises:
        InputError: If an argument is bad.
        ClaimError: If a claim's own code raises an exception, or gives no yes or no.
        OutOfBudget: If a premise hangs, or a worker process dies.

    Example:
        >>> import verify
        >>> finding = verify.fuzz(claims="cautious", examples=3, seed=1)["cautious"]
        >>> finding.verdict, finding.scope
        ('holds', 'random markets up to 40×10, seed 1 [fuzz]')
    """
    chosen, subject = claims_and_policy(claims, policy)
    settings = sources.Fuzzing(
        seed=whole_number("seed", seed, None),
        examples=whole_number("examples", examples),
        max_students=whole_number("max_students", max_students, most=200),
        max_schools=whole_number("max_schools", max_schools, most=20),
    )
    shape = Shape(complete_lists=complete_lists, one_to_one=one_to_one, balanced=balanced)
    with judging(subject, chosen, jobs, progress, shape=shape) as call:
        results = sources.fuzz(settings, chosen, call.context)
        checked = call.check_determinism(
            results, lambda: markets_up_to(max_students, max_schools, call.context)
        )
        return call.findings(Report("fuzz", subject, checked, {"seed": settings.seed}))
