"""Finds the ways in which a matching may fail to be student-optimal, given a record of interviews.

A truth is *possible* if it refines the tiers and agrees with the record. A *gap* is a defect that the
matching has under some possible truth, and so a gap in the proof that it is right. A matching is
student-optimal exactly if it is stable and has no improvement cycle (Erdil and Ergin, 2008), so a gap is

- a school over capacity, or a matched pair of which one finds the other unacceptable;
- a blocking pair; or
- an *improvement cycle*: students who each want the next one's school, and are that school's favourite among
  the acceptable students who want it.

A student *wants* a school that it prefers to its own. Each agent's open comparisons can go either way
whatever the others' do, so the search reads only what each agent knows, and never lists profiles.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import islice, pairwise
from math import inf

from lda import Matching, Option, Pair, Profile, Tiers
from lda.knowledge import KnownOrder
from verify.records.record import Record

_MOVES_SHOWN = 8

_Promotions = dict[str, list[Option]]
"""For some agents, the options to move as high in their preferences as the record allows, in this order."""


@dataclass(frozen=True)
class Gap:
    """One defect that the matching may have. It has it in the truth with these promotions on each side."""

    reason: str
    """The defect in a sentence, such as "x is over capacity"."""
    is_certain: bool
    """Whether the matching has this defect under every possible truth."""
    students: _Promotions = field(default_factory=dict)
    schools: _Promotions = field(default_factory=dict)


class GapSearch:
    """The result of searching a matching for gaps.

    Attributes:
        gap: The first certain gap that was found, or else the first gap. None if there is no gap, that is,
            if the record proves the matching.
        would_settle: Further interviews after which the matching is right under every possible truth, or
            under none. Empty if there is no gap, or a certain one.
    """

    def __init__(self, record: Record, matching: Matching) -> None:
        self._market, self._known, self._matching = record.market, record.known, matching
        self._needed: dict[Pair, None] = {}
        """An ordered set, to which the search adds the interviews that would decide each gap."""
        self._seated: dict[str, list[str]] = {school: [] for school in record.market.schools}
        for student, school in matching.items():
            if school is not None:
                self._seated[school].append(student)
        self.gap: Gap | None = None
        for gap in self._search():
            if gap.is_certain:
                self.gap, self._needed = gap, {}
                break
            self.gap = self.gap or gap
        self.would_settle = tuple(pair for pair in self._needed if not record.known.interviewed(*pair))

    def truth_with(self, gap: Gap | None) -> Profile:
        """Return a possible truth under which the matching has the defect `gap`, if one is given."""
        gap = gap or Gap("", False)
        students = {
            s: _complete_order(tiers, self._known.students[s], [*gap.students.get(s, ()), self._matching[s]])
            for s, tiers in self._market.students.items()
        }
        schools = {
            c: _complete_order(tiers, self._known.schools[c], gap.schools.get(c, ()))
            for c, tiers in self._market.schools.items()
        }
        return Profile(self._market, students, schools)

    def _search(self) -> Iterator[Gap]:
        """Yield the gaps of the three kinds in turn."""
        for school in self._market.schools:
            yield from self._seating_gaps(school)
        suitors = {school: self._suitors(school) for school in self._market.schools}
        for school, students in suitors.items():
            yield from self._blocking_gaps(school, students)
        yield from self._cycle_gaps({c: self._contenders(c, students) for c, students in suitors.items()})

    def _seating_gaps(self, school: str) -> Iterator[Gap]:
        """Yield a gap if the school is over capacity, and for each of its pairs that may be unacceptable."""
        if len(self._seated[school]) > self._market.capacities[school]:
            yield Gap(f"{school} is over capacity", is_certain=True)
        for student in self._seated[school]:
            student_order, school_order = self._known.students[student], self._known.schools[school]
            if not student_order.prefers(school, None):
                self._needed[student, school] = None
                words = f"{student} would rather be unmatched than at {school}"
                yield Gap(words, student_order.prefers(None, school), students={student: [None]})
            if not school_order.prefers(student, None):
                self._needed[student, school] = None
                words = f"{school} would rather have an empty seat than {student}"
                yield Gap(words, school_order.prefers(None, student), schools={school: [None]})

    def _suitors(self, school: str) -> list[str]:
        """List the school's *suitors*: the students who may want it, and may be acceptable to it."""
        return [
            student
            for student in self._market.schools[school].listed
            if self._matching[student] != school
            and not self._known.students[student].prefers(self._matching[student], school)
            and not self._known.schools[school].prefers(None, student)
        ]

    def _surely_wants(self, student: str, school: str) -> bool:
        return self._known.students[student].prefers(school, self._matching[student])

    def _mark_student_interviews(self, student: str, school: str) -> None:
        """Mark as needed the interviews that show whether the student wants the school."""
        if not self._surely_wants(student, school):
            self._needed |= {(student, c): None for c in (school, self._matching[student]) if c is not None}

    def _blocking_gaps(self, school: str, suitors: Sequence[str]) -> Iterator[Gap]:
        """Yield a gap for each suitor who may form a blocking pair with the school."""
        order, level = self._known.schools[school], self._market.schools[school].level
        seated, is_tier_marked = self._seated[school], False
        is_full = len(seated) == self._market.capacities[school]
        last_level = max((level[student] for student in seated), default=-1)
        last_tier = [student for student in seated if level[student] == last_level]
        # To block, a suitor must beat an empty seat or, at a full school, someone seated. Of the last tier,
        # the worst who was interviewed and any one who was not can stand for all who are seated.
        interviewed = sorted((student for student in last_tier if student in order), key=order.key)
        uninterviewed = [student for student in last_tier if student not in order]
        weakest: Sequence[Option] = [*interviewed[-1:], *uninterviewed[:1]] if is_full else [None]
        for student in suitors:
            if not (beaten := [other for other in weakest if not order.prefers(other, student)]):
                continue
            self._mark_student_interviews(student, school)
            surely_beats = order.prefers(student, beaten[0])
            if not surely_beats:
                self._needed[student, school] = None
                if is_full and not is_tier_marked:
                    self._needed |= {(other, school): None for other in last_tier}
                    is_tier_marked = True
            why = f"prefers {student} to {beaten[0]}" if is_full else f"has a free seat and accepts {student}"
            is_certain = surely_beats and self._surely_wants(student, school)
            words = f"{student} would rather be at {school}, which {why}"
            yield Gap(words, is_certain, {student: [school]}, {school: [student]})

    def _contenders(self, school: str, suitors: Sequence[str]) -> list[str]:
        """List the school's *contenders*: the suitors who may be its favourite among all who want it."""
        order, level = self._known.schools[school], self._market.schools[school].level
        sure = [student for student in suitors if self._surely_wants(student, school)]
        best = min(sure, key=lambda s: (level[s], order.key(s) if s in order else inf), default=None)
        return [student for student in suitors if best is None or not order.prefers(best, student)]

    def _cycle_gaps(self, contenders: dict[str, list[str]]) -> Iterator[Gap]:
        """Yield a gap for one possible improvement cycle, if there is any.

        In the graph `movers`, each school has an edge to the present school of each of its contenders,
        labelled with that contender. Along a cycle, all of these students could move up at once.
        """
        movers = {
            school: {own: s for s in students if (own := self._matching[s]) is not None}
            for school, students in contenders.items()
        }
        try:
            TopologicalSorter(movers).prepare()
        except CycleError as error:
            moves = {movers[school][own]: school for own, school in pairwise(error.args[1])}
        else:
            return
        # Mark enough interviews to decide every cycle, and not just the one that is reported.
        for school in _nodes_among_cycles(movers):
            order, students = self._known.schools[school], contenders[school]
            for student in students:
                self._mark_student_interviews(student, school)
                if not order.prefers(student, None):
                    self._needed[student, school] = None
            for student in _tied_students(self._market.schools[school], students):
                self._needed[student, school] = None
        is_certain = all(
            contenders[c] == [s] and self._surely_wants(s, c) and self._known.schools[c].prefers(s, None)
            for s, c in moves.items()
        )
        shown = ", ".join(f"{student} to {school}" for student, school in islice(moves.items(), _MOVES_SHOWN))
        more = " …" if len(moves) > _MOVES_SHOWN else ""
        words = f"these students would all gain by moving: {shown}{more}"
        yield Gap(words, is_certain, {s: [c] for s, c in moves.items()}, {c: [s] for s, c in moves.items()})


