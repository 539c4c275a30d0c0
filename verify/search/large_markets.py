"""Judging claims on seeded markets of growing size, up to real ones, by the definitions alone.

The other searches take a run's marks from `lda`'s own DA and Ω. This one has its own judge, which compares
each run with `verify.claims.definitions`, so it also catches a fault that the policy shares with those.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from math import prod
from time import perf_counter

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, Size, draw_large_market
from enumerate.relabelling import renamed
from lda import Run
from verify.claims.claim import Claim
from verify.claims.cross_checks import functions_behind, wrong_functions
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.claims.marks import FAULT, marks_of
from verify.claims.plan import Plan, StudentSequence
from verify.reasons import NoEnd
from verify.results.scopes import LargeMarkets, RunCutOff, TooSlow
from verify.results.verdicts import ClaimResult, Counts, Engine, Ruling, Tally
from verify.runners.in_python import play_once, record_failing_run
from verify.runtime.budget import Undecided
from verify.runtime.watchdog import limited_to
from verify.search.judge import Context, confirm
from verify.search.loop import rule_on_wrong_function, shrink
from verify.subjects.subject import Subject
from verify.witnesses.shrink import shrink_by_chunks
from verify.witnesses.witness import Case, Counterexample

RUN_SECONDS = 10.0
"""A run is cut off after this. It is well within the watchdog's time limit, so that a witness replays."""
SIZE_SECONDS = 15.0
"""A size is left out if the policy's runs on it are forecast to take longer than this together."""
_BRIEF_SECONDS = 1.0
"""If a size is forecast to take an ordinary matcher less, a run that does not end is a hang, and not slow."""
_FEW_AGENTS = 16
"""Up to here a witness is also shrunk by single removals, and z3 looks for a rival."""


@dataclass
class _Outcome:
    """What one market showed."""

    met: list[Claim] = field(default_factory=list)
    """The claims whose premise the market meets."""
    broken: list[Claim] = field(default_factory=list)
    wrong_functions: list[str] = field(default_factory=list)
    case: Case | None = None
    """Sent back only if a claim is broken or a function wrong, since it is large."""
    seconds: float = 0.0
    """The time spent in the policy and in users' claims."""
    was_cut_off: bool = False


def search_large_markets(
    claims: Sequence[Claim], seed: int, context: Context, run_seconds: float | None = None
) -> list[ClaimResult]:
    """Judge claims about every run, which must not be of minimality.

    A scope is the sizes that were finished. A run is cut off after `run_seconds`, by default `RUN_SECONDS`.
    The time for a size is in proportion.
    """
    context.workers.begin("large")
    fitted, run_seconds = context.shape.size_within, run_seconds or RUN_SECONDS
    tally, largest, times = Tally(claims), dict.fromkeys(claims, fitted(LARGE_SIZES[0])), list[float]()
    stop: TooSlow | RunCutOff | None = None
    for size in LARGE_SIZES:
        if not (passing := [claim for claim in claims if tally.rulings[claim].is_pass]):
            break
        forecast = _forecast_seconds(times) if times else 0
        if forecast > SIZE_SECONDS * run_seconds / RUN_SECONDS:
            stop = TooSlow(fitted(size), has_user_claim=not all(claim.is_made_of_parts for claim in claims))
            break
        # The first size is small, so a hang there is a hang, as it is for every other engine.
        must_end = not times or (context.shape.strict and forecast < _BRIEF_SECONDS)
        try:
            outcomes = _judge_size(size, seed, passing, context, None if must_end else run_seconds)
        except Undecided as error:
            for claim in passing:
                tally.rule(claim, Ruling(reason=error.reason))
            break
        _rule_on_failures(outcomes, passing, tally, context)
        was_cut_off = any(outcome.was_cut_off for outcome in outcomes)
        for claim in passing:
            if not was_cut_off or not tally.rulings[claim].is_pass:
                largest[claim] = fitted(size)
                for outcome in outcomes:
                    tally.count(claim, Counts.of(1, 1, met=claim in outcome.met))
        if was_cut_off:
            stop = RunCutOff(fitted(size), run_seconds)
            break
        times.append(sum(outcome.seconds for outcome in outcomes))
    scopes = {c: LargeMarkets(largest[c], seed, stop if tally.rulings[c].is_pass else None) for c in claims}
    return [tally.result(claim, Engine.LARGE_MARKETS, context.shaped(scopes[claim])) for claim in claims]


def _forecast_seconds(times: Sequence[float]) -> float:
    """Forecast the next size's time: it grows as it last did, and at least as the number of pairs does."""
    growth = prod(LARGE_SIZES[len(times)]) / prod(LARGE_SIZES[len(times) - 1])
    if len(times) > 1 and times[-2]:
        growth = max(growth, times[-1] / times[-2])
    return times[-1] * growth


