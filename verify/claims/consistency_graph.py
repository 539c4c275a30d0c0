"""Consistency and strong consistency from the whole graph G, which `lda.consistency_checks` never builds.

A set of students is an integer with a bit for each, which keeps all pairs of 2,000 students cheap.
"""

import re
from collections.abc import Mapping, Sequence
from functools import reduce
from operator import or_

from lda import Link, Market, Order


def _contested(market: Market) -> list[str]:
    return [c for c, tiers in market.schools.items() if 0 < market.capacities[c] < len(tiers.listed)]


class Graph:
    """The graph G of a market, with an edge a → b where a contested school has a in a higher tier than b.

    `above` has, for each student, the set of students with an edge to it.
    """

    def __init__(self, market: Market) -> None:
        self._bit = {student: 1 << number for number, student in enumerate(market.students)}
        self._tiers: list[tuple[list[str], int, int]] = []
        """Each tier of each contested school, with the students in the school's higher tiers, and its S_c."""
        self.above = dict.fromkeys(market.students, 0)
        for tiers in {market.schools[school] for school in _contested(market)}:
            higher, listed = 0, self._set(tiers.listed)
            for tier in tiers:
                students = [student for student in tier if student is not None]
                self._tiers.append((students, higher, listed))
                for student in students:
                    self.above[student] |= higher
                higher |= self._set(students)

    def _set(self, students: Sequence[str]) -> int:
        return sum(map(self._bit.__getitem__, students))

    def consistent_order(self) -> Order | None:
        """Give the consistent order, if G is acyclic and its edges in each contested S_c are c's own."""
        for students, higher, listed in self._tiers:
            if any(self.above[student] & listed != higher for student in students):
                return None
        return self._peel(self.above)

    def strong_order(self) -> Order | None:
        """Give the strong order, if G has no cycle or loop once students who are tied anywhere are merged."""
        merged: list[int] = []
        for tie in {self._set(students) for students, _, _ in self._tiers if len(students) > 1}:
            joined = tie | sum(vertex for vertex in merged if vertex & tie)
            merged = [*(vertex for vertex in merged if not vertex & tie), joined]
        above = dict(self.above)
        everyone = list(self._bit)
        for vertex in merged:
            lowest_bit_first = f"{vertex:b}"[::-1]
            members = [everyone[digit.start()] for digit in re.finditer("1", lowest_bit_first)]
            above |= dict.fromkeys(members, reduce(or_, (above[student] for student in members)))
        return self._peel(above)

    def _peel(self, above: Mapping[str, int]) -> Order | None:
        """Take off the graph's sources layer by layer, as stages. Give None if a cycle is left."""
        waiting, left, stages = dict(above), self._set(list(above)), []
        while sources := tuple(student for student, others in waiting.items() if not others & left):
            stages.append(sources)
            left -= self._set(sources)
            for student in sources:
                del waiting[student]
        return None if left else tuple(stages)


def obstacle_shown(market: Market, links: Sequence[Link]) -> str | None:
    """Name the obstacle to consistency that a chain of links proves, as `Consistency.obstacle` does.

    It proves none unless each link is true of its school, the chain is closed, and not all links are ties.
    """
    contested = _contested(market)
    for link, following in zip(links, [*links[1:], *links[:1]], strict=True):
        level = market.schools[link.school].level if link.school in contested else {}
        if link.second != following.first or link.first not in level or link.second not in level:
            return None
        if level[link.first] > level[link.second] or link.tied != (level[link.first] == level[link.second]):
            return None
    ties = sum(link.tied for link in links)
    if ties == len(links):
        return None
    if not ties:
        return "cycle"
    return "disagreement" if len(links) == 2 else "tied-cycle"
