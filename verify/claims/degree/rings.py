"""The search for rings. It is exact, and gives up after a fixed amount of work."""

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

from lda import Market, strong_consistency
from verify.claims.degree.links import Degree, Links, Ring, RingLink, Rings

_WORK = 3_000_000
"""Students looked at. That takes a second or two."""


@lru_cache(maxsize=1)
def degree(market: Market) -> Degree:
    """The degree of the market's school side."""
    return _search(market, 2, loose=False)


def loose_degree(market: Market) -> Degree:
    """The same for loose rings, but the search stops at one strict link.

    In those, the target of any link may be a filler many times. In a ring of two, that takes a third school.
    """
    return _search(market, 1, loose=True)


def rings_of(market: Market) -> Rings:
    """Search for the rings that tell what the market's school side guarantees."""
    found = degree(market)
    needs_loose = found.value == 0 and not strong_consistency(market)
    return Rings(found, loose_degree(market) if needs_loose else None)


_Distances: TypeAlias = Mapping[tuple[str, int], int]
"""For a student and a number of strict links to pass, at least how many links lead back to a ring's start."""


class _GaveUp(Exception):
    pass


class _Step(NamedTuple):
    school: str
    target: str
    strict: bool


def _search(market: Market, enough: int, *, loose: bool) -> Degree:
    if strong_consistency(market):
        return Degree((), is_exact=True)
    search = _Search(Links(market), loose)
    ring: Ring = ()
    try:
        for strict in range(1, enough + 1):
            if sum(link.strict for link in ring) < strict:
                if not (better := search.ring_with(strict)):
                    break
                ring = better
    except _GaveUp:
        return Degree(ring, is_exact=False)
    return Degree(ring, is_exact=True)


