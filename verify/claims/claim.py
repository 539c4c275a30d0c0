"""What a claim is: a premise on the market, and a property of the truth and the run."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from os import urandom
from typing import Any, SupportsIndex, TypeVar

from lda import InputError, Market, Order, Profile, Run
from lda.errors import quote
from lda.formats.native import market_to_dict
from verify.claims.marks import Mark
from verify.claims.premises import Premise, Written, any_market, as_premise
from verify.claims.properties import JUST_OMEGA, Property, Test, as_property, exactly_omega, minimal_among
from verify.claims.user_functions import BadAnswer
from verify.rivals.classes import Rivals
from verify.runtime.arguments import one_of
from verify.runtime.budget import OutOfBudget
from verify.runtime.loading import Origin, load_again
from verify.runtime.user_code import describe_error
from verify.runtime.watchdog import watching

T = TypeVar("T")
_LONGEST_MARKET = 600


class ClaimError(InputError):
    """A user's premise or property raised, or gave no yes or no. That is no refutation."""


class Over(StrEnum):
    """What a claim says of the sequences of its premise's order."""

    EVERY_SEQUENCE = "every sequence"
    SOME_SEQUENCE = "some sequence"
    SOME_POLICY = "some policy"


class Detail(StrEnum):
    """What a reduction takes for granted that a claim ignores."""

    NAMES = "names"
    SPARE_SEATS = "spare seats"
    UNREQUITED_CHOICES = "unrequited choices"
    UNASKED_TRUTH = "unasked truth"


class Reading(StrEnum):
    """What a premise reads."""

    MARKET = "market"
    SCHOOLS = "schools"


