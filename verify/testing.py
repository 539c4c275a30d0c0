"""A gate for a policy in a test suite."""

from collections.abc import Iterable
from typing import Any

from lda import Policy
from verify.claims.claim import Claim
from verify.library.results import Findings
from verify.library.suite import verify
from verify.reports.report import Report
from verify.reports.terminal import to_text
from verify.subjects.subject import load_subject

__all__ = ["PolicyAssertionError", "assert_policy"]


class PolicyAssertionError(AssertionError):
    """`findings` has the finding on each claim that was asked for, passed or not."""

    def __init__(self, message: str, findings: Findings) -> None:
        super().__init__(message)
        self.findings = findings

    def __reduce__(self) -> tuple[Any, ...]:
        """The findings hold the user's functions, so only the text goes to another process."""
        return AssertionError, self.args


def assert_policy(
    policy: Policy | str,
    *,
    claims: Iterable[Claim | str] | Claim | None = None,
    seed: int = 0,
    thorough: bool = False,
) -> None:
    """Raise AssertionError, with the findings and the witness, unless every claim holds for `policy`.

    The claims are by default all that hold for LDA. They are judged as by `lda verify --quick`, or with
    `thorough` as by `lda verify`. A verdict of `unknown` or `vacuous` is no pass.
    """
    __tracebackhide__ = True
    if claims is None:
        claims = [claim for claim in load_subject(policy).claims() if claim.expected_to_hold]
    chosen = [claims] if isinstance(claims, (str, Claim)) else list(claims)
    findings = verify(claims=chosen or None, policy=policy, seed=seed, quick=not thorough)
    whole = findings.report
    if failed := [result for result in whole.results if result.verdict not in ("holds", "proved")]:
        report = Report("verify", whole.subject, failed)
        verdicts = ", ".join(f"{result.claim.id} is {result.verdict}" for result in failed)
        details = to_text([*report.witness_blocks(), *report.scope_blocks(), *report.verdict_blocks()])
        raise PolicyAssertionError(f"for {report.label}, {verdicts}\n\n{details}", findings)
