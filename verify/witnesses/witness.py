"""Counterexamples before and after their replay, and the witness files that store them."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from lda import Consistency, InputError, InputWarning, Market, Matching, Order, Pair, Profile, Run
from lda.errors import quote
from lda.formats.documents import as_list, as_object, check_header, file_header, parse_json, require_key
from lda.formats.files import errors_in, read_text
from lda.formats.native import market_from_dict, market_to_dict, truth_from_dict, truth_to_dict
from lda.orders import check_sequence
from verify.claims.catalog import claim_named
from verify.claims.claim import Claim
from verify.claims.definitions import Violation
from verify.claims.degree.links import Rings
from verify.witnesses.transcript import Transcript, read_pairs


class MarketSize(NamedTuple):
    """How much there is to read in a market, most important first."""

    agents: int
    options: int
    ties: int
    seats: int


@dataclass(frozen=True)
class Case:
    """A truth and a sequence to run a policy on, with what is known to go wrong there."""

    truth: Profile
    sequence: tuple[str, ...] | None = None
    """The sequence in which the students are served. None if the claim is about no one policy."""
    rival: tuple[Pair, ...] | None = None
    """The interviews of a policy that does with fewer, if there is one to show."""
    transcript: Transcript | None = field(default=None, compare=False, repr=False)
    """What a policy other than LDA was seen to do."""


@dataclass(frozen=True, kw_only=True)
class PlayedCase(Case):
    """A case with what happened when it was replayed."""

    run: Run | None = None
    """The policy's run. None if the claim is about no one policy. After a crash, its matching is empty."""
    optimal: Matching = field(repr=False)
    """The student-optimal matching."""
    violation: Violation | None = field(default=None, repr=False)
    """What the policy did wrong, if that is more than to hold more interviews than the rival."""
    wasted: tuple[Pair, ...] = field(default=(), repr=False)
    """The policy's interviews that the rival, or Ω, does without."""
    omega: tuple[Pair, ...] | None = field(default=None, repr=False)
    """Ω, if the claim is that some policy holds just that, or is of an outcome."""
    rival_run: Run | None = field(default=None, repr=False)
    rival_tested_on: int = field(default=0, repr=False)
    """On how many profiles the rival was run: all of a small market's, else only this one."""

    @property
    def reason(self) -> str | None:
        """The reason that a user's property gave by `Fails`, if it gave one."""
        return self.violation.text if self.violation and self.violation.is_users else None


@dataclass(frozen=True)
class Variation:
    """Why a policy may not repeat a witness, and which policy that is, as a witness file states them."""

    cause: str
    policy_version: str
    takes_sequence: bool


@dataclass(frozen=True)
class Counterexample:
    """Cases in one market that are said to refute a claim: a search's suspect, or the content of a file.

    A claim about some sequence or some policy needs several cases. It counts for nothing until it is
    replayed.
    """

    claim: Claim
    policy: str
    market: Market
    cases: tuple[Case, ...]
    variation: Variation | None = None
    """Given if the policy is not deterministic. The transcripts are then the evidence."""

    def size(self) -> MarketSize:
        """Give a sort key by which the easiest counterexample to read comes first."""
        return market_size(self.market)


@dataclass(frozen=True, kw_only=True)
class Replay(Counterexample):
    """A counterexample that the replay has confirmed. Users see it through `verify.Witness`."""

    cases: tuple[PlayedCase, ...]
    order: Order
    """The order that the claim's premise gives in this market."""
    consistency: Consistency
    """Whether the market is consistent, and why not. It explains the witness, and is no part of its check."""
    rings: Rings | None = None
    """The rings of the school side, if they are what explains the witness."""


def market_size(market: Market) -> MarketSize:
    """Measure a market, so that smaller ones sort first."""
    everyone = [*market.students.values(), *market.schools.values()]
    listed = sum(len(tiers.level) for tiers in everyone)
    ties = listed - sum(len(tiers.groups) for tiers in everyone)
    return MarketSize(len(everyone), listed, ties, sum(market.capacities.values()))


