"""The sources of cases for the search loop: the examples, random profiles, the fuzzer and users' files."""

import random
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, count, starmap
from math import inf

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, Size, draw_large_market
from enumerate.markets import Space
from enumerate.profiles import random_cases
from enumerate.relabelling import STYLES, renamed, renamed_market
from enumerate.shapes import SMALL_SIZES, Shape, random_strict_market
from lda import Market, Profile
from verify.claims.catalog import is_about_school_sides
from verify.claims.claim import Claim
from verify.claims.narrow import OfMatching
from verify.claims.plan import Plan
from verify.examples import example_markets
from verify.reasons import ClaimCall, Hang
from verify.results.scopes import (
    ExampleMarkets,
    RandomMarkets,
    RandomProfiles,
    RenamedExamples,
    Scope,
    StrictMarkets,
    UsersFiles,
)
from verify.results.verdicts import ClaimResult, Counts, Engine, Tally
from verify.runtime.budget import Undecided
from verify.search.guided import Scorer, climb
from verify.search.judge import Context
from verify.search.loop import Check, MarketFilter, Source, any_market, search, shrink_witness
from verify.search.options import Measure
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
_STARTS = dict.fromkeys(_STRATEGIES, 15) | {_STRATEGIES[0]: 100}
"""How many cases each strategy gives a guided search. The first gives the rarest kind of waste."""
_CLIMBING_SIZE, _STEPS_PER_EXAMPLE = Size(8, 4), 3
"""The size at which the fuzzer climbs, and the steps of a climb for each market that it has drawn."""
_MOST_FUZZED_RUNS = 400
_END_TO_END_SPACES = {
    Space(2, 0): 1,
    Space(0, 2): 1,
    Space(3, 1): 5,
    Space(2, 2): 5,
    Space(3, 3): 8,
    Space(4, 3): 4,
}
_END_TO_END_LARGEST, _END_TO_END_PARTS = Size(24, 8), 6
_STRICT_MARKETS_PER_PART = 2_000


def search_examples(claims: Sequence[Claim], context: Context) -> list[ClaimResult]:
    """Judge the claims on every profile and sequence of each example market."""
    markets = list(example_markets().values())
    return _search_markets(markets, ExampleMarkets(len(markets)), claims, context)


def search_renamed_examples(claims: Sequence[Claim], seed: int, context: Context) -> list[ClaimResult]:
    """Judge the claims on the example markets under each style of names."""
    examples = example_markets().values()
    markets = [renamed_market(market, seed + style) for market in examples for style in range(len(STYLES))]
    return _search_markets(markets, RenamedExamples(len(STYLES), seed), claims, context)


def _search_markets(
    markets: Sequence[Market], scope: Scope, claims: Sequence[Claim], context: Context
) -> list[ClaimResult]:
    # The smallest come first, so that a hang is seen on one of those.
    parts = [partial(_as_listed, market, context) for market in sorted(markets, key=market_size)]
    tally = search(Source(label="example markets", waves=[parts], most_runs=inf), claims, context)
    for claim, ruling in tally.rulings.items():
        match ruling.reason:
            case Hang(call=ClaimCall(is_premise=True)):
                # Every later engine would ask this premise too.
                raise Undecided(ruling.reason)
        # The examples were chosen as LDA's smallest witnesses to the claims that are made of parts.
        if context.shape or not (claim.is_built_in and claim.is_made_of_parts and context.subject.is_lda):
            tally.rulings[claim] = shrink_witness(ruling, context)
    return tally.results(Engine.READABLE, context.shaped(scope))


def _as_listed(market: Market, context: Context) -> Iterator[Case]:
    return filter(None, [context.fit(Case(Profile.as_listed(market)))])


def search_strict_markets(claims: Sequence[Claim], most: int, context: Context) -> list[ClaimResult]:
    """Judge the claims on all strict markets of each size up to 3×3 that has at `most` so many.

    Any other size that has no more than the largest of those is judged too.
    """
    shape, tally, reached = context.shape, Tally(claims), {claim: list[Size]() for claim in claims}
    counts = (shape.count_strict_markets(size, most) for size in SMALL_SIZES if max(size) <= 3)
    most = max(count for count in counts if count <= most)
    for size in SMALL_SIZES:
        passing = [claim for claim in claims if tally.rulings[claim].is_pass]
        if passing and 0 < (count := shape.count_strict_markets(size, most)) <= most:
            parts = count // _STRICT_MARKETS_PER_PART + 1
            wave = [partial(_strict_cases, shape, size, part, parts) for part in range(parts)]
            source = Source(
                label=f"strict markets of {size}", waves=[wave], most_runs=inf, claims_to_shrink=passing
            )
            tally.merge(search(source, passing, context))
            for claim in passing:
                reached[claim].append(size)
    scopes = {claim: StrictMarkets(tuple(reached[claim]), shape.one_to_one) for claim in claims}
    return [tally.result(claim, Engine.READABLE, context.shaped(scopes[claim])) for claim in claims]


