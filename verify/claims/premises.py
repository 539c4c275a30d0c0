"""Premises. Each says whether a market is one that a claim is about, and in which order to serve it."""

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
    """Combine premises, and functions of a market, with `&`, `|` and `~`."""

    @abstractmethod
    def order(self, market: Market) -> Order | None:
        """None for a market that does not meet the premise."""

    def leaves(self) -> Iterator["Premise"]:
        """The premises that this one is made of."""
        yield self

    def __call__(self, market: Market) -> Order | None:
        """The order, in a form that is true even where there are no students; else None."""
        order = self.order(market)
        return None if order is None else order or ((),)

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
    """It reads only the schools' side, and every reduction leaves it as it is."""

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
    """A user's function of the market."""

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
            return self._checked(market, [(s,) if isinstance(s, str) else s for s in answer])
        if is_boolean(answer):
            return _one_stage(market)
        raise BadAnswer(self.function, answer, "True, False or an order")

    def _checked(self, market: Market, stages: list[tuple[str, ...]]) -> Order:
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
    """The order is the first one's, with each stage split as the second one's splits it."""

    def order(self, market: Market) -> Order | None:
        if (first := self.first.order(market)) is None or (second := self.second.order(market)) is None:
            return None
        place = {student: number for number, stage in enumerate(second) for student in stage}.__getitem__
        return tuple(tuple(part) for stage in first for _, part in groupby(sorted(stage, key=place), place))


class Either(_Pair):
    """The order is that of the first one that is met."""

    def order(self, market: Market) -> Order | None:
        first = self.first.order(market)
        return self.second.order(market) if first is None else first


@dataclass(frozen=True)
class Not(Premise):
    """It allows every sequence."""

    opposite: Premise

    def order(self, market: Market) -> Order | None:
        return _one_stage(market) if self.opposite.order(market) is None else None

    def leaves(self) -> Iterator[Premise]:
        return self.opposite.leaves()


def as_premise(given: Callable[[Market], object]) -> Premise:
    """A part as it is, and a function as a premise."""
    return given if isinstance(given, Premise) else Written(checked_function(given, "premise", ["market"]))


def _one_stage(market: Market) -> Order:
    """Every sequence of every order is a sequence of this one."""
    return (tuple(market.students),)


def _consistent(market: Market) -> Order | None:
    return consistency(market).order


def _strong(market: Market) -> Order | None:
    return strong_consistency(market).order


def _two_contested(market: Market) -> Order | None:
    return _one_stage(market) if len(contested_schools(market)) <= 2 else None


any_market = BuiltIn("any market", _one_stage)
consistent = BuiltIn("consistent", _consistent, "consistency")
strongly_consistent = BuiltIn("strongly consistent", _strong, "strong_consistency")
at_most_two_contested = BuiltIn("one with at most two contested schools", _two_contested)
identical_tiers = BuiltIn("one-to-one, with identical school tiers", common_tiers)
