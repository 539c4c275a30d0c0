"""`verify.replay`: checking a saved witness again."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from lda import InputError, Policy
from lda.errors import quote
from lda.formats.documents import file_header
from lda.policies import bundled_policy, interview_everyone
from verify.claims.catalog import load_claim
from verify.claims.claim import Claim
from verify.library.inputs import File, budget_of, claims_and_policy
from verify.library.results import Printable, Witness
from verify.reports.document import Block, Paragraph
from verify.reports.explanation import Explanation
from verify.runtime.budget import Budget, Undecided
from verify.runtime.workers import workers
from verify.subjects.subject import PROGRAM_PREFIX, Subject
from verify.witnesses import replay as checker
from verify.witnesses.witness import Counterexample, read_witness

_AGAIN = {None: "no policy was run", True: "a new run failed too", False: "a new run did not fail"}


@dataclass(frozen=True, repr=False)
class Replayed(Printable):
    """The outcome of `replay`. It is true if the witness was reproduced.

    Attributes:
        claim: The claim that the witness was checked against.
        policy: The name of the policy.
        witness: The witness as it was played this time, or None if it does not refute the claim.
        reason: Why it does not, or why that is unknown.
        exit_code: That of `lda replay`: 0 if it is reproduced, 1 if it is not, and 3 if that is unknown.
        failed_again: If the witness's transcript was judged and the policy run too, whether that run failed.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
        >>> findings = verify.check(market, claims=["theorem-1", "theorem-2-literal"])
        >>> outcome = verify.replay(findings.witness, claim="theorem-2")
        >>> outcome.reproduced, outcome.reason
        (False, 'the rival is not cautious: it matches a pair that has not interviewed')
    """

    claim: Claim
    policy: str
    witness: Witness | None
    reason: str = ""
    exit_code: int = 0
    failed_again: bool | None = None

    @property
    def reproduced(self) -> bool:
        """Whether the witness refutes the claim."""
        return self.witness is not None

    def __bool__(self) -> bool:
        return self.reproduced

    def to_dict(self) -> dict[str, Any]:
        """Give the object that the command prints with `--json`."""
        about = {"claim": self.claim.id, "policy": self.policy, "reproduced": self.reproduced}
        if self.witness is None:
            return file_header("replay") | about | {"reason": self.reason}
        if self.witness.explanation.witness.variation:
            about |= {"from_transcript": True, "failed_again": self.failed_again}
        return file_header("replay") | about | {"explanation": " ".join(self.witness.explanation.story)}

    def blocks(self) -> list[Block]:
        """Lay the result out as the command shows it."""
        if self.witness is None:
            return [
                Paragraph(f"{'Unknown' if self.exit_code == 3 else 'Not reproduced'}: {self.reason}.", "bad")
            ]
        text = f"Reproduced: this refutes {self.claim.id}."
        if self.witness.explanation.witness.variation:
            text += f" Its transcript was judged, and {_AGAIN[self.failed_again]}."
        return [*self.witness.blocks(), Paragraph(text, "good")]


def replay(
    witness: Witness | File | Mapping[str, Any],
    *,
    claim: Claim | str | None = None,
    policy: Policy | str | None = None,
    timeout: float = Budget.seconds,
) -> Replayed:
    """Check a witness again from the definitions, without the solver.

    A file does not get to choose the code that runs, so a user's claim or policy must be given again.

    Args:
        witness: A `Witness`, the path of its file, or the content of that as a dictionary.
        claim: The claim to check it against. By default the witness's own.
        policy: The policy to run. By default the witness's own.
        timeout: Seconds after which the outcome is unknown.

    Returns:
        Whether the witness refutes the claim, and if not, why.

    Raises:
        InputError: If the file is no witness, or is about a user's claim or policy that is not given.
        ClaimError: If the claim's own code raises an exception, or gives no yes or no.

    Example:
        >>> import lda, verify
        >>> market = lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})
        >>> findings = verify.check(market, claims=["theorem-1", "theorem-2-literal"])
        >>> findings.witness.save("witness.json")
        >>> verify.replay("witness.json").reproduced
        True
    """
    given = None if claim is None else load_claim(claim)
    stored: Counterexample
    own_policy: Subject | str
    if isinstance(witness, Witness):
        stored = replace(witness.explanation.witness, claim=given or witness.claim)
        own_policy = witness.explanation.subject
    else:
        stored = read_witness(witness if isinstance(witness, Mapping) else Path(witness), given)
        own_policy = stored.policy
        if policy is None and not bundled_policy(own_policy):
            if stored.variation:
                # The transcript is played, so any policy can stand in under the stored name.
                stand_in = Subject(stored.policy, interview_everyone, stored.variation.takes_sequence)
                return _replayed(stored, stand_in, budget_of(timeout), recorded=True)
            flag = "--program or --strict-program" if stored.policy.startswith(PROGRAM_PREFIX) else "--policy"
            where = "the witness" if isinstance(witness, Mapping) else witness
            raise InputError(
                f"{where}: it is about the policy {quote(own_policy)}. A file does not get to choose the "
                f"code that runs, so name the policy with {flag}"
            )
    _, subject = claims_and_policy(None, own_policy if policy is None else policy)
    anew = _replayed(stored, subject, budget_of(timeout))
    if stored.variation is None:
        return anew
    # A transcript speaks only of the code that it was made of, so a policy that has been mended can pass.
    if stored.variation.policy_version == subject.version():
        return replace(
            _replayed(stored, subject, budget_of(timeout), recorded=True), failed_again=anew.reproduced
        )
    warning = (
        ". The transcript is of another version, which was not deterministic, so one run proves little: "
        "judge the policy again"
    )
    return anew if anew else replace(anew, reason=anew.reason + warning)


def _replayed(
    stored: Counterexample, subject: Subject, budget: Budget, *, recorded: bool = False
) -> Replayed:
    task = partial(checker.replay, replace(stored, policy=subject.name), subject, budget, recorded=recorded)
    try:
        with closing(subject), workers(1, users_objects=subject.users_objects([stored.claim])) as pool:
            played = pool.one(task)
    except (checker.NotReproduced, Undecided) as error:
        return Replayed(
            stored.claim, subject.name, None, str(error), 3 if isinstance(error, Undecided) else 1
        )
    return Replayed(stored.claim, subject.name, Witness.of(Explanation(played, subject)))
