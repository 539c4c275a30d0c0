"""The built-in claims, declared from the parts that users have too. Every engine reads the declaration.

`wastes_nothing` is short for `student_optimal & cautious & exactly_omega`. docs/architecture.md says how to
add a claim.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from lda import InputError, Market, Profile, Run
from lda.errors import quote
from verify.claims.claim import Claim, Detail, Over, loaded_claim
from verify.claims.definitions import instability, not_school_optimal
from verify.claims.degree.premises import (
    degree_0,
    degree_1,
    degree_2,
    no_strict_loose_ring,
    one_seat_not_strong,
)
from verify.claims.kinds import Kind, SomeStudentSideDefeats
from verify.claims.premises import (
    any_market,
    at_most_two_contested,
    consistent,
    identical_tiers,
    strongly_consistent,
)
from verify.claims.properties import (
    applies_once,
    cautious,
    minimal_among,
    of_matching,
    student_optimal,
    wastes_nothing,
)
from verify.runtime.loading import load, names_code
from verify.wording import counted


def _built_in(
    name: str, wording: str, *, expected_to_hold: bool = True, kind: Kind | None = None, **arguments: Any
) -> Claim:
    """Declare a claim with the `arguments` of `Claim`, and with what only a built-in claim can say."""
    claim = Claim(name, wording, **arguments)
    return claim.with_key(name, expected_to_hold=expected_to_hold, kind=kind or claim.kind)


def _by_id(*claims: Claim) -> dict[str, Claim]:
    return {claim.id: claim for claim in claims}


CLAIMS = _by_id(
    _built_in(
        "theorem-1",
        "{policy} finds the student-optimal matching, and tries no pair twice.",
        holds=student_optimal & applies_once,
    ),
    _built_in(
        "cautious",
        "Every pair that {policy} matches has interviewed.",
        holds=cautious,
    ),
    _built_in(
        "theorem-2-literal",
        "If schools rank consistently, {policy} in their order holds the fewest interviews, even if "
        "rivals match pairs who have not met.",
        premise=consistent,
        holds=minimal_among("sound"),
        expected_to_hold=False,
    ),
    _built_in(
        "theorem-2",
        "If schools rank consistently, {policy} in their order holds the fewest interviews of all "
        "policies that match only pairs who have met.",
        premise=consistent,
        holds=minimal_among("cautious"),
        expected_to_hold=False,
    ),
    _built_in(
        "theorem-2-repaired",
        "If all schools follow one ranking with ties, {policy} in that order, which keeps ties together, "
        "wastes no interview.",
        premise=strongly_consistent,
        holds=wastes_nothing,
    ),
    _built_in(
        "no-consistency",
        "In any market, some order gives {policy} the fewest interviews.",
        holds=minimal_among("cautious"),
        over=Over.SOME_SEQUENCE,
        expected_to_hold=False,
    ),
    _built_in(
        "dominant-policy",
        "If schools rank consistently, some policy is always the best.",
        premise=consistent,
        holds=minimal_among("cautious"),
        over=Over.SOME_POLICY,
        expected_to_hold=False,
    ),
    _built_in(
        "identical-tiers",
        "Ordered by identical one-seat schools, {policy} wastes nothing.",
        premise=identical_tiers,
        holds=wastes_nothing,
    ),
    _built_in(
        "two-schools",
        "If schools rank consistently, and at most two list more students than they can seat, {policy} in"
        " their order wastes no interview.",
        premise=consistent & at_most_two_contested,
        holds=wastes_nothing,
    ),
)
"""The claims that every command judges unless others are named."""

_about_a_side = partial(_built_in, holds=wastes_nothing, over=Over.SOME_POLICY)
SIDE_CLAIMS = _by_id(
    _about_a_side(
        "degree-0",
        "If no rejection cycle crosses tiers, some policy wastes nothing.",
        premise=degree_0,
        expected_to_hold=False,
    ),
    _about_a_side(
        "degree-0-repaired",
        "If no rejection cycle crosses tiers, not even one that counts a student twice, some policy "
        "wastes nothing.",
        premise=no_strict_loose_ring,
    ),
    _about_a_side(
        "degree-1",
        "A rejection cycle that crosses tiers can force waste on any policy.",
        premise=degree_1,
        kind=SomeStudentSideDefeats(),
    ),
    _about_a_side(
        "degree-2",
        "A rejection cycle that crosses tiers twice can leave no best policy.",
        premise=degree_2,
        holds=minimal_among("cautious"),
        kind=SomeStudentSideDefeats(),
    ),
    _about_a_side(
        "one-seat",
        "One-seat schools that share no ranking can force wasted interviews.",
        premise=one_seat_not_strong,
        kind=SomeStudentSideDefeats(),
    ),
)
"""The claims about school sides (docs/degree.md), which `verify`, `sweep` and `prove` judge as well."""

_about_the_matching = partial(
    _built_in, ignores=(Detail.NAMES, Detail.SPARE_SEATS, Detail.UNREQUITED_CHOICES)
)
ON_REQUEST = _by_id(
    _about_the_matching(
        "stable",
        "{policy} finds a stable matching.",
        holds=of_matching(lambda truth, matching: instability(truth, matching) or True),
    ),
    _about_the_matching(
        "school-optimal",
        "{policy} finds the school-optimal stable matching.",
        holds=of_matching(lambda truth, matching: not_school_optimal(truth, matching) or True),
        expected_to_hold=False,
    ),
)
"""The claims that are judged only when they are named.

