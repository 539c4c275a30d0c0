"""The sizes that `lda verify` sweeps for a user's claim or policy, and the smallest that it leaves out."""

from collections.abc import Sequence
from dataclasses import replace

from enumerate.large_markets import Size
from enumerate.markets import Space
from enumerate.shapes import SMALL_SIZES, Shape
from verify.claims.claim import Claim
from verify.claims.premises import any_market
from verify.results.scopes import Scope, Shaped, StrictMarkets, SweptMarkets
from verify.results.summaries import Gap
from verify.results.verdicts import ClaimResult, Verdict
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.strict_truths import strict_truths_suffice
from verify.search.sweep.job import Job
from verify.subjects.subject import Subject

_A_MOMENT = 2
"""A size that takes no more seconds is always swept, also where a restriction makes the largest trivial."""
_KERNEL_START_SECONDS = 2
"""About what it takes to compare the kernel with the mechanism on a sample of one more size."""


def shaped(space: Space, shape: Shape) -> Space:
    """Keep a space to the shape. To be balanced it must be square, and gets one seat at each school."""
    return replace(space, one_to_one=shape.one_to_one or shape.balanced, complete_lists=shape.complete_lists)


def _spaces(shape: Shape) -> list[Space]:
    sizes = (size for size in SMALL_SIZES if size.students == size.schools or not shape.balanced)
    return [shaped(Space(*size), shape) for size in sizes]


def spaces_up_to(
    largest: Sequence[Space], claims: Sequence[Claim], context: Context, runner: Runner
) -> list[Space]:
    """List the sizes that are no more work than one of the `largest`, the least first."""

    def work(space: Space) -> float:
        job = Job(space=shaped(space, context.shape), context=context, claims=tuple(claims))
        return min(job.by_runner(each).estimate_seconds() for each in (runner, Runner.READABLE))

    most, found, too_large = max(*map(work, largest), _A_MOMENT), dict[Space, float](), list[Space]()
    for space in _spaces(context.shape):
        if any(space.students >= s.students and space.schools >= s.schools for s in too_large):
            continue
        if (seconds := work(space)) > most:
            too_large.append(space)
        else:
            found[space] = seconds
    return sorted(found, key=found.__getitem__)


def job_for(space: Space, claims: Sequence[Claim], context: Context) -> Job:
    """Make the job for one size by the kernel, or in Python if that is done before the kernel would start."""
    job = Job(space=space, context=context, claims=tuple(claims), shrinks=True)
    in_python = job.by_runner(Runner.READABLE)
    return in_python if in_python.estimate_seconds() < _KERNEL_START_SECONDS else job.by_runner(Runner.KERNEL)


def find_gaps(results: Sequence[ClaimResult], context: Context, *, was_quick: bool) -> list[Gap]:
    """For the claims that hold, find the smallest size of which not every market was judged.

    That is one with the fewest agents, and among those the quickest to sweep.
    """
    by_space: dict[Space, list[Claim]] = {}

    def job(space: Space, *claims: Claim) -> Job:
        return Job(space=space, context=context, claims=claims).by_runner()

    for result in (result for result in results if result.verdict is Verdict.HOLDS):
        has_strict = is_settled_by_mutual_lists(result.claim, context.subject)
        covered = {size for part in result.coverage for size in _whole_sizes(part.scope, has_strict)}
        left = [s for s in _spaces(context.shape) if (s.students, s.schools) not in covered]
        fewest = [s for s in left if s.students + s.schools == left[0].students + left[0].schools]
        _, index = min((job(space, result.claim).estimate_seconds(), n) for n, space in enumerate(fewest))
        by_space.setdefault(fewest[index], []).append(result.claim)
    jobs = (job(space, *claims) for space, claims in by_space.items())
    return [
        Gap(j.claims, j.space, context.shape, was_quick, j.estimate_seconds(), j.needs_force) for j in jobs
    ]


def is_settled_by_mutual_lists(claim: Claim, subject: Subject) -> bool:
    """Whether the markets with strict, mutual lists stand for all. A user's function can see the others."""
    is_ours = claim.is_built_in or claim.is_made_of_parts
    return (
        subject.is_strict
        and is_ours
        and claim.premise == any_market
        and strict_truths_suffice(claim, subject)
    )


def _whole_sizes(scope: Scope, with_strict: bool) -> Sequence[Size]:
    match scope:
        case Shaped(within):
            return _whole_sizes(within, with_strict)
        case StrictMarkets(sizes) if with_strict:
            return sizes
        case SweptMarkets(space, sample=None):
            return [Size(space.students, space.schools)]
    return []
