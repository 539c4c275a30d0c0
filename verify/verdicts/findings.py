"""Verdicts, their scopes, and the exit code that follows from them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum

from verify.claims.claim import Claim, Over
from verify.witnesses.witness import Witness


class Verdict(StrEnum):
    """In the order in which one engine's verdict overrides another's, weakest first."""

    VACUOUS = "vacuous"
    HOLDS = "holds"
    PROVED = "proved"
    UNKNOWN = "unknown"
    REFUTED = "refuted"


@dataclass(frozen=True)
class Counts:
    """Markets and profiles covered, and those among them that met the premise."""

    markets: int = 0
    profiles: int = 0
    premise_markets: int = 0
    premise_profiles: int = 0

    @classmethod
    def of(cls, markets: int, profiles: int, *, met: bool) -> "Counts":
        """Counts for markets that all meet the premise, or all fail it."""
        return cls(markets, profiles, markets * met, profiles * met)

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


@dataclass(frozen=True)
class Coverage:
    """What one engine looked at, and what it concluded. A solver covers its scope without counting it."""

    engine: str
    scope: str
    verdict: Verdict
    counts: Counts | None = None
    note: str = ""


@dataclass(frozen=True)
class Ruling:
    """The outcome where the premise is met: a re-checked witness, a reason for doubt, or neither."""

    witness: Witness | None = None
    doubt: str = ""

    def __or__(self, other: "Ruling") -> "Ruling":
        """Both rulings as one, keeping the smaller witness."""
        witnesses = [ruling.witness for ruling in (self, other) if ruling.witness]
        return Ruling(min(witnesses, key=Witness.size, default=None), self.doubt or other.doubt)


@dataclass(frozen=True)
class Finding:
    """Everything that a command found out about one claim."""

    claim: Claim
    coverage: tuple[Coverage, ...]
    witnesses: tuple[Witness, ...] = ()

    @classmethod
    def of(cls, claim: Claim, engine: str, scope: str, counts: Counts | None, ruling: Ruling) -> "Finding":
        """One engine's finding. An engine that has no counts must have shown that the premise is met."""
        if ruling.witness:
            return cls(claim, (Coverage(engine, scope, Verdict.REFUTED, counts),), (ruling.witness,))
        verdict = Verdict.HOLDS if counts is None or counts.premise_markets else Verdict.VACUOUS
        return cls(
            claim,
            (Coverage(engine, scope, Verdict.UNKNOWN if ruling.doubt else verdict, counts, ruling.doubt),),
        )

    @property
    def verdict(self) -> Verdict:
        """A witness beats a doubt, and a doubt beats any pass."""
        return max((part.verdict for part in self.coverage), key=list(Verdict).index)

    @property
    def counts(self) -> Counts | None:
        """The sum over the engines that count. A market that two of them judged is counted twice."""
        counted = [part.counts for part in self.coverage if part.counts]
        return sum(counted, Counts()) if counted else None

    def is_surprise(self, *, strict: bool) -> bool:
        """Whether this should fail a gate. If `strict`, a claim must be met and, if false, refuted."""
        if self.verdict is Verdict.REFUTED:
            # A case without a rival shows a crash or a wrong matching, which no claim expects.
            cases = (case for witness in self.witnesses for case in witness.cases)
            is_run = self.claim.over is not Over.SOME_POLICY
            return self.claim.expected_to_hold or (is_run and any(case.rival is None for case in cases))
        if not strict or self.verdict is Verdict.UNKNOWN:
            return False
        return self.verdict is Verdict.VACUOUS or not self.claim.expected_to_hold


def merge(findings: Iterable[Finding]) -> list[Finding]:
    """One finding for each claim, with its smallest witness."""
    merged: dict[str, Finding] = {}
    for finding in findings:
        earlier = merged.get(finding.claim.id, Finding(finding.claim, ()))
        witnesses = sorted(earlier.witnesses + finding.witnesses, key=Witness.size)
        merged[finding.claim.id] = Finding(
            finding.claim, earlier.coverage + finding.coverage, tuple(witnesses[:1])
        )
    return list(merged.values())


def exit_code(findings: Sequence[Finding], *, strict: bool = False, fail_on_refuted: bool = False) -> int:
    """1 for a surprise, else 3 if a budget ran out, else 0."""
    if any(
        f.is_surprise(strict=strict) or (fail_on_refuted and f.verdict is Verdict.REFUTED) for f in findings
    ):
        return 1
    return 3 if any(finding.verdict is Verdict.UNKNOWN for finding in findings) else 0
