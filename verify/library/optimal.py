"""`verify.smallest_certificate` and `verify.best_policies`: how few interviews would do."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from lda import InputError, Market, Pair, Policy, Profile
from verify.library.inputs import File, as_market, budget_of
from verify.library.results import Printable, as_json
from verify.reports.best_policies import best_blocks, best_to_dict
from verify.reports.document import Block
from verify.rivals import best, certificates
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees, TreePolicy
from verify.runtime.arguments import one_of
from verify.runtime.budget import Budget


@dataclass(frozen=True, repr=False)
class BestPolicies(Printable):
    """The best that any policy can do in one market, as `best_policies` finds it.

    Attributes:
        dominant: Whether some policy is minimal on every profile.
        regret: The least worst-case excess over a profile's smallest certificate.
        expected: The least mean number of interviews, with all profiles equally likely.
        policy: A policy that reaches `regret`. `lda.run` can play it.
        least_mean_policy: A policy that reaches `expected`, which is a separate optimum.
        conflict: Truths that no policy serves minimally at once. Empty if `dominant`.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})
        >>> best = verify.best_policies(market)
        >>> lda.run(lda.Profile.as_listed(market), best.policy).matching["a"]
        'x'
    """

    dominant: bool
    regret: int
    expected: Fraction
    policy: Policy
    least_mean_policy: Policy
    conflict: tuple[Profile, ...]
    _found: BestTrees = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Give the keys that `lda optimal --json` has for a market."""
        return as_json(best_to_dict(self._found))

    def blocks(self) -> list[Block]:
        """Lay the result out as the command shows it."""
        return best_blocks(self._found)


def best_policies(
    market: Market | File, *, rivals: str = Rivals.CAUTIOUS, timeout: float = Budget.seconds
) -> BestPolicies:
    """Find the policies with the fewest interviews in a small market, in the worst case and on average.

    Args:
        market: A market, or the path of one.
        rivals: "cautious" for policies that interview every pair that they match, or "sound" for all that
            give the student-optimal matching.
        timeout: The most seconds to spend.

    Returns:
        The optima, and a policy that reaches each.

    Raises:
        InputError: If an argument is bad.
        OutOfBudget: If the market has over 20,000 profiles or 40 possible pairs, or the time runs out.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})
        >>> best = verify.best_policies(market)
        >>> best.dominant, best.regret, best.expected
        (True, 0, Fraction(2, 1))
    """
    found = best.best_policies(as_market(market), one_of(Rivals, "rivals", rivals), budget_of(timeout))
    policies = TreePolicy(found.regret_tree), TreePolicy(found.mean_tree)
    return BestPolicies(
        not found.conflict, found.least.regret, found.least.mean, *policies, tuple(found.conflict), found
    )


def smallest_certificate(
    truth: Profile, *, rivals: str = Rivals.CAUTIOUS, timeout: float = Budget.seconds
) -> tuple[Pair, ...]:
    """Find the fewest interviews after which only the truth's student-optimal matching is possible.

    Args:
        truth: A profile, of a market of any size.
        rivals: "cautious" for policies that interview every pair that they match, or "sound" for all that
            give the student-optimal matching.
        timeout: The most seconds to spend.

    Returns:
        The interviews, each a student and a school.

    Raises:
        InputError: If an argument is bad.
        OutOfBudget: If the time runs out.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})
        >>> verify.smallest_certificate(lda.Profile.as_listed(market))
        (('a', 'x'), ('b', 'x'))
    """
    if not isinstance(truth, Profile):
        raise InputError(f"truth: expected an lda.Profile, found {type(truth).__name__}")
    return certificates.smallest_certificate(
        truth, one_of(Rivals, "rivals", rivals), budget_of(timeout).start()
    )
