"""`lda convert`."""

import codecs
import json
import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from lda.formats import market_to_dict, write_market
from lda.formats.documents import header
from lda.formats.load import market_json
from verify.cli.command import Result
from verify.cli.options import Source, check_outputs
from verify.reports.document import Outline, Paragraph
from verify.wording import counted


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
            lambda: [Outline([(0, line) for line in _printable(market_json(market))], is_verbatim=True)],
        )
    write_market(market, output)
    sizes = {"student": len(market.students), "school": len(market.schools)}
    return Result(
        lambda: header("convert") | {"output": str(output)} | {f"{noun}s": n for noun, n in sizes.items()},
        lambda: [
            Paragraph(f"Wrote {' and '.join(counted(n, noun) for noun, n in sizes.items())} to {output}.")
        ],
    )


def _printable(text: str) -> list[str]:
    """The lines, escaped unless they go out as UTF-8, so that they read back as the same market."""
    if codecs.lookup(getattr(sys.__stdout__, "encoding", "utf-8")).name != "utf-8":
        text = re.sub(r"[^\0-~]", lambda sign: json.dumps(sign[0])[1:-1], text)
    return text.rstrip().split("\n")
