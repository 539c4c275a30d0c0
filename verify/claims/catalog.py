"""The built-in claims, declared from the parts that users have too. Every engine reads the declaration."""

import re
from functools import partial

from lda import InputError, Profile, Run
from lda.errors import quote
from verify.claims.claim import Claim, Detail, Over, loaded_claim
from verify.claims.degree.premises import (
    degree_0,
    degree_1,
    degree_2,
    no_strict_loose_ring,
    one_seat_not_strong,
)
from verify.claims.premises import at_most_two_contested, consistent, identical_tiers, strongly_consistent
from verify.claims.properties import (
    JUST_OMEGA,
    applies_once,
    cautious,
    minimal_among,
    student_optimal,
)
from verify.runtime.loading import load, names_code
from verify.wording import counted

_DECLARED = (
    Claim(
        "theorem-1",
        "{policy} finds the student-optimal matching, and tries no pair twice.",
        holds=student_optimal & applies_once,
    ),
    Claim(
        "cautious",
        "Every pair that {policy} matches has interviewed.",
        holds=cautious,
    ),
    Claim(
        "theorem-2-literal",
        "If schools rank consistently, {policy} in their order holds the fewest interviews, even if "
        "rivals match pairs who have not met.",
        premise=consistent,
        holds=minimal_among("sound"),
    ),
    Claim(
        "theorem-2",
        "If schools rank consistently, {policy} in their order holds the fewest interviews of all "
        "policies that match only pairs who have met.",
        premise=consistent,
        holds=minimal_among("cautious"),
    ),
    Claim(
        "theorem-2-repaired",
        "If all schools follow one ranking with ties, {policy} in that order, which keeps ties together, "
        "wastes no interview.",
        premise=strongly_consistent,
        holds=JUST_OMEGA,
    ),
    Claim(
        "no-consistency",
        "In any market, some order gives {policy} the fewest interviews.",
        holds=minimal_among("cautious"),
        over=Over.SOME_SEQUENCE,
    ),
    Claim(
        "dominant-policy",
        "If schools rank consistently, some policy is always the best.",
        premise=consistent,
        holds=minimal_among("cautious"),
        over=Over.SOME_POLICY,
    ),
    Claim(
        "identical-tiers",
        "Ordered by identical one-seat schools, {policy} wastes nothing.",
        premise=identical_tiers,
        holds=JUST_OMEGA,
    ),
    Claim(
        "two-schools",
        "If schools rank consistently, and at most two list more students than they can seat, {policy} in"
        " their order wastes no interview.",
        premise=consistent & at_most_two_contested,
        holds=JUST_OMEGA,
    ),
)
_of_a_side = partial(Claim, holds=JUST_OMEGA, over=Over.SOME_POLICY)
_OF_SIDES = (
    _of_a_side(
        "degree-0",
        "If no rejection cycle crosses tiers, some policy wastes nothing.",
        premise=degree_0,
    ),
    _of_a_side(
        "degree-0-repaired",
        "If no rejection cycle crosses tiers, not even one that counts a student twice, some policy "
        "wastes nothing.",
        premise=no_strict_loose_ring,
    ),
    _of_a_side(
        "degree-1",
        "A rejection cycle that crosses tiers can force waste on any policy.",
        premise=degree_1,
    ),
    _of_a_side(
        "degree-2",
        "A rejection cycle that crosses tiers twice can leave no best policy.",
        premise=degree_2,
        holds=minimal_among("cautious"),
    ),
    _of_a_side(
        "one-seat",
        "One-seat schools that share no ranking can force wasted interviews.",
        premise=one_seat_not_strong,
    ),
)
_EXPECTED_TO_FAIL = ("theorem-2-literal", "theorem-2", "no-consistency", "dominant-policy", "degree-0")
_DENIED = ("degree-1", "degree-2", "one-seat")

CLAIMS, SIDE_CLAIMS = (
    {
        c.id: c.known_as(c.id, expected_to_hold=c.id not in _EXPECTED_TO_FAIL, is_denied=c.id in _DENIED)
        for c in own
    }
    for own in (_DECLARED, _OF_SIDES)
)
BUILT_IN = CLAIMS | SIDE_CLAIMS


def is_about_school_sides(claim: Claim) -> bool:
    """Whether it is a built-in claim about school sides."""
    return claim.key in SIDE_CLAIMS


def within_rounds(most: int) -> Claim:
    """The promise of `--rounds`. It is judged as a user's claim is, so of any policy."""
    claim = Claim(
        f"within-{most}-rounds",
        f"{{policy}} holds its interviews in at most {counted(most, 'round')}.",
        holds=partial(_has_few_rounds, most),
        ignores=Detail.UNASKED_TRUTH,
    )
    return claim.known_as(f"rounds {most}")


def _has_few_rounds(most: int, truth: Profile, run: Run) -> bool:
    return run.rounds <= most


def claim_named(name: object) -> Claim:
    """The claim of ours with this id."""
    if isinstance(name, str) and (rounds := re.fullmatch(r"within-([1-9][0-9]{0,8})-rounds", name)):
        return within_rounds(int(rounds[1]))
    if not isinstance(name, str) or name not in BUILT_IN:
        raise InputError(
            f"unknown claim {quote(name)}; the claims are {', '.join(BUILT_IN)}, within-N-rounds, "
            "and one of your own is named as in --claim file.py:name"
        )
    return BUILT_IN[name]


def load_claim(given: Claim | str) -> Claim:
    """A claim, a built-in id, `module:name`, `file.py:name`, or `file.py` for the name `claim` in it."""
    if isinstance(given, str) and names_code(given):
        given = loaded_claim(load("claim", given)[1])
    elif isinstance(given, str):
        given = claim_named(given)
    if not isinstance(given, Claim):
        raise InputError(f"expected a verify.Claim or the id of a claim, found {given!r:.60}")
    if given.id in CLAIMS and not given.is_built_in:
        # A witness file names its claim by the id alone.
        raise InputError(f"claim {quote(given.id)}: a built-in claim has that id; choose another")
    return given
