"""`verify.find`: the search for a smallest counterexample."""

from functools import partial

from enumerate.shapes import Shape
from lda import InputError, Policy
from verify.claims.claim import Claim
from verify.library.inputs import claims_and_policy
from verify.library.judging import judging
from verify.library.results import Findings
from verify.reports.report import Report
from verify.reports.sections import search_section
from verify.runtime.arguments import not_negative, one_of, whole_number
from verify.runtime.budget import Budget
from verify.runtime.progress import Progress, silent
from verify.search import smallest_first
from verify.search.determinism_check import markets_up_to
from verify.search.options import Restriction, SchoolTiers


def find(
    claim: Claim | str,
    *,
    policy: Policy | str = "lda",
    count: int = 1,
    students: int | None = None,
    schools: int | None = None,
    max_students: int = 3,
    max_schools: int = 3,
    complete_lists: bool = False,
    one_to_one: bool = False,
    balanced: bool = False,
    outside_ties: bool = True,
    tiers: str = SchoolTiers.ANY,
    effort: float = 1.0,
    timeout: float = Budget.seconds,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Search for counterexamples to one claim, smallest markets first, and shrink each.

    Args:
        claim: A `Claim`, its id, or "file.py:name".
        policy: The policy to judge: a function, a `Program`, a bundled policy's name, or "file.py:name".
        count: How many witnesses to find, no two of them isomorphic.
        students: Search only markets with exactly so many students.
        schools: Search only markets with exactly so many schools.
        max_students: The most students, unless `students` is given.
        max_schools: The most schools, unless `schools` is given.
        complete_lists: Only markets in which everyone is acceptable to all.
        one_to_one: Only markets with one seat at each school.
        balanced: Only markets with as many seats as students.
        outside_ties: Whether the outside option may share a tier with others.
        tiers: How the schools' tiers must relate: "any", "inconsistent", "cyclic" or "disagreeing".
        effort: Search this many times the usual number of markets of each size.
        timeout: Seconds for the whole search, after which the verdict is `unknown`.
        jobs: The number of processes, or None for one on each core.
        progress: Called now and then with a label, the amount done and the total.

    Returns:
        The one finding. Its scope says which sizes were ruled out.

    Raises:
        InputError: If an argument is bad, or no one market can refute the claim.
        ClaimError: If a claim's own code raises an exception, or gives no yes or no.
        OutOfBudget: If a premise hangs, or a worker process dies.

    Example:
        >>> import verify
        >>> witness = verify.find("theorem-2-literal", policy="interview-everyone").witness
        >>> len(witness.run.interviews), len(witness.rival)
        (1, 0)
    """
    (wanted,), subject = claims_and_policy([claim], policy)
    if not wanted.kind.one_market_refutes:
        raise InputError(f"no one market can refute {wanted.id}; try `lda sweep` or `lda fuzz` with --claim")
    within = Restriction(
        students=_sizes("students", students, max_students),
        schools=_sizes("schools", schools, max_schools),
        shape=Shape(complete_lists=complete_lists, one_to_one=one_to_one, balanced=balanced),
        outside_ties=outside_ties,
        tiers=one_of(SchoolTiers, "tiers", tiers),
    )
    with judging(subject, [wanted], jobs, progress, shape=within.shape, steps=("search", "fuzz")) as call:
        search = smallest_first.Search(
            claim=wanted,
            context=call.context,
            restriction=within,
            witnesses=whole_number("count", count),
            effort=not_negative("effort", effort),
            seconds=not_negative("timeout", timeout),
        )
        result, scope = smallest_first.find(search)
        markets = partial(markets_up_to, within.students[-1], within.schools[-1], call.context, within.admits)
        (result,) = call.check_determinism([result], markets)
        # A search rules nothing out for a policy that may do otherwise the next time.
        varies = call.determinism and call.determinism.source
        facts, details = search_section(None if varies else scope, len(result.witnesses), count)
        return call.findings(Report("find", subject, [result], facts, details=details))


def _sizes(name: str, exactly: int | None, most: int) -> range:
    """Give the numbers of agents to search on the side called `name`: `exactly` so many, or 1 to `most`."""
    if exactly is None:
        return range(1, whole_number(f"max_{name}", most) + 1)
    return range(whole_number(name, exactly), exactly + 1)
