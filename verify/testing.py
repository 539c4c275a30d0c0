"""Gating a policy in a test suite such as pytest."""

from collections.abc import Iterable
from typing import Any

from lda import InputError, Policy
from verify.claims.claim import Claim
from verify.library.results import Findings
from verify.library.suite import verify
from verify.reports.report import Report
from verify.reports.terminal import to_text
from verify.subjects.subject import load_subject

__all__ = ["PolicyAssertionError", "assert_policy"]


class PolicyAssertionError(AssertionError):
    """The AssertionError that `assert_policy` raises.

    Args:
        message: The verdicts that are no pass, with their witnesses and scopes.
        findings: The finding on each claim that was asked for, passed or not. It is kept as an attribute.

    Example:
        >>> from verify.testing import PolicyAssertionError, assert_policy
        >>> try:
        ...     assert_policy("interview-everyone", claims=["theorem-2-repaired"])
        ... except PolicyAssertionError as error:
        ...     print(error.findings.verdict)
        refuted
    """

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
    complete_lists: bool = False,
    one_to_one: bool = False,
    balanced: bool = False,
) -> None:
    """Assert that claims hold for a policy. A verdict of `unknown` or `vacuous` is no pass.

    Args:
        policy: The policy to judge: a function, a `Program`, a bundled policy's name, or "file.py:name".
        claims: Claims or their ids. By default all the built-in ones that hold for LDA, or for an ordinary
            matcher `theorem-1` alone.
        seed: The same seed draws the same markets.
        thorough: Judge as `lda verify` does, and not as `lda verify --quick`.
        complete_lists: Only markets in which everyone is acceptable to all.
        one_to_one: Only markets with one seat at each school.
        balanced: Only markets with as many seats as students.

    Raises:
        PolicyAssertionError: If a claim does not hold.
        InputError: If an argument is bad, or a claim's own code fails.

    Example:
        >>> from verify.testing import assert_policy
        >>> assert_policy("interview-everyone", claims=["theorem-2-repaired"])
        Traceback (most recent call last):
        verify.testing.PolicyAssertionError: for interview-everyone, theorem-2-repaired is refuted...
    """
    __tracebackhide__ = True
    if claims is None:
        claims = [claim for claim in load_subject(policy).claims() if claim.expected_to_hold]
    chosen = [claims] if isinstance(claims, (str, Claim)) else list(claims)
    shape: dict[str, Any] = {"complete_lists": complete_lists, "one_to_one": one_to_one, "balanced": balanced}
    try:
        findings = verify(claims=chosen or None, policy=policy, seed=seed, quick=not thorough, **shape)
    except InputError as error:
        raise error.with_traceback(None) from error.__cause__  # The frames of this package would bury it.
    whole = findings.report
    if failed := [result for result in whole.results if result.verdict not in ("holds", "proved")]:
        report = Report("verify", whole.subject, failed)
        verdicts = ", ".join(f"{result.claim.id} is {result.verdict}" for result in failed)
        details = to_text([*report.witness_blocks(), *report.scope_blocks(), *report.verdict_blocks()])
        raise PolicyAssertionError(f"for {report.label}, {verdicts}\n\n{details}", findings)
