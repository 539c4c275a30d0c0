"""The search loop: take cases from a source, run the policy, judge the runs, shrink what fails, and count.

A case is a truth with its market, and a sequence. If the market is small enough, it is run in full, on every
profile and sequence. Otherwise only the case itself is run. `verify.search.sources` has the sources.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias

from enumerate.profiles import profiles
from lda import Market, Profile
from verify.claims.claim import Claim
from verify.claims.cross_checks import disagreement, functions_behind, wrong_functions
from verify.claims.plan import Plan, SequencesByClaim, distinct
from verify.reasons import WrongAnswer, WrongFunction
from verify.results.verdicts import Counts, Ruling, Tally
from verify.runners.in_python import PythonEvidence
from verify.runtime.budget import Undecided
from verify.runtime.watchdog import watched
from verify.search.judge import Context, Judge, confirm
from verify.witnesses.shrink import shrink_by_chunks, shrink_by_single_removals
from verify.witnesses.witness import Case, Counterexample

MarketFilter: TypeAlias = Callable[[Market], bool]
Part: TypeAlias = Callable[[], Iterable[Case]]
"""Makes the cases of one task. It is called in the process that runs them."""
Check: TypeAlias = Callable[[Case], str]
"""Says what some code of ours gets wrong on a case, or gives "" if nothing."""

_CHECK_SECONDS = 20.0
_MOST_RUNS_WHILE_SHRINKING = 2_000


def any_market(market: Market) -> bool:
    """Admit every market: the filter of a search that has no restriction."""
    return True


@dataclass(frozen=True, kw_only=True)
class Source:
    """Where the loop's cases come from, and how far it goes into each."""

    label: str
    """What the progress display calls the cases."""
    waves: Sequence[Sequence[Part]]
    """The parts of one wave run side by side. A later wave leaves out the claims that are refuted by then."""
    most_runs: float
    """A case's market is run in full if that takes no more runs than this."""
    claims_to_shrink: Collection[Claim] = ()
    """The claims whose counterexamples are shrunk as soon as they are found."""
    admits: MarketFilter = any_market
    """The markets that a counterexample may be shrunk to."""
    checks: Mapping[str, Check] = field(default_factory=dict)
    """What each case is also put to, by name. If one fails, every claim is `unknown`."""


def search(source: Source, claims: Sequence[Claim], context: Context) -> Tally:
    """Judge the claims on the source's cases."""
    tally, settings = Tally(claims), replace(source, waves=())
    for wave in source.waves:
        if not tally.unrefuted:
            break
        tasks = [partial(_search_part, part, settings, tally.unrefuted, context) for part in wave]
        for found in context.workers.all(source.label, tasks):
            tally.merge(found)
    return tally


def _search_part(part: Part, source: Source, claims: Sequence[Claim], context: Context) -> Tally:
    tally = Tally(claims)
    for case in part():
        if failure := _failed_check(case, source.checks):
            for claim in claims:
                tally.rule(claim, Ruling(reason=failure))
            break
        _judge_case(case, source, tally, context)
        if not tally.unrefuted:
            break
    return tally


def _failed_check(case: Case, checks: Mapping[str, Check]) -> WrongAnswer | None:
    """Find the first check that fails on the case, and shrink the case for it."""

    def fault(name: str, case: Case) -> str:
        try:
            return watched(partial(checks[name], case), name, _CHECK_SECONDS, case.truth.market)
        except Undecided:
            return f"it does not end within {_CHECK_SECONDS:g} s"
        except Exception as error:
            return f"it raises {type(error).__name__}: {error}"

    failing = next((name for name in checks if fault(name, case)), None)
    if failing is None:
        return None
    small = shrink_by_chunks(case, lambda smaller: bool(fault(failing, smaller)))
    detail = fault(failing, small) or "it fails only now and then"
    return WrongAnswer(failing, detail, small.truth, small.sequence or ())


def _judge_case(case: Case, source: Source, tally: Tally, context: Context) -> None:
    """Add to the tally what one case shows of each claim that is not refuted yet."""
    claims = tally.unrefuted
    trusting = [claim for claim in claims if not tally.rulings[claim].reason]
    for function in wrong_functions(case.truth, trusting):
        ruling = rule_on_wrong_function(function, case.truth)
        for claim in trusting:
            if claim in claims and function in functions_behind(claim):
                tally.rule(claim, ruling)
                claims.remove(claim)
    try:
        runs = _Runs(case, claims, source.most_runs, context)
    except Undecided as error:
        for claim in claims:
            tally.rule(claim, Ruling(reason=error.reason))
        return

    def find(claim: Claim) -> Counterexample | None:
        found = runs.counterexample(claim)
        return shrink(found, context, source.admits) if found and claim in source.claims_to_shrink else found

    for claim in claims:
        if runs.are_complete or claim.kind.one_run_refutes:
            tally.count(claim, Counts.of(1, runs.profiles, met=claim in runs.sequences))
            tally.rule(claim, confirm(partial(find, claim), context))


class _Runs:
    """The runs for one case: all those of its market if there are at most `most_runs`, and else its own."""

    def __init__(self, case: Case, claims: Sequence[Claim], most_runs: float, context: Context) -> None:
        market = case.truth.market
        plan = Plan.of(market, claims, ordered=context.subject.ordered)
        self.are_complete = market.count_profiles() * max(plan.count(), 1) <= most_runs
        self.sequences: SequencesByClaim
        """Those of each claim whose premise is met and which these runs can refute."""
        truths: Callable[[], Iterable[Profile]]
        if self.are_complete:
            self.profiles, self.sequences = market.count_profiles(), plan.sequences
            truths = partial(profiles, market)
        else:
            closest = plan.closest_to(case.sequence or market.students)
            self.sequences = {claim: [closest[claim]] for claim in closest if claim.kind.one_run_refutes}
            self.profiles, truths = 1, partial(iter, [case.truth])
        evidence = PythonEvidence(
            context.subject, truths if self.sequences else tuple, distinct(self.sequences), self.sequences
        )
        self._judge = Judge(market, evidence, context)

    def counterexample(self, claim: Claim) -> Counterexample | None:
        """Find a counterexample to the claim, if these runs give one. It is still to be replayed."""
        return self._judge.counterexample(claim, self.sequences[claim]) if claim in self.sequences else None


def shrink(found: Counterexample, context: Context, admits: MarketFilter = any_market) -> Counterexample:
    """Shrink a counterexample within the admitted markets. The result is still to be replayed."""

    def search_in(case: Case) -> Counterexample | None:
        if not admits(case.truth.market):
            return None
        return _Runs(case, [found.claim], _MOST_RUNS_WHILE_SHRINKING, context).counterexample(found.claim)

    return shrink_by_single_removals(found, search_in, context.fit)


def shrink_witness(ruling: Ruling, context: Context, admits: MarketFilter = any_market) -> Ruling:
    """Shrink and replay the ruling's witness, if it has one. If that fails, the witness stays as it is."""
    if ruling.witness is None:
        return ruling
    smaller = context.workers.one(partial(confirm, partial(shrink, ruling.witness, context, admits), context))
    return smaller if smaller.witness else ruling


def rule_on_wrong_function(function: str, truth: Profile) -> Ruling:
    """Make the `unknown` for claims that rest on a function which is wrong here, with a shrunk truth."""
    truth = shrink_by_chunks(Case(truth), lambda case: bool(disagreement(function, case.truth))).truth
    reason = disagreement(function, truth) or WrongFunction(function, "it does so only now and then")
    return Ruling(reason=replace(reason, truth=truth))
