"""Claims about every run, on a ladder of markets up to real sizes, judged by the definitions alone."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from time import perf_counter

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, Size, drawn
from enumerate.names import renamed
from enumerate.sequences import arranged
from lda import Profile, Run
from verify.claims.claim import Claim
from verify.claims.cross_checks import relied_on
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.claims.marks import FAULT, marks_of
from verify.claims.plan import Plan
from verify.runners.failing_runs import record_failing_run
from verify.runners.in_python import play_once
from verify.runtime.budget import Budget, OutOfBudget
from verify.runtime.watchdog import CutOff, cutting_off
from verify.runtime.workers import Workers
from verify.search.faulty_functions import faulty, note_on
from verify.search.spot_check import shrunk
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Finding, Ruling
from verify.verdicts.judge import confirm
from verify.witnesses.shrink import cut_down
from verify.witnesses.witness import Case, Witness

ENGINE = "large"
RUN_SECONDS = 10.0
"""A run is cut off after this. It is well within the watchdog's patience, so that a witness replays."""
RUNG_SECONDS = 15.0
"""A rung is left out if the policy's runs on it are expected to take longer than this together."""
_FEW_AGENTS = 16
"""Up to here a witness is also shrunk by single removals, and z3 looks for a rival."""


@dataclass
class _Outcome:
    """What one market showed. `case` is there only if something went wrong."""

    met: list[Claim] = field(default_factory=list)
    broken: list[Claim] = field(default_factory=list)
    faulty: list[str] = field(default_factory=list)
    case: Case | None = None
    seconds: float = 0.0
    cut_off: bool = False


def climb(claims: Sequence[Claim], subject: Subject, workers: Workers, seed: int) -> list[Finding]:
    """A finding for each claim, whose scope is the rungs that were finished. No claim may have rivals."""
    workers.begin("large")
    counts, rulings = dict.fromkeys(claims, Counts()), dict.fromkeys(claims, Ruling())
    reached, remark, times = dict.fromkeys(claims, LARGE_SIZES[0]), "", list[float]()
    slow = "the policy" + " or the claim" * (not all(claim.is_made_of_parts for claim in claims))
    for size in LARGE_SIZES:
        if not (standing := [claim for claim in claims if rulings[claim] == Ruling()]):
            break
        if times and _forecast(times) > RUNG_SECONDS:
            remark = f"; {slow} would be too slow at {size}"
            break
        try:
            outcomes = _rung(size, seed, standing, subject, workers)
        except OutOfBudget as error:
            rulings |= dict.fromkeys(standing, Ruling(doubt=str(error)))
            break
        rulings |= _rule(outcomes, standing, subject, workers)
        cut_off = any(outcome.cut_off for outcome in outcomes)
        for claim in standing:
            if not cut_off or rulings[claim] != Ruling():
                reached[claim] = size
                counts[claim] = sum((Counts.of(1, 1, met=claim in o.met) for o in outcomes), counts[claim])
        if cut_off:
            remark = f"; a run at {size} was cut off after {RUN_SECONDS:g} s"
            break
        times.append(sum(outcome.seconds for outcome in outcomes))
    scopes = {
        claim: f"seeded markets up to {reached[claim]}, one truth each, seed {seed}"
        + remark * (rulings[claim] == Ruling())
        for claim in claims
    }
    return [Finding.of(claim, ENGINE, scopes[claim], counts[claim], rulings[claim]) for claim in claims]


def _forecast(times: Sequence[float]) -> float:
    """The next rung's time, if it grows as it last did and at least as the number of pairs does.

    Off the main thread nothing can be cut off, so this is all that holds a slow policy back.
    """
    growth = prod(LARGE_SIZES[len(times)]) / prod(LARGE_SIZES[len(times) - 1])
    if len(times) > 1 and times[-2]:
        growth = max(growth, times[-1] / times[-2])
    return times[-1] * growth


def _rung(
    size: Size, seed: int, claims: Sequence[Claim], subject: Subject, workers: Workers
) -> list[_Outcome]:
    """One cut-off ends the rung, so that a policy which hangs is not waited for on every kind of market."""
    tasks, outcomes = [partial(_attempt, kind, size, seed, claims, subject) for kind in MARKET_KINDS], {}
    for index, outcome in workers.each(f"markets of {size}", tasks):
        outcomes[index] = outcome
        if outcome.cut_off:
            break
    return [outcomes[index] for index in sorted(outcomes)]


