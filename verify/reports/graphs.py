"""The geometry and the captions of the page's two drawings: the consistency graph G, and a ring.

Both have students on an ellipse and a curve for each **link**, which is a pair of students as one school
ranks them. docs/degree.md defines rings and their fillers. Lengths are in the units of the SVG drawing.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import cos, hypot, pi, sin

from lda import Consistency, Link, Market, Order
from lda.consistency_checks import contested_schools
from verify.claims.degree.links import Rings
from verify.reports.degree import link_text
from verify.reports.story import split_ties, stage_numbers

WIDTH, HEIGHT = 360, 280
_RADIUS_X, _RADIUS_Y = 125, 100
_CLEARANCE = 25
"""How far from the centre of a node an edge ends."""
_BEND = 44
"""How far apart the middles of two edges between the same nodes are."""
_MOST_STUDENTS, _LONGEST_LABEL = 8, 12
_MOST_LINKS_WITH_FILLERS = 3
"""A longer ring has no room to name its fillers."""
_ARROWS = (
    "An arrow runs from a student to one whom the named school has in a lower tier; a dashed line is a tie."
)


@dataclass(frozen=True)
class Node:
    """A student at its place in the drawing. `caption` gives its stage, or is empty."""

    name: str
    x: int
    y: int
    caption: str


@dataclass(frozen=True)
class Edge:
    """A link as an SVG path, with a short label at (x, y)."""

    tooltip: str
    label: str
    css_classes: str
    path: str
    x: int
    y: int


@dataclass(frozen=True)
class Graph:
    """A drawing for the page. `caption` says how to read it, and what is marked."""

    title: str
    nodes: list[Node]
    edges: list[Edge]
    caption: str


def _place_nodes(captions: Mapping[str, str]) -> dict[str, Node]:
    """Space the students evenly and clockwise from the upper left, or side by side if they are two."""
    start = -pi if len(captions) == 2 else -5 * pi / 6
    nodes = {}
    for number, (student, caption) in enumerate(captions.items()):
        angle = start + 2 * pi * number / len(captions)
        x, y = WIDTH / 2 + _RADIUS_X * cos(angle), HEIGHT / 2 + _RADIUS_Y * sin(angle)
        nodes[student] = Node(student, round(x), round(y), caption)
    return nodes


def ring_graph(rings: Rings) -> Graph | None:
    """Draw the ring that gives the degree, or a loose one. Give None if there is none, or it is too long."""
    ring = rings.shown
    if not 0 < len(ring) <= _MOST_STUDENTS:
        return None
    nodes, edges = _place_nodes({link.source: "" for link in ring}), []
    for link in ring:
        fillers = link.fillers[0] if len(link.fillers) == 1 else f"{len(link.fillers):,} others"
        label = _short(link.school)
        if link.fillers and len(ring) <= _MOST_LINKS_WITH_FILLERS:
            label += f" (with {_short(fillers)})"
        curve = _curve(nodes[link.source], nodes[link.target], -_BEND if len(ring) == 2 else -_BEND / 4)
        edges.append(Edge(link_text(link), label, "marked" if link.strict else "weak", *curve))
    title = "A loose ring, whose fillers overlap" if rings.loose else "A ring"
    caption = (
        f"{title}. An arrow runs from a student to one whom it can displace at the named school, with others "
        "in any further seats. A bold arrow is a strict link, and a dashed one needs a tie."
    )
    return Graph(title, list(nodes.values()), edges, caption)


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


def consistency_graph(market: Market, consistent: Consistency, order: Order | None = None) -> Graph | None:
    """Draw G, and mark its cycle or a tie that `order` splits. Give None if it is empty or too large."""
    if len(market.students) > _MOST_STUDENTS or not (links := _links(market)):
        return None
    if not (consistent and order and len(order) > 1):
        order = consistent.order
    marked = split_ties(market, order) if order else list(consistent.links)
    stage = {student: f"stage {number}" for student, number in stage_numbers(order or ()).items()}
    nodes = _place_nodes(stage or dict.fromkeys(market.students, ""))
    edges = []
    for link, bend in zip(links, _bends(links), strict=True):
        classes = ["tie"] if link.tied else []
        if link in marked or (link.tied and link._replace(first=link.second, second=link.first) in marked):
            classes.append("marked")
        label = f"tied at {_short(link.school)}" if link.tied else _short(link.school)
        curve = _curve(nodes[link.first], nodes[link.second], bend)
        edges.append(Edge(str(link), label, " ".join(classes), *curve))
    if not consistent:
        remark = f"Marked: {consistent.reason}."
    elif marked:
        remark = f"Marked: {marked[0]}, yet the order puts them in different stages."
    else:
        remark = "The market is consistent, and no tie is split."
    return Graph("Consistency graph", list(nodes.values()), edges, f"{_ARROWS} {remark}")


def _bends(links: Sequence[Link]) -> Iterator[float]:
    """Yield how far each link bows out, so that those between the same two students fan out evenly."""
    ends = [frozenset((link.first, link.second)) for link in links]
    total, drawn = Counter(ends), Counter[frozenset[str]]()
    for link, pair in zip(links, ends, strict=True):
        bend = (drawn[pair] - (total[pair] - 1) / 2) * _BEND
        drawn[pair] += 1
        yield bend if link.first < link.second else -bend


def _links(market: Market) -> list[Link]:
    """List a link for each two students on each contested school's list: an edge of G, or a tie."""
    links = []
    for school in contested_schools(market):
        tiers = market.schools[school]
        links += [
            Link(a, b, school, tiers.level[a] == tiers.level[b]) for a, b in combinations(tiers.listed, 2)
        ]
    return links


def _curve(start: Node, end: Node, bend: float) -> tuple[str, int, int]:
    """Give an SVG path that bows out by `bend` between the rims of two nodes, and the middle of that path."""
    dx, dy = end.x - start.x, end.y - start.y
    length = hypot(dx, dy)
    # The control point of a quadratic curve is twice as far from the straight line as the curve's middle.
    x, y = (start.x + end.x) / 2 - 2 * bend * dy / length, (start.y + end.y) / 2 + 2 * bend * dx / length

    def rim(node: Node) -> str:
        share = _CLEARANCE / hypot(x - node.x, y - node.y)
        return f"{node.x + share * (x - node.x):.0f} {node.y + share * (y - node.y):.0f}"

    middle = round((start.x + end.x) / 4 + x / 2), round((start.y + end.y) / 4 + y / 2)
    return f"M {rim(start)} Q {x:.0f} {y:.0f} {rim(end)}", *middle
