"""`lda replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from lda import InputError
from lda.errors import quote
from lda.formats.documents import header
from lda.policies import BUNDLED
from verify.cli.command import Result, write_output
from verify.cli.options import Timeout, check_outputs
from verify.reports.document import Paragraph
from verify.reports.latex import to_latex
from verify.runtime.budget import Budget, OutOfBudget


def replay(
    witness: Annotated[
        Path, Argument(metavar="WITNESS", help="A file from `lda find --save`, or from --json.")
    ],
    *,
    policy: Annotated[
        str | None, Option(metavar="POLICY", help="The policy to run.  [default: the witness's, if bundled]")
    ] = None,
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write it as LaTeX tables.")] = None,
    timeout: Timeout = Budget.seconds,
) -> Result:
    """Re-check a saved witness, without the solver."""
    from verify.reports.witness import LEGEND, Explanation
    from verify.subjects.subject import load_subject
    from verify.witnesses import replay as checker
    from verify.witnesses.witness import read_witness

    check_outputs(latex, keeping=(witness,))
    read = read_witness(witness)
    if policy is None and read.policy not in BUNDLED:
        raise InputError(
            f"{witness}: it is about the policy {quote(read.policy)}. A file does not get to choose the code "
            "that runs, so name the policy with --policy"
        )
    subject = load_subject(policy or read.policy)
    about = header("replay") | {"claim": read.claim.id, "policy": subject.name}
    try:
        explanation = Explanation.after(checker.replay(read, subject, Budget(seconds=timeout)), subject)
    except (checker.NotReproduced, OutOfBudget) as error:
        reason, undecided = str(error), isinstance(error, OutOfBudget)
        return Result(
            lambda: about | {"reproduced": False, "reason": reason},
            lambda: [Paragraph(f"{'Unknown' if undecided else 'Not reproduced'}: {reason}.", "bad")],
            3 if undecided else 1,
        )
    blocks = [*explanation.blocks(), Paragraph(LEGEND, "quiet")]
    if latex:
        write_output(latex, to_latex(blocks))
    return Result(
        lambda: about | {"reproduced": True, "explanation": " ".join(explanation.story)},
        lambda: [*blocks, Paragraph(f"Reproduced: this refutes {read.claim.id}.", "good")],
    )
