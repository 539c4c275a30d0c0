"""What surrounds every search: its workers, the test of a user's policy for determinism, and the tidying."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from lda import Market
from verify.claims.claim import Claim
from verify.library.results import Findings
from verify.reports.report import Report
from verify.reports.summaries import determinism_summary
from verify.runtime.cluster_worker import libraries_of, require_libraries
from verify.runtime.loading import module_behind
from verify.runtime.progress import Progress, Steps
from verify.runtime.tasks import FailureLog, logging_failures
from verify.runtime.user_code import module_of
from verify.runtime.workers import Workers, workers
from verify.search.determinism import Determinism, play_again
from verify.search.passes import copies_of
from verify.search.vetting import vet
from verify.subjects.program import Program
from verify.subjects.subject import Subject
from verify.verdicts.findings import Finding


@dataclass
class Trial:
    """One call's judging of one policy."""

    subject: Subject
    workers: Workers
    _failure_log: FailureLog
    _copies: Sequence[bytes]
    determinism: Determinism | None = None

    def vetted(
        self, findings: Sequence[Finding], markets: Callable[[], Sequence[Market]], *, any_names: bool = True
    ) -> list[Finding]:
        """The findings that stand. `markets` gives some from their scope, which may be under `any_names`."""
        if self.subject.is_bundled:
            return list(findings)
        self.workers.begin("repeats")
        test = partial(play_again, self.subject, self._copies, workers=self.workers)
        standing, self.determinism = vet(
            findings, self.subject, test, self._failure_log, markets(), any_names=any_names
        )
        return standing

    def result(self, report: Report) -> Findings:
        """The public view of a report on vetted findings."""
        if self.determinism is None:
            return Findings.of(report)
        facts, details = determinism_summary(self.determinism)
        return Findings.of(
            replace(report, facts={**report.facts, **facts}, details=[*report.details, *details])
        )


@contextmanager
def on_trial(
    subject: Subject,
    jobs: int | None,
    progress: Progress,
    scheduler: str | None = None,
    claims: Sequence[Claim] = (),
    steps: Sequence[str] = ("search",),
) -> Iterator[Trial]:
    """No process that it starts outlasts the block."""
    progress = Steps(progress, [*steps, *["repeats"] * (not subject.is_bundled)])
    arrival = _check_on_arrival(subject, claims) if scheduler else None
    copies = [] if subject.is_bundled else copies_of(subject)
    try:
        with (
            logging_failures() as seen,
            workers(jobs, scheduler=scheduler, arrival=arrival, progress=progress) as pool,
        ):
            yield Trial(subject, pool, seen, copies)
    finally:
        subject.close()


def _check_on_arrival(subject: Subject, claims: Sequence[Claim]) -> Callable[[], None]:
    """What another machine must be asked, since it cannot be sent there."""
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
