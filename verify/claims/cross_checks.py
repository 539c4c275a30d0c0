"""Whether the functions of `lda` that the engines rely on give what their definitions give."""

from collections import Counter
from collections.abc import Callable, Mapping

import lda
from lda import Consistency, Market, Order, Profile
from verify.claims.claim import Claim
from verify.claims.consistency_graph import Graph, obstacle_shown
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.claims.marks import NOT_OMEGA, NOT_OPTIMAL
from verify.claims.premises import BuiltIn


def tests_behind(claim: Claim) -> list[str]:
    """The consistency tests that the premise rests on. A user's function may call either."""
    if claim.has_written_premise:
        return ["consistency", "strong_consistency"]
    tests = (leaf.test for leaf in claim.premise.leaves() if isinstance(leaf, BuiltIn))
    return list(dict.fromkeys(filter(None, tests)))


def relied_on(claim: Claim) -> list[str]:
    """The names of the functions that a verdict on `claim` rests on."""
    marks = claim.suspicious | NOT_OMEGA * claim.has_written_property
    names = tests_behind(claim) + (["deferred_acceptance"] if marks & (NOT_OPTIMAL | NOT_OMEGA) else [])
    return names + (["omega"] if marks & NOT_OMEGA else [])


def disagreement(function: str, truth: Profile) -> str:
    """What the function of this name gets wrong here; empty if nothing."""
    try:
        flaw = _FLAWS[function](truth)
    except Exception as error:
        flaw = f"comparing them raises {type(error).__name__}: {error}"
    return flaw and f"lda.{function} disagrees with its definition: {flaw}"


def _of_matching(truth: Profile) -> str:
    given, optimal = lda.deferred_acceptance(truth), optimal_by_elimination(truth)
    for student, school in optimal.items():
        if given[student] != school:
            return f"it gives {student} {given[student] or 'no school'} instead of {school or 'no school'}"
    return "" if len(given) == len(optimal) else "it matches a stranger"


def _of_omega(truth: Profile) -> str:
    optimal = optimal_by_elimination(truth)
    given, right = (
        Counter(lda.omega(truth.market, optimal)),
        Counter(omega_by_definition(truth.market, optimal)),
    )
    flaws = [f"it lacks {student} with {school}" for student, school in right - given]
    flaws += [f"it has {student} with {school} too many" for student, school in given - right]
    return flaws[0] if flaws else ""


def _of_test(market: Market, given: Consistency, order: Order | None, *, strong: bool) -> str:
    if given.order is not None and order is not None:
        return "" if [*map(sorted, given.order)] == [*map(sorted, order)] else "it gives a wrong order"
    if given.order is not None or order is not None:
        return f"it wrongly says {'yes' if order is None else 'no'}"
    shown = obstacle_shown(market, given.links)
    if strong and shown == "disagreement":
        shown = "tied-cycle"
    if shown is None or shown != given.obstacle or (shown == "tied-cycle" and not strong):
        return "its chain of links does not show the obstacle that it names"
    return ""


_FLAWS: Mapping[str, Callable[[Profile], str]] = {
    "deferred_acceptance": _of_matching,
    "omega": _of_omega,
    "consistency": lambda truth: _of_test(
        truth.market, lda.consistency(truth.market), Graph(truth.market).consistent_order(), strong=False
    ),
    "strong_consistency": lambda truth: _of_test(
        truth.market, lda.strong_consistency(truth.market), Graph(truth.market).strong_order(), strong=True
    ),
}
