"""The obligations for `degree-1` and `degree-2`, for any numbers of students, schools and seats.

docs/degree.md defines rings, and puts these obligations together. The proof trusts that this file says what
a ring is. The students' tiers are those that `verify.claims.degree.student_sides` builds from one.

Each student of the ring is the source of a link at its *own* school, and the target of a link at the school
that it *covets*. A filler's own school is that of its link. A *waverer* is the target of a strict link, and
has its two schools tied. The *stayer* is a waverer who would rather stay at its own school. The *key* is its
interview with the school that it covets.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import z3
from z3 import And, If, Implies, Not, Or

from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes.countermodels import FiniteSolver
from verify.proof.all_sizes.lemmas import OtherTruth, students_at
from verify.proof.all_sizes.obligations import Obligation
from verify.proof.all_sizes.theorems import MARKET, Assignment, M, c, d, e, in_omega, is_stable, s, t, u
from verify.results.proofs import RINGS, SANITY, CheckResult, Outcome
from verify.runtime.budget import Budget
from verify.translator.vocabulary import (
    BOOL,
    FALSE,
    INT,
    Formula,
    School,
    Student,
    Term,
    capacity,
    for_all,
    schools,
    students,
)

on_ring, serves, wavers = (z3.Function(name, Student, BOOL) for name in ("on_ring", "serves", "wavers"))
"""Whether a student is on the ring; is on it or is a filler; is a waverer."""
after, before = (z3.Function(name, Student, Student) for name in ("after", "before"))
"""The next and the previous student of the ring."""
own, source = z3.Function("own", Student, School), z3.Function("source", School, Student)
"""A student's own school, and the source of the link at a school."""
stayer, anyone = z3.Consts("stayer anyone", Student)


def _coveted(student: Term) -> Term:
    """Return the school at which a student of the ring is the target. A filler covets its own."""
    return If(on_ring(student), own(before(student)), own(student))


def _is_ring_school(school: Term) -> Formula:
    return And(on_ring(source(school)), own(source(school)) == school)


OWN = Assignment(lambda x, y: And(serves(x), own(x) == y), z3.Function("own_load", School, INT))
COVETED = Assignment(lambda x, y: And(serves(x), _coveted(x) == y), z3.Function("coveted_load", School, INT))
"""The matching that gives all their own school, and the one that gives all the school that they covet."""

RING = And(
    for_all(s, Implies(on_ring(s), And(serves(s), source(own(s)) == s, after(s) != s))),
    for_all(s, Implies(on_ring(s), And(on_ring(after(s)), before(after(s)) == s))),
    for_all(s, Implies(on_ring(s), And(on_ring(before(s)), after(before(s)) == s))),
    for_all(s, Implies(serves(s), _is_ring_school(own(s)))),
    # A link has a filler for each seat but one.
    for_all(c, And([x.load(c) == If(_is_ring_school(c), capacity(c), 0) for x in (OWN, COVETED)])),
    for_all(s, Implies(on_ring(s), schools.lists(_coveted(s), s))),
    for_all(s, c, Implies(OWN.has(s, c), schools.tier(c, s) <= schools.tier(c, after(source(c))))),
)
STRICT = for_all(
    s, t, Implies(And(wavers(s), OWN.has(t, _coveted(s))), schools.tier(own(t), t) < schools.tier(own(t), s))
)
"""Each waverer is the target of a strict link."""
_tier = If(COVETED.has(s, c), 0, If(OWN.has(s, c), If(wavers(s), 0, 1), 3))
STUDENT_SIDE = And(
    for_all(s, Implies(wavers(s), on_ring(s))),
    wavers(stayer),
    for_all(s, students.tier(s, None) == 2),
    for_all(s, c, students.tier(s, c) == _tier),
)
"""A student lists the coveted school, then its own, then ∅. A waverer has the first two tied."""
GIVEN = (RING, STRICT, STUDENT_SIDE)


@dataclass(frozen=True)
class _TieBroken(OtherTruth):
    """The preferences that go by the tiers, within a tier by `place`, and last by the true ranks."""

    place: Callable[[Term, Any], Term]

    def prefers(self, agent: Any, first: Any, second: Any) -> Formula:
        better = FALSE
        for key in (self.side.rank, self.place, self.side.tier):
            one, other = key(agent, first), key(agent, second)
            better = Or(one < other, And(one == other, better))
        return better


def _students(stays: Callable[[Term], Formula]) -> _TieBroken:
    """Build the students' preferences in which a tie goes to the own school exactly if `stays`."""
    return _TieBroken(
        students, lambda x, y: 1 if y is None else If(OWN.has(x, y) == stays(x), z3.IntVal(0), 1)
    )


_SCHOOLS = _TieBroken(schools, lambda y, x: 2 if x is None else If(OWN.has(x, y), z3.IntVal(0), 1))
"""Within a tier, a school prefers the students whose own school it is, and has ∅ last."""
_ALL_COVET, _ONE_STAYS = _students(lambda _: FALSE), _students(lambda student: student == stayer)


def _is_key(student: Term, school: Term) -> Formula:
    """Whether this is the interview that shows whether the stayer would rather stay."""
    return And(student == stayer, school == _coveted(stayer))


