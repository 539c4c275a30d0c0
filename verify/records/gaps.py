"""Every way in which a matching may fail to be student-optimal, for all that is known.

It is student-optimal exactly if it is stable and has no improvement cycle (Erdil and Ergin, 2008). Each
agent's open comparisons can go either way whatever the others' do, so no profile need be listed.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from math import inf

from lda import Matching, Option, Pair, Profile, Tiers
from lda.knowledge import KnownOrder
from verify.records.record import Record

_Wishes = dict[str, list[Option]]


@dataclass(frozen=True)
class Gap:
    """One way to be wrong. It is real if these agents have these options as high as they can, in turn."""

    words: str
    is_sure: bool
    """Whether it is real under every truth that is still possible."""
    students: _Wishes = field(default_factory=dict)
    schools: _Wishes = field(default_factory=dict)


class Gaps:
    """`first` is a sure gap if one is evident, else any gap, and None if the record proves the matching.

    Once the interviews in `settling` are held too, it is right under every truth left, or under none.
    """

    def __init__(self, record: Record, matching: Matching) -> None:
        self._market, self._known, self._matching = record.market, record.known, matching
        self._due: dict[Pair, None] = {}
        self._seated: dict[str, list[str]] = {school: [] for school in record.market.schools}
        for student, school in matching.items():
            if school is not None:
                self._seated[school].append(student)
        self.first: Gap | None = None
        for gap in self._all():
            self.first = gap if gap.is_sure else self.first or gap
            if gap.is_sure:
                self._due.clear()
                break
        self.settling = tuple(pair for pair in self._due if not record.known.interviewed(*pair))

    def truth_with(self, gap: Gap) -> Profile:
        """A profile that agrees with the record, and in which `gap` is real."""
        known = self._known
        students = {
            s: _completed(tiers, known.students[s], [*gap.students.get(s, ()), self._matching[s]])
            for s, tiers in self._market.students.items()
        }
        schools = {
            c: _completed(tiers, known.schools[c], gap.schools.get(c, ()))
            for c, tiers in self._market.schools.items()
        }
        return Profile(self._market, students, schools)

    def _all(self) -> Iterator[Gap]:
        for school in self._market.schools:
            yield from self._wrongly_seated(school)
        suitors = {school: self._suitors(school) for school in self._market.schools}
        for school, students in suitors.items():
            yield from self._blocking(school, students)
        yield from self._improvement({c: self._contenders(c, students) for c, students in suitors.items()})

    def _wrongly_seated(self, school: str) -> Iterator[Gap]:
        if len(self._seated[school]) > self._market.capacities[school]:
            yield Gap(f"{school} is over capacity", True)
        at_school = self._known.schools[school]
        for student in self._seated[school]:
            if not (order := self._known.students[student]).prefers(school, None):
                self._due[student, school] = None
                words = f"{student} would rather be unmatched than at {school}"
                yield Gap(words, order.prefers(None, school), students={student: [None]})
            if not at_school.prefers(student, None):
                self._due[student, school] = None
                words = f"{school} would rather have an empty seat than {student}"
                yield Gap(words, at_school.prefers(None, student), schools={school: [None]})

    def _suitors(self, school: str) -> list[str]:
        """Those who may prefer the school to their own, and may be acceptable to it."""
        return [
            student
            for student in self._market.schools[school].listed
            if self._matching[student] != school
            and not self._known.students[student].prefers(self._matching[student], school)
            and not self._known.schools[school].prefers(None, student)
        ]

    def _surely_wants(self, student: str, school: str) -> bool:
        return self._known.students[student].prefers(school, self._matching[student])

    def _ask_student(self, student: str, school: str) -> None:
        """The interviews that show whether the student wants the school."""
        if not self._surely_wants(student, school):
            self._due |= {(student, c): None for c in (school, self._matching[student]) if c is not None}

    def _blocking(self, school: str, suitors: Sequence[str]) -> Iterator[Gap]:
        order, level = self._known.schools[school], self._market.schools[school].level
        seated, is_asked = self._seated[school], False
        is_full = len(seated) == self._market.capacities[school]
        last = max((level[student] for student in seated), default=-1)
        tied = [student for student in seated if level[student] == last]
        # Of those in the last tier, the worst who was interviewed and one who was not stand for them all.
        met = sorted((student for student in tied if student in order), key=order.key)[-1:]
        marginal: Sequence[Option] = [*met, *[s for s in tied if s not in order][:1]] if is_full else [None]
        for student in suitors:
            if not (beaten := [other for other in marginal if not order.prefers(other, student)]):
                continue
            self._ask_student(student, school)
            if not (is_above := order.prefers(student, beaten[0])):
                self._due[student, school] = None
                if is_full and not is_asked:
                    self._due |= {(other, school): None for other in tied}
                    is_asked = True
            why = f"prefers {student} to {beaten[0]}" if is_full else f"has a free seat and accepts {student}"
            is_sure = is_above and self._surely_wants(student, school)
            words = f"{student} would rather be at {school}, which {why}"
            yield Gap(words, is_sure, {student: [school]}, {school: [student]})

    def _contenders(self, school: str, suitors: Sequence[str]) -> list[str]:
        """Those who may be the school's favourite among all who want it."""
        order, level = self._known.schools[school], self._market.schools[school].level
        sure = [student for student in suitors if self._surely_wants(student, school)]
        best = min(sure, key=lambda s: (level[s], order.key(s) if s in order else inf), default=None)
        return [student for student in suitors if best is None or not order.prefers(best, student)]

    def _improvement(self, contenders: dict[str, list[str]]) -> Iterator[Gap]:
        """A school points to the schools of its contenders. A cycle of students could then all move up."""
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
        for school in _among_cycles(movers):
            order, students = self._known.schools[school], contenders[school]
            for student in students:
                self._ask_student(student, school)
                if not order.prefers(student, None):
                    self._due[student, school] = None
            self._due |= {(s, school): None for s in _tied(self._market.schools[school], students)}
        is_sure = all(
            contenders[c] == [s] and self._surely_wants(s, c) and self._known.schools[c].prefers(s, None)
            for s, c in moves.items()
        )
        told = [f"{student} to {school}" for student, school in moves.items()]
        words = f"these students would all gain by moving: {', '.join(told[:8])}{' …' * (len(told) > 8)}"
        yield Gap(words, is_sure, {s: [c] for s, c in moves.items()}, {c: [s] for s, c in moves.items()})


