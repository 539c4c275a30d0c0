"""Witnesses, and their files."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from lda import InputError, InputWarning, Market, Pair, Profile
from lda.errors import quote
from lda.formats.documents import as_list, as_object, check_header, header, parse_json, required
from lda.formats.files import read_text, reading
from lda.formats.native import market_from_dict, market_to_dict, truth_from_dict, truth_to_dict
from lda.orders import check_sequence
from verify.claims.catalog import claim_named
from verify.claims.claim import Claim
from verify.witnesses.transcript import Transcript, read_pairs


@dataclass(frozen=True)
class Case:
    """A profile on which something goes wrong."""

    truth: Profile
    sequence: tuple[str, ...] | None = None
    """The sequence in which the policy goes wrong, if the claim is about a policy."""
    rival: tuple[Pair, ...] | None = None
    """The interviews of a rival that does better, if the failure is one of minimality."""
    transcript: Transcript | None = field(default=None, compare=False)
    """What a policy other than LDA was seen to do."""


@dataclass(frozen=True)
class Variation:
    """Why a policy may not repeat a witness, and which policy that is."""

    cause: str
    policy_version: str
    takes_sequence: bool


@dataclass(frozen=True)
class Witness:
    """A counterexample. A claim about some sequence or some policy needs several cases to refute it."""

    claim: Claim
    policy: str
    market: Market
    cases: tuple[Case, ...]
    variation: Variation | None = None
    """If there is one, the transcripts are the evidence."""

    def size(self) -> tuple[int, ...]:
        """A key by which the easiest witness to read comes first."""
        return market_size(self.market)


def market_size(market: Market) -> tuple[int, ...]:
    """Agents, then listed options, then ties, then seats."""
    everyone = [*market.students.values(), *market.schools.values()]
    listed = sum(len(tiers.level) for tiers in everyone)
    ties = listed - sum(len(tiers.groups) for tiers in everyone)
    return len(everyone), listed, ties, sum(market.capacities.values())


def run_text(truth: Profile, sequence: Sequence[str]) -> str:
    """One run, with all that is needed to repeat it."""
    return (
        f"in the sequence {','.join(sequence)} on the market {json.dumps(market_to_dict(truth.market))} "
        f"with the truth {json.dumps(truth_to_dict(truth))}"
    )


def witness_to_dict(witness: Witness) -> dict[str, Any]:
    """The first case stands at the top level, and any others under `more_cases`."""
    first, *others = (_case_to_dict(case, steps=bool(witness.variation)) for case in witness.cases)
    named = {"claim": witness.claim.id, "policy": witness.policy, "market": market_to_dict(witness.market)}
    first |= {"nondeterministic": asdict(witness.variation)} if witness.variation else {}
    return header("witness") | named | first | ({"more_cases": others} if others else {})


def _case_to_dict(case: Case, *, steps: bool) -> dict[str, Any]:
    document: dict[str, Any] = {"truth": truth_to_dict(case.truth)}
    if case.sequence is not None:
        document["order"] = list(case.sequence)
    if case.rival is not None:
        document["rival"] = {"interviews": [list(pair) for pair in case.rival]}
    if case.transcript is not None:
        document["transcript"] = case.transcript.to_dict(steps=steps)
    return document


def read_witness(path: Path, claim: Claim | None = None) -> Witness:
    """The witness in a file, as one against `claim` if that is given.

    Of what the file says happened, only the transcript is read. A replay finds the rest out again.
    """
    with reading(path):
        document = check_header(parse_json(read_text(path)), "witness")
        named = required(document, "claim")
        claim = claim or claim_named(named)
        if claim.id != named:
            message = f"{path} is about the claim {quote(named)}, and is replayed against {quote(claim.id)}"
            warnings.warn(message, InputWarning, stacklevel=1)
        with reading("market"):
            market = market_from_dict(required(document, "market"))
        cases = [_read_case(document, market)]
        for number, case in enumerate(as_list(document.get("more_cases", []), "more_cases"), start=1):
            with reading(f"more_cases, entry {number}"):
                cases.append(_read_case(as_object(case, "case"), market))
        return Witness(
            claim, str(document.get("policy", "lda")), market, tuple(cases), _read_variation(document)
        )


def _read_case(document: Any, market: Market) -> Case:
    written = required(document, "truth")
    with reading("truth"):
        truth = truth_from_dict(written, market)
    sequence = rival = transcript = None
    if document.get("order") is not None:
        stages = [s if isinstance(s, list) else [s] for s in as_list(document["order"], "order")]
        sequence = check_sequence(market, [str(student) for stage in stages for student in stage])
    if document.get("rival") is not None:
        written = as_object(document["rival"], "rival")
        with reading("rival"):
            rival = read_pairs(written, market)
    if document.get("transcript") is not None:
        written = as_object(document["transcript"], "transcript")
        with reading("transcript"):
            transcript = Transcript.from_dict(written, market)
    return Case(truth, sequence, rival, transcript)


def _read_variation(document: Any) -> Variation | None:
    match document.get("nondeterministic"):
        case None:
            return None
        case {"cause": str(cause), "policy_version": str(version), "takes_sequence": bool(ordered)}:
            return Variation(cause, version, ordered)
    raise InputError("nondeterministic: expected an object with cause, policy_version and takes_sequence")
