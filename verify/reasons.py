"""Why a verdict is `unknown`, as values. `verify.wording` alone puts them into words.

Each class is one way of failing to reach a verdict, and the unions at the end group them by cause. A field
called `detail` quotes an exception, a program or a checker. It is shown as it is, and no code looks into it.
"""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TypeAlias

from lda import Market, Profile


@dataclass(frozen=True)
class TimeLimit:
    """The time for one question ran out."""

    seconds: float


@dataclass(frozen=True)
class StateLimit:
    """A search without a solver visited as many states as it may."""

    states: int


@dataclass(frozen=True)
class SolverLimit:
    """z3 answered "unknown" within `rlimit`, which is its own measure of work."""

    rlimit: int
    detail: str


@dataclass(frozen=True)
class GameLimit:
    """A market has more profiles or possible pairs than the search over policies takes."""

    max_profiles: int
    max_pairs: int | None = None
    """None for the compiled search, which limits only the profiles."""


@dataclass(frozen=True)
class RingLimit:
    """The search for a ring, which is a cycle of rejections (docs/degree.md), did as much work as it may."""


@dataclass(frozen=True)
class Refused:
    """Some code declined the work as too large, by an exception with this message."""

    detail: str


@dataclass(frozen=True)
class ClaimCall:
    """One call of a user's premise or property."""

    claim_id: str
    is_premise: bool


@dataclass(frozen=True)
class Hang:
    """A user's code did not end in time. That code is `call`, or the policy if `call` is None."""

    seconds: float
    call: ClaimCall | None = None
    detail: str = ""
    market: Market | None = field(default=None, compare=False)
    """The market that it was working on, unless that is too large to keep."""


@dataclass(frozen=True)
class SilentProgram:
    """A program that plays a policy did not answer in time."""

    seconds: float
    detail: str


@dataclass(frozen=True)
class WorkerDied:
    """A worker process ended before it had given its result.

    If it was running a user's code, `detail` says how it ended. That code is `call`, or else the policy.
    """

    call: ClaimCall | None = None
    detail: str = ""


@dataclass(frozen=True)
class ClusterLost:
    """The connection to a Dask scheduler failed."""

    address: str
    detail: str


@dataclass(frozen=True)
class ClusterEmpty:
    """A Dask cluster has had no worker for this long."""

    address: str
    seconds: float


class Nondeterminism(Enum):
    """What a policy's runs depend on besides its input, as far as repeating them can tell."""

    RANDOM = auto()  # Chance at each run.
    STATE = auto()  # Earlier runs in the same process.
    HASH_SEED = auto()  # Python's hash seed, as through the order of a set.
    PROCESS = auto()  # Something that is drawn once in each process.
    HANGS_ELSEWHERE = auto()  # It ends here, and hangs in a new process.
    UNCLEAR = auto()


@dataclass(frozen=True)
class FailureNotRepeated:
    """A run failed, and did not fail again. `detail` is the replay's objection, if it came to a replay."""

    detail: str = ""


@dataclass(frozen=True)
class NotDeterministic:
    """The policy's runs on this truth and sequence differ. `detail` is the error of one that crashed."""

    source: Nondeterminism
    truth: Profile
    sequence: tuple[str, ...]
    detail: str


@dataclass(frozen=True)
class TranscriptsTooWeak:
    """A policy that is not deterministic failed, but its transcripts do not prove that.

    Either a run crashed, with the error in `detail`, or the claim needs a failure in every sequence.
    """

    detail: str


@dataclass(frozen=True)
class WrongFunction:
    """A function of `lda` disagrees with its definition, on `truth` if that is to be shown."""

    function: str
    detail: str
    truth: Profile | None = None


@dataclass(frozen=True)
class WrongAnswer:
    """Something that users call, such as a command, disagrees with the definitions on this case."""

    what: str
    detail: str
    truth: Profile
    sequence: tuple[str, ...]


class Copy(Enum):
    """A second form of the mechanism, which counts only as long as it repeats the mechanism's runs."""

    KERNEL = auto()  # Compiled, for all profiles of small markets.
    FAST_ENGINE = auto()  # In Python, for one profile of a large market.
    ENCODING = auto()  # Formulas for the proof of one size.
    TRANSLATION = auto()  # Formulas for the proof of all sizes.