@dataclass(frozen=True, init=False, eq=False)
class Claim:
    """In every market that meets `premise`, `holds` is true of each truth and the run on it.

    `premise` is a function of the market that gives True, False, or an order whose sequences the claim then
    ranges over. `holds` is a function of the truth and the run. Either may be made of `verify.parts`.
    `ignores` and `premise_reads` are promises about your own functions, which let a search do less work.
    """

    id: str
    wording: str
    """In plain words. `{policy}` stands for the policy's name."""
    premise: Premise = field(repr=False)
    holds: Property = field(repr=False)
    over: Over = field(repr=False)
    ignores: frozenset[Detail] = field(repr=False)
    premise_reads: Reading = field(repr=False)
    key: str = field(init=False, repr=False)
    """The same in the copies that other processes have. For a built-in claim it is the id."""
    expected_to_hold: bool = field(init=False, repr=False, default=True)
    is_denied: bool = field(init=False, repr=False, default=False)
    """Whether it says instead that the market's schools have a student side for which all this is false."""
    origin: Origin | None = field(init=False, repr=False, default=None)

    def __init__(
        self,
        id: str,  # noqa: A002
        wording: str,
        *,
        premise: Callable[[Market], object] = any_market,
        holds: Test,
        over: str = Over.EVERY_SEQUENCE,
        ignores: Iterable[str] = (),
        premise_reads: str = Reading.MARKET,
    ) -> None:
        if not isinstance(id, str) or not id.strip() or not isinstance(wording, str):
            raise InputError(f"a claim begins with its id and its wording, both text; found {id!r:.60}")
        try:
            details = [ignores] if isinstance(ignores, str) else ignores
            vars(self).update(
                id=id,
                wording=wording,
                premise=as_premise(premise),
                holds=as_property(holds),
                over=one_of(Over, "over", over),
                ignores=frozenset(one_of(Detail, "ignores", detail) for detail in details),
                premise_reads=one_of(Reading, "premise_reads", premise_reads),
                key=urandom(16).hex(),
            )
            of_policies = (JUST_OMEGA, exactly_omega, *map(minimal_among, Rivals))
            if self.over is Over.SOME_POLICY and vars(self.holds) not in map(vars, of_policies):
                raise InputError("over some policy, the one property is minimal_among(...) or exactly_omega")
        except InputError as error:
            raise error.within(f"claim {quote(id)}") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Claim) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return super().__reduce_ex__(protocol) if self.origin is None else (loaded_claim, (self.origin,))

    def known_as(self, key: str, **facts: object) -> "Claim":
        """A copy under another key."""
        known = object.__new__(Claim)
        vars(known).update(vars(self), key=key, **facts)
        return known

    @property
    def is_built_in(self) -> bool:
        """Whether it is one of the catalog's."""
        return self.key == self.id

    @property
    def forbids(self) -> Mark:
        """The marks that no run may have."""
        return self.holds.forbids

    @property
    def rivals(self) -> Rivals | None:
        """The policies that must not do with fewer interviews."""
        return self.holds.rivals

    @cached_property
    def suspicious(self) -> int:
        """A run with none of these marks can refute the claim only through a user's function."""
        return self.holds.suspicious

    @cached_property
    def has_written_premise(self) -> bool:
        """Whether a user's function is part of the premise."""
        return any(isinstance(leaf, Written) for leaf in self.premise.leaves())

    @property
    def has_written_property(self) -> bool:
        """Whether a user's function must see every run, which rules out the kernel."""
        return bool(self.holds.functions)

    @property
    def functions(self) -> list[Callable[..., object]]:
        """Those that a user wrote."""
        premises = (leaf.function for leaf in self.premise.leaves() if isinstance(leaf, Written))
        return [*premises, *self.holds.functions]

    @property
    def is_made_of_parts(self) -> bool:
        """Whether it has no function of a user's."""
        return not (self.has_written_premise or self.has_written_property)

    @property
    def reads_only_schools(self) -> bool:
        """Whether all markets with one school side meet the premise alike."""
        return self.premise_reads is Reading.SCHOOLS or not self.has_written_premise

    def is_blind_to(self, detail: Detail) -> bool:
        """The built-in parts are blind to every detail, and a user's function to those it declares."""
        unseen = not self.has_written_property if detail is Detail.UNASKED_TRUTH else self.is_made_of_parts
        return unseen or detail in self.ignores

    def statement(self, policy: str) -> str:
        """The claim in plain words."""
        return " ".join(self.wording.split()).replace("{policy}", policy)

    def digest(self) -> str:
        """A hash of its code, so that a checkpoint does not outlive an edit."""
        from verify.runtime.serialization import fingerprint

        if self.origin:
            return self.key
        return fingerprint((self.premise, self.holds, self.over, sorted(self.ignores), self.premise_reads))

    def order(self, market: Market) -> Order | None:
        """The order that the claim is about; None if the market does not meet the premise."""
        if not self.has_written_premise:
            return self.premise.order(market)
        return self._ask("premise", market, lambda: self.premise.order(market))

    def objection(self, truth: Profile, run: Run) -> str:
        """Which of a user's functions is false of this run, in words; empty if none is."""
        if not self.holds.functions:
            return ""
        function = self._ask("property", truth.market, lambda: self.holds.false_function(truth, run))
        if function is None:
            return ""
        name = getattr(function, "__name__", "")
        return f"the property {name if name.isidentifier() else 'that is claimed'} is false of its run"

    def _ask(self, role: str, market: Market, question: Callable[[], T]) -> T:
        size = f"{len(market.students):,}×{len(market.schools):,}"
        try:
            with watching(
                f"{self.key}/{role}", f"on a market of {size}, one call of the {role} of {self.id}"
            ):
                return question()
        except OutOfBudget:
            raise
        except (Exception, SystemExit) as error:
            what = str(error) if isinstance(error, BadAnswer) else f"raises {describe_error(error)}"
            written = json.dumps(market_to_dict(market), ensure_ascii=False)
            where = f"the market {written}" if len(written) <= _LONGEST_MARKET else f"a market of {size}"
            raise ClaimError(f"claim {quote(self.id)}: its {role} {what}, on {where}") from error


def loaded_claim(origin: Origin) -> Claim:
    """The claim that a file holds, which other processes then load from there too."""
    claim = load_again("claim", origin)
    if not isinstance(claim, Claim):
        raise InputError(f"claim {quote(origin.name)}: expected a verify.Claim, found {claim!r:.60}")
    return claim if claim.is_built_in else claim.known_as(" ".join(vars(origin).values()), origin=origin)
