"""What a proof for all sizes established, as plain values.

An *obligation* is one formula that the solver must prove. A *group* holds the obligations of one lemma or
theorem. A *sanity check* shows that the proof is not vacuous, or that it can fail. `verify.proof.all_sizes`
says how they fit together.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from enumerate.markets import Space
from lda import Profile
from verify.reasons import OutsideSubset, Reason
from verify.results.verdicts import ClaimResult

SANITY, RINGS = "sanity", "rings"
"""The group of the sanity checks, and the group of the obligations about rings."""

# How far a proof tests what it trusts. The reports quote these sizes.
CONFORMANCE_SPACES = (Space(2, 0), Space(0, 2), Space(1, 1), Space(1, 2), Space(2, 1), Space(2, 2))
CONFORMANCE_FUZZ_LIMIT = Space(6, 4)
CONTRACT_TEST_AGENTS = 2_000
FACT_CHECK_MEMBERS = 4


class Outcome(StrEnum):
    """How an obligation or a sanity check came out. The values are released in JSON."""

    # Of an obligation.
    PROVED = "proved"
    FAILS = "fails"
    UNKNOWN = "unknown"
    NOT_CONFIRMED = "not confirmed by cvc5"
    # Of a sanity check.
    YES = "yes"
    NO = "no"
    NOT_APPLICABLE = "does not apply"


@dataclass(frozen=True)
class CheckResult:
    """The outcome of one obligation or sanity check."""

    group: str
    name: str
    outcome: Outcome
    seconds: float
    cvc5: Outcome | None = None
    """The second solver's own answer, if it was asked."""
    fact: str = ""
    """What the obligation shows for one step of the mechanism, such as an invariant."""

    @property
    def passed(self) -> bool:
        """Whether the outcome allows a verdict of `proved`."""
        return self.outcome in (Outcome.PROVED, Outcome.YES, Outcome.NOT_APPLICABLE)


@dataclass(frozen=True)
class Countermodel:
    """A market, and a state in it, in which an obligation fails. No run need reach that state."""

    truth: Profile
    before: Mapping[str, str]
    """The value of each part of the state before the failing step, by the part's name."""
    after: Mapping[str, str]
    """The values after the step. It has the same names as `before`, and "" for a part that is empty."""
    is_excerpt: bool
    """Whether the sets also have members that are not shown."""


@dataclass(frozen=True)
class FailedObligation:
    """An obligation that is false, with its place in the mechanism's source if it is about code."""

    group: str
    name: str
    line: int | None
    """The number of the line that is most likely at fault."""
    source_lines: Mapping[int, str]
    """The text of each line that runs in the failing step, by its number."""
    countermodel: Countermodel | None
    """A smallest one; None if no small one was found."""


@dataclass(frozen=True)
class Conformance:
    """How many real runs the translation was compared with, and the first divergence if there was one."""

    runs: int = 0
    taken: Counter[str] = field(default_factory=Counter)
    """How often each transition was taken."""
    divergence: Reason | None = None

    def __add__(self, other: "Conformance") -> "Conformance":
        divergence = self.divergence or other.divergence
        return Conformance(self.runs + other.runs, self.taken + other.taken, divergence)


@dataclass(frozen=True)
class UnsupportedCode:
    """Why a mechanism cannot be translated, the text of the line at fault, and its name for `--policy`."""

    reason: OutsideSubset
    source_line: str
    policy: str


@dataclass(frozen=True)
class Proof:
    """Everything that one proof established. What a failure made pointless was not done, and is empty."""

    file: str
    """The name of the mechanism's file."""
    results: tuple[ClaimResult, ...] = ()
    checks: tuple[CheckResult, ...] = ()
    failures: tuple[FailedObligation, ...] = ()
    """The first obligation that fails in each group."""
    trusted_facts: Mapping[str, bool] = field(default_factory=dict)
    """Each trusted fact about finite sets, and whether it passed its check on small ones."""
    contracts: Mapping[str, str] = field(default_factory=dict)
    """Each contract that was tested, and how it was broken; empty if it was not."""
    conformance: Conformance = field(default_factory=Conformance)
    unsupported: UnsupportedCode | None = None
    fast_engine_from: int = 0
    """From this many students on, `lda run` uses the fast engine, which the proof does not cover."""
