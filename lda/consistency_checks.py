"""Consistency (Definitions 11 and 12) and strong consistency, without building all pairs of students.

G is the paper's graph on the students, with an edge from a to b where a contested school has a in a higher
tier than b. Both tests *peel* it: they remove its sources layer by layer, and each layer is a stage of the
order. An *obstacle* is what makes a test fail, shown as a closed chain of links between students.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias, cast

from lda.market import Market, Tiers

Order: TypeAlias = tuple[tuple[str, ...], ...]
"""Stages that partition the students."""

_SCHOOLS_TRIED_FIRST = 10


class Link(NamedTuple):
    """One step of an obstacle: how one school compares two students.

    Attributes:
        first: The student in the higher tier, unless they are tied.
        second: The other student.
        school: The contested school that lists both.
        tied: Whether the school has them in the same tier.

    Example:
        >>> from lda import Link
        >>> print(Link("a", "b", "x"))
        x has a above b
    """

    first: str
    second: str
    school: str
    tied: bool = False

    def __str__(self) -> str:
        if self.tied:
            return f"{self.school} ties {self.first} with {self.second}"
        return f"{self.school} has {self.first} above {self.second}"


@dataclass(frozen=True, slots=True)
class Consistency:
    """The result of `consistency` or `strong_consistency`. It is true if the market passed the test.

    Attributes:
        order: The stages of the consistent or the strong order, or None if the test failed.
        obstacle: Why it failed: a "cycle" of strict links, a "disagreement" in which one school ranks two
            students and another ties them, or a "tied-cycle" that goes through a tie. None if it passed.
        links: The obstacle as a closed chain, in which each link begins with the student that ends the last.
        reason: The obstacle in words, or an empty string.

    Example:
        >>> from lda import Market, consistency
        >>> market = Market({"a": [], "b": []}, {"x": ["a", "b"], "y": [["a", "b"]]}, {"x": 1, "y": 1})
        >>> found = consistency(market)
        >>> bool(found), found.obstacle, found.reason
        (False, 'disagreement', 'two schools disagree: x has a above b; y ties b with a')
    """

    order: Order | None
    obstacle: Literal["cycle", "disagreement", "tied-cycle"] | None = None
    links: tuple[Link, ...] = ()

    def __bool__(self) -> bool:
        return self.order is not None

    @property
    def reason(self) -> str:
        """The obstacle in words; empty if there is none."""
        if self.obstacle is None:
            return ""
        lead = {
            "cycle": "the tiers form a cycle",
            "disagreement": "two schools disagree",
            "tied-cycle": "the tiers form a cycle through a tie",
        }[self.obstacle]
        return f"{lead}: {'; '.join(map(str, self.links))}"


def contested_schools(market: Market) -> list[str]:
    """List the schools that have a seat, but not one for every student they list."""
    return [c for c, tiers in market.schools.items() if 0 < market.capacities[c] < len(tiers.level) - 1]


def consistency(market: Market) -> Consistency:
    """Test whether a market is consistent, as the paper defines it.

    It is if G has no cycle, and no contested school ties two students whom another one ranks.

    Args:
        market: The market. Only its schools' tiers and capacities matter, and who the students are.

    Returns:
        A `Consistency` with the consistent order, or else with an obstacle.

    Example:
        >>> from lda import Market, consistency
        >>> consistency(Market({"a": [], "b": []}, {"x": ["b", "a"]}, {"x": 1})).order
        (('b',), ('a',))
    """
    return _apply_test(market, _ContestedTiers.paper_test)


def strong_consistency(market: Market) -> Consistency:
    """Test whether one weak order of all students restricts to every contested school's tiers.

    This implies consistency.

    Args:
        market: The market. Only its schools' tiers and capacities matter, and who the students are.

    Returns:
        A `Consistency` with the strong order, or else with an obstacle.

    Example:
        >>> from lda import Market, consistency, strong_consistency
        >>> schools = {"x": ["a", "b"], "y": ["b", "d"], "z": [["a", "d"]]}
        >>> market = Market({"a": [], "b": [], "d": []}, schools, {"x": 1, "y": 1, "z": 1})
        >>> bool(consistency(market)), strong_consistency(market).obstacle
        (True, 'tied-cycle')
    """
    return _apply_test(market, _ContestedTiers.strong_test)


def _apply_test(market: Market, test: Callable[["_ContestedTiers"], Consistency]) -> Consistency:
    """Apply a test to the contested schools, in a large market first to a few of them.

    An obstacle among a few schools is one in the whole market, and a large market often has one there.
    """
    schools = contested_schools(market)
    if len(schools) > 4 * _SCHOOLS_TRIED_FIRST:
        few = schools[:_SCHOOLS_TRIED_FIRST]
        students = dict.fromkeys(student for school in few for student in market.schools[school].listed)
        found = test(_ContestedTiers(market, students, few))
        if not found:
            return found
    return test(_ContestedTiers(market, market.students, schools))


def common_tiers(market: Market) -> Order | None:
    """Return the tiers that all schools share as an order, with unlisted students last.

    Return None if the schools' tiers differ, or if some school could hold two students.
    """
    shapes = {tuple(map(frozenset, tiers)) for tiers in market.schools.values()}
    most_held = (min(market.capacities[school], len(t.listed)) for school, t in market.schools.items())
    if len(shapes) > 1 or any(count > 1 for count in most_held):
        return None
    tiers = next(iter(market.schools.values()), Tiers([]))
    stages: list[list[str]] = [[] for _ in range(len(tiers.groups) + 1)]
    for student in market.students:
        stages[tiers.level.get(student, -1)].append(student)
    return tuple(tuple(stage) for stage in stages if stage)


class _ContestedTiers:
    """The tiers of some contested schools, which stand for G in space that is linear in their lists.

    Tiers are known by number. Each school's are consecutive, best first.

    Attributes:
        members: The students in each tier.
        school: The school of each tier.
        tiers_of: The tiers that each student is in.
        top_tiers: The first tier of each school.
    """

    def __init__(self, market: Market, students: Iterable[str], schools: Iterable[str]) -> None:
        self.members: list[Sequence[str]] = []
        self.school: list[str] = []
        self.tiers_of: dict[str, list[int]] = {student: [] for student in students}
        self.top_tiers: list[int] = []
        for school in schools:
            self.top_tiers.append(len(self.members))
            *upper, last = market.schools[school].groups
            self.members += cast(list[Sequence[str]], upper)
            if tail := [student for student in last if student is not None]:
                self.members.append(tail)
            self.school += [school] * (len(self.members) - len(self.school))
        for tier, members in enumerate(self.members):
            for student in members:
                self.tiers_of[student].append(tier)

    def paper_test(self) -> Consistency:
        """Test that G has no cycle, and that no school ties two students whom another ranks."""
        peeled = self._peel({student: student for student in self.tiers_of})
        links = self._find_disagreement() if peeled else ()
        return Consistency(None, "disagreement", links) if links else peeled

    def strong_test(self) -> Consistency:
        """Test that G has no cycle once the students who are joined by ties are merged into one vertex."""
        leader: dict[str, str] = {}
        seen: set[int] = set()
        for student in self.tiers_of:
            if student not in leader:
                leader.update(dict.fromkeys(self._tied_component(student, seen), student))
        return self._peel(leader)

    def _peel(self, leader: Mapping[str, str]) -> Consistency:
        """Peel G into stages, or find a cycle. Students with the same `leader` count as one vertex.

        This is Kahn's topological sort, with tiers in place of edges. A tier is *opened* once all students in
        its school's higher tiers are peeled, and a school's `front` is its lowest open tier. A vertex is
        `waiting` for its students' tiers that are not open yet, and is a source when there are none.
        """
        merged: dict[str, list[str]] = {}
        waiting = dict.fromkeys(leader.values(), 0)
        for student, tiers in self.tiers_of.items():
            merged.setdefault(leader[student], []).append(student)
            waiting[leader[student]] += len(tiers)
        unpeeled = list(map(len, self.members))
        front = {self.school[top]: top for top in self.top_tiers}
        position = {student: index for index, student in enumerate(self.tiers_of)}
        ready = [vertex for vertex, count in waiting.items() if not count]
        opened, last = self.top_tiers, len(self.members) - 1
        stages = []
        while True:
            for tier in opened:
                front[self.school[tier]] = tier
                for student in self.members[tier]:
                    waiting[leader[student]] -= 1
                    if not waiting[leader[student]]:
                        ready.append(leader[student])
            if not ready:
                break
            stage = [student for vertex in ready for student in merged[vertex]]
            stages.append(tuple(sorted(stage, key=position.__getitem__)))
            ready, opened = [], []
            for student in stages[-1]:
                for tier in self.tiers_of[student]:
                    unpeeled[tier] -= 1
                    if not unpeeled[tier] and tier < last and self.school[tier + 1] == self.school[tier]:
                        opened.append(tier + 1)
        if not any(waiting.values()):
            return Consistency(tuple(stages))
        stuck = {vertex: merged[vertex] for vertex, count in waiting.items() if count}
        return self._find_cycle(stuck, leader, front)

    def _find_cycle(
        self, stuck: Mapping[str, list[str]], leader: Mapping[str, str], front: Mapping[str, int]
    ) -> Consistency:
        """Find a cycle among the `stuck` vertices, which peeling left, given each school's lowest open tier.

        Walk from a stuck vertex to one that is above it at some school, until the walk meets itself. Where
        the cycle enters and leaves a merged vertex by different students, ties join them.
        """
        walk: dict[str, Link] = {}
        vertex = next(iter(stuck))
        while vertex not in walk:
            lower, school = next(
                (student, self.school[tier])
                for student in stuck[vertex]
                for tier in self.tiers_of[student]
                if tier > front[self.school[tier]]
            )
            upper = next(student for student in self.members[front[school]] if leader[student] in stuck)
            walk[vertex] = Link(upper, lower, school)
            vertex = leader[upper]
        # The walk went upwards, and its steps before the first visit to `vertex` only led into the cycle.
        cycle = list(walk.values())[list(walk).index(vertex) :]
        cycle.reverse()
        links = []
        for link, following in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            links += [link, *self._ties_between(link.second, following.first)]
        return Consistency(None, "cycle" if len(links) == len(cycle) else "tied-cycle", tuple(links))

    def _tied_component(self, start: str, seen: set[int]) -> dict[str, tuple[str, int]]:
        """Search breadth first for everyone whom ties join to `start`, skipping and extending `seen` tiers.

        Map each to the student and the tier through which the search reached it.
        """
        reached = {start: (start, -1)}
        queue = deque([start])
        while queue:
            student = queue.popleft()
            for tier in self.tiers_of[student]:
                if tier not in seen and len(self.members[tier]) > 1:
                    seen.add(tier)
                    fresh = [other for other in self.members[tier] if other not in reached]
                    reached.update(dict.fromkeys(fresh, (student, tier)))
                    queue += fresh
        return reached

    def _ties_between(self, start: str, end: str) -> list[Link]:
        """Return a shortest chain of ties from `start` to `end`, which must be in one merged vertex."""
        reached = self._tied_component(end, set()) if start != end else {}
        links = []
        while start != end:
            following, tier = reached[start]
            links.append(Link(start, following, self.school[tier], tied=True))
            start = following
        return links

    def _find_disagreement(self) -> tuple[Link, ...]:
        """Find two students whom one school ranks and another ties. Return those two links, or none."""
        seen = set()
        for tier, members in enumerate(self.members):
            if len(members) == 1 or (tie := frozenset(members)) in seen:
                continue
            seen.add(tie)
            # Another school ranks two of these students exactly if they are in two of its tiers.
            touched = set().union(*map(self.tiers_of.__getitem__, members))
            if len(set(map(self.school.__getitem__, touched))) == len(touched):
                continue
            ordered = sorted(touched)
            upper, lower = next((a, b) for a, b in pairwise(ordered) if self.school[a] == self.school[b])
            first, second = (next(s for s in members if t in self.tiers_of[s]) for t in (upper, lower))
            return Link(first, second, self.school[upper]), Link(second, first, self.school[tier], tied=True)
        return ()
