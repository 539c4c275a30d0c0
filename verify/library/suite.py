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
from verify.claims.catalog import CLAIMS, SIDE_CLAIMS
from verify.claims.claim import Claim
from verify.library.end_to_end import CHECKS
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
from verify.search.quick import open_to_one_run, quick_search, quick_steps, still_to_judge
from verify.search.reductions import allows_every_reduction
from verify.search.sizes import find_gaps, is_settled_by_mutual_lists, job_for, shaped, spaces_up_to
from verify.search.sources import search_end_to_end
from verify.search.strict_truths import strict_truths_suffice
from verify.search.sweep.coordinator import Sweep, comparison_on_two_by_two, compile_kernel, sweep
from verify.search.sweep.job import Job
from verify.subjects.subject import Subject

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
    # What holds of LDA reaches its users through the commands, so those are judged with it.
    for_users = [claim for claim in chosen if _is_about_lda(claim, subject) and not shape]
    if for_users:
        steps.append("end to end")
    in_python = [
        claim for claim in chosen if not quick and claim not in reducible and _is_swept(claim, subject)
    ]
    if in_python:
        steps.append("in Python")
    if reducible:
        steps += ["2×2", "larger sizes", *steps_for(provable(reducible))]
    with judging(subject, chosen, jobs, progress, shape=shape, steps=steps) as call:
        context = call.context
        if reducible:
            context.workers.prepare(partial(compile_kernel, subject))
        results = quick_search(chosen, seed, context, thorough=not quick)
        if passed := [claim for claim in open_to_one_run(results) if claim in for_users]:
            results += search_end_to_end(passed, CHECKS, seed, context)
        left = still_to_judge(results, subject)
        for_kernel = [claim for claim in left if claim in reducible]
        results += _sweep_in_python([claim for claim in left if claim in in_python], seed, context)
        sweeps = _sweep_by_kernel(for_kernel, context)
        results += [result for each in sweeps for result in each.results if result.claim in for_kernel]
        proof = None
        if to_prove := provable(for_kernel):
            proof = prove(to_prove, context.workers, context.budget)
            results += proof.results
        checked = call.check_determinism(merge(results), lambda: markets_up_to(*LARGE_SIZES[0], context))
        in_census = [shaped(space, shape) for space in (_WHOLE_SPACE, *_KERNEL_SPACES)]
        by_space = {each.summary.scope.space: each.summary for each in reversed(sweeps)}
        summaries = [by_space[space] for space in dict.fromkeys(in_census) if space in by_space]
        users = [result for result in checked if not _is_about_lda(result.claim, subject)]
        gaps = find_gaps(users, context, was_quick=quick)
        facts = {"census": {str(summary.scope.space): summary.census for summary in summaries}}
        # Only LDA is expected to fail the false claims: another policy need not have the same weaknesses.
        # Under a restriction it need not either.
        strict = subject.is_lda and not shape
        report = Report("verify", subject, checked, facts, sweeps=summaries, proof=proof, strict=strict)
        return call.findings(replace(report, gaps=gaps))


def _is_about_lda(claim: Claim, subject: Subject) -> bool:
    """Whether this is one of the suite's own questions, whose sizes are fixed, and not one of a user's."""
    return subject.is_lda and claim.key in CLAIMS | SIDE_CLAIMS


def _is_swept(claim: Claim, subject: Subject) -> bool:
    """Whether a sweep is worth its time. An ordinary matcher sees no tiers, and has had strict markets."""
    adds_truths = strict_truths_suffice(claim, subject) and not is_settled_by_mutual_lists(claim, subject)
    return adds_truths or not subject.is_strict


def _sweep_in_python(claims: Sequence[Claim], seed: int, context: Context) -> list[ClaimResult]:
    """Run the policy's own code on 2×2 and each size that is no more work, and on a sample of 3×3."""
    if not claims:
        return []
    context.workers.begin("in Python")
    results: list[ClaimResult] = []
    spaces = spaces_up_to([_WHOLE_SPACE], claims, context, Runner.READABLE)
    sampled = shaped(_SAMPLED_SPACE, context.shape), Sample(_SAMPLED_MARKETS, seed)
    for space, sample in [*((space, None) for space in spaces), sampled]:
        if left := _still_open(claims, results):
            job = Job(space=space, context=context, claims=tuple(left), sample=sample, shrinks=True)
            results += sweep(job.by_runner(Runner.READABLE)).results
    return results


def _sweep_by_kernel(claims: Sequence[Claim], context: Context) -> list[Sweep]:
    """Run the mechanism and the kernel side by side on all of 2×2, and then the kernel on other sizes.

    A user's claim gets every size that is no more work than those of the built-in claims.
    """
    if not claims:
        return []
    context.workers.begin("2×2")
    of_parts = [claim for claim in claims if not claim.has_written_property]
    comparison = comparison_on_two_by_two(of_parts, _UP_TO_NAMES, context)
    sweeps = [sweep(replace(comparison, space=shaped(comparison.space, context.shape)))]
    context.workers.begin("larger sizes")
    ours = [claim for claim in claims if _is_about_lda(claim, context.subject)]
    for space in _KERNEL_SPACES if ours and not context.shape.balanced else ():
        job = Job(space=shaped(space, context.shape), context=context, claims=tuple(ours))
        sweeps.append(sweep(job, two_by_two=sweeps[0]))
    users = [claim for claim in claims if claim not in ours]
    for space in spaces_up_to(_KERNEL_SPACES, users, context, Runner.KERNEL) if users else ():
        left = _still_open(users, [result for each in sweeps for result in each.results])
        if left := [c for c in left if c not in of_parts or space != sweeps[0].summary.scope.space]:
            sweeps.append(sweep(job_for(space, left, context), two_by_two=sweeps[0]))
    return sweeps


def _still_open(claims: Sequence[Claim], results: Sequence[ClaimResult]) -> list[Claim]:
    """List the claims that a further size can still tell something about."""
    settled = {result.claim for result in results if result.witnesses or result.has_hung}
    return [claim for claim in claims if claim not in settled]
