"""Comparing the functions of `lda` that the engines rely on with their definitions.

A verdict that rests on DA, Ω or a consistency test is worth nothing if that function is wrong.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping

import lda
from lda import Consistency, Market, Order, Profile
from verify.claims.claim import Claim
from verify.claims.consistency_graph import Graph, obstacle_shown
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.claims.marks import NOT_OMEGA, NOT_OPTIMAL
from verify.claims.premises import BuiltIn
from verify.reasons import WrongFunction


def consistency_tests_of(claim: Claim) -> list[str]:
    """Name the consistency tests that the claim's premise rests on. A user's function may call either."""
    if claim.has_written_premise:
        return ["consistency", "strong_consistency"]
    tests = (leaf.test for leaf in claim.premise.leaves() if isinstance(leaf, BuiltIn) and leaf.test)
    return list(dict.fromkeys(tests))


def functions_behind(claim: Claim) -> list[str]:
    """Name the functions of `lda` that a verdict on the claim rests on."""
    names = consistency_tests_of(claim)
    if claim.suspect_marks & NOT_OMEGA or claim.has_written_property:
        return [*names, "deferred_acceptance", "omega"]
    return [*names, "deferred_acceptance"] if claim.suspect_marks & NOT_OPTIMAL else names


def wrong_functions(truth: Profile, claims: Iterable[Claim]) -> list[str]:
    """Name the functions behind the claims that disagree with their definitions on this truth."""
    functions = dict.fromkeys(function for claim in claims for function in functions_behind(claim))
    return [function for function in functions if disagreement(function, truth)]


def disagreement(function: str, truth: Profile) -> WrongFunction | None:
    """Find what the function of this name gets wrong on this truth, if anything."""
    try:
        error_found = _COMPARISONS[function](truth)
    except Exception as error:
        error_found = f"comparing them raises {type(error).__name__}: {error}"
    return WrongFunction(function, error_found) if error_found else None


def _compare_matching(truth: Profile) -> str | None:
    given, optimal = lda.deferred_acceptance(truth), optimal_by_elimination(truth)
    for student, school in optimal.items():
        if given[student] != school:
            return f"it gives {student} {given[student] or 'no school'} instead of {school or 'no school'}"
    return None if len(given) == len(optimal) else "it matches a stranger"


def _compare_omega(truth: Profile) -> str | None:
    optimal = optimal_by_elimination(truth)
    given = Counter(lda.omega(truth.market, optimal))
    right = Counter(omega_by_definition(truth.market, optimal))
    errors = [f"it lacks {student} with {school}" for student, school in right - given]
    errors += [f"it has {student} with {school} too many" for student, school in given - right]
    return errors[0] if errors else None


def _compare_test(market: Market, given: Consistency, order: Order | None, *, strong: bool) -> str | None:
    """Compare a consistency test's answer with the `order` that the whole graph gives."""
    if given.order is not None and order is not None:
        return None if [*map(sorted, given.order)] == [*map(sorted, order)] else "it gives a wrong order"
    if given.order is not None or order is not None:
        return f"it wrongly says {'yes' if order is None else 'no'}"
    shown = obstacle_shown(market, given.links)
    if strong and shown == "disagreement":
        shown = "tied-cycle"
    if shown is None or shown != given.obstacle or (shown == "tied-cycle" and not strong):
        return "its chain of links does not show the obstacle that it names"
    return None


_COMPARISONS: Mapping[str, Callable[[Profile], str | None]] = {
    "deferred_acceptance": _compare_matching,
    "omega": _compare_omega,
    "consistency": lambda truth: _compare_test(
        truth.market, lda.consistency(truth.market), Graph(truth.market).consistent_order(), strong=False
    ),
    "strong_consistency": lambda truth: _compare_test(
        truth.market, lda.strong_consistency(truth.market), Graph(truth.market).strong_order(), strong=True
    ),
}
