"""The search for rings with strict links. It is exact, but gives up after a fixed amount of work.

`links.py` defines links, rings and the degree. The search looks for a ring with one strict link, and then for
one with two:

1. Take as the *start* each strict link that lies on a closed walk, leaving its source open.
2. Search backwards, breadth first, for each student's *distance*: how many links it takes to reach a possible
   source of the start. That ignores whether schools and students repeat, so it is a lower bound.
3. Extend a *path* from the start, depth first, by links to new schools and students, the nearest first.
4. When the path reaches a possible source of the start, it is a cycle. Find fillers for all its links at
   once, as a bipartite matching. If there are too few, go on with step 3.

Work is counted, and not timed, so that the same school side always gets the same answer.
"""

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple, TypeAlias

from lda import Market, strong_consistency
from verify.claims.degree.links import Degree, Links, Ring, RingLink, Rings

_WORK = 3_000_000
"""The students that a search may look at, besides an allowance for its size. That takes a second or two."""


@lru_cache(maxsize=1)
def degree(market: Market) -> Degree:
    """Search for the degree of the market's school side, up to two."""
    return _search(market, 2, loose=False)


def loose_degree(market: Market) -> Degree:
    """Search for a loose ring with a strict link: the degree over loose rings, up to one."""
    return _search(market, 1, loose=True)


def rings_of(market: Market) -> Rings:
    """Search for the rings that tell what the market's school side guarantees."""
    found = degree(market)
    needs_loose = found.value == 0 and not strong_consistency(market)
    return Rings(found, loose_degree(market) if needs_loose else None)


_Distances: TypeAlias = Mapping[tuple[str, int], int]
"""By a student and a number k, its distance along a walk that has at least k strict links."""


class _GaveUp(Exception):
    """The search has used up its work."""


class _Step(NamedTuple):
    """A link of a path, without fillers. Its source is the target of the step before."""

    school: str
    target: str
    strict: bool
    """Whether the link has to be strict. One that need not be may still turn out so."""


