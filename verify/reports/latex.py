"""Documents as LaTeX that needs no package."""

from collections.abc import Iterable

from verify.reports.document import Block, Heading, Outline, Paragraph, Table, visible

_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}", "<": "$<$", ">": "$>$", "|": "$|$"}
    | {"∅": r"$\emptyset$", "Ω": r"$\Omega$", "×": r"$\times$", "–": "--"}
)


def to_latex(blocks: Iterable[Block]) -> str:
    """A fragment to `\\input`."""
    return "\n\n".join(map(_block, blocks)) + "\n"


def _escape(text: str) -> str:
    return visible(text).translate(_ESCAPES)


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return f"\\paragraph{{{_escape(text)}}}"
        case Paragraph(text):
            return _escape(text)
        case Outline(lines):
            return "\n".join(f"\\par\\noindent\\hspace*{{{depth}em}}{_escape(text)}" for depth, text in lines)
        case Table(header):
            columns = "".join("r" if block.is_number(column) else "l" for column in range(len(header)))
            head, *body = (
                " & ".join(map(_escape, row)) + r" \\"
                for row in (header, *([cell.text for cell in row] for row in block.cells()))
            )
            parts = [f"\\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *body, r"\hline"]
            return "\n".join([r"\begin{center}", *parts, r"\end{tabular}", r"\end{center}"])
