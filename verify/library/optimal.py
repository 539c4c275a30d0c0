"""`smallest_certificate` and `best_policies`."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from lda import InputError, Market, Pair, Policy, Profile
from verify.library.inputs import File, as_market, budget_of
from verify.library.results import Shown, plain
from verify.reports.document import Block
from verify.reports.policies import best_blocks, best_to_dict
from verify.rivals import best, certificates
from verify.rivals.classes import Rivals
from verify.rivals.tree import BestTrees, TreePolicy
from verify.runtime.arguments import one_of
from verify.runtime.budget import Budget


@dataclass(frozen=True, repr=False)
class BestPolicies(Shown):
    """`regret` and `expected` are separate optima, reached by `policy` and `least_mean_policy`."""

    dominant: bool
    """Whether some policy is minimal on every profile."""
    regret: int
    """The least worst-case excess over the smallest certificate."""
    expected: Fraction
    """The least mean number of interviews, with all profiles equally likely."""
    policy: Policy
    least_mean_policy: Policy
    conflict: tuple[Profile, ...]
    """Truths that no policy serves minimally at once."""
    _found: BestTrees = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The keys that `lda optimal --json` has for a market."""
        return plain(best_to_dict(self._found))

    def blocks(self) -> list[Block]:
        """As the command shows it."""
        return best_blocks(self._found)


def best_policies(
    market: Market | File, *, rivals: str = Rivals.CAUTIOUS, timeout: float = Budget.seconds
) -> BestPolicies:
    """The best "cautious" or "sound" policies for a small market. Raises Undecided for a large one."""
    found = best.best_policies(as_market(market), one_of(Rivals, "rivals", rivals), budget_of(timeout))
    policies = TreePolicy(found.regret_tree), TreePolicy(found.mean_tree)
    return BestPolicies(
        not found.conflict, found.least.regret, found.least.mean, *policies, tuple(found.conflict), found
    )


def smallest_certificate(
    truth: Profile, *, rivals: str = Rivals.CAUTIOUS, timeout: float = Budget.seconds
) -> tuple[Pair, ...]:
    """The fewest interviews that settle the student-optimal matching of `truth`. May raise Undecided."""
    if not isinstance(truth, Profile):
        raise InputError(f"truth: expected an lda.Profile, found {type(truth).__name__}")
    return certificates.smallest_certificate(
        truth, one_of(Rivals, "rivals", rivals), budget_of(timeout).start()
    )
