"""Keeping the smallest run of each kind of failure as it is seen, in case the policy never repeats it."""

from collections.abc import Sequence

from lda import PolicyError, Profile, Run
from verify.claims.claim import Claim
from verify.claims.marks import Mark
from verify.runtime.tasks import FailureLog, record_failure
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case, market_size

_CRASH = "crash"


def record_failing_run(
    why: int | Claim, truth: Profile, sequence: Sequence[str], ended: Run | PolicyError
) -> None:
    """`why` is the run's marks, or the claim whose function objects to it."""
    keys = [why.key] if isinstance(why, Claim) else [str(mark.name) for mark in Mark(why)]
    case = Case(truth, tuple(sequence), transcript=Transcript.of(ended))
    rank = market_size(truth.market), case.sequence, repr(truth)
    for key in [_CRASH] if isinstance(ended, PolicyError) and ended.matching is None else keys:
        record_failure(key, rank, case)


def failing_runs(claims: Sequence[Claim], failure_log: FailureLog) -> list[Case]:
    """The runs that may refute one of the claims, smallest first."""
    keys = {_CRASH, *(claim.key for claim in claims), *(m.name for claim in claims for m in claim.forbids)}
    return [
        case
        for _, case in sorted((failure_log[key] for key in failure_log if key in keys), key=lambda s: s[0])
    ]
