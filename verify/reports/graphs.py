"""The consistency graph and a ring, each laid out on a circle."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from math import cos, hypot, pi, sin

from lda import Link, Market, Order, consistency
from lda.consistency_checks import contested_schools
from verify.claims.degree.links import Rings
from verify.reports.degree import link_text
from verify.reports.story import split_ties

WIDTH, HEIGHT = 360, 280
_RADIUS, _CLEARANCE, _BEND = 100, 25, 44
_MOST_STUDENTS, _MOST_WITH_FILLERS, _LONGEST_LABEL = 8, 3, 12
_ARROWS = (
    "An arrow runs from a student to one whom the named school has in a lower tier; a dashed line is a tie."
)


@dataclass(frozen=True)
class Node:
    """A student. `caption` gives its stage."""

    name: str
    x: int
    y: int
    caption: str


@dataclass(frozen=True)
class Edge:
    """A link as an SVG path, with its label and the place of that."""

    words: str
    label: str
    style: str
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


def _on_a_circle(captions: Mapping[str, str]) -> dict[str, Node]:
    nodes = {}
    for number, (student, caption) in enumerate(captions.items()):
        angle = 2 * pi * number / len(captions) - (pi if len(captions) == 2 else 5 * pi / 6)
        x, y = WIDTH / 2 + 1.25 * _RADIUS * cos(angle), HEIGHT / 2 + _RADIUS * sin(angle)
        nodes[student] = Node(student, round(x), round(y), caption)
    return nodes


def ring_graph(rings: Rings) -> Graph | None:
    """Draw the ring that gives the degree, or a loose one. Give None if there is none, or it is too long."""
    ring = rings.shown
    if not 0 < len(ring) <= _MOST_STUDENTS:
        return None
    nodes, edges = _on_a_circle({link.source: "" for link in ring}), []
    for link in ring:
        fillers = link.fillers[0] if len(link.fillers) == 1 else f"{len(link.fillers):,} others"
        label = _short(link.school)
        if link.fillers and len(ring) <= _MOST_WITH_FILLERS:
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


def consistency_graph(market: Market, order: Order | None = None) -> Graph | None:
    """Draw G, and mark its cycle or a tie that `order` splits. Give None if it is empty or too large."""
    if len(market.students) > _MOST_STUDENTS or not (links := _links(market)):
        return None
    test = consistency(market)
    order = order if order and len(order) > 1 and test else test.order
    marked = split_ties(market, order) if order else list(test.links)
    stage = {s: f"stage {number}" for number, students in enumerate(order or (), start=1) for s in students}
    nodes = _on_a_circle(stage or dict.fromkeys(market.students, ""))
    ends = [frozenset(link[:2]) for link in links]
    total, drawn, edges = Counter(ends), Counter[frozenset[str]](), []
    for link, pair in zip(links, ends, strict=True):
        bend = (drawn[pair] - (total[pair] - 1) / 2) * _BEND * (1 if link.first < link.second else -1)
        drawn[pair] += 1
        turned = link._replace(first=link.second, second=link.first)
        is_marked = link in marked or (link.tied and turned in marked)
        style = " ".join(name for name, applies in (("tie", link.tied), ("marked", is_marked)) if applies)
        label = f"tied at {_short(link.school)}" if link.tied else _short(link.school)
        edges.append(Edge(str(link), label, style, *_curve(nodes[link.first], nodes[link.second], bend)))
    finding = f"Marked: {test.reason}." if not test else "The market is consistent, and no tie is split."
    if test and marked:
        finding = f"Marked: {marked[0]}, yet the order puts them in different stages."
    return Graph("Consistency graph", list(nodes.values()), edges, f"{_ARROWS} {finding}")


def _links(market: Market) -> list[Link]:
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
    x, y = (start.x + end.x) / 2 - 2 * bend * dy / length, (start.y + end.y) / 2 + 2 * bend * dx / length

    def rim(node: Node) -> str:
        share = _CLEARANCE / hypot(x - node.x, y - node.y)
        return f"{node.x + share * (x - node.x):.0f} {node.y + share * (y - node.y):.0f}"

    middle = round((start.x + end.x) / 4 + x / 2), round((start.y + end.y) / 4 + y / 2)
    return f"M {rim(start)} Q {x:.0f} {y:.0f} {rim(end)}", *middle
