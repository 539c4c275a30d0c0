"""Judging claims on every profile and sequence of one market, in Python or by the compiled kernel."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from enumerate.profiles import profiles
from lda import Market, Profile, choose_order, deferred_acceptance, omega
from verify.claims.claim import Claim
from verify.claims.degree.student_sides import check_construction
from verify.claims.kinds import SOME_CAUTIOUS_POLICY
from verify.claims.plan import Plan, SequencesByClaim, distinct
from verify.reasons import FailureNotRepeated, Refused
from verify.results.scopes import FixedScope
from verify.results.summaries import InterviewCounts
from verify.results.verdicts import ClaimResult, Counts, Engine, Ruling
from verify.rivals.classes import Rivals
from verify.runners.in_python import PythonEvidence, play_all, play_once
from verify.runtime.budget import TooLarge, Undecided
from verify.runtime.workers import Workers
from verify.search.judge import Context, Judge
from verify.search.options import Runner
from verify.search.reductions import fastest_runner
from verify.wording import counted

MAX_PROFILES = 10**9
MAX_SEQUENCES = 50_000
_MAX_PYTHON_WORK = 2 * 10**7
"""Runs times agents, beyond which a market is refused unless the kernel can take it."""
_QUICK_PYTHON_WORK = 10**5
"""Runs times agents, up to which Python is done before the kernel is ready."""
_COMPARED_RUNS = 5_000


def check_market(
    market: Market,
    claims: Sequence[Claim],
    context: Context,
    *,
    scope: FixedScope = FixedScope.THIS_MARKET,
    threads: int = 1,
) -> list[ClaimResult]:
    """Judge each claim in this market. Raises TooLarge, before any run, if that cannot be finished."""
    results = {c: check_school_side(market, c, context) for c in claims if not c.kind.one_market_refutes}
    # A user's function must not keep the others from the kernel. Its limit is lower, so it goes first.
    for kind in ((True, False), (True, True), (False, False)):
        of_kind = (c for c in claims if (c.has_written_property, c.sees_only_outcomes) == kind)
        if group := [claim for claim in of_kind if claim not in results]:
            task = partial(judge_market, market, group, context, threads=threads)
            is_ours = context.subject.users_objects(group) is None
            engine, rulings = task() if is_ours else context.workers.one(task)
            for claim in group:
                counts = Counts.of(1, market.count_profiles(), met=claim in rulings)
                results[claim] = ClaimResult.of(claim, engine, scope, counts, rulings.get(claim, Ruling()))
    return [results[claim] for claim in claims]


def check_school_side(market: Market, claim: Claim, context: Context) -> ClaimResult:
    """Judge a claim that some student side defeats all policies. The market may be of any size."""
    is_met = True
    try:
        is_met = claim.order(market) is not None
        ruling = Ruling(reason=check_construction(claim, market, context.budget.start()) if is_met else None)
    except Undecided as error:
        ruling = Ruling(reason=error.reason)
    counts = Counts.of(1, 0, met=is_met)
    return ClaimResult.of(claim, Engine.CONSTRUCTION, FixedScope.BUILT_STUDENT_SIDE, counts, ruling)


def judge_market(
    market: Market, claims: Sequence[Claim], context: Context, *, threads: int = 1
) -> tuple[Engine, dict[Claim, Ruling]]:
    """Give the engine that ran, and a ruling on each claim whose premise the market meets."""
    subject, total = context.subject, market.count_profiles()
    if total > MAX_PROFILES:
        raise _too_large(f"{counted(total, 'profile')}, and the limit is {MAX_PROFILES:,}")
    plan = Plan.of(market, claims, ordered=subject.ordered)
    if not plan.orders:
        return Engine.READABLE, {}
    size = f"{counted(total, 'profile')} in each of {counted(plan.count(), 'sequence')}"
    if plan.count() > MAX_SEQUENCES:
        raise _too_large(f"{size}, and the limit is {MAX_SEQUENCES:,} sequences")
    by_claim = plan.sequences
    work = total * plan.count() * (len(market.students) + len(market.schools))
    can_compile = (
        fastest_runner(list(by_claim), subject, len(market.students), len(market.schools)) is Runner.KERNEL
    )
    if can_compile and work > _QUICK_PYTHON_WORK and _fits_kernel(market):
        return Engine.KERNEL, _judge_by_kernel(market, by_claim, context, size, threads)
    if work > _MAX_PYTHON_WORK:
        raise _too_large(f"{size}, too many runs for a policy or a property in Python")
    try:
        truths, progress = partial(profiles, market), context.workers.progress
        evidence = PythonEvidence(subject, truths, distinct(by_claim), by_claim, progress=progress)
    except Undecided as error:
        return Engine.READABLE, dict.fromkeys(by_claim, Ruling(reason=error.reason))
    judge = Judge(market, evidence, context)
    return Engine.READABLE, {claim: judge.rule(claim, sequences) for claim, sequences in by_claim.items()}


def rule_on_suspect(market: Market, claim: Claim, context: Context, *, is_symmetric: bool = False) -> Ruling:
    """Settle a market in which a batched search saw runs that leave room for a refutation.

    If that search `is_symmetric`, the market stands for its relabellings, and the suspect may be any.
    """
    try:
        if is_symmetric and claim.is_asked_under_all_names and context.subject.is_lda:
            from verify.runners.kernel.outcomes import failing_relabelling

            market = failing_relabelling(market, claim, context.subject)
        # This is a small step of a task, so it shows no progress of its own.
        _, rulings = judge_market(market, [claim], replace(context, workers=Workers()))
    except TooLarge as error:
        return Ruling(reason=Refused(str(error)))
    if claim in rulings and (suspects_may_pass(claim) or not rulings[claim].is_pass):
        return rulings[claim]
    return Ruling(reason=FailureNotRepeated())


def suspects_may_pass(claim: Claim) -> bool:
    """Whether a suspect run may turn out harmless: no rival beats it, or another policy does better."""
    return claim.rivals is not None or not claim.kind.is_about_the_policy


def holds_by_compiled_game(claim: Claim, market: Market) -> bool:
    """Whether the compiled game shows that some cautious policy does in this market what the claim says."""
    if claim.kind not in SOME_CAUTIOUS_POLICY:
        return False
    from verify.rivals.compiled_game import CompiledGame

    try:
        game = CompiledGame(market)
        return game.has_minimal_policy if claim.rivals else game.attains_omega
    except Undecided:
        return False


def count_interviews(market: Market, seed: int, context: Context) -> InterviewCounts:
    """Count the policy's interviews on a random profile, those of its smallest certificate, and Ω."""
    from verify.rivals.certificates import smallest_certificate

    truth, held, minimum = Profile.at_random(market, seed=seed), None, None
    with suppress(Undecided):
        if played := play_once(context.subject, truth, choose_order(market).sequence):
            held = len(played.interviews)
    with suppress(Undecided):
        minimum = len(smallest_certificate(truth, Rivals.CAUTIOUS, context.budget.start()))
    return InterviewCounts(seed, held, minimum, len(omega(market, deferred_acceptance(truth))))