class _Search:
    """Depth first from each strict link, towards its school by the shortest way."""

    def __init__(self, links: Links, loose: bool) -> None:
        self._links, self._loose = links, loose
        self._work = _WORK + 20 * sum(map(len, links.listed.values()))

    def _spend(self, work: int) -> None:
        self._work -= work + 1
        if self._work < 0:
            raise _GaveUp

    def ring_with(self, strict: int) -> Ring:
        """A ring with at least so many strict links, or none. Short ones are tried first."""
        starts, component = list(self._links.strict_on_walks()), self._links.component
        schools = Counter(own for own, _ in {(component[target], school) for school, target in starts})
        most = len(self._links.listed)
        for longest in (*(short for short in (2, 4) if short < most), most):
            # The last round alone is exhaustive, so the others get only a share of the work.
            reserve = self._work - _WORK // 8
            for school, target in starts:
                is_due = (longest == most or self._work > reserve) and schools[component[target]] >= strict
                if is_due and (ring := self._ring_from(_Step(school, target, True), strict, longest)):
                    return ring
        return ()

    def _ring_from(self, start: _Step, strict: int, longest: int) -> Ring:
        distance = self._distances(start, strict - 1, longest)
        path, used = [start], {start.school}
        choices = [self._steps(path, used, distance, strict, longest)]
        while choices:
            if (step := next(choices[-1], None)) is None:
                choices.pop()
                used.remove(path.pop().school)
                continue
            path.append(step)
            used.add(step.school)
            is_closed = distance.get((step.target, 0)) == 0 and sum(each.strict for each in path) >= strict
            if is_closed and (ring := self._filled(path)):
                return ring
            choices.append(self._steps(path, used, distance, strict, longest))
        return ()

    def _distances(self, start: _Step, lacking: int, longest: int) -> _Distances:
        links, component = self._links, self._links.component
        sources = links.rivals(start.school, start.target, strict=True)
        distance = {(s, 0): 0 for s in sources if component[s] == component[start.target]}
        self._spend(len(sources))
        queue, reached = deque(distance if longest > 2 else ()), dict[tuple[str, int, bool], int]()
        while queue:
            target, passed = queue.popleft()
            self._spend(len(links.schools_of[target]))
            for school, strict in product(links.schools_of[target], (False, True)[: 1 + (passed < lacking)]):
                tier, way = links.level[school][target], (school, passed, strict)
                if (
                    school != start.school
                    and tier > reached.get(way, -1)
                    and links.ends_at(school, target, strict=strict)
                ):
                    reached[way], rivals = tier, links.rivals(school, target, strict=strict)
                    self._spend(len(rivals))
                    near = ((s, passed + strict) for s in rivals if component[s] == component[target])
                    new = [state for state in near if state not in distance]
                    distance.update(dict.fromkeys(new, distance[target, passed] + 1))
                    queue += new
        return distance

    def _steps(
        self, path: Sequence[_Step], used: set[str], distance: _Distances, strict: int, longest: int
    ) -> Iterator[_Step]:
        links, source, on_ring = self._links, path[-1].target, {step.target for step in path}
        lacking, room, steps = strict - sum(step.strict for step in path), longest - len(path), {}
        self._spend(len(path))
        for school in (school for school in links.schools_of[source] if room and school not in used):
            self._spend(len(links.listed[school]))
            for target in (target for target in links.targets(school, source) if target not in on_ring):
                is_lower = links.level[school][source] < links.level[school][target]
                can_be_strict = is_lower and links.ends_at(school, target, strict=True)
                for is_strict in (True, False)[not can_be_strict :]:
                    if (left := distance.get((target, max(lacking - is_strict, 0)), room)) < room:
                        steps[_Step(school, target, is_strict)] = left
        return iter(sorted(steps, key=lambda step: (steps[step], not step.strict)))

    def _filled(self, path: Sequence[_Step]) -> Ring:
        """The ring with fillers, if there are enough to go round: a matching, by augmenting paths."""
        links, sources = self._links, [step.target for step in (path[-1], *path[:-1])]
        fillers: list[list[str]] = []
        wanted: list[list[str]] = []
        on_ring, place = set(sources), dict[str, int]()
        for number, (source, step) in enumerate(zip(sources, path, strict=True)):
            rivals = [s for s in links.rivals(step.school, step.target, strict=step.strict) if s != source]
            self._spend(len(rivals))
            shared = dict.fromkeys(s for s in rivals if self._loose and self._is_shared(s, path))
            fillers.append([*shared][: links.seats[step.school] - 1])
            wanted.append([s for s in rivals if s not in on_ring and s not in shared])
            for _ in range(links.seats[step.school] - 1 - len(fillers[-1])):
                if not self._augment(number, wanted, place):
                    return ()
        for student, number in place.items():
            fillers[number].append(student)
        ring = []
        for source, (school, target, _), own in zip(sources, path, fillers, strict=True):
            level = links.level[school]
            strict = all(level[student] < level[target] for student in (source, *own))
            ring.append(RingLink(source, target, school, tuple(sorted(own, key=level.__getitem__)), strict))
        return tuple(ring)

    def _is_shared(self, student: str, path: Sequence[_Step]) -> bool:
        own = [step.school for step in path] if len(path) == 2 else []
        schools = (school for school in self._links.schools_of[student] if school not in own)
        return any(self._links.ends_at(school, student, strict=False) for school in schools)

    def _augment(self, link: int, wanted: Sequence[Sequence[str]], place: dict[str, int]) -> bool:
        """Give the link one more filler, moving others from link to link if need be."""
        gives: dict[int, tuple[str, int] | None] = {link: None}
        for taker in (queue := [link]):
            for count, student in enumerate(wanted[taker]):
                if student not in place:
                    self._spend(count)
                    move: tuple[str, int] | None = student, taker
                    while move:
                        place[move[0]], move = move[1], gives[move[1]]
                    return True
                if place[student] not in gives:
                    gives[place[student]] = student, taker
                    queue.append(place[student])
            self._spend(len(wanted[taker]))
        return False
