"""What a claim is: a premise on the market, and a property of the truth and the run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from os import urandom
from typing import Any, SupportsIndex, TypeVar

from lda import InputError, Market, Order, Profile, Run
from lda.errors import quote
from verify.claims.definitions import Violation
from verify.claims.kinds import EveryRun, Kind, SomePolicyHoldsOmega, SomePolicyIsMinimal, SomeSequence
from verify.claims.marks import Mark
from verify.claims.narrow import OfOutcome, written_function
from verify.claims.premises import Premise, Written, any_market, as_premise
from verify.claims.properties import (
    Property,
    Test,
    as_property,
    exactly_omega,
    first_violation,
    minimal_among,
    wastes_nothing,
)
from verify.claims.user_functions import BadAnswer
from verify.reasons import ClaimCall, Refused
from verify.rivals.classes import Rivals
from verify.runtime.arguments import one_of
from verify.runtime.budget import OutOfBudget, Undecided
from verify.runtime.loading import Origin, load_again
from verify.runtime.user_code import describe_error
from verify.runtime.watchdog import key_and_limit, watched
from verify.wording import market_phrase

T = TypeVar("T")


class ClaimError(InputError):
    """A user's premise or property raised an exception, or gave no yes or no. That refutes nothing.

    The message names the claim, the line of the user's code, and the market.

    Example:
        >>> import verify
        >>> claim = verify.Claim("broken", "It has a bug.", holds=lambda truth, run: None)
        >>> verify.find(claim)
        Traceback (most recent call last):
        verify.claims.claim.ClaimError: claim 'broken': its property gives None ...
    """


class Over(StrEnum):
    """The values of a claim's argument `over`, from which its kind follows."""

    EVERY_SEQUENCE = "every sequence"
    SOME_SEQUENCE = "some sequence"
    SOME_POLICY = "some policy"


class Detail(StrEnum):
    """The values of the argument `ignores`: differences between cases that a reduction may pass over."""

    NAMES = "names"
    SPARE_SEATS = "spare seats"
    UNREQUITED_CHOICES = "unrequited choices"
    UNASKED_TRUTH = "unasked truth"


class Reading(StrEnum):
    """The values of the argument `premise_reads`: how much of a market a user's premise looks at."""

    MARKET = "market"
    SCHOOLS = "schools"