def witness_to_dict(witness: Counterexample) -> dict[str, Any]:
    """Give a witness file's content. The first case is at the top level, and others under `more_cases`."""
    first, *others = (_case_to_dict(case, steps=bool(witness.variation)) for case in witness.cases)
    named = {
        "claim": witness.claim.id,
        "built_in": witness.claim.is_built_in,
        "policy": witness.policy,
        "market": market_to_dict(witness.market),
    }
    document = file_header("witness") | named | first
    if witness.variation:
        document["nondeterministic"] = asdict(witness.variation)
    if others:
        document["more_cases"] = others
    return document


def _case_to_dict(case: Case, *, steps: bool) -> dict[str, Any]:
    document: dict[str, Any] = {"truth": truth_to_dict(case.truth)}
    if case.sequence is not None:
        document["order"] = list(case.sequence)
    if case.rival is not None:
        document["rival"] = {"interviews": [list(pair) for pair in case.rival]}
    if case.transcript is not None:
        document["transcript"] = case.transcript.to_dict(steps=steps)
    return document


def read_witness(source: Path | Mapping[str, Any], claim: Claim | None = None) -> Counterexample:
    """Read a witness file, or its content, as a counterexample to `claim` if that is given.

    Of what the file says happened, only the transcript is read. A replay finds the rest out again.
    """
    with errors_in(source if isinstance(source, Path) else "the witness"):
        document = check_header(
            parse_json(read_text(source)) if isinstance(source, Path) else dict(source), "witness"
        )
        named = require_key(document, "claim")
        claim = claim or _claim_of(document)
        if claim.id != named:
            message = f"it is about the claim {quote(named)}, and is replayed against {quote(claim.id)}"
            warnings.warn(message, InputWarning, stacklevel=1)
        with errors_in("market"):
            market = market_from_dict(require_key(document, "market"))
        cases = [_read_case(document, market)]
        for number, case in enumerate(as_list(document.get("more_cases", []), "more_cases"), start=1):
            with errors_in(f"more_cases, entry {number}"):
                cases.append(_read_case(as_object(case, "case"), market))
        return Counterexample(
            claim, str(document.get("policy", "lda")), market, tuple(cases), _read_variation(document)
        )


def _claim_of(document: Mapping[str, Any]) -> Claim:
    """Look up the claim that a witness names, unless it is a user's."""
    named = document["claim"]
    # Files from before the key `built_in` have a `statement` if the claim is a user's.
    if document.get("built_in", "statement" not in document):
        return claim_named(named)
    with suppress(InputError):
        if not (claim := claim_named(named)).is_built_in:
            return claim  # It is `within-N-rounds`.
    raise InputError(f"it is about a claim of yours called {quote(named)}; give it with --claim file.py:name")


def _read_case(document: Any, market: Market) -> Case:
    written = require_key(document, "truth")
    with errors_in("truth"):
        truth = truth_from_dict(written, market)
    sequence = rival = transcript = None
    if document.get("order") is not None:
        stages = [s if isinstance(s, list) else [s] for s in as_list(document["order"], "order")]
        sequence = check_sequence(market, [str(student) for stage in stages for student in stage])
    if document.get("rival") is not None:
        written = as_object(document["rival"], "rival")
        with errors_in("rival"):
            rival = read_pairs(written, market)
    if document.get("transcript") is not None:
        written = as_object(document["transcript"], "transcript")
        with errors_in("transcript"):
            transcript = Transcript.from_dict(written, market)
    return Case(truth, sequence, rival, transcript)


def _read_variation(document: Any) -> Variation | None:
    match document.get("nondeterministic"):
        case None:
            return None
        case {"cause": str(cause), "policy_version": str(version), "takes_sequence": bool(ordered)}:
            return Variation(cause, version, ordered)
    raise InputError("nondeterministic: expected an object with cause, policy_version and takes_sequence")
