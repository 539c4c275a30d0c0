"""A gate for a policy in a test suite."""

from collections.abc import Iterable

from lda import Policy
from verify.library.suite import verify
from verify.reports.markdown import to_markdown
from verify.reports.report import Report
from verify.runtime.workers import Workers
from verify.subjects.subject import Subject

__all__ = ["assert_policy"]


def assert_policy(
    policy: Policy, *, claims: Iterable[str] | None = None, seed: int = 0, thorough: bool = False
) -> None:
    """Raise AssertionError, with the witness, unless every claim holds for `policy`.

    The claims are by default all that hold for LDA. They are judged as by `lda verify --quick`, or with
    `thorough` as by `lda verify`. A verdict of `unknown` or `vacuous` is no pass.
    """
    __tracebackhide__ = True
    subject = Subject.of(getattr(policy, "__name__", type(policy).__name__), policy)
    if claims is None:
        claims = [claim.id for claim in subject.claims() if claim.expected_to_hold]
    chosen = subject.claims([claims] if isinstance(claims, str) else claims)
    findings = verify(chosen, subject, Workers(), seed=seed, quick=not thorough).findings
    if failed := [finding for finding in findings if finding.verdict not in ("holds", "proved")]:
        report = Report("verify", subject, failed)
        verdicts = ", ".join(f"{finding.claim.id} is {finding.verdict}" for finding in failed)
        details = to_markdown([*report.witness_blocks(), *report.verdict_blocks()])
        raise AssertionError(f"for {subject.label}, {verdicts}\n\n{details}")
