"""Doubting the claims that rest on a function of `lda` which disagrees with its definition."""

import json
from collections.abc import Sequence

from lda import Profile
from lda.formats.native import market_to_dict, truth_to_dict
from verify.claims.claim import Claim
from verify.claims.cross_checks import disagreement, relied_on
from verify.witnesses.shrink import cut_down
from verify.witnesses.witness import Case


def faulty(truth: Profile, claims: Sequence[Claim]) -> list[str]:
    """The functions behind `claims` that go wrong on this truth."""
    functions = dict.fromkeys(function for claim in claims for function in relied_on(claim))
    return [function for function in functions if disagreement(function, truth)]


def note_on(function: str, truth: Profile) -> str:
    """What a faulty function gets wrong, on a market that has been shrunk."""
    truth = cut_down(Case(truth), lambda case: bool(disagreement(function, case.truth))).truth
    return (
        f"{disagreement(function, truth)}, on the {len(truth.students):,}×{len(truth.schools):,} market "
        f"{json.dumps(market_to_dict(truth.market))} with the truth {json.dumps(truth_to_dict(truth))}"
    )


def doubts(truth: Profile, claims: Sequence[Claim]) -> dict[Claim, str]:
    """A note for each claim that rests on a faulty function."""
    notes = {function: note_on(function, truth) for function in faulty(truth, claims)}
    return {claim: notes[function] for claim in claims for function in relied_on(claim) if function in notes}
