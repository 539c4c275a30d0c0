"""Documents as Markdown, for the summary page of a CI job."""

import re
from collections.abc import Iterable

from verify.reports.document import Block, Heading, Outline, Paragraph, Table, visible


def to_markdown(blocks: Iterable[Block]) -> str:
    """GitHub-flavoured Markdown."""
    return "\n\n".join(map(_block, blocks)) + "\n"


def _escape(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]<>|&~$#@]|:(?=\S)|(?<=www)\.", r"\\\g<0>", visible(text))
    return re.sub(r"^(\d*)([-+.)])(?=\s)", r"\1\\\2", text)


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"## {_escape(text)}"
        case Paragraph(text):
            return _escape(text)
        case Outline(lines):
            return "\n".join(f"{'  ' * depth}- {_escape(text)}" for depth, text in lines)
        case Table(header):
            rows = [
                list(map(_escape, header)),
                ["--:" if block.is_number(column) else "---" for column in range(len(header))],
                *([_escape(cell.text) for cell in row] for row in block.cells()),
            ]
            return "\n".join(f"| {' | '.join(row)} |" for row in rows)