A new claim belongs here. Among the others it would change what released commands judge, and a stored
checkpoint, which lists the claims of its sweep, would no longer resume.
"""

BUILT_IN = CLAIMS | SIDE_CLAIMS | ON_REQUEST

STUDENT_OPTIMAL = CLAIMS["theorem-1"].with_key(
    "theorem-1", wording="{policy} finds the student-optimal matching."
)
"""Theorem 1 as it is worded for an ordinary matcher, whose applications cannot be seen. The two are equal."""


def is_about_school_sides(claim: Claim) -> bool:
    """Whether this is a built-in claim about the schools alone, whatever the students list."""
    return claim.key in SIDE_CLAIMS


def within_rounds(most: int) -> Claim:
    """Make the claim that `--rounds` promises. It is judged as a user's claim is, so of any policy."""
    claim = Claim(
        f"within-{most}-rounds",
        f"{{policy}} holds its interviews in at most {counted(most, 'round')}.",
        holds=partial(_has_few_rounds, most),
        ignores=Detail.UNASKED_TRUTH,
    )
    return claim.with_key(f"rounds {most}")


def _has_few_rounds(most: int, truth: Profile, run: Run) -> bool:
    return run.rounds <= most


PREMISES = {
    "any_market": any_market,
    "at_most_two_contested": at_most_two_contested,
    "consistent": consistent,
    "degree_0": degree_0,
    "identical_tiers": identical_tiers,
    "no_strict_loose_ring": no_strict_loose_ring,
    "strongly_consistent": strongly_consistent,
}
"""The premises of `verify.parts`, by their names there."""


def premise_name(premise: object) -> str | None:
    """Give the name of a premise in `verify.parts`, or None for any other."""
    return next((name for name, part in PREMISES.items() if part is premise), None)


def minimal_under(premise: Callable[[Market], object] | str) -> Claim:
    """Make the claim that a witness of `lda worst` refutes. With a premise of `PREMISES` it is built in."""
    if isinstance(premise, str):
        if premise.replace("-", "_") not in PREMISES:
            raise InputError(f"unknown premise {quote(premise)}; the premises are {', '.join(PREMISES)}")
        premise = PREMISES[premise.replace("-", "_")]
    name = premise_name(premise)
    under = f"the premise {name}" if name else "your premise"
    wording = f"Under {under}, {{policy}} holds the fewest interviews of all cautious policies."
    arguments: dict[str, Any] = {"premise": premise, "holds": minimal_among("cautious")}
    if name is None:
        return Claim("minimal-under-premise", wording, **arguments)
    is_true = premise in (strongly_consistent, identical_tiers)
    return _built_in(f"minimal-under-{name}", wording, expected_to_hold=is_true, **arguments)


def claim_named(name: object) -> Claim:
    """Look up a built-in claim, `within-N-rounds` or `minimal-under-PREMISE` by its id."""
    if isinstance(name, str) and name.removeprefix("minimal-under-") in PREMISES.keys() - {name}:
        return minimal_under(name.removeprefix("minimal-under-"))
    if isinstance(name, str) and (rounds := re.fullmatch(r"within-([1-9][0-9]{0,8})-rounds", name)):
        return within_rounds(int(rounds[1]))
    if not isinstance(name, str) or name not in BUILT_IN:
        raise InputError(
            f"unknown claim {quote(name)}; the claims are {', '.join(BUILT_IN)}, within-N-rounds, "
            "and one of your own is named as in --claim file.py:name"
        )
    return BUILT_IN[name]


def load_claim(given: Claim | str) -> Claim:
    """Resolve a claim, a built-in id, `module:name`, `file.py:name`, or `file.py` for its name `claim`."""
    if isinstance(given, str) and names_code(given):
        given = loaded_claim(load("claim", given)[1])
    elif isinstance(given, str):
        given = claim_named(given)
    if not isinstance(given, Claim):
        raise InputError(f"expected a verify.Claim or the id of a claim, found {given!r:.60}")
    if given.id in CLAIMS and not given.is_built_in:
        # The ids of later built-in claims are not reserved, since users' claims may have had them first.
        raise InputError(f"claim {quote(given.id)}: a built-in claim has that id; choose another")
    return given