def _among_cycles(edges: dict[str, dict[str, str]]) -> list[str]:
    """What is left once every node that nothing enters or leaves is peeled off."""
    backwards: dict[str, list[str]] = {node: [] for node in edges}
    for node, ends in edges.items():
        for end in ends:
            backwards[end].append(node)
    peeled = {*_acyclic_part(TopologicalSorter(edges)), *_acyclic_part(TopologicalSorter(backwards))}
    return [node for node in edges if node not in peeled]


def _acyclic_part(sorter: TopologicalSorter[str]) -> Iterator[str]:
    with suppress(CycleError):
        sorter.prepare()
    while ready := sorter.get_ready():
        yield from ready
        sorter.done(*ready)


def _tied(tiers: Tiers, students: Sequence[str]) -> list[str]:
    sizes = Counter(tiers.level[student] for student in students)
    return [student for student in students if sizes[tiers.level[student]] > 1]


def _completed(tiers: Tiers, known: KnownOrder, wishes: Sequence[Option]) -> list[Option]:
    """A strict order in which each wish in turn is below only those that are known to be better."""

    def key(option: Option) -> tuple[float, ...]:
        turns = (n for n, wish in enumerate(wishes) if option == wish or known.prefers(option, wish))
        return tiers.level[option], next(turns, inf), known.key(option) if option in known else inf

    return sorted(tiers.level, key=key)
