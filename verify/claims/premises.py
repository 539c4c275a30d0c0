"""Premises. Each says whether a market is one that a claim is about, and in which order to serve it.

Stored checkpoints hash a user's claim, so the classes and functions here keep their names and fields.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from typing import NoReturn

from lda import Consistency, InputError, Market, Order, consistency, strong_consistency
from lda.consistency_checks import common_tiers, contested_schools
from lda.orders import ChosenOrder, check_sequence
from verify.claims.user_functions import BadAnswer, checked_function, is_boolean


class Premise(ABC):
    """A condition on a market. Combine premises, and functions of a market, with `&`, `|` and `~`."""

    @abstractmethod
    def order(self, market: Market) -> Order | None:
        """Give the order in which to serve the students, or None if the market does not meet the premise."""

    def leaves(self) -> Iterator["Premise"]:
        """Yield the premises that this one combines, or itself if it combines none."""
        yield self

    def __call__(self, market: Market) -> Order | None:
        """Give the order or None, as `order` does, but so that even an order of no students is true."""
        order = self.order(market)
        return ((),) if order == () else order

    def __and__(self, other: Callable[[Market], object]) -> "Premise":
        return Both(self, as_premise(other))

    def __rand__(self, other: Callable[[Market], object]) -> "Premise":
        return Both(as_premise(other), self)

    def __or__(self, other: Callable[[Market], object]) -> "Premise":
        return Either(self, as_premise(other))

    def __ror__(self, other: Callable[[Market], object]) -> "Premise":
        return Either(as_premise(other), self)

    def __invert__(self) -> "Premise":
        return Not(self)

    def __bool__(self) -> NoReturn:
        # `a and b` would silently be `b`.
        raise TypeError("combine premises with &, | and ~, or call one with a market")


@dataclass(frozen=True)
class BuiltIn(Premise):
    """A premise of `verify.parts`. It reads only the schools' side, and no reduction changes its answer."""

    name: str
    find_order: Callable[[Market], Order | None]
    test: str = ""
    """The name of the consistency test that it relies on, if any."""

    def order(self, market: Market) -> Order | None:
        return self.find_order(market)

    def __repr__(self) -> str:
        return f"<premise: {self.name}>"


@dataclass(frozen=True, eq=False)
class Written(Premise):
    """A premise that a user wrote, as a function of the market."""

    function: Callable[[Market], object]

    def order(self, market: Market) -> Order | None:
        answer = self.function(market)
        if isinstance(answer, Consistency):
            answer = answer.order or bool(answer)
        elif isinstance(answer, ChosenOrder):
            answer = answer.stages or True
        if not answer:
            return None
        if isinstance(answer, (list, tuple)):
            return self._as_order(market, [(s,) if isinstance(s, str) else s for s in answer])
        if is_boolean(answer):
            return _one_stage(market)
        raise BadAnswer(self.function, answer, "True, False or an order")

    def _as_order(self, market: Market, stages: list[tuple[str, ...]]) -> Order:
        """Check that the stages which the function gave have each student once."""
        try:
            # A set has no order of its own, and witnesses must not depend on the hash seed.
            order = tuple(tuple(sorted(s) if isinstance(s, (set, frozenset)) else s) for s in stages if s)
            check_sequence(market, list(chain.from_iterable(order)))
        except (InputError, TypeError) as error:
            raise BadAnswer(
                self.function, stages, f"True, False or an order of all students ({error})"
            ) from None
        return order


@dataclass(frozen=True)
class _Pair(Premise):
    first: Premise
    second: Premise

    def leaves(self) -> Iterator[Premise]:
        return chain(self.first.leaves(), self.second.leaves())


class Both(_Pair):
    """`first & second`. The order is that of `first`, with each stage split as `second` splits it."""

    def order(self, market: Market) -> Order | None:
        if (first := self.first.order(market)) is None or (second := self.second.order(market)) is None:
            return None
        second_stage = {student: number for number, stage in enumerate(second) for student in stage}
        key = second_stage.__getitem__
        return tuple(tuple(part) for stage in first for _, part in groupby(sorted(stage, key=key), key))


class Either(_Pair):
    """`first | second`. The order is that of the first of the two that is met."""

    def order(self, market: Market) -> Order | None:
        first = self.first.order(market)
        return self.second.order(market) if first is None else first


@dataclass(frozen=True)
class Not(Premise):
    """`~opposite`. Its order has one stage, and so allows every sequence."""

    opposite: Premise

    def order(self, market: Market) -> Order | None:
        return _one_stage(market) if self.opposite.order(market) is None else None

    def leaves(self) -> Iterator[Premise]:
        return self.opposite.leaves()


def as_premise(given: Callable[[Market], object]) -> Premise:
    """Wrap a user's function as a premise. One from `verify.parts` is returned as it is."""
    return given if isinstance(given, Premise) else Written(checked_function(given, "premise", ["market"]))


def _one_stage(market: Market) -> Order:
    """Give the order that has all students in one stage, and so allows every sequence."""
    return (tuple(market.students),)


def _consistent(market: Market) -> Order | None:
    return consistency(market).order


def _strong(market: Market) -> Order | None:
    return strong_consistency(market).order


def _two_contested(market: Market) -> Order | None:
    return _one_stage(market) if len(contested_schools(market)) <= 2 else None


any_market = BuiltIn("any market", _one_stage)
"""Every market, in every sequence."""
consistent = BuiltIn("consistent", _consistent, "consistency")
"""The paper's consistency (Definitions 11 and 12), in the consistent order."""
strongly_consistent = BuiltIn("strongly consistent", _strong, "strong_consistency")
"""One ranking with ties gives the tiers of all contested schools. The order is the strong one."""
at_most_two_contested = BuiltIn("one with at most two contested schools", _two_contested)
"""At most two schools list more students than they can seat. Every sequence is allowed."""
identical_tiers = BuiltIn("one-to-one, with identical school tiers", common_tiers)
"""Every school has one seat and the same tiers, which are also the order."""
