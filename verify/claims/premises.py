"""Premises. Each reads only the schools' side of a market, and gives the order that the claim is about."""

from collections.abc import Callable
from dataclasses import dataclass

from lda import Market, Order, consistency, strong_consistency
from lda.contest import common_tiers, contested_schools


@dataclass(frozen=True)
class Premise:
    """`order` gives None for a market that does not meet the premise."""

    name: str
    order: Callable[[Market], Order | None]
    test: str = ""
    """The name of the consistency test that `order` relies on, if any."""


def _one_stage(market: Market) -> Order:
    """Every sequence of every order is a sequence of this one."""
    return (tuple(market.students),)


def _consistent(market: Market) -> Order | None:
    return consistency(market).order


def _strong(market: Market) -> Order | None:
    return strong_consistency(market).order


def _two_contested(market: Market) -> Order | None:
    return consistency(market).order if len(contested_schools(market)) <= 2 else None


ANY = Premise("any market", _one_stage)
CONSISTENT = Premise("consistent", _consistent, "consistency")
STRONG = Premise("strongly consistent", _strong, "strong_consistency")
TWO_CONTESTED = Premise("consistent, with at most two contested schools", _two_contested, "consistency")
IDENTICAL = Premise("one-to-one, with identical school tiers", common_tiers)
