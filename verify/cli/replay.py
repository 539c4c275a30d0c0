"""`lda replay`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import verify as library
from verify.cli.command import Result, write_output
from verify.cli.options import ProgramCommand, Rounds, Timeout, check_outputs, policy_from
from verify.reports.latex import to_latex
from verify.runtime.budget import Budget


def replay(
    witness: Annotated[
        Path, Argument(metavar="WITNESS", help="A file from `lda find --save`, or from --json.")
    ],
    *,
    claim: Annotated[
        str | None,
        Option(
            "--claim",
            metavar="CLAIM",
            help="The claim, such as file.py:name. Default: the witness's, if built in.",
        ),
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="POLICY", help="The policy to run. Default: the witness's, if bundled.")
    ] = None,
    program: ProgramCommand = None,
    rounds: Rounds = None,
    latex: Annotated[Path | None, Option(metavar="FILE.tex", help="Write it as LaTeX tables.")] = None,
    timeout: Timeout = Budget.seconds,
) -> Result:
    """Re-check a saved witness, without the solver."""
    check_outputs(latex, keeping=(witness,))
    done = library.replay(witness, claim=claim, policy=policy_from(policy, program, rounds), timeout=timeout)
    if latex and done.witness:
        write_output(latex, to_latex(done.witness.blocks()))
    return Result(done.to_dict, done.blocks, done.exit_code)
