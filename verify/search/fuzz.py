"""Hypothesis on markets too large to enumerate, under names of every style."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import count

from enumerate.names import renamed
from lda import Market
from verify.claims.catalog import is_about_school_sides
from verify.claims.claim import Claim, Over
from verify.runtime.budget import Budget, OutOfBudget
from verify.runtime.workers import Workers
from verify.search.faulty_functions import doubts
from verify.search.school_sides import Draws, search_sides
from verify.search.spot_check import SpotCheck, shrunk
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Finding, Ruling
from verify.verdicts.judge import confirm
from verify.witnesses.witness import Case, Witness

ENGINE = "fuzz"
FAMILIES = (
    "merely_consistent_markets",
    "markets",
    "consistent_markets",
    "strongly_consistent_markets",
    "identical_tier_markets",
)
_FULL_CHECK_RUNS = 400


def _anything(_: Market) -> bool:
    return True


@dataclass(frozen=True, kw_only=True)
class Fuzzing:
    """The settings of one fuzz run."""

    subject: Subject
    claims: tuple[Claim, ...]
    seed: int = 0
    examples: int = 200
    """For each family of markets."""
    max_students: int = 40
    max_schools: int = 10
    budget: Budget = field(default_factory=Budget)
    admits: Callable[[Market], bool] = _anything
    refuted: tuple[Claim, ...] = ()
    """Claims that have a small witness already, so that shrinking another would be for nothing."""


def fuzz(settings: Fuzzing, workers: Workers) -> list[Finding]:
    """A finding for each claim, with a shrunk witness where one failed."""
    workers.begin("fuzz")
    of_sides = [claim for claim in settings.claims if is_about_school_sides(claim)]
    most_students, most_schools = min(settings.max_students, 6), min(settings.max_schools, 5)
    draws = Draws(
        count=settings.examples,
        students=range(min(most_students, 3), most_students + 1),
        schools=range(min(most_schools, 3), most_schools + 1),
        seed=settings.seed,
        admits=settings.admits,
    )
    others = replace(settings, claims=tuple(claim for claim in settings.claims if claim not in of_sides))
    found = _of_markets(others, workers) if others.claims else []
    return found + search_sides(of_sides, draws, settings.subject, settings.budget, workers)


def _of_markets(settings: Fuzzing, workers: Workers) -> list[Finding]:
    families = FAMILIES[min(settings.max_students, settings.max_schools) < 3 :]
    results = workers.all("random markets", [partial(_fuzz_family, settings, family) for family in families])
    scope = f"random markets up to {settings.max_students}×{settings.max_schools}, seed {settings.seed}"
    findings = []
    for claim in settings.claims:
        counts, ruling = Counts(), Ruling()
        for result in results:
            counts, ruling = counts + result.counts[claim], ruling | result.rulings[claim]
        # One run can refute only a claim about every run, so the others need a market that is run in full.
        small = f"those with at most {_FULL_CHECK_RUNS} runs among " * (claim.over is not Over.EVERY_SEQUENCE)
        findings.append(Finding.of(claim, ENGINE, small + scope, counts, ruling))
    return findings


class _Tally:
    """What one family has shown so far."""

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.counts = dict.fromkeys(claims, Counts())
        self.rulings = dict.fromkeys(claims, Ruling())

    def add(self, market: Market, hint: Case, settings: Fuzzing) -> None:
        """Try one market on the claims that still stand."""
        subject, budget = settings.subject, settings.budget
        standing = [claim for claim, ruling in self.rulings.items() if not ruling.witness]
        for claim, doubt in doubts(hint.truth, [c for c in standing if not self.rulings[c].doubt]).items():
            self.rulings[claim] |= Ruling(doubt=doubt)
            standing.remove(claim)
        try:
            check = SpotCheck(market, hint, standing, subject, budget, _FULL_CHECK_RUNS)
        except OutOfBudget as error:
            self.rulings = {
                claim: ruling | Ruling(doubt=str(error)) for claim, ruling in self.rulings.items()
            }
            return

        def look(claim: Claim) -> Witness | None:
            witness = check.suspect(claim)
            if witness is None or claim in settings.refuted:
                return witness
            return shrunk(witness, subject, budget, settings.admits)

        for claim in standing:
            if check.full or claim.over is Over.EVERY_SEQUENCE:
                self.counts[claim] += Counts.of(1, check.profiles, met=claim in check.wanted)
                self.rulings[claim] |= confirm(partial(look, claim), subject, budget)


def _fuzz_family(settings: Fuzzing, family: str) -> _Tally:
    from enumerate import strategies
    from verify.search.drawn_cases import generate

    tally, styles = _Tally(settings.claims), count(settings.seed)
    markets = getattr(strategies, family)(
        max_students=settings.max_students, max_schools=settings.max_schools
    )
    for truth, sequence in generate(markets, seed=f"{settings.seed}/{family}", examples=settings.examples):
        if settings.admits(truth.market):
            case = Case(*renamed(truth, sequence, next(styles)))
            tally.add(case.truth.market, case, settings)
        if all(ruling.witness for ruling in tally.rulings.values()):
            break
    return tally
