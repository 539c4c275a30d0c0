"""What is proved of rings, for any numbers of students, schools and seats. docs/degree.md has it in prose.

The students' tiers are those that `defeats.py` builds from a ring. A student serves at one school, as the
source of its link or as a filler. To trust a `proved`, read this page: the solver proves each of its steps,
and the manual puts them together.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import z3
from z3 import And, If, Implies, Not, Or

from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes.lemmas import seated
from verify.proof.all_sizes.lower_bound import Tastes
from verify.proof.all_sizes.obligations import Obligation
from verify.proof.all_sizes.small_worlds import World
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
after, before = (z3.Function(name, Student, Student) for name in ("after", "before"))
own, source = z3.Function("own", Student, School), z3.Function("source", School, Student)
stayer, anyone = z3.Consts("stayer anyone", Student)


def _coveted(student: Term) -> Term:
    """The school at which a student of the ring is the target. A filler covets its own."""
    return If(on_ring(student), own(before(student)), own(student))


def _is_ring_school(school: Term) -> Formula:
    return And(on_ring(source(school)), own(source(school)) == school)


OWN = Assignment(lambda x, y: And(serves(x), own(x) == y), z3.Function("own_load", School, INT))
COVETED = Assignment(lambda x, y: And(serves(x), _coveted(x) == y), z3.Function("coveted_load", School, INT))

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
_listed = If(COVETED.has(s, c), 0, If(OWN.has(s, c), If(wavers(s), 0, 1), 3))
STUDENT_SIDE = And(
    for_all(s, Implies(wavers(s), on_ring(s))),
    wavers(stayer),
    for_all(s, students.tier(s, None) == 2),
    for_all(s, c, students.tier(s, c) == _listed),
)
GIVEN = (RING, STRICT, STUDENT_SIDE)


@dataclass(frozen=True)
class _Broken(Tastes):
    """The truth that breaks each tie by `place` first."""

    place: Callable[[Term, Any], Term]

    def prefers(self, agent: Any, first: Any, second: Any) -> Formula:
        known = FALSE
        for key in (self.side.rank, self.place, self.side.tier):
            one, other = key(agent, first), key(agent, second)
            known = Or(one < other, And(one == other, known))
        return known


def _students(stays: Callable[[Term], Formula]) -> _Broken:
    return _Broken(students, lambda x, y: 1 if y is None else If(OWN.has(x, y) == stays(x), z3.IntVal(0), 1))


_SCHOOLS = _Broken(schools, lambda y, x: 2 if x is None else If(OWN.has(x, y), z3.IntVal(0), 1))
_ALL_COVET, _ONE_STAYS = _students(lambda _: FALSE), _students(lambda student: student == stayer)


def _is_key(student: Term, school: Term) -> Formula:
    """The interview that shows whether the stayer would rather stay."""
    return And(student == stayer, school == _coveted(stayer))


def _is_held(student: Term, school: Term) -> Formula:
    return Or(in_omega(OWN, student, school), _is_key(student, school))


_SAME_ANSWERS = And(
    _ONE_STAYS.agrees(students, s, c, d, lambda school: _is_held(s, school)),
    _SCHOOLS.agrees(schools, c, s, t, lambda student: _is_held(student, c)),
)
_KNOWN = And(
    students.prefers(stayer, own(stayer), _coveted(stayer)),
    for_all(
        s, c, Implies(OWN.has(s, c), And(schools.accepts(c, s), schools.prefers(c, s, after(source(c)))))
    ),
)
_STAYS_OR_IS_PUSHED = for_all(
    s,
    Implies(
        And(serves(s), Or(Not(on_ring(s)), s == stayer, Not(M.has(s, _coveted(s))))),
        M.has(s, own(s)),
    ),
)
_ANY_STABLE = (_KNOWN, is_stable(M))
_HOME = own(anyone)

_STEPS: dict[str, tuple[tuple[Formula, ...], Formula]] = {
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
        (*_ANY_STABLE, for_all(c, sets.exchange(seated(M, c), seated(OWN, c)))),
        _STAYS_OR_IS_PUSHED,
    ),
    "and if a student of the ring has its own, so has the next": (
        (*_ANY_STABLE, _STAYS_OR_IS_PUSHED, sets.exchange(seated(OWN, _HOME), seated(M, _HOME))),
        Implies(And(on_ring(anyone), M.has(anyone, _HOME)), M.has(after(anyone), own(after(anyone)))),
    ),
}
OBLIGATIONS = [
    Obligation(RINGS, name, name, (*GIVEN, *given), goal) for name, (given, goal) in _STEPS.items()
]
GROUPS_BY_CLAIM = {"degree-1": {RINGS}, "degree-2": {RINGS, "lower bound"}}
"""The groups that each claim rests on. The first takes one waverer, and the second two."""


def sanity_checks(budget: Budget) -> Iterator[CheckResult]:
    """That the proof is not vacuous, and that it needs the strict link: each has a model of 3×2."""
    assumed = [part for given, _ in _STEPS.values() for part in given]
    in_vain = [RING, STUDENT_SIDE, in_omega(OWN, stayer, _coveted(stayer))]
    for name, parts in {
        "the hypotheses of rings can be met": [*GIVEN, *assumed, wavers(after(stayer)), is_stable(OWN)],
        "if the stayer's link is not strict, its interview can be in Ω": in_vain,
    }.items():
        began = time.perf_counter()
        world = World((3, 2), None, exact=False)
        (first, second, filler), (x, y) = world.agents(Student).values(), world.agents(School).values()
        terms = {stayer: first, anyone: second, own(first): x, own(filler): x, own(second): y}
        terms |= {
            step(one): other for step in (after, before) for one, other in permutations((first, second))
        }
        terms |= {source(x): first, source(y): second, capacity(x): 2, capacity(y): 1}
        terms |= {M.load(x): 2, M.load(y): 1, serves(filler): True, on_ring(filler): False}
        met = world.has_model([MARKET, *parts, *(a == b for a, b in terms.items())], budget)
        yield CheckResult(SANITY, name, Outcome.YES if met else Outcome.NO, time.perf_counter() - began)
