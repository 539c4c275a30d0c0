"""What the public functions accept, turned into what the layers below need."""

from collections.abc import Iterable
from os import PathLike
from typing import TypeAlias

from lda import InputError, Market, Policy
from lda.formats import read_market
from verify.claims.claim import Claim
from verify.runtime.arguments import not_negative
from verify.runtime.budget import Budget
from verify.subjects.subject import Subject, load_subject

File: TypeAlias = str | PathLike[str]
Claims: TypeAlias = Iterable[Claim | str] | Claim | str | None
"""Claims or their names. None stands for all the built-in ones that are about the policy."""


def claims_and_policy(
    claims: Claims, policy: Policy | str | Subject, *, sides: bool = False
) -> tuple[list[Claim], Subject]:
    """Resolve the caller's claims and policy.

    With `sides`, the default claims include those on school sides.
    """
    subject = policy if isinstance(policy, Subject) else load_subject(policy)
    if claims is None:
        return subject.claims(sides=sides), subject
    given = list(claims) if isinstance(claims, Iterable) and not isinstance(claims, str) else [claims]
    if not given:
        raise InputError("claims: there is nothing to judge; leave it out for all the built-in claims")
    return subject.claims(given), subject


def as_market(given: Market | File, name: str = "market") -> Market:
    """Give the market itself, or read it from this file. `name` is the argument's, for an error."""
    if not isinstance(given, (Market, str, PathLike)):
        raise InputError(f"{name}: expected an lda.Market or the path of one, found {type(given).__name__}")
    return given if isinstance(given, Market) else read_market(given)


def budget_of(timeout: float) -> Budget:
    """Make the usual budget, with this limit on the time for one question."""
    return Budget(seconds=not_negative("timeout", timeout))
