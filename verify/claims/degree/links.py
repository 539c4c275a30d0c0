"""Links and rings as values, and the graph of a school side's links.

A *school side* is the schools' tiers and capacities. A *link* goes from a *source* to a *target* at a school
with q seats, which lists both and q - 1 *fillers*, and has the source and the fillers in no lower tier than
the target. Together they can displace the target. The link is *strict* if they are all in higher tiers.

A *ring* is a cycle of two or more links with distinct schools and distinct students, in which no filler fills
two links or is a student of the ring. A *loose* ring lifts that rule for a filler that is itself the target
of some link, which in a ring of two must be at a third school. The *degree* is the most strict links on one
ring. docs/degree.md says what follows from it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from lda import Market
from lda.consistency_checks import contested_schools

_Node: TypeAlias = str | tuple[str, int]
"""A node of the graph in `Links._successors`: a student, or a school with the number of one of its tiers."""


class RingLink(NamedTuple):
    """A link: `school` can fill its seats with `source` and `fillers`, none in a tier below `target`."""

    source: str
    target: str
    school: str
    fillers: tuple[str, ...]
    strict: bool
    """Whether the source and the fillers are all in higher tiers than the target."""


Ring: TypeAlias = tuple[RingLink, ...]
"""A cycle of links, in which each link's target is the source of the next."""


@dataclass(frozen=True)
class Degree:
    """What a search found out about the most strict links on one ring, counted up to two."""

    ring: Ring
    """The ring with the most strict links that was found. It is empty if none was found that has any."""
    is_exact: bool
    """Whether the search finished. If it gave up, some other ring may have more."""

    @property
    def at_least(self) -> int:
        """The lower bound on the degree that the ring proves."""
        return min(sum(link.strict for link in self.ring), 2)

    @property
    def value(self) -> int | None:
        """The degree, or None if the search gave up."""
        return self.at_least if self.is_exact else None


@dataclass(frozen=True)
class Rings:
    """What the searches for rings found in one school side."""

    degree: Degree
    loose: Degree | None
    """The degree over loose rings, which is sought only at degree 0 and without strong consistency."""

    @property
    def shown(self) -> Ring:
        """The ring that gives the degree or, at degree 0, a loose one. It is empty if there is neither."""
        return (self.loose or self.degree).ring


class Links:
    """The links of a school side, each on its own, without the rule that keeps a ring's fillers apart.

    Links can be far more than the entries of the schools' lists, so they are worked out on demand. Only
    contested schools have any.
    """

    def __init__(self, market: Market) -> None:
        self.seats = market.capacities
        self.level = {school: market.schools[school].level for school in contested_schools(market)}
        """For each contested school, the number of each student's tier, from 0 for the best."""
        self.listed = {school: market.schools[school].listed for school in self.level}
        """For each contested school, its students, tier by tier."""
        self.schools_of: dict[str, list[str]] = {student: [] for student in market.students}
        """For each student, the contested schools that list it."""
        self._above: dict[str, list[int]] = {}
        """`_above[school][t]` counts the students above tier t, so tier t begins there in `listed`."""
        for school, listed in self.listed.items():
            sizes = (len(group) - 1 if None in group else len(group) for group in market.schools[school])
            self._above[school] = list(accumulate(sizes, initial=0))
            for student in listed:
                self.schools_of[student].append(school)

    def displacers(self, school: str, target: str, *, strict: bool) -> list[str]:
        """List the students who can be the source or a filler of a link to `target`, or of a strict one."""
        tier = self.level[school][target]
        end = self._above[school][tier if strict else tier + 1]
        return [student for student in self.listed[school][:end] if student != target]

    def ends_at(self, school: str, target: str, *, strict: bool) -> bool:
        """Whether some link, or some strict one, ends at `target`: its displacers can fill the school."""
        tier = self.level[school][target]
        displacers = self._above[school][tier] if strict else self._above[school][tier + 1] - 1
        return displacers >= self.seats[school]

    def targets(self, school: str, source: str) -> list[str]:
        """List the targets of the school's links from `source`."""
        no_higher = self.listed[school][self._above[school][self.level[school][source]] :]
        return [s for s in no_higher if s != source and self.ends_at(school, s, strict=False)]

    def strict_on_walks(self) -> Iterator[tuple[str, str]]:
        """Yield the school and the target of each strict link that lies on a closed walk of links.

        Only those can lie on a ring. At each school, the lowest target comes first.
        """
        for school, listed in self.listed.items():
            # The best tier that each component has at this school.
            highest = {self.component[student]: self.level[school][student] for student in reversed(listed)}
            for student in reversed(listed):
                has_source = highest[self.component[student]] < self.level[school][student]
                if has_source and self.ends_at(school, student, strict=True):
                    yield school, student

    @cached_property
    def component(self) -> dict[str, int]:
        """The number of each student's strongly connected component. A ring stays within one.

        This is the path-based algorithm, with a stack in place of recursion since walks can be very long.
        """
        component: dict[_Node, int] = {}
        # The visited nodes that have no component yet, and the position that each visited node got there.
        pending: list[_Node] = []
        position: dict[_Node, int] = {}
        # The positions that cut `pending` into runs, each of which is known to be strongly connected.
        roots: list[int] = []
        # The search begins at a node None, which leads to every student.
        stack: list[tuple[_Node | None, Iterator[_Node]]] = [(None, iter(self.schools_of))]
        while stack:
            node, successors = stack[-1]
            for successor in successors:
                if successor not in position:
                    position[successor] = len(pending)
                    roots.append(len(pending))
                    pending.append(successor)
                    stack.append((successor, self._successors(successor)))
                    break
                # An edge back to a pending node closes a cycle, which joins all the runs from there on.
                while successor not in component and roots[-1] > position[successor]:
                    roots.pop()
            else:
                stack.pop()
                if node is not None and roots[-1] == position[node]:
                    root = roots.pop()
                    component.update(dict.fromkeys(pending[root:], len(component)))
                    del pending[root:]
        return {student: component[student] for student in self.schools_of}

    def _successors(self, node: _Node) -> Iterator[_Node]:
        """Yield a node's successors in a graph that connects students as links do, with far fewer edges.

        A student leads to its tier at each school. A tier leads to the next, and to its own students if links
        end at them.
        """
        if isinstance(node, str):
            yield from ((school, self.level[school][node]) for school in self.schools_of[node])
            return
        school, tier = node
        start, end, *lower_tiers = self._above[school][tier : tier + 3]
        if end > self.seats[school]:
            yield from self.listed[school][start:end]
        if lower_tiers:
            yield school, tier + 1