def _search(market: Market, enough: int, *, loose: bool) -> Degree:
    """Search for rings with more and more strict links, until one has `enough` or there is none."""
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
    """The search for rings, or for loose rings, in one school side, with the work that it has left."""

    def __init__(self, links: Links, loose: bool) -> None:
        self._links, self._loose = links, loose
        self._work = _WORK + 20 * sum(map(len, links.listed.values()))

    def _spend(self, work: int) -> None:
        self._work -= work + 1
        if self._work < 0:
            raise _GaveUp

    def ring_with(self, strict: int) -> Ring:
        """Find a ring with at least so many strict links, or return an empty one. Short ones come first."""
        starts, component = list(self._links.strict_on_walks()), self._links.component
        # A ring stays in one component, and needs a different school there for each strict link.
        strict_schools = Counter(part for part, _ in {(component[t], school) for school, t in starts})
        most = len(self._links.listed)
        for longest in (*(short for short in (2, 4) if short < most), most):
            # The last round alone is exhaustive, so the others get only a share of the work.
            reserve = self._work - _WORK // 8
            for school, target in starts:
                has_work = longest == most or self._work > reserve
                if not has_work or strict_schools[component[target]] < strict:
                    continue
                if ring := self._ring_from(_Step(school, target, strict=True), strict, longest):
                    return ring
        return ()

    def _ring_from(self, start: _Step, strict: int, longest: int) -> Ring:
        """Step 3: find a ring from `start` with `strict` or more strict links, and `longest` at most."""
        distance = self._distances(start, strict - 1, longest)
        path, used_schools = [start], {start.school}
        # For each step of the path, the steps that are still to be tried after it.
        untried = [self._next_steps(path, used_schools, distance, strict, longest)]
        while untried:
            if (step := next(untried[-1], None)) is None:
                untried.pop()
                used_schools.remove(path.pop().school)
                continue
            path.append(step)
            used_schools.add(step.school)
            is_closed = distance.get((step.target, 0)) == 0 and sum(each.strict for each in path) >= strict
            if is_closed and (ring := self._with_fillers(path)):
                return ring
            untried.append(self._next_steps(path, used_schools, distance, strict, longest))
        return ()

    def _distances(self, start: _Step, lacking: int, longest: int) -> _Distances:
        """Step 2: find the distances for up to `lacking` strict links, without using the start's school."""
        links, component = self._links, self._links.component
        sources = links.displacers(start.school, start.target, strict=True)
        distance = {(s, 0): 0 for s in sources if component[s] == component[start.target]}
        self._spend(len(sources))
        if longest <= 2:
            return distance  # The second link has to close the ring, so only distance 0 matters.
        queue = deque(distance)
        # The lowest tier from which each kind of link was followed back. A higher one has no new displacers.
        lowest_tier: dict[tuple[str, int, bool], int] = {}
        while queue:
            target, passed = queue.popleft()
            self._spend(len(links.schools_of[target]))
            for school, strict in product(
                links.schools_of[target], (False, True) if passed < lacking else (False,)
            ):
                tier, kind = links.level[school][target], (school, passed, strict)
                if school == start.school or tier <= lowest_tier.get(kind, -1):
                    continue
                if links.ends_at(school, target, strict=strict):
                    lowest_tier[kind] = tier
                    sources = links.displacers(school, target, strict=strict)
                    self._spend(len(sources))
                    now_passed = passed + 1 if strict else passed
                    near = ((s, now_passed) for s in sources if component[s] == component[target])
                    new = [key for key in near if key not in distance]
                    distance.update(dict.fromkeys(new, distance[target, passed] + 1))
                    queue += new
        return distance

    def _next_steps(
        self, path: Sequence[_Step], used_schools: set[str], distance: _Distances, strict: int, longest: int
    ) -> Iterator[_Step]:
        """List the steps after which the path may still close within `longest` links, the nearest first."""
        links, source, on_ring = self._links, path[-1].target, {step.target for step in path}
        lacking, room = strict - sum(step.strict for step in path), longest - len(path)
        steps: dict[_Step, int] = {}
        self._spend(len(path))
        for school in links.schools_of[source]:
            if not room or school in used_schools:
                continue
            self._spend(len(links.listed[school]))
            for target in links.targets(school, source):
                if target in on_ring:
                    continue
                is_lower = links.level[school][source] < links.level[school][target]
                can_be_strict = is_lower and links.ends_at(school, target, strict=True)
                # A link that can be strict is also tried as one that need not be, which allows more fillers.
                for is_strict in (True, False) if can_be_strict else (False,):
                    still_lacking = max(lacking - 1 if is_strict else lacking, 0)
                    if (left := distance.get((target, still_lacking), room)) < room:
                        steps[_Step(school, target, is_strict)] = left
        return iter(sorted(steps, key=lambda step: (steps[step], not step.strict)))

    def _with_fillers(self, path: Sequence[_Step]) -> Ring:
        """Step 4: make a ring of a closed path, or return an empty one if there are too few fillers."""
        links, sources = self._links, [step.target for step in (path[-1], *path[:-1])]
        on_ring = set(sources)
        # Links go by their positions in the path. A link first takes fillers that a loose ring may share.
        # The rest it gets from the matching `link_of`, out of its `candidates`.
        fillers: list[list[str]] = []
        candidates: list[list[str]] = []
        link_of: dict[str, int] = {}
        for link, (source, (school, target, strict)) in enumerate(zip(sources, path, strict=True)):
            others = [s for s in links.displacers(school, target, strict=strict) if s != source]
            self._spend(len(others))
            shared = dict.fromkeys(s for s in others if self._loose and self._may_be_shared(s, path))
            needed = links.seats[school] - 1
            fillers.append(list(shared)[:needed])
            candidates.append([s for s in others if s not in on_ring and s not in shared])
            for _ in range(needed - len(fillers[link])):
                if not self._augment(link, candidates, link_of):
                    return ()
        for student, link in link_of.items():
            fillers[link].append(student)
        ring = []
        for source, (school, target, _), chosen in zip(sources, path, fillers, strict=True):
            level = links.level[school]
            strict = all(level[student] < level[target] for student in (source, *chosen))
            ring.append(
                RingLink(source, target, school, tuple(sorted(chosen, key=level.__getitem__)), strict)
            )
        return tuple(ring)

    def _may_be_shared(self, student: str, path: Sequence[_Step]) -> bool:
        """Whether a loose ring may use the student many times: a link ends at it, outside a ring of two."""
        excluded = [step.school for step in path] if len(path) == 2 else []
        schools = (school for school in self._links.schools_of[student] if school not in excluded)
        return any(self._links.ends_at(school, student, strict=False) for school in schools)

    def _augment(self, link: int, candidates: Sequence[Sequence[str]], link_of: dict[str, int]) -> bool:
        """Give the link one more filler by an augmenting path, or return False if there is none."""
        # For each link reached, the filler that it would hand on, and to which link, if it got another.
        hands_on: dict[int, tuple[str, int] | None] = {link: None}
        queue = [link]
        for taker in queue:
            for count, student in enumerate(candidates[taker]):
                if student not in link_of:
                    self._spend(count)
                    move: tuple[str, int] | None = student, taker
                    while move:
                        filler, receiver = move
                        link_of[filler] = receiver
                        move = hands_on[receiver]
                    return True
                if link_of[student] not in hands_on:
                    hands_on[link_of[student]] = student, taker
                    queue.append(link_of[student])
            self._spend(len(candidates[taker]))
        return False
