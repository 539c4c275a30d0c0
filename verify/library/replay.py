"""`replay`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lda import InputError, Policy
from lda.errors import quote
from lda.formats.documents import header
from lda.policies import bundled_policy, interview_everyone
from verify.claims.catalog import load_claim
from verify.claims.claim import Claim
from verify.library.inputs import File, budget_of, claims_and_policy
from verify.library.results import Shown, Witness
from verify.reports.document import Block, Paragraph
from verify.reports.explanation import Explanation
from verify.runtime.budget import Budget, Undecided
from verify.runtime.watchdog import forget_hangs
from verify.subjects.subject import PROGRAM, Subject
from verify.witnesses import replay as checker
from verify.witnesses.witness import Counterexample, read_witness

_AGAIN = {None: "no policy was run", True: "a new run failed too", False: "a new run did not fail"}


@dataclass(frozen=True, repr=False)
class Replayed(Shown):
    """The outcome of a replay. It is true if the witness was reproduced."""

    claim: Claim
    policy: str
    witness: Witness | None
    """As it was played this time, if it refutes the claim."""
    reason: str = ""
    """Why it does not."""
    exit_code: int = 0
    failed_again: bool | None = None
    """If the witness's transcript was judged and the policy run too, whether that run failed."""

    @property
    def reproduced(self) -> bool:
        """Whether the witness refutes the claim."""
        return self.witness is not None

    def __bool__(self) -> bool:
        return self.reproduced

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        about = {"claim": self.claim.id, "policy": self.policy, "reproduced": self.reproduced}
        if self.witness is None:
            return header("replay") | about | {"reason": self.reason}
        if self.witness.explanation.witness.variation:
            about |= {"from_transcript": True, "failed_again": self.failed_again}
        return header("replay") | about | {"explanation": " ".join(self.witness.explanation.story)}

    def blocks(self) -> list[Block]:
        """As the command shows it."""
        if self.witness is None:
            return [
                Paragraph(f"{'Unknown' if self.exit_code == 3 else 'Not reproduced'}: {self.reason}.", "bad")
            ]
        said = f"Reproduced: this refutes {self.claim.id}."
        if self.witness.explanation.witness.variation:
            said += f" Its transcript was judged, and {_AGAIN[self.failed_again]}."
        return [*self.witness.blocks(), Paragraph(said, "good")]


def replay(
    witness: Witness | File,
    *,
    claim: Claim | str | None = None,
    policy: Policy | str | None = None,
    timeout: float = Budget.seconds,
) -> Replayed:
    """Re-check a witness without the solver, by default against its own claim and policy.

    A file does not get to choose the code that runs, so a user's claim or policy must be given again.
    """
    given = None if claim is None else load_claim(claim)
    stored: Counterexample
    own: Subject | str
    if isinstance(witness, Witness):
        stored = replace(witness.explanation.witness, claim=given or witness.claim)
        own = witness.explanation.subject
    else:
        stored = read_witness(Path(witness), given)
        if policy is None and not bundled_policy(own := stored.policy):
            if stored.variation:
                nobody = Subject(stored.policy, interview_everyone, stored.variation.takes_sequence)
                return _replayed(stored, nobody, budget_of(timeout), recorded=True)
            flag = "--program" if stored.policy.startswith(PROGRAM) else "--policy"
            raise InputError(
                f"{witness}: it is about the policy {quote(own)}. A file does not get to choose the code "
                f"that runs, so name the policy with {flag}"
            )
    _, subject = claims_and_policy(None, own if policy is None else policy)
    forget_hangs()
    try:
        anew = _replayed(stored, subject, budget_of(timeout))
    finally:
        subject.close()
    if stored.variation is None:
        return anew
    # A transcript speaks only of the code that it was made of, so a policy that has been mended can pass.
    if stored.variation.policy_version == subject.version():
        return replace(
            _replayed(stored, subject, budget_of(timeout), recorded=True), failed_again=anew.reproduced
        )
    other = (
        ". The transcript is of another version, which was not deterministic, so one run proves little: "
        "judge the policy again"
    )
    return anew if anew else replace(anew, reason=anew.reason + other)


def _replayed(
    stored: Counterexample, subject: Subject, budget: Budget, *, recorded: bool = False
) -> Replayed:
    try:
        played = checker.replay(replace(stored, policy=subject.name), subject, budget, recorded=recorded)
    except (checker.NotReproduced, Undecided) as error:
        return Replayed(
            stored.claim, subject.name, None, str(error), 3 if isinstance(error, Undecided) else 1
        )
    return Replayed(stored.claim, subject.name, Witness.of(Explanation(played, subject)))