@dataclass(frozen=True)
class CopyDiffers:
    """A copy of the mechanism does not repeat its run on this truth and sequence."""

    copy: Copy
    truth: Profile
    sequence: tuple[str, ...]
    detail: str = ""


@dataclass(frozen=True)
class Miscount:
    """The markets and profiles that a sweep counted are not the numbers that the closed forms give."""

    counted: tuple[int, int]
    expected: tuple[int, int]


@dataclass(frozen=True)
class ConstructionFails:
    """The student side that was built for this market's schools does not make every policy wasteful."""

    market: Market
    detail: str


@dataclass(frozen=True)
class FalseAssumption:
    """A proof's test refuted what the proof assumes: the fact `name`, or the contract of the class `name`."""

    name: str
    is_contract: bool
    detail: str = ""


class Mismatch(Enum):
    """Two computations of this suite that must agree, and do not."""

    KERNEL_MARKS = auto()  # The kernel and the mechanism, on a market's marks over all profiles.
    KERNEL_GRID = auto()  # The kernel's marks with the reduction `tiers`, and without it.
    KERNEL_TIERS = auto()  # The kernel's runs, and what the reduction `tiers` assumes of them.
    PREMISE_ENCODING = auto()  # A premise that some market meets, and its formula, which has no model.
    SPURIOUS_FAILURE = auto()  # A failure that z3 found, and the real code, which does not have it.
    CERTIFICATES = auto()  # z3 and the game search, on the smallest certificates.
    LEAST_REGRET = auto()  # The same two, on the least worst-case excess over those certificates.
    LEAST_MEAN = auto()  # The least mean number of interviews, and the runs of the policy said to have it.
    POLICY_CLASS = auto()  # A best policy's runs, and the class, sound or cautious, that it should be of.


@dataclass(frozen=True)
class OutsideSubset:
    """A mechanism's file has a construct that the translator does not take."""

    file: str
    line: int
    detail: str
    instead: str
    """What to write instead, if there is such advice."""


@dataclass(frozen=True)
class ObligationNotMet:
    """An obligation of a proof, or a check on it, has this result.

    `group` is the lemma or theorem that it belongs to, and `place` is a file and a line.
    """

    group: str
    name: str
    result: str
    place: tuple[str, int] | None = None


@dataclass(frozen=True)
class ObligationUndecided:
    """z3 could neither prove nor refute an obligation within its budget."""

    group: str
    name: str


Limit: TypeAlias = (
    TimeLimit | StateLimit | SolverLimit | GameLimit | RingLimit | Refused | ObligationUndecided
)
NoEnd: TypeAlias = Hang | SilentProgram
LostWorker: TypeAlias = WorkerDied | ClusterLost | ClusterEmpty
RunsDiffer: TypeAlias = FailureNotRepeated | NotDeterministic | TranscriptsTooWeak
FailedCrossCheck: TypeAlias = (
    WrongFunction | WrongAnswer | CopyDiffers | Miscount | ConstructionFails | FalseAssumption | Mismatch
)
FailedProof: TypeAlias = OutsideSubset | ObligationNotMet
Reason: TypeAlias = Limit | NoEnd | LostWorker | RunsDiffer | FailedCrossCheck | FailedProof

_CAUSES = {
    "limit": Limit,
    "hang": NoEnd,
    "lost-worker": LostWorker,
    "runs-differ": RunsDiffer,
    "failed-cross-check": FailedCrossCheck,
    "failed-proof": FailedProof,
}


def first_reason(first: Reason | None, second: Reason | None) -> Reason | None:
    """Choose the first reason that there is, or of two hangs of the same code that in the smaller market."""
    match first, second:
        case Hang(market=Market() as one), Hang(market=Market() as other) if first == second:
            sizes = [(len(each.students) + len(each.schools), len(each.pairs())) for each in (one, other)]
            return second if sizes[1] < sizes[0] else first
    return first or second


def cause_of(reason: Reason) -> str:
    """Name the group that a reason belongs to, as the key `cause` does in JSON."""
    return next(cause for cause, group in _CAUSES.items() if isinstance(reason, group))
