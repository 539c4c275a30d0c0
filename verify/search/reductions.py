"""The short cuts that a search may take, given what its claims and its policy could tell apart."""

from collections.abc import Sequence

from enumerate.batches import Reductions
from verify.claims.claim import Claim, Detail
from verify.runners.engines import Engine
from verify.subjects.subject import Subject


def reductions_for(claims: Sequence[Claim], *, any_policy: bool = False) -> Reductions:
    """Those that hide nothing from any of the claims. A policy other than LDA may tell all markets apart."""

    def unseen(detail: Detail) -> bool:
        return all(claim.is_blind_to(detail) for claim in claims)

    return Reductions(
        symmetry=unseen(Detail.NAMES) and not any_policy,
        capacities=unseen(Detail.SPARE_SEATS) and not any_policy,
        unrequited=unseen(Detail.UNREQUITED_CHOICES) and not any_policy,
        profiles=unseen(Detail.UNASKED_TRUTH),
        tiers=not any_policy and not any(claim.has_written_property for claim in claims),
    )


def engine_for(claims: Sequence[Claim], subject: Subject) -> Engine:
    """The kernel is LDA, and knows only the built-in properties."""
    compiled = subject.is_lda and not any(claim.has_written_property for claim in claims)
    return Engine.KERNEL if compiled else Engine.READABLE


def takes_every_short_cut(claim: Claim, subject: Subject) -> bool:
    """Whether a search for it costs no more than one for a built-in claim about LDA."""
    compiled = engine_for([claim], subject) is Engine.KERNEL
    return compiled and claim.reads_only_schools and reductions_for([claim]) == Reductions()
