"""Every claim, on every profile and sequence of one market."""

from collections.abc import Sequence
from functools import partial

from enumerate.profiles import profiles
from lda import Market, Profile
from verify.claims.claim import Claim, Over
from verify.claims.degree.student_sides import doubt_of_denial
from verify.claims.plan import Plan, SequencesByClaim, distinct
from verify.rivals.classes import Rivals
from verify.runners.engines import Engine
from verify.runners.in_python import PythonEvidence, play_all
from verify.runtime.budget import Budget, OutOfBudget, TooLarge
from verify.runtime.progress import Progress, silent
from verify.search.reductions import engine_for
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Finding, Ruling
from verify.verdicts.judge import NOT_DETERMINISTIC, Judge
from verify.wording import counted

UNREPEATABLE = f"a run failed once and not again: the policy or the claim is {NOT_DETERMINISTIC}"
MAX_PROFILES = 10**9
MAX_SEQUENCES = 50_000
_MAX_READABLE_WORK = 2 * 10**7
"""Runs times agents."""
_QUICK_READABLE_WORK = 10**5
_MIRRORED_RUNS = 5_000


def check_market(
    market: Market,
    claims: Sequence[Claim],
    subject: Subject,
    budget: Budget,
    *,
    scope: str = "every profile and sequence of this market",
    jobs: int = 1,
    progress: Progress = silent,
) -> list[Finding]:
    """A finding for each claim. A market that is too large is refused before any work."""
    counts = partial(Counts.of, 1, market.count_profiles())
    findings = {claim: check_side(market, claim, budget) for claim in claims if claim.is_denied}
    # A user's function must not keep the others from the kernel. Its limit is lower, so it goes first.
    for written in (True, False):
        if group := [c for c in claims if c.has_written_property is written and not c.is_denied]:
            engine, rulings = judge_market(market, group, subject, budget, jobs=jobs, progress=progress)
            for c in group:
                findings[c] = Finding.of(c, engine, scope, counts(met=c in rulings), rulings.get(c, Ruling()))
    return [findings[claim] for claim in claims]


def check_side(market: Market, claim: Claim, budget: Budget) -> Finding:
    """A claim that some student side defeats all policies. The market may be of any size."""
    is_met, doubt = True, ""
    try:
        if is_met := claim.order(market) is not None:
            doubt = doubt_of_denial(claim, market, budget.start())
    except OutOfBudget as error:
        doubt = str(error)
    scope = "this market's schools, with the student side built for them"
    return Finding.of(claim, "construction", scope, Counts.of(1, 0, met=is_met), Ruling(doubt=doubt))


def judge_market(
    market: Market,
    claims: Sequence[Claim],
    subject: Subject,
    budget: Budget,
    *,
    jobs: int = 1,
    progress: Progress = silent,
) -> tuple[str, dict[Claim, Ruling]]:
    """The engine that ran, and a ruling on each claim whose premise the market meets."""
    total = market.count_profiles()
    if total > MAX_PROFILES:
        raise _too_large(f"{counted(total, 'profile')}, and the limit is {MAX_PROFILES:,}")
    plan = Plan.of(market, claims, ordered=subject.ordered)
    if not plan.orders:
        return Engine.READABLE, {}
    count = plan.count()
    size = f"{counted(total, 'profile')} in each of {counted(count, 'sequence')}"
    if count > MAX_SEQUENCES:
        raise _too_large(f"{size}, and the limit is {MAX_SEQUENCES:,} sequences")
    wanted = plan.wanted
    work = total * count * (len(market.students) + len(market.schools))
    compiled = engine_for(list(wanted), subject) is Engine.KERNEL
    if compiled and work > _QUICK_READABLE_WORK and _fits_kernel(market):
        return Engine.KERNEL, _by_kernel(market, wanted, subject, budget, size, jobs, progress)
    if work > _MAX_READABLE_WORK:
        raise _too_large(f"{size}, too many runs for a policy or a property in Python")
    try:
        evidence = PythonEvidence(
            subject, partial(profiles, market), distinct(wanted), wanted, progress=progress
        )
    except OutOfBudget as error:
        return Engine.READABLE, dict.fromkeys(wanted, Ruling(doubt=str(error)))
    return Engine.READABLE, Judge(market, evidence, subject, budget).rule_all(wanted)


def rule_on_suspect(market: Market, claim: Claim, subject: Subject, budget: Budget) -> Ruling:
    """Settle a market whose runs left room for a refutation, with z3 if need be."""
    try:
        rulings = judge_market(market, [claim], subject, budget)[1]
    except TooLarge as error:
        return Ruling(doubt=str(error))
    # Only the lack of a better rival, or a better policy, can clear a suspect.
    if claim in rulings and (claim.rivals or claim.over is Over.SOME_POLICY or rulings[claim] != Ruling()):
        return rulings[claim]
    return Ruling(doubt=UNREPEATABLE)


def some_policy_serves(claim: Claim, market: Market) -> bool:
    """Whether the compiled game clears a small market of a claim about some cautious policy."""
    if claim.over is not Over.SOME_POLICY or claim.is_denied or claim.rivals is Rivals.SOUND:
        return False
    from verify.rivals.compiled_game import CompiledGame

    try:
        game = CompiledGame(market)
        return game.has_minimal_policy if claim.rivals else game.attains_omega
    except OutOfBudget:
        return False


def _too_large(size: str) -> TooLarge:
    return TooLarge(f"too large to check: {size}")


def _fits_kernel(market: Market) -> bool:
    from verify.runners.kernel.compiled import MAX_AGENTS

    return max(len(market.students), len(market.schools)) <= MAX_AGENTS


def _by_kernel(
    market: Market,
    wanted: SequencesByClaim,
    subject: Subject,
    budget: Budget,
    size: str,
    jobs: int,
    progress: Progress,
) -> dict[Claim, Ruling]:
    from verify.runners.kernel.comparison import KernelComparison
    from verify.runners.kernel.driver import Encoded, KernelEvidence, estimate_leaves

    sequences = distinct(wanted)
    if (estimate := estimate_leaves(market, sequences) * len(sequences)) > budget.runs:
        raise _too_large(f"{size}, or about {estimate:.0e} runs, which needs --force and may take hours")
    some = sequences[:: len(sequences) // 100 + 1]
    truths = [Profile.at_random(market, seed=seed) for seed in range(min(200, _MIRRORED_RUNS // len(some)))]
    mirror = KernelComparison(Encoded.of_market(market), some)
    for truth, runs, marks in play_all(subject, truths, some):
        mirror.add(0, truth, runs, marks)
    if divergence := mirror.divergence():
        # The kernel says nothing about the code that ships now, but the sample may still refute it.
        sampled = Judge(market, PythonEvidence(subject, truths.__iter__, some), subject, budget)
        return {
            claim: sampled.rule_on_sample(claim, [s for s in own if s in some]) | Ruling(doubt=divergence)
            for claim, own in wanted.items()
        }
    evidence = KernelEvidence(market, sequences, jobs=jobs, progress=progress)
    return Judge(market, evidence, subject, budget).rule_all(wanted)
