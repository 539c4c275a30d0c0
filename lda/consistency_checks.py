"""Consistency (Definitions 11 and 12) and strong consistency, without building all pairs of students."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias, cast

from lda.market import Market, Tiers

Order: TypeAlias = tuple[tuple[str, ...], ...]
"""Stages that partition the students."""

_FEW_SCHOOLS = 10


class Link(NamedTuple):
    """`school` has `first` in a higher tier than `second`, or in the same one if `tied`."""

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
    """The order that a test gives, or else a closed chain of links that stands in its way."""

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
    """The schools that have a seat, but not one for everyone they list."""
    return [c for c, tiers in market.schools.items() if 0 < market.capacities[c] < len(tiers.level) - 1]


def consistency(market: Market) -> Consistency:
    """The paper's test, with the consistent order."""
    return _test(market, _Contest.paper_test)


def strong_consistency(market: Market) -> Consistency:
    """Whether one weak order restricts to every contested school's tiers, with the strong order."""
    return _test(market, _Contest.strong_test)


def _test(market: Market, test: Callable[["_Contest"], Consistency]) -> Consistency:
    """An obstacle among a few schools is one in the whole market, and a large market often has one there."""
    schools = contested_schools(market)
    if len(schools) > 4 * _FEW_SCHOOLS:
        few = schools[:_FEW_SCHOOLS]
        students = dict.fromkeys(student for school in few for student in market.schools[school].listed)
        if not (found := test(_Contest(market, students, few))):
            return found
    return test(_Contest(market, market.students, schools))


def common_tiers(market: Market) -> Order | None:
    """The tiers that all schools share, with unlisted students last, if no school can hold two students."""
    shapes = {tuple(map(frozenset, tiers)) for tiers in market.schools.values()}
    if len(shapes) > 1 or any(
        min(market.capacities[c], len(t.listed)) > 1 for c, t in market.schools.items()
    ):
        return None
    tiers = next(iter(market.schools.values()), Tiers([]))
    stages: list[list[str]] = [[] for _ in range(len(tiers.groups) + 1)]
    for student in market.students:
        stages[tiers.level.get(student, -1)].append(student)
    return tuple(tuple(stage) for stage in stages if stage)


class _Contest:
    """The tiers of the contested schools, numbered so that each school's are consecutive."""

    def __init__(self, market: Market, students: Iterable[str], schools: Iterable[str]) -> None:
        self.members: list[Sequence[str]] = []
        self.school: list[str] = []
        self.tiers_of: dict[str, list[int]] = {student: [] for student in students}
        self.tops: list[int] = []
        for school in schools:
            self.tops.append(len(self.members))
            *upper, last = market.schools[school].groups
            self.members += cast(list[Sequence[str]], upper)
            if tail := [student for student in last if student is not None]:
                self.members.append(tail)
            self.school += [school] * (len(self.members) - len(self.school))
        for tier, members in enumerate(self.members):
            for student in members:
                self.tiers_of[student].append(tier)

    def paper_test(self) -> Consistency:
        """No cycle, and no two schools that disagree."""
        peeled = self.peel({student: student for student in self.tiers_of})
        links = self.disagreement() if peeled else ()
        return Consistency(None, "disagreement", links) if links else peeled

    def strong_test(self) -> Consistency:
        """No cycle once tied students are merged."""
        leader: dict[str, str] = {}
        seen: set[int] = set()
        for student in self.tiers_of:
            if student not in leader:
                leader.update(dict.fromkeys(self.tied_to(student, seen), student))
        return self.peel(leader)

    def peel(self, leader: Mapping[str, str]) -> Consistency:
        """Peel off the sources, layer by layer. Students with the same leader count as one vertex."""
        merged: dict[str, list[str]] = {}
        waiting = dict.fromkeys(leader.values(), 0)
        for student, tiers in self.tiers_of.items():
            merged.setdefault(leader[student], []).append(student)
            waiting[leader[student]] += len(tiers)
        left = list(map(len, self.members))
        front = {self.school[top]: top for top in self.tops}
        position = {student: index for index, student in enumerate(self.tiers_of)}
        ready = [vertex for vertex, count in waiting.items() if not count]
        opened = self.tops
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
            stages.append(tuple(sorted((s for v in ready for s in merged[v]), key=position.__getitem__)))
            ready, opened = [], []
            for student in stages[-1]:
                for tier in self.tiers_of[student]:
                    left[tier] -= 1
                    if not left[tier] and tier + 1 < len(left) and self.school[tier + 1] == self.school[tier]:
                        opened.append(tier + 1)
        if not any(waiting.values()):
            return Consistency(tuple(stages))
        stuck = {vertex: merged[vertex] for vertex, count in waiting.items() if count}
        return self._cycle(stuck, leader, front)

    def _cycle(
        self, stuck: Mapping[str, list[str]], leader: Mapping[str, str], front: Mapping[str, int]
    ) -> Consistency:
        """Walk from a stuck vertex to one that holds it up, until the walk meets itself."""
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
        cycle = list(walk.values())[list(walk).index(vertex) :][::-1]
        links = []
        for link, following in zip(cycle, cycle[1:] + cycle[:1], strict=True):
            links += [link, *self._ties_between(link.second, following.first)]
        return Consistency(None, "cycle" if len(links) == len(cycle) else "tied-cycle", tuple(links))

    def tied_to(self, start: str, seen: set[int]) -> dict[str, tuple[str, int]]:
        """Everyone joined to `start` by ties, each with the student and tier through which it was reached."""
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
        reached = self.tied_to(end, set()) if start != end else {}
        links = []
        while start != end:
            following, tier = reached[start]
            links.append(Link(start, following, self.school[tier], tied=True))
            start = following
        return links

    def disagreement(self) -> tuple[Link, ...]:
        """Two students whom one school ties and another ranks."""
        seen = set()
        for tier, members in enumerate(self.members):
            if len(members) == 1 or (tie := frozenset(members)) in seen:
                continue
            seen.add(tie)
            touched = set().union(*map(self.tiers_of.__getitem__, members))
            if len(set(map(self.school.__getitem__, touched))) == len(touched):
                continue
            ordered = sorted(touched)
            upper, lower = next((a, b) for a, b in pairwise(ordered) if self.school[a] == self.school[b])
            first, second = (next(s for s in members if t in self.tiers_of[s]) for t in (upper, lower))
            return Link(first, second, self.school[upper]), Link(second, first, self.school[tier], tied=True)
        return ()
