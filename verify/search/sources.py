"""The sources of cases for the search loop: the example markets, random profiles, and the fuzzer."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count
from math import inf

from enumerate.large_markets import Size
from enumerate.relabelling import STYLES, renamed, renamed_market
from lda import Market, Profile
from verify.claims.catalog import is_about_school_sides
from verify.claims.claim import Claim
from verify.claims.plan import Plan
from verify.examples import example_markets
from verify.reasons import ClaimCall, Hang
from verify.results.scopes import ExampleMarkets, RandomMarkets, RandomProfiles, RenamedExamples
from verify.results.verdicts import ClaimResult, Counts, Engine, Ruling, Tally
from verify.runtime.budget import Undecided
from verify.search.judge import Context
from verify.search.loop import MarketFilter, Source, any_market, search, shrink_witness
from verify.search.school_sides import RandomSides, search_sides
from verify.witnesses.witness import Case, market_size

_STRATEGIES = (
    "merely_consistent_markets",
    "markets",
    "consistent_markets",
    "strongly_consistent_markets",
    "identical_tier_markets",
)
"""The names in `enumerate.strategies` that the fuzzer draws from. The first needs three agents a side."""
_MOST_FUZZED_RUNS = 400


def search_examples(claims: Sequence[Claim], context: Context) -> list[ClaimResult]:
    """Judge the claims on every profile and sequence of each example market."""
    markets = list(example_markets().values())
    return _search_markets(markets, claims, context).results(Engine.READABLE, ExampleMarkets(len(markets)))


def search_renamed_examples(claims: Sequence[Claim], seed: int, context: Context) -> list[ClaimResult]:
    """Judge the claims on the example markets under each style of names."""
    examples = example_markets().values()
    markets = [renamed_market(market, seed + style) for market in examples for style in range(len(STYLES))]
    return _search_markets(markets, claims, context).results(
        Engine.READABLE, RenamedExamples(len(STYLES), seed)
    )


def _search_markets(markets: Sequence[Market], claims: Sequence[Claim], context: Context) -> Tally:
    # The smallest come first, so that a hang is seen on one of those.
    parts = [partial(_as_listed, market) for market in sorted(markets, key=market_size)]
    tally = search(Source(label="example markets", waves=[parts], most_runs=inf), claims, context)
    for claim, ruling in tally.rulings.items():
        match ruling.reason:
            case Hang(call=ClaimCall(is_premise=True)):
                # Every later engine would ask this premise too.
                raise Undecided(ruling.reason)
        # The examples were chosen as the smallest witnesses to the built-in claims.
        if not claim.is_built_in:
            tally.rulings[claim] = shrink_witness(ruling, context)
    return tally


def _as_listed(market: Market) -> Iterator[Case]:
    yield Case(Profile.as_listed(market))


def search_random_profiles(
    market: Market, claims: Sequence[Claim], seeds: range, context: Context
) -> list[ClaimResult]:
    """Judge claims that one run can refute on a random profile and sequence of the market for each seed."""
    # A witness in a large market takes long to replay, and one is enough. So the waves begin small.
    waves, start, width = [], 0, 1
    while wave := seeds[start : start + width]:
        waves.append([partial(_random_case, market, seed) for seed in wave])
        start, width = start + width, 4 * width
    met = context.workers.one(partial(Plan.of, market, claims)).orders
    rulings = search(Source(label="random profiles", waves=waves, most_runs=0), list(met), context).rulings
    return [
        ClaimResult.of(
            claim,
            Engine.SAMPLE,
            RandomProfiles(seeds),
            Counts.of(1, len(seeds), met=claim in met),
            rulings.get(claim, Ruling()),
        )
        for claim in claims
    ]


def _random_case(market: Market, seed: int) -> Iterator[Case]:
    sequence = random.Random(seed).sample(list(market.students), len(market.students))
    yield Case(Profile.at_random(market, seed=seed), tuple(sequence))


@dataclass(frozen=True, kw_only=True)
class Fuzzing:
    """Which markets the fuzzer draws."""

    seed: int = 0
    examples: int = 200
    """The number of markets from each strategy."""
    max_students: int = 40
    max_schools: int = 10
    admits: MarketFilter = any_market
    refuted: tuple[Claim, ...] = ()
    """Claims that have a small witness already, so that shrinking another would be for nothing."""


def fuzz(settings: Fuzzing, claims: Sequence[Claim], context: Context) -> list[ClaimResult]:
    """Judge the claims on markets that Hypothesis draws, and those about school sides on random sides."""
    context.workers.begin("fuzz")
    about_sides = [claim for claim in claims if is_about_school_sides(claim)]
    others = [claim for claim in claims if claim not in about_sides]
    strategies = _STRATEGIES if min(settings.max_students, settings.max_schools) >= 3 else _STRATEGIES[1:]
    source = Source(
        label="random markets",
        waves=[[partial(_fuzzed_cases, settings, strategy) for strategy in strategies]],
        most_runs=_MOST_FUZZED_RUNS,
        claims_to_shrink=[claim for claim in others if claim not in settings.refuted],
        admits=settings.admits,
    )
    tally, results = search(source, others, context), []
    for claim in others:
        most_runs = None if claim.kind.one_run_refutes else _MOST_FUZZED_RUNS
        scope = RandomMarkets(Size(settings.max_students, settings.max_schools), settings.seed, most_runs)
        results.append(tally.result(claim, Engine.FUZZ, scope))
    students, schools = min(settings.max_students, 6), min(settings.max_schools, 5)
    sides = RandomSides(
        count=settings.examples,
        students=range(min(students, 3), students + 1),
        schools=range(min(schools, 3), schools + 1),
        seed=settings.seed,
        admits=settings.admits,
    )
    return results + search_sides(sides, about_sides, context)


def _fuzzed_cases(settings: Fuzzing, strategy: str) -> Iterator[Case]:
    """Draw cases from one strategy, and give each the next style of names."""
    from enumerate import strategies
    from verify.search.hypothesis_cases import generate

    styles = count(settings.seed)
    markets = getattr(strategies, strategy)(
        max_students=settings.max_students, max_schools=settings.max_schools
    )
    for truth, sequence in generate(markets, seed=f"{settings.seed}/{strategy}", examples=settings.examples):
        if settings.admits(truth.market):
            yield Case(*renamed(truth, sequence, next(styles)))