def _attempt(kind: str, size: Size, seed: int, claims: Sequence[Claim], subject: Subject) -> _Outcome:
    # Each rung has every style of names, and so has each kind on its way up.
    case = Case(
        *renamed(*drawn(kind, size, seed), seed + LARGE_SIZES.index(size) + list(MARKET_KINDS).index(kind))
    )
    wrong = faulty(case.truth, claims)
    trusted = [claim for claim in claims if set(wrong).isdisjoint(relied_on(claim))]
    # The first rung is small, so a hang there is a hang, as it is for every other engine.
    guard = subject.watched if size == LARGE_SIZES[0] else partial(cutting_off, RUN_SECONDS)
    outcome = _judge(case, trusted, subject, guard)
    return replace(outcome, faulty=wrong, case=case if wrong or outcome.broken else None)


def _lineups(case: Case, claims: Sequence[Claim]) -> dict[Claim, tuple[str, ...]]:
    """For each claim whose premise is met, the sequence of its order that is closest to the case's."""
    place = {student: number for number, student in enumerate(case.sequence or ())}
    orders = Plan.of(case.truth.market, claims).orders
    return {claim: arranged(order, place.__getitem__) for claim, order in orders.items()}


def _judge(
    case: Case, claims: Sequence[Claim], subject: Subject, guard: Callable[[], AbstractContextManager[None]]
) -> _Outcome:
    outcome, truth, runs = _Outcome(), case.truth, dict[object, tuple[Run | None, int]]()

    @contextmanager
    def timed() -> Iterator[None]:
        start = perf_counter()
        with guard():
            yield
        outcome.seconds += perf_counter() - start

    try:
        with timed() if any(claim.has_written_premise for claim in claims) else nullcontext():
            lineups = _lineups(case, claims)
        if not lineups:
            return outcome
        optimal = optimal_by_elimination(truth)
        needed = omega_by_definition(truth.market, optimal)
        for claim, sequence in lineups.items():
            if (key := sequence if subject.ordered else None) not in runs:
                with timed():
                    played = play_once(subject, truth, sequence)
                runs[key] = played, marks_of(played, optimal, needed) if played else FAULT
            played, marks = runs[key]
            broken = bool(marks & claim.forbids)
            if played and claim.has_written_property and not broken:
                with timed():
                    broken = bool(claim.objection(truth, played))
            if broken and played and not subject.is_bundled:
                record_failing_run(marks & claim.forbids or claim, truth, sequence, played)
            outcome.met.append(claim)
            outcome.broken += [claim] * broken
    except CutOff:
        outcome.cut_off = True
    return outcome


def _rule(
    outcomes: Sequence[_Outcome], claims: Sequence[Claim], subject: Subject, workers: Workers
) -> dict[Claim, Ruling]:
    """Shrinking is costly, so each claim and each function gets it once, from its first failure."""
    failed = [(outcome, outcome.case) for outcome in reversed(outcomes) if outcome.case]
    if not failed:
        return {}
    wrong = {function: case.truth for outcome, case in failed for function in outcome.faulty}
    broken = {claim: case for outcome, case in failed for claim in outcome.broken}
    tasks = [partial(_doubt, function, truth) for function, truth in wrong.items()]
    tasks += [partial(_refute, claim, case, subject) for claim, case in broken.items()]
    found = dict(zip([*wrong, *broken], workers.all("shrinking a counterexample", tasks), strict=True))
    return {c: found[key] for c in claims for key in (*relied_on(c), c) if key in found}


def _doubt(function: str, truth: Profile) -> Ruling:
    return Ruling(doubt=note_on(function, truth))


def _refute(claim: Claim, case: Case, subject: Subject) -> Ruling:
    def look() -> Witness:
        guard = partial(cutting_off, RUN_SECONDS)
        small = cut_down(case, lambda smaller: bool(_judge(smaller, [claim], subject, guard).broken))
        market = small.truth.market
        witness = Witness(claim, subject.name, market, (Case(small.truth, _lineups(small, [claim])[claim]),))
        if len(market.students) + len(market.schools) <= _FEW_AGENTS:
            with suppress(OutOfBudget):
                return shrunk(witness, subject, Budget())
        return witness

    return confirm(look, subject, Budget())
