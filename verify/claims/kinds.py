"""The kinds of claim. A claim's kind says what it quantifies over, and so what a counterexample must show.

`Kind` is a closed union. The judge (`search.judge`), the replay (`witnesses.replay`), the explanation
(`reports.story`) and the bounded proof each have one `match` on it, so mypy lists what a new kind still
needs. The other modules ask only three questions, which every kind answers for itself:

- `one_run_refutes`: can one truth and one sequence refute it? Then samples and large markets can judge it.
- `one_market_refutes`: can the runs in one market refute it? If not, it has no witnesses and needs no runs.
- `is_about_the_policy`: is it about the policy that is being judged, and not about all possible policies?
"""

from dataclasses import dataclass
from typing import TypeAlias

from verify.rivals.classes import Rivals


@dataclass(frozen=True)
class EveryRun:
    """The policy has the property on every truth, in every sequence of the premise's order."""

    one_run_refutes = True
    one_market_refutes = True
    is_about_the_policy = True


@dataclass(frozen=True)
class SomeSequence:
    """In some sequence of the premise's order, the policy has the property on every truth."""

    one_run_refutes = False
    one_market_refutes = True
    is_about_the_policy = True


@dataclass(frozen=True)
class SomePolicyIsMinimal:
    """One of the `rivals` holds, on every truth, no more interviews than any other does."""

    rivals: Rivals

    one_run_refutes = False
    one_market_refutes = True
    is_about_the_policy = False


@dataclass(frozen=True)
class SomePolicyHoldsOmega:
    """Some cautious policy holds exactly Ω on every truth."""

    one_run_refutes = False
    one_market_refutes = True
    is_about_the_policy = False


@dataclass(frozen=True)
class SomeStudentSideDefeats:
    """For the market's schools there are students' lists with which no cautious policy has the property.

    Such a claim is confirmed by building those lists. If they fail others might do, so it is never refuted.
    """

    one_run_refutes = False
    one_market_refutes = False
    is_about_the_policy = False


Kind: TypeAlias = (
    EveryRun | SomeSequence | SomePolicyIsMinimal | SomePolicyHoldsOmega | SomeStudentSideDefeats
)

SOME_CAUTIOUS_POLICY = (SomePolicyIsMinimal(Rivals.CAUTIOUS), SomePolicyHoldsOmega())
"""The kinds that hold in every market in which some cautious policy holds exactly Ω."""