def _in_certificate(student: Term, school: Term) -> Formula:
    return Or(in_omega(OWN, student, school), _is_key(student, school))


_SAME_ANSWERS = And(
    _ONE_STAYS.agrees(students, s, c, d, lambda school: _in_certificate(s, school)),
    _SCHOOLS.agrees(schools, c, s, t, lambda student: _in_certificate(student, c)),
)
"""On Ω and the key, the truth answers as the built one in which one student stays."""
_KNOWN = And(
    students.prefers(stayer, own(stayer), _coveted(stayer)),
    for_all(
        s, c, Implies(OWN.has(s, c), And(schools.accepts(c, s), schools.prefers(c, s, after(source(c)))))
    ),
)
"""What those answers show of the truth."""
_STAYS_OR_IS_PUSHED = for_all(
    s,
    Implies(
        And(serves(s), Or(Not(on_ring(s)), s == stayer, Not(M.has(s, _coveted(s))))),
        M.has(s, own(s)),
    ),
)
_ANY_STABLE = (_KNOWN, is_stable(M))
_ITS_OWN = own(anyone)

_ARGUMENT: dict[str, tuple[tuple[Formula, ...], Formula]] = {
    "the truths that are built refine the tiers": (
        (),
        And(*(x.is_profile(s, c, d, e) for x in (_ALL_COVET, _ONE_STAYS)), _SCHOOLS.is_profile(c, s, t, u)),
    ),
    "if all covet, it is stable to give them what they covet": ((), is_stable(COVETED, _ALL_COVET, _SCHOOLS)),
    "that is everyone's first choice, and not the stayer's own school": (
        (),
        And(
            for_all(s, c, Implies(_ALL_COVET.accepts(s, c), serves(s))),
            for_all(s, c, Implies(serves(s), Not(_ALL_COVET.prefers(s, c, _coveted(s))))),
            Not(COVETED.has(stayer, own(stayer))),
        ),
    ),
    "only the stayer's interview with the school that it covets tells the two truths apart": (
        (),
        _ONE_STAYS.agrees(_ALL_COVET, s, c, d, lambda school: Not(_is_key(s, school))),
    ),
    "if all get their own school, Ω has those pairs, and not that interview": (
        (),
        And(
            for_all(s, c, Implies(OWN.has(s, c), in_omega(OWN, s, c))),
            Not(in_omega(OWN, stayer, _coveted(stayer))),
        ),
    ),
    "Ω and that interview show that the stayer stays, and that each target is the last of its link": (
        (_SAME_ANSWERS,),
        _KNOWN,
    ),
    "where that is so, it is stable to give all their own school": ((_KNOWN,), is_stable(OWN)),
    "and in any stable matching the stayer, the fillers, and all who miss what they covet have their own": (
        (*_ANY_STABLE, for_all(c, sets.exchange(students_at(M, c), students_at(OWN, c)))),
        _STAYS_OR_IS_PUSHED,
    ),
    "and if a student of the ring has its own, so has the next": (
        (
            *_ANY_STABLE,
            _STAYS_OR_IS_PUSHED,
            sets.exchange(students_at(OWN, _ITS_OWN), students_at(M, _ITS_OWN)),
        ),
        Implies(And(on_ring(anyone), M.has(anyone, _ITS_OWN)), M.has(after(anyone), own(after(anyone)))),
    ),
}
"""The further hypotheses and the goal of each obligation, by its name."""
OBLIGATIONS = [
    Obligation(RINGS, name, name, (*GIVEN, *given), goal) for name, (given, goal) in _ARGUMENT.items()
]
GROUPS_BY_CLAIM = {"degree-1": {RINGS}, "degree-2": {RINGS, "lower bound"}}
"""The groups that each claim rests on. The first takes one waverer, and the second two."""


def sanity_checks(budget: Budget) -> Iterator[CheckResult]:
    """Check that the proof is not vacuous, and that it needs the strict link, each by a model of 3×2."""
    assumed = [part for given, _ in _ARGUMENT.values() for part in given]
    without_strictness = [RING, STUDENT_SIDE, in_omega(OWN, stayer, _coveted(stayer))]
    for name, parts in {
        "the hypotheses of rings can be met": [*GIVEN, *assumed, wavers(after(stayer)), is_stable(OWN)],
        "if the stayer's link is not strict, its interview can be in Ω": without_strictness,
    }.items():
        began = time.perf_counter()
        finite = FiniteSolver((3, 2), None, exact=False)
        (first, second, filler), (x, y) = finite.agents(Student).values(), finite.agents(School).values()
        # The solver is told the ring: two students, two schools, and one filler.
        terms = {stayer: first, anyone: second, own(first): x, own(filler): x, own(second): y}
        terms |= {
            step(one): other for step in (after, before) for one, other in permutations((first, second))
        }
        terms |= {source(x): first, source(y): second, capacity(x): 2, capacity(y): 1}
        terms |= {M.load(x): 2, M.load(y): 1, serves(filler): True, on_ring(filler): False}
        met = finite.has_model([MARKET, *parts, *(a == b for a, b in terms.items())], budget)
        yield CheckResult(SANITY, name, Outcome.YES if met else Outcome.NO, time.perf_counter() - began)
