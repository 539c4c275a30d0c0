"""Which reductions and which runner a search may use, given what its claims and its policy can tell apart.

A reduction lets one market or run stand for many that are alike. `enumerate.batches.Reductions` lists them.
"""

from collections.abc import Sequence

from enumerate.batches import Reductions
from verify.claims.claim import Claim, Detail
from verify.search.options import Runner
from verify.subjects.subject import Subject


def reductions_for(claims: Sequence[Claim], *, any_policy: bool = False) -> Reductions:
    """Choose the reductions that hide nothing from any of the claims.

    With `any_policy` the policy need not be LDA, and so may tell all markets apart.
    """

    def all_ignore(detail: Detail) -> bool:
        return all(claim.is_blind_to(detail) for claim in claims)

    return Reductions(
        symmetry=all_ignore(Detail.NAMES) and not any_policy,
        capacities=all_ignore(Detail.SPARE_SEATS) and not any_policy,
        unrequited=all_ignore(Detail.UNREQUITED_CHOICES) and not any_policy,
        profiles=all_ignore(Detail.UNASKED_TRUTH),
        tiers=not any_policy and not any(claim.has_written_property for claim in claims),
    )


def fastest_runner(claims: Sequence[Claim], subject: Subject) -> Runner:
    """Choose the kernel where it applies: it is a copy of LDA, and knows only the built-in properties."""
    can_compile = subject.is_lda and not any(claim.has_written_property for claim in claims)
    return Runner.KERNEL if can_compile else Runner.READABLE


def allows_every_reduction(claim: Claim, subject: Subject) -> bool:
    """Whether a search for the claim can use the kernel with all reductions, as for a built-in one of LDA."""
    can_compile = fastest_runner([claim], subject) is Runner.KERNEL
    return can_compile and claim.reads_only_schools and reductions_for([claim]) == Reductions()
