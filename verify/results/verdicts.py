"""Verdicts, how they add up over markets and engines, and the exit code that follows from them.

A `Ruling` is about one claim in one market. A `Tally` adds an engine's rulings and counts up, and ends in a
`ClaimResult` for each claim. `merge` joins the results of several engines.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from verify.claims.claim import Claim
from verify.reasons import NoEnd, Reason, first_reason
from verify.results.scopes import Scope
from verify.witnesses.witness import Replay


class Verdict(StrEnum):
    """The five verdicts, in the order in which one engine's overrides another's, weakest first."""

    VACUOUS = "vacuous"
    HOLDS = "holds"
    PROVED = "proved"
    UNKNOWN = "unknown"
    REFUTED = "refuted"


class Engine(StrEnum):
    """A way of judging claims. The values are released as names in JSON."""

    READABLE = "readable"
    KERNEL = "kernel"
    FAST_ENGINE = "direct"
    END_TO_END = "end-to-end"
    FUZZ = "fuzz"
    LARGE_MARKETS = "large"
    SAMPLE = "sample"
    SMALLEST_FIRST = "search"
    CONSTRUCTION = "construction"
    REPEATED_RUNS = "repeats"
    BOUNDED_PROOF = "bounded"
    PROOF = "proof"


@dataclass(frozen=True)
class Counts:
    """How many `markets` and `profiles` were covered, and how many of those met the claim's premise."""

    markets: int = 0
    profiles: int = 0
    premise_markets: int = 0
    premise_profiles: int = 0

    @classmethod
    def of(cls, markets: int, profiles: int, *, met: bool) -> "Counts":
        """Count markets that all meet the premise, or all fail it."""
        return cls(markets, profiles, markets, profiles) if met else cls(markets, profiles)

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Ruling:
    """What came of looking for a counterexample: a replayed witness, a reason for `unknown`, or neither."""

    witness: Replay | None = None
    reason: Reason | None = None

    @property
    def is_pass(self) -> bool:
        """Whether the claim was found to hold."""
        return self.witness is None and self.reason is None

    def __or__(self, other: "Ruling") -> "Ruling":
        """Join two rulings, keeping the smaller witness and the first reason."""
        witnesses = [ruling.witness for ruling in (self, other) if ruling.witness]
        return Ruling(min(witnesses, key=Replay.size, default=None), first_reason(self.reason, other.reason))


@dataclass(frozen=True)
class Coverage:
    """What one engine looked at for one claim, and what it concluded."""

    engine: Engine
    scope: Scope
    verdict: Verdict
    counts: Counts | None = None
    """None for a solver, which covers its scope without counting it."""
    reason: Reason | None = None
    """Why the verdict is `unknown`, if it is."""


@dataclass(frozen=True)
class ClaimResult:
    """Everything that one call found out about one claim. Users see it through `verify.Finding`."""

    claim: Claim
    coverage: tuple[Coverage, ...]
    witnesses: tuple[Replay, ...] = ()

    @classmethod
    def of(
        cls, claim: Claim, engine: Engine, scope: Scope, counts: Counts | None, ruling: Ruling
    ) -> "ClaimResult":
        """Make one engine's result. An engine without counts must have shown that the premise is met."""
        if ruling.witness:
            return cls(claim, (Coverage(engine, scope, Verdict.REFUTED, counts),), (ruling.witness,))
        if ruling.reason:
            return cls(claim, (Coverage(engine, scope, Verdict.UNKNOWN, counts, ruling.reason),))
        verdict = Verdict.HOLDS if counts is None or counts.premise_markets else Verdict.VACUOUS
        return cls(claim, (Coverage(engine, scope, verdict, counts),))

    @property
    def verdict(self) -> Verdict:
        """The verdict over all engines: `refuted` overrides `unknown`, which overrides any pass."""
        return max((part.verdict for part in self.coverage), key=list(Verdict).index)

    @property
    def counts(self) -> Counts | None:
        """The sum over the engines that count. A market that two of them judged is counted twice."""
        counted = [part.counts for part in self.coverage if part.counts]
        return sum(counted, Counts()) if counted else None

    @property
    def reasons(self) -> list[Reason]:
        """The reason of each engine whose verdict is `unknown`."""
        return [part.reason for part in self.coverage if part.reason]

    @property
    def has_hung(self) -> bool:
        """Whether the policy or the claim's own code has hung, after which no engine gets to run it."""
        return any(isinstance(reason, NoEnd) for reason in self.reasons)

    def is_surprise(self, *, strict: bool) -> bool:
        """Whether this should fail a gate. If `strict`, a claim must be met and, if it is false, refuted."""
        if self.verdict is Verdict.REFUTED:
            # A run that no rival beats is a crash or a wrong matching. Only LDA's own may be expected.
            cases = (
                case
                for witness in self.witnesses
                for case in witness.cases
                if witness.policy != "lda"
                or self.claim.rivals
                or (case.run and case.run.matching != case.optimal)
            )
            return self.claim.expected_to_hold or any(case.run and case.rival is None for case in cases)
        if not strict or self.verdict is Verdict.UNKNOWN:
            return False
        return self.verdict is Verdict.VACUOUS or not self.claim.expected_to_hold


class Tally:
    """The running totals of one engine: for each claim, the counts and the ruling so far."""

    def __init__(self, claims: Iterable[Claim]) -> None:
        self.counts = dict.fromkeys(claims, Counts())
        self.rulings = dict.fromkeys(self.counts, Ruling())

    @property
    def unrefuted(self) -> list[Claim]:
        """The claims that have no witness yet."""
        return [claim for claim, ruling in self.rulings.items() if not ruling.witness]

    def count(self, claim: Claim, counts: Counts) -> None:
        """Add to the markets and profiles on which the claim was judged."""
        self.counts[claim] += counts

    def rule(self, claim: Claim, ruling: Ruling) -> None:
        """Add a ruling on the claim."""
        self.rulings[claim] |= ruling

    def merge(self, other: "Tally", *, with_counts: bool = True) -> None:
        """Add the totals of a part of the work, such as those that a worker sends back."""
        for claim in other.counts:
            self.rule(claim, other.rulings[claim])
            if with_counts:
                self.count(claim, other.counts[claim])

    def result(self, claim: Claim, engine: Engine, scope: Scope) -> ClaimResult:
        """Conclude on one claim."""
        return ClaimResult.of(claim, engine, scope, self.counts[claim], self.rulings[claim])

    def results(self, engine: Engine, scope: Scope) -> list[ClaimResult]:
        """Conclude on every claim, where all have the same scope."""
        return [self.result(claim, engine, scope) for claim in self.counts]


def merge(results: Iterable[ClaimResult]) -> list[ClaimResult]:
    """Join the results of several engines into one for each claim, with its smallest witness."""
    merged: dict[str, ClaimResult] = {}
    for result in results:
        earlier = merged.get(result.claim.id, ClaimResult(result.claim, ()))
        smallest = sorted(earlier.witnesses + result.witnesses, key=Replay.size)[:1]
        merged[result.claim.id] = ClaimResult(result.claim, earlier.coverage + result.coverage, (*smallest,))
    return list(merged.values())


def exit_code(results: Sequence[ClaimResult], *, strict: bool = False, fail_on_refuted: bool = False) -> int:
    """Give 1 if a verdict fails the gate, else 3 if one is `unknown`, else 0."""
    verdicts = {result.verdict for result in results}
    if any(result.is_surprise(strict=strict) for result in results):
        return 1
    if fail_on_refuted and Verdict.REFUTED in verdicts:
        return 1
    return 3 if Verdict.UNKNOWN in verdicts else 0
