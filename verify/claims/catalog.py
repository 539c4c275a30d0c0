"""The claims. Each is declared here, once, and every engine reads the declaration."""

from dataclasses import dataclass
from enum import StrEnum

from lda import InputError
from lda.errors import quote
from verify.claims.marks import Mark
from verify.claims.premises import ANY, CONSISTENT, IDENTICAL, STRONG, TWO_CONTESTED, Premise
from verify.rivals.classes import Rivals


class Over(StrEnum):
    """What a claim says of the sequences of its premise's order."""

    EVERY_SEQUENCE = "every sequence"
    SOME_SEQUENCE = "some sequence"
    SOME_POLICY = "some policy"


@dataclass(frozen=True)
class Claim:
    """Where `premise` is met, no run has a mark in `forbids`, and none of `rivals` uses fewer interviews."""

    id: str
    wording: str
    """With {} for the policy's name."""
    premise: Premise
    forbids: Mark
    rivals: Rivals | None = None
    over: Over = Over.EVERY_SEQUENCE
    expected_to_hold: bool = True

    @property
    def suspicious(self) -> int:
        """A run with none of these marks cannot refute the claim.

        No cautious rival does without Ω, and no sound one uses fewer than no interviews.
        """
        beyond = {None: 0, Rivals.CAUTIOUS: Mark.NOT_OMEGA, Rivals.SOUND: Mark.INTERVIEWS}[self.rivals]
        return int(self.forbids | beyond)

    def statement(self, policy: str) -> str:
        """The claim in plain words."""
        return self.wording.format(policy)


_SOUND = Mark.FAULT | Mark.NOT_OPTIMAL
_CAUTIOUS = _SOUND | Mark.UNINTERVIEWED

CLAIMS = {
    claim.id: claim
    for claim in (
        Claim(
            "theorem-1",
            "In any market and order {} returns the student-optimal matching, "
            "with at most one interview and one application per pair.",
            ANY,
            _SOUND | Mark.REAPPLIED,
        ),
        Claim(
            "cautious",
            "In any market and order every pair that {} matches has interviewed.",
            ANY,
            Mark.FAULT | Mark.UNINTERVIEWED,
        ),
        Claim(
            "theorem-2-literal",
            "If consistent, {} in the consistent order is minimal among sound policies.",
            CONSISTENT,
            _SOUND,
            Rivals.SOUND,
            expected_to_hold=False,
        ),
        Claim(
            "theorem-2",
            "If consistent, {} in the consistent order is minimal among cautious policies.",
            CONSISTENT,
            _CAUTIOUS,
            Rivals.CAUTIOUS,
            expected_to_hold=False,
        ),
        Claim(
            "theorem-2-repaired",
            "If strongly consistent, {} in the strong order interviews exactly Ω, "
            "so it is minimal among cautious policies.",
            STRONG,
            _CAUTIOUS | Mark.NOT_OMEGA,
        ),
        Claim(
            "no-consistency",
            "In every market some sequence makes {} minimal among cautious policies.",
            ANY,
            _CAUTIOUS,
            Rivals.CAUTIOUS,
            Over.SOME_SEQUENCE,
            expected_to_hold=False,
        ),
        Claim(
            "dominant-policy",
            "If consistent, some cautious policy is minimal.",
            CONSISTENT,
            _CAUTIOUS,
            Rivals.CAUTIOUS,
            Over.SOME_POLICY,
            expected_to_hold=False,
        ),
        Claim(
            "identical-tiers",
            "If one-to-one with identical school tiers, {} in the order of those tiers interviews exactly Ω.",
            IDENTICAL,
            _CAUTIOUS | Mark.NOT_OMEGA,
        ),
        Claim(
            "two-schools",
            "If consistent with at most two contested schools, "
            "{} in the consistent order interviews exactly Ω.",
            TWO_CONTESTED,
            _CAUTIOUS | Mark.NOT_OMEGA,
        ),
    )
}


def claim_named(name: object) -> Claim:
    """The claim with this id."""
    if not isinstance(name, str) or name not in CLAIMS:
        raise InputError(f"unknown claim {quote(name)}; the claims are {', '.join(CLAIMS)}")
    return CLAIMS[name]