def _too_large(size: str) -> TooLarge:
    return TooLarge(f"too large to check: {size}")


def _fits_kernel(market: Market) -> bool:
    from verify.runners.kernel.compiled import MAX_AGENTS

    return max(len(market.students), len(market.schools)) <= MAX_AGENTS


def _judge_by_kernel(
    market: Market, by_claim: SequencesByClaim, context: Context, size: str, threads: int
) -> dict[Claim, Ruling]:
    """Compare the kernel with the mechanism on a sample of the runs, and then let it make them all."""
    from verify.runners.kernel.driver import Encoded, KernelEvidence, estimate_leaves
    from verify.runners.kernel.outcomes import ask_about_outcomes
    from verify.runners.kernel.run_comparison import KernelComparison

    sequences = distinct(by_claim)
    if (estimate := estimate_leaves(market, sequences) * len(sequences)) > context.budget.runs:
        raise _too_large(f"{size}, or about {estimate:.0e} runs, which needs --force and may take hours")
    sampled = sequences[:: len(sequences) // 100 + 1]
    truths = [
        Profile.at_random(market, seed=seed) for seed in range(min(200, _COMPARED_RUNS // len(sampled)))
    ]
    comparison = KernelComparison(Encoded.of_market(market), sampled)
    for truth, runs, marks in play_all(context.subject, truths, sampled):
        comparison.add(0, truth, runs, marks)
    if divergence := comparison.divergence():
        # The kernel then says nothing about the mechanism, but the sample may still refute a claim.
        judge = Judge(market, PythonEvidence(context.subject, truths.__iter__, sampled), context)
        rulings = dict.fromkeys(by_claim, Ruling(reason=divergence))
        for claim in (claim for claim in by_claim if claim.kind.one_run_refutes):
            rulings[claim] = judge.rule(claim, [s for s in by_claim[claim] if s in sampled]) | rulings[claim]
        return rulings
    evidence = KernelEvidence(market, sequences, jobs=threads, progress=context.workers.progress)
    ask_about_outcomes(market, by_claim, context.subject, evidence)
    judge = Judge(market, evidence, context)
    return {claim: judge.rule(claim, sequences) for claim, sequences in by_claim.items()}
