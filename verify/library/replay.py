"""`replay`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from lda import InputError, Policy
from lda.errors import quote
from lda.formats.documents import header
from lda.policies import BUNDLED
from verify.claims.catalog import load_claim
from verify.claims.claim import Claim
from verify.library.inputs import File, judging, within
from verify.library.results import Shown, Witness
from verify.reports.document import Block, Paragraph
from verify.reports.witness import Explanation
from verify.runtime.budget import Budget, OutOfBudget
from verify.subjects.subject import Subject
from verify.witnesses import replay as checker
from verify.witnesses.witness import read_witness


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
        return header("replay") | about | {"explanation": " ".join(self.witness.explanation.story)}

    def blocks(self) -> list[Block]:
        """As the command shows it."""
        if self.witness is None:
            return [
                Paragraph(f"{'Unknown' if self.exit_code == 3 else 'Not reproduced'}: {self.reason}.", "bad")
            ]
        return [*self.witness.blocks(), Paragraph(f"Reproduced: this refutes {self.claim.id}.", "good")]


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
    own: Subject | str
    if isinstance(witness, Witness):
        stored = replace(witness.explanation.witness, claim=given or witness.claim)
        own = witness.explanation.subject
    else:
        stored = read_witness(Path(witness), given)
        if policy is None and (own := stored.policy) not in BUNDLED:
            raise InputError(
                f"{witness}: it is about the policy {quote(own)}. A file does not get to choose the code "
                "that runs, so name the policy with --policy"
            )
    _, subject = judging(None, own if policy is None else policy)
    try:
        played = checker.replay(replace(stored, policy=subject.name), subject, within(timeout))
    except (checker.NotReproduced, OutOfBudget) as error:
        return Replayed(
            stored.claim, subject.name, None, str(error), 3 if isinstance(error, OutOfBudget) else 1
        )
    return Replayed(stored.claim, subject.name, Witness.of(Explanation.after(played, subject)))