def _judge_size(
    size: Size, seed: int, claims: Sequence[Claim], context: Context, limit: float | None
) -> list[_Outcome]:
    """Judge one market of each kind.

    A run that is cut off ends this, so that a hang is waited for only once.
    """
    tasks = [partial(_draw_and_judge, kind, size, seed, claims, context, limit) for kind in MARKET_KINDS]
    outcomes = {}
    for index, outcome in context.workers.each(f"markets of {size}", tasks):
        outcomes[index] = outcome
        if outcome.was_cut_off:
            break
    return [outcomes[index] for index in sorted(outcomes)]


def _draw_and_judge(
    kind: str, size: Size, seed: int, claims: Sequence[Claim], context: Context, limit: float | None
) -> _Outcome:
    # Each size meets every style of names, and so does each kind of market.
    style = seed + LARGE_SIZES.index(size) + list(MARKET_KINDS).index(kind)
    case = context.fit(Case(*renamed(*draw_large_market(kind, size, seed), style)))
    assert case is not None
    wrong = wrong_functions(case.truth, claims)
    trusted = [claim for claim in claims if set(wrong).isdisjoint(functions_behind(claim))]
    outcome = _judge_case(case, trusted, context.subject, limit)
    return replace(outcome, wrong_functions=wrong, case=case if wrong or outcome.broken else None)


def _sequences(case: Case, claims: Sequence[Claim]) -> dict[Claim, StudentSequence]:
    return Plan.of(case.truth.market, claims).closest_to(case.sequence or ())


def _judge_case(case: Case, claims: Sequence[Claim], subject: Subject, limit: float | None) -> _Outcome:
    """Run the policy once for each claim, and compare the run with the definitions.

    A run that takes `limit` seconds is cut off. Without a limit, a hang raises Undecided.
    """
    outcome, truth = _Outcome(), case.truth
    runs: dict[StudentSequence | None, tuple[Run | None, int]] = {}

    @contextmanager
    def timed() -> Iterator[None]:
        start = perf_counter()
        with limited_to(limit):
            yield
        outcome.seconds += perf_counter() - start

    try:
        with timed() if any(claim.has_written_premise for claim in claims) else nullcontext():
            sequences = _sequences(case, claims)
        if not sequences:
            return outcome
        optimal = optimal_by_elimination(truth)
        needed = omega_by_definition(truth.market, optimal)
        for claim, sequence in sequences.items():
            key = sequence if subject.ordered else None
            if key not in runs:
                with timed():
                    played = play_once(subject, truth, sequence)
                runs[key] = played, marks_of(played, optimal, needed) if played else FAULT
            played, marks = runs[key]
            is_broken = bool(marks & claim.forbids)
            if played and claim.has_written_property and not is_broken:
                with timed():
                    is_broken = claim.violation(truth, played) is not None
            outcome.met.append(claim)
            if is_broken:
                outcome.broken.append(claim)
                if played and not subject.is_bundled:
                    record_failing_run(marks & claim.forbids or claim, truth, sequence, played)
    except Undecided as error:
        if not (limit and isinstance(error.reason, NoEnd)):
            raise
        outcome.was_cut_off = True
    return outcome


def _rule_on_failures(
    outcomes: Sequence[_Outcome], claims: Sequence[Claim], tally: Tally, context: Context
) -> None:
    """Shrink the first failure of each claim and of each function, which is costly, and add the rulings."""
    tasks: dict[Claim | str, Callable[[], Ruling]] = {}
    for outcome in outcomes:
        if case := outcome.case:
            for function in outcome.wrong_functions:
                tasks.setdefault(function, partial(rule_on_wrong_function, function, case.truth))
            for claim in outcome.broken:
                tasks.setdefault(claim, partial(confirm, partial(_shrunk, claim, case, context), context))
    if tasks:
        rulings = dict(
            zip(tasks, context.workers.all("shrinking a counterexample", [*tasks.values()]), strict=True)
        )
        for claim in claims:
            keys: list[Claim | str] = [claim, *reversed(functions_behind(claim))]
            for key in keys:
                tally.rule(claim, rulings.get(key, Ruling()))


def _shrunk(claim: Claim, case: Case, context: Context) -> Counterexample:
    subject = context.subject
    case = shrink_by_chunks(
        case, lambda smaller: bool(_judge_case(smaller, [claim], subject, RUN_SECONDS).broken), context.fit
    )
    market = case.truth.market
    found = Counterexample(claim, subject.name, market, (Case(case.truth, _sequences(case, [claim])[claim]),))
    if len(market.students) + len(market.schools) <= _FEW_AGENTS:
        with suppress(Undecided):
            return shrink(found, context)
    return found
