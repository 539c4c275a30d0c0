"""Properties that see less than a truth and a run, and so can be judged on more markets.

Each wraps a user's function as a function of a truth and a run, which is how any engine can call it. A sweep
does better: see `verify.runners.kernel.outcomes` and `verify.search.strict_truths`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from lda import Matching, Option, Pair, Profile, Run, Tiers
from lda.market import has_ties
from lda.profile import Preference
from verify.claims.definitions import omega_by_definition, optimal_by_elimination


@dataclass(frozen=True)
class RunOutcome:
    """All that a property made by `of_outcome` is shown of a truth and a run.

    Attributes:
        matching: Every student's school, or None.
        interviews: The pairs of a student and a school that interviewed.
        omega: Ω, the pairs that every cautious policy must interview on this truth.

    Example:
        >>> from verify.parts import RunOutcome
        >>> outcome = RunOutcome({"a": "x"}, frozenset({("a", "x"), ("a", "y")}), frozenset({("a", "x")}))
        >>> set(outcome.interviews - outcome.omega)
        {('a', 'y')}
    """

    matching: Matching
    interviews: frozenset[Pair]
    omega: frozenset[Pair]


@dataclass(frozen=True)
class OfOutcome:
    """A user's function of a `RunOutcome`."""

    function: Callable[[RunOutcome], object]

    def __call__(self, truth: Profile, run: Run) -> object:
        omega = omega_by_definition(truth.market, optimal_by_elimination(truth))
        return self.function(RunOutcome(dict(run.matching), frozenset(run.interviews), frozenset(omega)))


@dataclass(frozen=True)
class OfMatching:
    """A user's function of a truth without tiers and a matching."""

    function: Callable[[Profile, Matching], object]

    def __call__(self, truth: Profile, run: Run) -> object:
        return self.function(strict_truth(truth), dict(run.matching))


def count_shares(schools: int) -> int:
    """Count the ways in which one student can have a match, a set of interviews and a part of Ω."""
    return (schools + 1) << 2 * schools


def outcomes_fit_kernel(students: int, schools: int) -> bool:
    """Whether the kernel can write each outcome of this size as one number. It can up to 5×5."""
    return max(students, schools) < 32 and count_shares(schools) ** students < 2**63


def written_function(function: Callable[..., object]) -> Callable[..., object]:
    """Give the function as the user wrote it, without a wrapper from this module."""
    return function.function if isinstance(function, (OfOutcome, OfMatching)) else function


def strict_truth(truth: Profile) -> Profile:
    """Give the one profile of the market without ties in which everyone lists whom it truly accepts."""
    if not has_ties(truth.market):
        return truth
    students = {name: strict_preference(each.options) for name, each in truth.students.items()}
    schools = {name: strict_preference(each.options) for name, each in truth.schools.items()}
    return Profile._with_own_market(students, schools, truth.market.capacities)


@lru_cache(maxsize=1024)
def strict_preference(options: tuple[Option, ...]) -> Preference:
    """Cut a true order off after the outside option, and put each option in a tier of its own."""
    tiers = Tiers(options)
    return Preference(tiers, list(tiers.level))