def _nodes_among_cycles(edges: dict[str, dict[str, str]]) -> list[str]:
    """List the nodes on or between cycles: those left once sources and sinks are repeatedly removed."""
    backwards: dict[str, list[str]] = {node: [] for node in edges}
    for node, ends in edges.items():
        for end in ends:
            backwards[end].append(node)
    peeled = {*_acyclic_part(TopologicalSorter(edges)), *_acyclic_part(TopologicalSorter(backwards))}
    return [node for node in edges if node not in peeled]


def _acyclic_part(sorter: TopologicalSorter[str]) -> Iterator[str]:
    """Yield the nodes that a topological sort reaches before cycles block it."""
    with suppress(CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        yield from ready
        sorter.done(*ready)


def _tied_students(tiers: Tiers, students: Sequence[str]) -> list[str]:
    """List those of the students who share a tier with another of them."""
    sizes = Counter(tiers.level[student] for student in students)
    return [student for student in students if sizes[tiers.level[student]] > 1]


def _complete_order(tiers: Tiers, known: KnownOrder, promoted: Sequence[Option]) -> list[Option]:
    """Extend what an agent knows to a strict order, putting each promoted option as high as it can be."""

    def key(option: Option) -> tuple[float, ...]:
        # An option moves up with the first promoted one that it is, or that it is known to beat.
        carriers = (n for n, other in enumerate(promoted) if option == other or known.prefers(option, other))
        return tiers.level[option], next(carriers, inf), known.key(option) if option in known else inf

    return sorted(tiers.level, key=key)
