"""`lda audit`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import verify as library
from lda.formats.documents import dump_json, header
from lda.formats.native import truth_to_dict
from verify.cli.command import Result, say, write_output, write_rows
from verify.cli.options import Source, check_outputs


def audit(
    source: Source,
    *,
    outcomes: Annotated[
        Path,
        Option(metavar="FILE", help="Everyone's ranking of its interviewees, or a log of `lda interview`."),
    ],
    matching: Annotated[
        Path, Option(metavar="FILE", help="The matching that was announced, as JSON, CSV or .xlsx.")
    ],
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Write the truth under which it is wrong, if there is one.")
    ] = None,
    due: Annotated[
        Path | None, Option(metavar="FILE", help="Write the interviews that would settle it as CSV or .xlsx.")
    ] = None,
) -> Result:
    """Say whether the interviews that were held prove a matching."""
    check_outputs(save, tables=[due], keeping=(*source.files, outcomes, matching))
    done = library.audit(source.read(), outcomes, matching, encoding=source.encoding)
    if save and done.counterexample:
        write_output(save, dump_json(header("truth") | truth_to_dict(done.counterexample)))
    elif save:
        say(f"the matching is certified, so {save} was not written")
    if due:
        write_rows(due, [("student", "school"), *done.would_settle])
    return Result(done.to_dict, done.blocks, done.exit_code)
