"""The consistency graph, laid out on a circle."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations
from math import cos, hypot, pi, sin

from lda import Link, Market, Order, consistency
from lda.contest import contested_schools
from verify.reports.story import split_ties

WIDTH, HEIGHT = 360, 280
_RADIUS, _CLEARANCE, _BEND = 100, 25, 44
_MOST_STUDENTS = 8


@dataclass(frozen=True)
class Node:
    """A student. `caption` gives its stage."""

    name: str
    x: int
    y: int
    caption: str


@dataclass(frozen=True)
class Edge:
    """A link as an SVG path, with the place of its label."""

    link: Link
    path: str
    x: int
    y: int
    marked: bool


@dataclass(frozen=True)
class Graph:
    """`finding` says what is marked."""

    nodes: list[Node]
    edges: list[Edge]
    finding: str


def consistency_graph(market: Market, order: Order | None = None) -> Graph | None:
    """The graph with its cycle marked, or a tie that `order` splits. None if it is empty or too large."""
    if len(market.students) > _MOST_STUDENTS or not (links := _links(market)):
        return None
    test = consistency(market)
    order = order if order and len(order) > 1 and test else test.order
    marked = split_ties(market, order) if order else list(test.links)
    stage = {s: f"stage {number}" for number, students in enumerate(order or (), start=1) for s in students}
    students = list(stage or market.students)
    nodes = {}
    for number, student in enumerate(students):
        angle = 2 * pi * number / len(students) - (pi if len(students) == 2 else 5 * pi / 6)
        x, y = WIDTH / 2 + 1.25 * _RADIUS * cos(angle), HEIGHT / 2 + _RADIUS * sin(angle)
        nodes[student] = Node(student, round(x), round(y), stage.get(student, ""))
    ends = [frozenset(link[:2]) for link in links]
    total, drawn, edges = Counter(ends), Counter[frozenset[str]](), []
    for link, pair in zip(links, ends, strict=True):
        bend = (drawn[pair] - (total[pair] - 1) / 2) * _BEND * (1 if link.first < link.second else -1)
        drawn[pair] += 1
        turned = link._replace(first=link.second, second=link.first)
        is_marked = link in marked or (link.tied and turned in marked)
        edges.append(Edge(link, *_curve(nodes[link.first], nodes[link.second], bend), is_marked))
    finding = f"Marked: {test.reason}." if not test else "The market is consistent, and no tie is split."
    if test and marked:
        finding = f"Marked: {marked[0]}, yet the order puts them in different stages."
    return Graph(list(nodes.values()), edges, finding)


def _links(market: Market) -> list[Link]:
    links = []
    for school in contested_schools(market):
        tiers = market.schools[school]
        links += [
            Link(a, b, school, tiers.level[a] == tiers.level[b]) for a, b in combinations(tiers.listed, 2)
        ]
    return links


def _curve(start: Node, end: Node, bend: float) -> tuple[str, int, int]:
    dx, dy = end.x - start.x, end.y - start.y
    length = hypot(dx, dy)
    x, y = (start.x + end.x) / 2 - 2 * bend * dy / length, (start.y + end.y) / 2 + 2 * bend * dx / length

    def rim(node: Node) -> str:
        share = _CLEARANCE / hypot(x - node.x, y - node.y)
        return f"{node.x + share * (x - node.x):.0f} {node.y + share * (y - node.y):.0f}"

    middle = round((start.x + end.x) / 4 + x / 2), round((start.y + end.y) / 4 + y / 2)
    return f"M {rim(start)} Q {x:.0f} {y:.0f} {rim(end)}", *middle
