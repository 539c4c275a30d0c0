"""Several names in one cell: `north; south`, `[north, [south, east]]` or `north > south = east`."""

import re

from lda.formats.names import Roster, counts_up

SEPARATORS = re.compile(r"[;,|>\n]")
MARKS = re.compile(r"[;,|>\n=\[\](){}]")
_PIECES = re.compile(r"""[\[\](){}=]|[^\s;,|>\[\](){}="']+|["']""")
_MOST_PIECES = 24
"""In one name."""


def split(cell: str, agents: Roster, *, at_spaces: bool = False) -> list[list[str]]:
    """The tiers, as written. A name may hold any of the marks, so the longest one that is known is taken."""
    if agents.find(cell):
        return [[cell]]
    for mark in ";," if not at_spaces else " ":
        parts = [part for raw in cell.removesuffix(mark).split(mark) if (part := raw.strip())]
        if all(map(agents.names.__contains__, parts)) and not (mark == "," and agents.with_commas):
            return [[part] for part in parts]
    counted = re.findall(r"(?:^|[\s,;])(\d+)[.)]\s", cell)
    if counted and counts_up(counted):
        cell = re.sub(r"(?:^|[\s,;])\d+[.)]\s", ";", cell)
    tokens = _tokens(cell, agents, at_spaces)
    depths = [0]
    for token in tokens:
        depths.append(depths[-1] + (token in "[({") - (token in "])}"))
    # Brackets round the whole list are no tie.
    outer = int(len(tokens) > 1 and min(depths[1:-1]) > 0 and depths[-1] <= 0)
    tiers: list[list[str]] = []
    joins = False
    for token, depth in zip(tokens, depths, strict=False):
        if token in ("=", *"[({])}"):
            joins = token == "=" or (joins and depth - (token in "])}") > outer)
        else:
            if joins and tiers:
                tiers[-1].append(token)
            else:
                tiers.append([token])
            joins = depth > outer
    return tiers


def _tokens(cell: str, agents: Roster, at_spaces: bool) -> list[str]:
    """Brackets, `=` and names, known or not."""
    spans = [piece.span() for piece in _PIECES.finditer(cell)]
    tokens, first = [], 0
    while first < len(spans):
        start, last = spans[first][0], first
        if cell[start] not in "[]{}=\"'":
            # Where a name may end: at a mark or a quote, and at a space only if spaces separate.
            ends = [
                n
                for n in range(first, min(first + _MOST_PIECES, len(spans)))
                if at_spaces or not cell[spans[n][1] : spans[n][1] + 9].lstrip(" \"'")[:1].isalnum()
            ]
            near = (n for n in reversed(ends) if spans[n][1] - start < agents.longest + 5)
            known = (n for n in near if agents.find(cell[start : spans[n][1]]))
            last = next(known, first if cell[start] in "()" or not ends else ends[0])
        if cell[start] not in "\"'":
            tokens.append(cell[start : spans[last][1]])
        first = last + 1
    return tokens
