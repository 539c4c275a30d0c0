"""The links of a school side, as a graph that is no larger than the schools' lists."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from lda import Market
from lda.consistency_checks import contested_schools

_Node: TypeAlias = str | tuple[str, int]
"""A student, or a school with one of its tiers."""


class RingLink(NamedTuple):
    """`school` can fill its seats with `source` and `fillers`, none of them in a tier below `target`."""

    source: str
    target: str
    school: str
    fillers: tuple[str, ...]
    strict: bool
    """Whether they are all in higher tiers."""


Ring: TypeAlias = tuple[RingLink, ...]
"""Each link's target is the source of the next."""


@dataclass(frozen=True)
class Degree:
    """The most strict links on a ring, counted up to two."""

    ring: Ring
    """One with the most that were found; empty if none has any."""
    is_exact: bool

    @property
    def at_least(self) -> int:
        """What the ring shows."""
        return min(sum(link.strict for link in self.ring), 2)

    @property
    def value(self) -> int | None:
        """None if the search gave up."""
        return self.at_least if self.is_exact else None


@dataclass(frozen=True)
class Rings:
    """What the searches for rings found in one school side."""

    degree: Degree
    loose: Degree | None
    """That of loose rings, which is sought only at degree 0 and without strong consistency."""

    @property
    def shown(self) -> Ring:
        """The ring that gives the degree or, at degree 0, a loose one. It is empty if there is neither."""
        return (self.loose or self.degree).ring


class Links:
    """Who can displace whom, before any thought of keeping the fillers apart."""

    def __init__(self, market: Market) -> None:
        self.seats = market.capacities
        self.level = {school: market.schools[school].level for school in contested_schools(market)}
        self.listed = {school: market.schools[school].listed for school in self.level}
        self.schools_of: dict[str, list[str]] = {student: [] for student in market.students}
        self._above: dict[str, list[int]] = {}
        for school, listed in self.listed.items():
            sizes = (len(group) - (None in group) for group in market.schools[school])
            self._above[school] = list(accumulate(sizes, initial=0))
            for student in listed:
                self.schools_of[student].append(school)

    def rivals(self, school: str, target: str, *, strict: bool) -> list[str]:
        """Those who can be the source and the fillers of a link to `target`."""
        end = self._above[school][self.level[school][target] + (not strict)]
        return [student for student in self.listed[school][:end] if student != target]

    def ends_at(self, school: str, target: str, *, strict: bool) -> bool:
        """Whether there are enough of them."""
        return self._above[school][self.level[school][target] + (not strict)] >= self.seats[school] + (
            not strict
        )

    def targets(self, school: str, source: str) -> list[str]:
        """Where the links from `source` end."""
        lower = self.listed[school][self._above[school][self.level[school][source]] :]
        return [s for s in lower if s != source and self.ends_at(school, s, strict=False)]

    def strict_on_walks(self) -> Iterator[tuple[str, str]]:
        """The school and the target of each strict link from which links lead back, lowest first."""
        for school, listed in self.listed.items():
            highest = {self.component[student]: self.level[school][student] for student in reversed(listed)}
            for student in reversed(listed):
                is_closed = highest[self.component[student]] < self.level[school][student]
                if is_closed and self.ends_at(school, student, strict=True):
                    yield school, student

    @cached_property
    def component(self) -> dict[str, int]:
        """A number for each student, the same where links lead from each to the other."""
        found: dict[_Node, int] = {}
        place: dict[_Node, int] = {}
        path: list[_Node] = []
        roots: list[int] = []
        walk: list[tuple[_Node | None, Iterator[_Node]]] = [(None, iter(self.schools_of))]
        while walk:
            node, successors = walk[-1]
            for successor in successors:
                if successor not in place:
                    place[successor] = len(path)
                    roots.append(len(path))
                    path.append(successor)
                    walk.append((successor, self._successors(successor)))
                    break
                while successor not in found and roots[-1] > place[successor]:
                    roots.pop()
            else:
                walk.pop()
                if node is not None and roots[-1] == place[node]:
                    found.update(dict.fromkeys(path[roots[-1] :], len(found)))
                    del path[roots.pop() :]
        return {student: found[student] for student in self.schools_of}

    def _successors(self, node: _Node) -> Iterator[_Node]:
        if isinstance(node, str):
            yield from ((school, self.level[school][node]) for school in self.schools_of[node])
            return
        school, tier = node
        start, end, *lower = self._above[school][tier : tier + 3]
        yield from self.listed[school][start:end] if end > self.seats[school] else ()
        yield from [(school, tier + 1)] if lower else ()
