"""The premises on a symbolic market. Each gives when it is met, and who is in an earlier stage than whom."""

from collections.abc import Callable
from itertools import combinations, product

from verify.claims.premises import (
    Both,
    Either,
    Not,
    Premise,
    any_market,
    at_most_two_contested,
    consistent,
    identical_tiers,
    strongly_consistent,
)
from verify.proof.bounded.symbols import (
    Bit,
    Relation,
    SymbolicMarket,
    at_least,
    both,
    differ,
    each,
    either,
    no,
    one,
)

Staged = tuple[Bit, Relation]


def _listed(market: SymbolicMarket, school: int) -> list[Bit]:
    return [market.school_lists(school, student) for student in market.students]


def _contested(market: SymbolicMarket, school: int) -> Bit:
    return both(market.seats[school][1], market.overfills(school, _listed(market, school)))


def _edges_and_ties(market: SymbolicMarket) -> tuple[Relation, Relation]:
    """Whether some contested school has a above b, and whether one ties them."""
    contested = [_contested(market, school) for school in market.schools]

    def at_some_school(a: int, b: int, relation: Callable[[Relation], Bit]) -> Bit:
        return one(
            both(contested[c], market.school_lists(c, a), market.school_lists(c, b), relation(above))
            for c, above in enumerate(market.school_tiers)
        )

    def edge(a: int, b: int) -> Bit:
        return at_some_school(a, b, lambda above: above[a][b])

    def tie(a: int, b: int) -> Bit:
        return a == b or at_some_school(a, b, lambda above: no(either(above[a][b], above[b][a])))

    edges, ties = (
        [[relate(a, b) for b in market.students] for a in market.students] for relate in (edge, tie)
    )
    return edges, ties


def _compose(first: Relation, second: Relation) -> Relation:
    everyone = range(len(first))
    return [
        [one(both(first[a][via], second[via][b]) for via in everyone) for b in everyone] for a in everyone
    ]


def _peel(edges: Relation) -> Staged:
    """A student is left after k layers if someone above it was left after k - 1."""
    everyone = range(len(edges))
    left: list[list[Bit]] = [[True] * len(edges)]
    for _ in everyone:
        left.append([one(both(left[-1][a], edges[a][b]) for a in everyone) for b in everyone])
    earlier = [
        [a != b and one(both(no(layer[a]), layer[b]) for layer in left) for b in everyone] for a in everyone
    ]
    return no(one(left[-1])), earlier


def _any(market: SymbolicMarket) -> Staged:
    return True, [[False for _ in market.students] for _ in market.students]


def _consistent(market: SymbolicMarket) -> Staged:
    edges, ties = _edges_and_ties(market)
    acyclic, earlier = _peel(edges)
    disagreement = one(both(edges[a][b], ties[a][b]) for a, b in product(market.students, repeat=2))
    return both(acyclic, no(disagreement)), earlier


def _strong(market: SymbolicMarket) -> Staged:
    edges, merged = _edges_and_ties(market)
    for _ in range(len(market.students).bit_length()):
        merged = _compose(merged, merged)
    return _peel(_compose(_compose(merged, edges), merged))


def _two_contested(market: SymbolicMarket) -> Staged:
    three = one(
        each(_contested(market, school) for school in schools) for schools in combinations(market.schools, 3)
    )
    return no(three), _any(market)[1]


def _identical(market: SymbolicMarket) -> Staged:
    first, *others = market.school_tiers
    options = range(len(first))
    unlike = one(differ(first[a][b], other[a][b]) for other in others for a, b in product(options, repeat=2))
    holds_two = one(both(market.seats[c][2], at_least(_listed(market, c))[2]) for c in market.schools)
    return no(either(unlike, holds_two)), first


ENCODINGS: dict[Premise, Callable[[SymbolicMarket], Staged]] = {
    any_market: _any,
    consistent: _consistent,
    strongly_consistent: _strong,
    at_most_two_contested: _two_contested,
    identical_tiers: _identical,
}


def encode(premise: Premise, market: SymbolicMarket) -> Staged:
    """Any premise that is made of the built-in ones."""
    if isinstance(premise, Not):
        return no(encode(premise.opposite, market)[0]), _any(market)[1]
    if not isinstance(premise, (Both, Either)):
        return ENCODINGS[premise](market)
    (met, first), (also_met, second) = encode(premise.first, market), encode(premise.second, market)

    def earlier(a: int, b: int) -> Bit:
        if isinstance(premise, Both):
            return either(first[a][b], both(no(first[b][a]), second[a][b]))
        return either(both(met, first[a][b]), both(no(met), second[a][b]))

    join = both if isinstance(premise, Both) else either
    return join(met, also_met), [[earlier(a, b) for b in market.students] for a in market.students]
