"""The cases on which a policy is tested for determinism. They are the same in every run of a command."""

import random
from collections.abc import Callable, Sequence
from itertools import cycle, islice, zip_longest

from enumerate.large_markets import LARGE_SIZES, MARKET_KINDS, drawn
from enumerate.markets import Space
from enumerate.names import renamed
from enumerate.sequences import arranged
from enumerate.shards import Sample, sampled
from lda import Market, Profile
from verify.claims.claim import Claim
from verify.claims.plan import Plan
from verify.examples import example_markets
from verify.witnesses.witness import Case

_CASES, _RENAMED = 48, 32


def markets_of(space: Space, sample: Sample | None = None) -> list[Market]:
    """Some of the space's markets, or the first of its sample."""
    first = Sample(min(sample.size, _CASES), sample.seed) if sample else Sample(_CASES)
    return [batch.market(0) for batch in sampled(space, first, 0, 1)]


def markets_up_to(
    students: int, schools: int, admits: Callable[[Market], bool] = lambda _: True
) -> list[Market]:
    """Those that fit among the example markets and the ladder's first, and then small random ones."""
    known = [
        *example_markets().values(),
        *(drawn(kind, LARGE_SIZES[0], 0)[0].market for kind in MARKET_KINDS),
    ]
    fitting = [
        market for market in known if len(market.students) <= students and len(market.schools) <= schools
    ]
    return list(filter(admits, [*fitting, *markets_of(Space(min(students, 4), min(schools, 3)))]))


def cases_in(markets: Sequence[Market], claims: Sequence[Claim]) -> list[Case]:
    """Each meets some claim's premise, and is in a sequence of that claim's order."""
    met = [(m, list(own.values())) for m in markets if (own := Plan.of(m, claims).orders)]
    cases = []
    for seed, (market, orders) in enumerate(islice(cycle(met), _CASES)):
        arrivals = random.Random(seed).sample(list(market.students), len(market.students))
        sequence = arranged(orders[seed % len(orders)], arrivals.index)
        cases.append(Case(Profile.at_random(market, seed=seed), sequence))
    return list(dict.fromkeys(cases))


def with_other_names(cases: Sequence[Case]) -> list[Case]:
    """The cases, in turns with renamed copies.

    Two hash seeds often put a few names in the same order, but seldom many sets of names.
    """
    originals = enumerate(islice(cycle(cases), _RENAMED))
    copies = (Case(*renamed(case.truth, case.sequence or (), seed)) for seed, case in originals)
    return [case for turn in zip_longest(cases, copies) for case in turn if case]
