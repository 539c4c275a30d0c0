"""The premises of claims, as formulas over the unknowns of a symbolic market.

These repeat the definitions in `verify.claims` on purpose, and `encoding` compares the two in every run.
"""

from collections.abc import Callable
from itertools import combinations, product
from typing import TypeAlias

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
    all_of,
    and_,
    any_of,
    at_least,
    not_,
    or_,
    xor,
)

EncodedPremise: TypeAlias = tuple[Bit, Relation]
"""Whether the premise is met, and whether its order has one student in an earlier stage than another."""


def _relation(everyone: range, relates: Callable[[int, int], Bit]) -> Relation:
    """Tabulate `relates(a, b)` for every two students."""
    return [[relates(a, b) for b in everyone] for a in everyone]


def _listed(market: SymbolicMarket, school: int) -> list[Bit]:
    return [market.school_lists(school, student) for student in market.students]


def _contested(market: SymbolicMarket, school: int) -> Bit:
    return and_(market.seats[school][1], market.overfills(school, _listed(market, school)))


def _edges_and_ties(market: SymbolicMarket) -> tuple[Relation, Relation]:
    """Return whether some contested school has a above b, and whether one ties them or a is b."""
    contested = [_contested(market, school) for school in market.schools]

    def at_some_school(a: int, b: int, relation: Callable[[Relation], Bit]) -> Bit:
        return any_of(
            and_(contested[c], market.school_lists(c, a), market.school_lists(c, b), relation(above))
            for c, above in enumerate(market.school_tiers)
        )

    def edge(a: int, b: int) -> Bit:
        return at_some_school(a, b, lambda above: above[a][b])

    def tie(a: int, b: int) -> Bit:
        return a == b or at_some_school(a, b, lambda above: not_(or_(above[a][b], above[b][a])))

    return _relation(market.students, edge), _relation(market.students, tie)


def _compose(first: Relation, second: Relation) -> Relation:
    """Relate a to b if `first` relates a to someone whom `second` relates to b."""
    everyone = range(len(first))
    return _relation(everyone, lambda a, b: any_of(and_(first[a][via], second[via][b]) for via in everyone))


def _peel(edges: Relation) -> EncodedPremise:
    """Remove a graph's sources, layer by layer. Return whether that leaves nobody, and the layers' order.

    A student is left after k layers if one with an edge to it was left after k - 1.
    """
    everyone = range(len(edges))
    left: list[list[Bit]] = [[True] * len(edges)]
    for _ in everyone:
        left.append([any_of(and_(left[-1][a], edges[a][b]) for a in everyone) for b in everyone])
    earlier = _relation(
        everyone, lambda a, b: a != b and any_of(and_(not_(layer[a]), layer[b]) for layer in left)
    )
    return not_(any_of(left[-1])), earlier


def _one_stage(market: SymbolicMarket) -> Relation:
    """Return the order in which no student is earlier than another."""
    return [[False for _ in market.students] for _ in market.students]


def _consistent(market: SymbolicMarket) -> EncodedPremise:
    edges, ties = _edges_and_ties(market)
    acyclic, earlier = _peel(edges)
    disagreement = any_of(and_(edges[a][b], ties[a][b]) for a, b in product(market.students, repeat=2))
    return and_(acyclic, not_(disagreement)), earlier


def _strongly_consistent(market: SymbolicMarket) -> EncodedPremise:
    """Merge the students that a chain of ties joins, and peel the merged graph."""
    edges, merged = _edges_and_ties(market)
    for _ in range(len(market.students).bit_length()):
        merged = _compose(merged, merged)
    return _peel(_compose(_compose(merged, edges), merged))


def _at_most_two_contested(market: SymbolicMarket) -> EncodedPremise:
    three = any_of(
        all_of(_contested(market, school) for school in schools)
        for schools in combinations(market.schools, 3)
    )
    return not_(three), _one_stage(market)


def _identical_tiers(market: SymbolicMarket) -> EncodedPremise:
    """Require that all schools have the same tiers, and that none can hold two students."""
    first, *others = market.school_tiers
    options = range(len(first))
    unlike = any_of(xor(first[a][b], other[a][b]) for other in others for a, b in product(options, repeat=2))
    holds_two = any_of(and_(market.seats[c][2], at_least(_listed(market, c))[2]) for c in market.schools)
    return not_(or_(unlike, holds_two)), first


ENCODINGS: dict[Premise, Callable[[SymbolicMarket], EncodedPremise]] = {
    any_market: lambda market: (True, _one_stage(market)),
    consistent: _consistent,
    strongly_consistent: _strongly_consistent,
    at_most_two_contested: _at_most_two_contested,
    identical_tiers: _identical_tiers,
}
"""The encoding of each built-in premise."""


def encode(premise: Premise, market: SymbolicMarket) -> EncodedPremise:
    """Encode a built-in premise, or any combination of them by `&`, `|` and `~`."""
    if isinstance(premise, Not):
        return not_(encode(premise.opposite, market)[0]), _one_stage(market)
    if not isinstance(premise, (Both, Either)):
        return ENCODINGS[premise](market)
    (met, first), (also_met, second) = encode(premise.first, market), encode(premise.second, market)

    def earlier(a: int, b: int) -> Bit:
        if isinstance(premise, Both):
            return or_(first[a][b], and_(not_(first[b][a]), second[a][b]))
        return or_(and_(met, first[a][b]), and_(not_(met), second[a][b]))

    join = and_ if isinstance(premise, Both) else or_
    return join(met, also_met), _relation(market.students, earlier)
