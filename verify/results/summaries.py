"""What the commands find out beside their verdicts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from enumerate.markets import Space
from enumerate.shapes import Shape
from lda import Consistency, Market, Matching, Pair, Profile, Run
from verify.claims.claim import Claim
from verify.claims.degree.links import Rings
from verify.reasons import Nondeterminism
from verify.results.scopes import Scope, SweptMarkets
from verify.results.verdicts import Engine
from verify.subjects.subject import Subject
from verify.witnesses.witness import Replay

if TYPE_CHECKING:
    from enumerate.batches import Reductions

LONGEST_WAIT = 7 * 24 * 3600
"""No sweep is proposed that would take more seconds than this on one core."""
LOWER_BOUND = "omega"
"""The name under which an experiment lists Ω among the policies."""


@dataclass(frozen=True)
class MarketSummary:
    """What a market's school side shows, before any policy is run."""

    market: Market
    consistency: Consistency
    strong_consistency: Consistency
    rings: Rings


@dataclass(frozen=True)
class InterviewCounts:
    """Numbers of interviews on the profile of one seed. The field names are released as keys in JSON."""

    seed: int
    interviews: int | None
    """The policy's, in the default order. None if the run failed."""
    minimum: int | None
    """Those of a smallest cautious certificate. None if the budget ran out."""
    lower_bound: int
    """The size of Ω."""


@dataclass(frozen=True, kw_only=True)
class SweepSummary:
    """A sweep's census, and how it was taken."""

    scope: SweptMarkets
    engine: Engine
    reductions: "Reductions"
    census: Mapping[str, int]
    """Numbers of markets, by their keys in JSON."""
    representatives: int
    """The markets that were run, each of which may stand for many."""
    resumed_shards: int
    compared_runs: int
    """The runs of the mechanism that the kernel was seen to repeat."""
    on_strict_truths: Sequence[str]
    """The ids of the claims that were judged on strict truths."""
    rests_on_theorem_1: bool
    """Whether that is enough since the policy is LDA. If not, it is since the policy sees nothing else."""


@dataclass(frozen=True)
class Gap:
    """The smallest size of which not every market was judged, for some claims that hold."""

    claims: Sequence[Claim]
    space: Space
    shape: Shape
    was_quick: bool
    """Whether the way on is the whole of `lda verify`. If not, it is a sweep of this size."""
    seconds: float
    """An estimate for that sweep, on one core."""
    needs_force: bool

    @property
    def is_out_of_reach(self) -> bool:
        """Whether that sweep would take so long that the way on is a sample."""
        return self.seconds > LONGEST_WAIT


@dataclass(frozen=True)
class WorstCase:
    """The highest score that `lda worst` found."""

    measure: str
    premise: str | None
    """Its name in `verify.parts`, or None for a user's own."""
    value: float | None
    """None if no market met the premise, and infinite if the policy is wrong."""
    is_exact: bool
    scope: Scope
    witness: Replay | None
    """A case with that score, if it holds more interviews than it needs."""
    sweep_seconds: float | None
    """An estimate of the time for an exact value, on one core. None if that is out of reach, or was tried."""


@dataclass(frozen=True)
class DeterminismSummary:
    """What came of running a user's policy again on the same cases."""

    cases: int
    source: Nondeterminism | None
    """None if the runs were the same each time."""
    in_new_processes: bool
    reorders: bool
    """Whether runs that count as the same held their interviews in different orders."""


@dataclass(frozen=True)
class CheckedRun:
    """The run of `lda run`, with its check against DA. `order_reason` says why there is no better order."""

    subject: Subject
    truth: Profile
    run: Run
    engine: Engine
    sequence: tuple[str, ...]
    order_kind: str
    order_reason: str
    lower_bound: int
    matches_da: bool


@dataclass(frozen=True)
class AppliedRevision:
    """What a correction, or a change of the market, did to the log of a season."""

    kept: int
    """How many outcomes stand."""
    dropped: Mapping[Pair, str]
    """The interviews whose outcomes were taken out, each with the reason."""
    assumed: Sequence[str]
    """The new ties that are taken to keep the order of the old tiers."""
    backup: Path
    dropped_file: Path | None
    """The file that lists `dropped`, if that is too long for the screen."""


@dataclass(frozen=True, kw_only=True)
class SeasonState:
    """Where a season of live interviews stands when `lda interview` ends."""

    log: Path
    interviews: Sequence[Pair]
    due: Sequence[Pair]
    matching: Matching | None
    rounds: int
    most_rounds: int | None
    revisions: Sequence[AppliedRevision]


class Setting(NamedTuple):
    """One value of each factor of an experiment."""

    students: int
    tier_size: int
    capacity: int
    agreement: float


class Estimate(NamedTuple):
    """A mean over markets, with its 95% percentile bootstrap interval."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Measurement:
    """What an experiment measured of one policy in one setting. The policy is `LOWER_BOUND` for Ω."""

    setting: Setting
    policy: str
    per_student: Estimate
    times_omega: Estimate
    share_of_everyone: float
    rounds: Estimate | None
    """None for Ω."""
