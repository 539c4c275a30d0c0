"""What surrounds every search: its workers, the test of a user's policy for determinism, and the tidying."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from lda import Market
from verify.library.results import Findings
from verify.reports.report import Report
from verify.reports.summaries import determinism_summary
from verify.runtime.progress import Progress
from verify.runtime.sightings import Sightings, collecting
from verify.runtime.workers import Workers, workers
from verify.search.determinism import Determinism
from verify.search.vetting import vet
from verify.subjects.subject import Subject
from verify.verdicts.findings import Finding


@dataclass
class Trial:
    """One call's judging of one policy."""

    subject: Subject
    workers: Workers
    _sightings: Sightings
    determinism: Determinism | None = None

    def vetted(self, findings: Sequence[Finding], markets: Callable[[], Sequence[Market]]) -> list[Finding]:
        """The findings that stand. `markets` gives some from their scope."""
        if self.subject.is_bundled:
            return list(findings)
        standing, self.determinism = vet(findings, self.subject, markets(), self._sightings, self.workers)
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
    subject: Subject, jobs: int | None, progress: Progress, scheduler: str | None = None
) -> Iterator[Trial]:
    """No process that it starts outlasts the block."""
    arrival = subject.check_on_arrival() if scheduler else None
    try:
        with (
            collecting() as seen,
            workers(jobs, scheduler=scheduler, arrival=arrival, progress=progress) as pool,
        ):
            yield Trial(subject, pool, seen)
    finally:
        subject.rest()