def _strict_cases(shape: Shape, size: Size, part: int, parts: int) -> Iterator[Case]:
    return (Case(Profile.as_listed(market)) for market in shape.strict_markets(size, part, parts))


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
    source, tally = Source(label="random profiles", waves=waves, most_runs=0), Tally(claims)
    # The loop counts each case as a market, but these are all in one.
    tally.merge(search(source, list(met), context), with_counts=False)
    for claim in claims:
        tally.count(claim, Counts.of(1, len(seeds), met=claim in met))
    return tally.results(Engine.SAMPLE, RandomProfiles(seeds))


def _random_case(market: Market, seed: int) -> Iterator[Case]:
    sequence = random.Random(seed).sample(list(market.students), len(market.students))
    yield Case(Profile.at_random(market, seed=seed), tuple(sequence))


def search_end_to_end(
    claims: Sequence[Claim], checks: Mapping[str, Check], seed: int, context: Context
) -> list[ClaimResult]:
    """Judge the claims on a few cases of every kind, each of which must also pass the `checks`."""
    context.workers.begin("end to end")
    cases = [next(_random_case(market, seed)) for market in example_markets().values()]
    cases += [Case(*draw_large_market(kind, LARGE_SIZES[0], seed)) for kind in MARKET_KINDS]
    for space, amount in _END_TO_END_SPACES.items():
        cases += starmap(Case, random_cases(space, amount, seed))
    cases.insert(0, Case(*draw_large_market("independent", _END_TO_END_LARGEST, seed)))
    parts = [partial(iter, cases[start::_END_TO_END_PARTS]) for start in range(_END_TO_END_PARTS)]
    source = Source(label="the commands, end to end", waves=[parts], most_runs=0, checks=checks)
    scope = UsersFiles(len(cases), _END_TO_END_LARGEST, seed)
    return search(source, claims, context).results(Engine.END_TO_END, scope)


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
    # The random sides cannot be fitted to a shape.
    about_sides = [claim for claim in claims if is_about_school_sides(claim) and not context.shape]
    others = [claim for claim in claims if claim not in about_sides]
    strategies = _STRATEGIES if min(settings.max_students, settings.max_schools) >= 3 else _STRATEGIES[1:]
    # Only a claim that allows some waste can be refuted by more of it. An ordinary matcher wastes all alike.
    tolerant = (
        c for c in others if c.rivals or (c.has_written_property and not c.holds.sees_only(OfMatching))
    )
    guiding = {c.premise: c for c in tolerant if c.kind.one_run_refutes and c not in settings.refuted}
    guides = [] if context.shape.strict else list(guiding.values())
    source = Source(
        label="random markets",
        waves=[[partial(_fuzzed_cases, settings, strategy, guides, context) for strategy in strategies]],
        most_runs=_MOST_FUZZED_RUNS,
        claims_to_shrink=[claim for claim in others if claim not in settings.refuted],
        admits=settings.admits,
    )
    tally, results = search(source, others, context), []
    largest = context.shape.size_within(Size(settings.max_students, settings.max_schools))
    for claim in others:
        most_runs = None if claim.kind.one_run_refutes else _MOST_FUZZED_RUNS
        scope = context.shaped(RandomMarkets(largest, settings.seed, most_runs))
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


def _fuzzed_cases(
    settings: Fuzzing, strategy: str, guides: Sequence[Claim], context: Context
) -> Iterator[Case]:
    """Draw cases for one strategy, and give each the next style of names.

    For each of the `guides`, more cases follow that meet its premise and waste ever more interviews.
    """
    seed, largest = f"{settings.seed}/{strategy}", Size(settings.max_students, settings.max_schools)
    drawn, styles = _drawn(strategy, largest, seed, settings.examples, context.shape), count(settings.seed)
    size, steps = Size(*map(min, largest, _CLIMBING_SIZE)), range(_STEPS_PER_EXAMPLE * settings.examples)

    def climbed() -> Iterator[Case]:
        # The loop meets a hang in its own runs too, and reports it.
        with suppress(Undecided):
            for claim in guides:
                yield from (
                    each.case
                    for each in climb(drawn, size, Scorer(Measure.EXCESS, claim, context), steps, seed)
                    if each.score > 0
                )

    for case in filter(None, map(context.fit, chain(drawn, climbed()))):
        if settings.admits(case.truth.market):
            yield Case(*renamed(case.truth, case.sequence or (), next(styles)))


def starting_cases(largest: Size, seed: str) -> list[Case]:
    """Draw cases from each of the fuzzer's strategies, for a guided search to start from."""
    return [
        case for name, examples in _STARTS.items() for case in _drawn(name, largest, seed, examples, Shape())
    ]


def _drawn(strategy: str, largest: Size, seed: str, examples: int, shape: Shape) -> list[Case]:
    if shape.strict:
        # The strategies differ in their ties, so for an ordinary matcher each only gives a seed.
        rng = random.Random(seed)
        return [Case(Profile.as_listed(random_strict_market(largest, rng)), ()) for _ in range(examples)]
    from enumerate import strategies

    markets = getattr(strategies, strategy)(max_students=largest.students, max_schools=largest.schools)
    return list(starmap(Case, strategies.generate(markets, seed=seed, examples=examples)))