@dataclass(frozen=True, init=False, eq=False)
class Claim:
    """A statement that in every market that meets `premise`, `holds` is true of each truth and its run.

    Args:
        id: A short name, under which the claim appears in findings and witness files.
        wording: The claim in plain words. `{policy}` stands for the name of the policy that is judged.
        premise: A function of the market, or a premise from `verify.parts`. It gives False if the claim is
            not about the market, True for every sequence of the students, or an order whose sequences the
            claim then ranges over.
        holds: A function of the truth and the run that gives True, False or `Fails(reason)`, or a property
            from `verify.parts`.
        over: `every_sequence`, `some_sequence` or `some_policy`, from `verify.parts`.
        ignores: What your functions cannot tell apart, so that a search may do less work: any of "names",
            "spare seats", "unrequited choices" and "unasked truth". A false promise can give a wrong `holds`.
        premise_reads: "schools" promises that the premise does not look at the students' tiers.

    Raises:
        InputError: If an argument is not of the form above.

    Example:
        >>> import verify
        >>> claim = verify.Claim(
        ...     "no-idle-interviews",
        ...     "A student who interviews ends up matched.",
        ...     holds=lambda truth, run: all(run.matching[student] for student, _ in run.interviews),
        ... )
        >>> verify.find(claim).verdict
        'refuted'
    """

    id: str
    wording: str
    premise: Premise = field(repr=False)
    holds: Property = field(repr=False)
    over: Over = field(repr=False)
    ignores: frozenset[Detail] = field(repr=False)
    premise_reads: Reading = field(repr=False)
    kind: Kind = field(init=False, repr=False)
    key: str = field(init=False, repr=False)
    """Identifies the claim, also in the copies that other processes have. A built-in claim's is its id."""
    expected_to_hold: bool = field(init=False, repr=False, default=True)
    """False for a built-in claim that is known to be false of LDA, so that refuting it fails no gate."""
    origin: Origin | None = field(init=False, repr=False, default=None)
    """The file or module that the claim was loaded from, if it was given by name."""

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
            # The class is frozen, so its fields cannot be assigned.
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
            vars(self).update(kind=_kind_of(self.over, self.holds))
        except InputError as error:
            raise error.within(f"claim {quote(id)}") from None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Claim) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return super().__reduce_ex__(protocol) if self.origin is None else (loaded_claim, (self.origin,))

    def with_key(self, key: str, **fields: object) -> "Claim":
        """Copy the claim under another key, with new values for fields that the constructor does not take."""
        copy = object.__new__(Claim)
        vars(copy).update(vars(self), key=key, **fields)
        vars(copy).pop("suspect_marks", None)  # It is cached, and `holds` may be new.
        return copy

    @property
    def is_built_in(self) -> bool:
        """Whether the claim is declared in `verify.claims.catalog`."""
        return self.key == self.id

    @property
    def forbids(self) -> Mark:
        """The marks that no run may have."""
        return self.holds.forbids

    @property
    def rivals(self) -> Rivals | None:
        """The class of policies that must not do with fewer interviews, if the claim is of minimality."""
        return self.holds.rivals

    @cached_property
    def suspect_marks(self) -> int:
        """The marks that make a run a suspect. Any other run can fail only a function of a user's."""
        return self.holds.suspect_marks

    @cached_property
    def has_written_premise(self) -> bool:
        """Whether a function that a user wrote is part of the premise."""
        return any(isinstance(leaf, Written) for leaf in self.premise.leaves())

    @property
    def has_written_property(self) -> bool:
        """Whether a function that a user wrote is part of the property."""
        return bool(self.holds.functions)

    @property
    def sees_only_outcomes(self) -> bool:
        """Whether the property has functions, and all are of an outcome, which the kernel can give them."""
        return self.holds.sees_only(OfOutcome)

    @property
    def is_asked_under_all_names(self) -> bool:
        """Whether one market can stand for its relabellings if the property is asked about each of them."""
        is_symmetric = self.kind.one_run_refutes and not self.has_written_premise
        return self.sees_only_outcomes and is_symmetric and Detail.NAMES not in self.ignores

    @property
    def functions(self) -> list[Callable[..., object]]:
        """The functions in the premise and the property that a user wrote."""
        premises = (leaf.function for leaf in self.premise.leaves() if isinstance(leaf, Written))
        return [*premises, *map(written_function, self.holds.functions)]

    @property
    def is_made_of_parts(self) -> bool:
        """Whether the premise and the property are made of `verify.parts` alone."""
        return not (self.has_written_premise or self.has_written_property)

    @property
    def reads_only_schools(self) -> bool:
        """Whether the premise gives the same answer for all markets that have the same schools."""
        return self.premise_reads is Reading.SCHOOLS or not self.has_written_premise

    def is_blind_to(self, detail: Detail) -> bool:
        """Whether the claim ignores this detail. The parts ignore all, a user's function those declared."""
        if detail in self.ignores:
            return True
        if self.sees_only_outcomes and detail in (Detail.SPARE_SEATS, Detail.UNREQUITED_CHOICES):
            return not self.has_written_premise  # Neither changes Ω, or LDA's matching or interviews.
        return not self.has_written_property if detail is Detail.UNASKED_TRUTH else self.is_made_of_parts

    def statement(self, policy: str) -> str:
        """Give the claim in plain words, with `policy` as the name of the policy."""
        return " ".join(self.wording.split()).replace("{policy}", policy)

    def digest(self) -> str:
        """Hash the claim's code, so that a checkpoint does not outlive an edit."""
        from verify.runtime.serialization import fingerprint

        if self.origin:
            return self.key
        return fingerprint((self.premise, self.holds, self.over, sorted(self.ignores), self.premise_reads))

    def order(self, market: Market) -> Order | None:
        """Give the order that the claim is about in this market, or None if the premise is not met."""
        if not self.has_written_premise:
            return self.premise.order(market)
        return self._call_user_code(lambda: self.premise.order(market), market, is_premise=True)

    def violation(self, truth: Profile, run: Run) -> Violation | None:
        """Say why a function in the property is false of this run, if one is."""
        if not self.holds.functions:
            return None
        return self._call_user_code(lambda: self.holds.violation(truth, run), truth.market, is_premise=False)

    def is_false_of(self, market: Market, seen: Callable[[], tuple[object, ...]]) -> bool:
        """Ask a property that `sees_only` an outcome, or a truth and a matching, which arise in `market`.

        `seen` makes those arguments, anew for each function, since one may change its matching.
        """
        answers = (first_violation([written_function(each)], *seen()) for each in self.holds.functions)
        return self._call_user_code(lambda: any(answers), market, is_premise=False)

    def _call_user_code(self, code: Callable[[], T], market: Market, *, is_premise: bool) -> T:
        """Call `code`, and turn a hang into Undecided and an exception into ClaimError."""
        role = "premise" if is_premise else "property"
        try:
            return watched(
                code, *key_and_limit(f"{self.key}/{role}", market), market, ClaimCall(self.id, is_premise)
            )
        except Undecided:
            raise
        except OutOfBudget as error:
            raise Undecided(Refused(str(error))) from error
        except (Exception, SystemExit) as error:
            what = str(error) if isinstance(error, BadAnswer) else f"raises {describe_error(error)}"
            text = f"claim {quote(self.id)}: its {role} {what}, on {market_phrase(market)}"
            if isinstance(error, AssertionError) and not is_premise:
                text += '. To refute the claim there, return verify.Fails("why") in place of the assert'
            raise ClaimError(text) from error


def _kind_of(over: Over, holds: Property) -> Kind:
    match over:
        case Over.EVERY_SEQUENCE:
            return EveryRun()
        case Over.SOME_SEQUENCE:
            return SomeSequence()
        case Over.SOME_POLICY:
            allowed = (wastes_nothing, exactly_omega, *map(minimal_among, Rivals))
            if vars(holds) not in map(vars, allowed):
                raise InputError("over some policy, the one property is minimal_among(...) or exactly_omega")
            return SomePolicyIsMinimal(holds.rivals) if holds.rivals else SomePolicyHoldsOmega()


def loaded_claim(origin: Origin) -> Claim:
    """Load the claim that a user's file holds. Other processes then load it from there too."""
    claim = load_again("claim", origin)
    if not isinstance(claim, Claim):
        raise InputError(f"claim {quote(origin.name)}: expected a verify.Claim, found {claim!r:.60}")
    return claim if claim.is_built_in else claim.with_key(" ".join(vars(origin).values()), origin=origin)
