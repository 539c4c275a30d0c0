"""`lda convert`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from lda.formats import market_to_dict, write_market
from lda.formats.documents import header
from lda.formats.load import market_json
from verify.cli.command import Result
from verify.cli.options import Source, check_outputs
from verify.reports.document import Outline, Paragraph
from verify.runtime.amounts import counted


def convert(
    source: Source,
    *,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write here, not to the screen.")
    ] = None,
) -> Result:
    """Write a market from any format as our JSON."""
    check_outputs(output, keeping=source.files)
    market = source.read()
    if output is None:
        return Result(
            lambda: header("market") | market_to_dict(market),
            lambda: [Outline([(0, line) for line in market_json(market).rstrip().split("\n")])],
        )
    write_market(market, output)
    sizes = {"student": len(market.students), "school": len(market.schools)}
    return Result(
        lambda: header("convert") | {"output": str(output)} | {f"{noun}s": n for noun, n in sizes.items()},
        lambda: [
            Paragraph(f"Wrote {' and '.join(counted(n, noun) for noun, n in sizes.items())} to {output}.")
        ],
    )
