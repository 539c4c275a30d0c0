"""`verify.verify`: every engine that fits the default budget, on every claim that it can judge."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from enumerate.batches import Reductions
from enumerate.large_markets import LARGE_SIZES
from enumerate.markets import Space
from enumerate.shapes import Shape
from enumerate.shards import Sample
from lda import Policy
from verify.claims.claim import Claim
from verify.library.inputs import Claims, claims_and_policy
from verify.library.judging import judging
from verify.library.results import Findings
from verify.proof.all_sizes.prover import provable, prove, steps_for
from verify.reports.report import Report
from verify.results.verdicts import ClaimResult, merge
from verify.runtime.arguments import whole_number
from verify.runtime.progress import Progress, silent
from verify.search.determinism_check import markets_up_to
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.quick import quick_search, quick_steps, still_to_judge
from verify.search.reductions import allows_every_reduction, reductions_for
from verify.search.sweep.coordinator import Sweep, comparison_on_two_by_two, compile_kernel, sweep
from verify.search.sweep.job import Job

_UP_TO_NAMES = Reductions(capacities=False, unrequited=False)
"""The other two reductions rest on how LDA treats a market, so they could hide a bug in it."""
_KERNEL_SPACES = (Space(2, 3), Space(3, 2))
_WHOLE_SPACE, _SAMPLED_SPACE, _SAMPLED_MARKETS = Space(2, 2), Space(3, 3), 500


def verify(
    *,
    claims: Claims = None,
    policy: Policy | str = "lda",
    quick: bool = False,
    seed: int = 0,
    complete_lists: bool = False,
    one_to_one: bool = False,
    balanced: bool = False,
    jobs: int | None = 1,
    progress: Progress = silent,
) -> Findings:
    """Judge claims by the whole suite: example, random and large markets, then sweeps, then proofs.

    Args:
        claims: A `Claim`, its id or "file.py:name", or several of those. By default the built-in claims.
        policy: The policy to judge: a function, a `Program`, a bundled policy's name, or "file.py:name".
        quick: Stop after the example, random and large markets.
        seed: The same seed draws the same markets.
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
        >>> findings = verify.verify(claims="theorem-2-repaired", policy="interview-everyone", quick=True)
        >>> findings.verdict, findings.exit_code
        ('refuted', 1)
    """
    shape = Shape(complete_lists=complete_lists, one_to_one=one_to_one, balanced=balanced)
    seed = whole_number("seed", seed, None)
    chosen, subject = claims_and_policy(claims, policy, sides=not shape)
    reducible = [claim for claim in chosen if not quick and allows_every_reduction(claim, subject)]
    steps = quick_steps(subject)
    has_sweeps = not (quick or subject.is_strict)  # An ordinary matcher sees no tiers.
    if has_sweeps and reducible != chosen:
        steps.append("in Python")
    if reducible:
        steps += ["2×2", "larger sizes", *steps_for(provable(reducible))]
    with judging(subject, chosen, jobs, progress, shape=shape, steps=steps) as call:
        context = call.context
        if reducible:
            context.workers.prepare(partial(compile_kernel, subject))
        results = quick_search(chosen, seed, context, thorough=not quick)
        left = still_to_judge(results, subject) if has_sweeps else []
        for_kernel = [claim for claim in left if claim in reducible]
        results += _sweep_in_python([claim for claim in left if claim not in reducible], seed, context)
        sweeps = _sweep_by_kernel(for_kernel, context)
        results += [result for each in sweeps for result in each.results if result.claim in for_kernel]
        proof = None
        if to_prove := provable(for_kernel):
            proof = prove(to_prove, context.workers, context.budget)
            results += proof.results
        checked = call.check_determinism(merge(results), lambda: markets_up_to(*LARGE_SIZES[0], context))
        summaries = [each.summary for each in sweeps]
        facts = {"census": {str(summary.scope.space): summary.census for summary in summaries}}
        # Only LDA is expected to fail the false claims: another policy need not have the same weaknesses.
        # Under a restriction it need not either.
        strict = subject.is_lda and not shape
        report = Report("verify", subject, checked, facts, sweeps=summaries, proof=proof, strict=strict)
        return call.findings(report)


def _shaped(space: Space, shape: Shape) -> Space:
    """Keep a space to the shape. To be balanced it must be square, and gets one seat at each school."""
    return replace(space, one_to_one=shape.one_to_one or shape.balanced, complete_lists=shape.complete_lists)


def _sweep_in_python(claims: Sequence[Claim], seed: int, context: Context) -> list[ClaimResult]:
    """Run the policy's own code on all of 2×2, and on a sample of 3×3."""
    if not claims:
        return []
    context.workers.begin("in Python")
    job = Job(
        space=_shaped(_WHOLE_SPACE, context.shape),
        context=context,
        claims=tuple(claims),
        runner=Runner.READABLE,
        reductions=reductions_for(claims, any_policy=not context.subject.is_lda),
        reuses_runs=True,
        shrinks=True,
    )
    sample = replace(job, space=_shaped(_SAMPLED_SPACE, context.shape), sample=Sample(_SAMPLED_MARKETS, seed))
    return [*sweep(job).results, *sweep(sample).results]


def _sweep_by_kernel(claims: Sequence[Claim], context: Context) -> list[Sweep]:
    """Run the mechanism and the kernel side by side on all of 2×2, and then the kernel on larger sizes."""
    if not claims:
        return []
    context.workers.begin("2×2")
    comparison = comparison_on_two_by_two(claims, _UP_TO_NAMES, context)
    two_by_two = sweep(replace(comparison, space=_shaped(comparison.space, context.shape)))
    context.workers.begin("larger sizes")
    spaces = [] if context.shape.balanced else [_shaped(space, context.shape) for space in _KERNEL_SPACES]
    jobs = (Job(space=space, context=context, claims=tuple(claims)) for space in spaces)
    return [two_by_two, *(sweep(job, two_by_two=two_by_two) for job in jobs)]
