"""What surrounds every search: its workers, the check of a user's policy for determinism, and the tidying."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial

from enumerate.shapes import Shape
from lda import InputError, Market
from verify.claims.claim import Claim
from verify.library.results import Findings
from verify.reports.report import Report
from verify.reports.sections import determinism_section
from verify.results.summaries import DeterminismSummary
from verify.results.verdicts import ClaimResult
from verify.runtime.budget import Budget
from verify.runtime.cluster_worker import libraries_of, require_libraries
from verify.runtime.loading import module_behind
from verify.runtime.progress import Progress, Steps
from verify.runtime.tasks import logging_failures
from verify.runtime.user_code import module_of
from verify.runtime.workers import workers
from verify.search.determinism_check import DeterminismCheck
from verify.search.judge import Context
from verify.search.repeated_runs import copies_of
from verify.subjects.program import Program
from verify.subjects.subject import Subject


@dataclass
class Judging:
    """One call's judging of one policy, from the start of its workers to its findings."""

    context: Context
    _check: DeterminismCheck | None
    """None for a bundled policy, which is known to be deterministic."""
    determinism: DeterminismSummary | None = None

    def check_determinism(
        self,
        results: Sequence[ClaimResult],
        markets: Callable[[], Sequence[Market]],
        *,
        any_names: bool = True,
    ) -> Sequence[ClaimResult]:
        """Revise the results on a user's policy as `DeterminismCheck.revise` does.

        `markets` makes some markets from the results' scope, and is called only if they are needed.
        """
        if self._check:
            self.context.workers.begin("repeats")
            results, self.determinism = self._check.revise(results, markets(), any_names=any_names)
        return results

    def findings(self, report: Report) -> Findings:
        """Add what is known of determinism to the report, and give its public view."""
        if self.determinism:
            facts, blocks = determinism_section(self.determinism)
            report = replace(report, facts={**report.facts, **facts}, details=[*report.details, *blocks])
        return Findings.of(report)


@contextmanager
def judging(
    subject: Subject,
    claims: Sequence[Claim],
    jobs: int | None,
    progress: Progress,
    *,
    budget: Budget | None = None,
    shape: Shape | None = None,
    steps: Sequence[str] = ("search",),
    scheduler: str | None = None,
) -> Iterator[Judging]:
    """Start the workers for a block. No process that is started in the block outlasts it.

    `steps` names the call's steps for the progress display. On a cluster behind `scheduler`, each machine
    must have the libraries that the policy and the `claims` use. A search that makes up its own markets gives
    a `shape`, which for an ordinary matcher becomes strict.
    """
    shape = Shape() if shape is None else replace(shape, strict=subject.is_strict)
    for claim in (claim for claim in claims if shape and not claim.kind.one_market_refutes):
        raise InputError(f"the claim {claim.id} builds its own markets, which cannot be kept to: {shape}")
    progress = Steps(progress, steps if subject.is_bundled else [*steps, "repeats"])
    check_machine = _requirements(subject, claims) if scheduler else None
    copies = [] if subject.is_bundled else copies_of(subject)
    with (
        closing(subject),
        logging_failures() as failure_log,
        workers(
            jobs,
            users_objects=subject.users_objects(claims),
            scheduler=scheduler,
            check_machine=check_machine,
            progress=progress,
        ) as pool,
    ):
        context = Context(subject, budget or Budget(), pool, shape)
        yield Judging(context, None if subject.is_bundled else DeterminismCheck(context, copies, failure_log))


def _requirements(subject: Subject, claims: Sequence[Claim]) -> Callable[[], None]:
    """Make the function by which another machine checks that it has what cannot be sent there."""
    functions = [subject.policy, *(function for claim in claims for function in claim.functions)]
    origins = [subject.origin, *(claim.origin for claim in claims)]
    used = libraries_of(filter(None, [*map(module_of, functions), *map(module_behind, origins)]))
    checks: list[Callable[[], None]] = [partial(require_libraries, used)]
    if isinstance(subject.policy, Program):
        checks.append(partial(subject.policy.require_files, subject.policy.files()))
    return partial(_call_each, checks)


def _call_each(checks: Sequence[Callable[[], None]]) -> None:
    for check in checks:
        check()
