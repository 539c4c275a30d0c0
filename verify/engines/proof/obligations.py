"""The proof as named obligations, and which of them each claim rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import z3
from z3 import And, Implies, Not, Or

from verify.claims.catalog import Claim, Over, Rivals
from verify.claims.marks import Mark
from verify.claims.premises import CONSISTENT, STRONG
from verify.engines.proof import finite_sets as sets
from verify.engines.proof import lower_bound
from verify.engines.proof.finite_sets import FiniteSet
from verify.engines.proof.invariants import ECONOMY, MECHANICS, OPTIMALITY, Invariant
from verify.engines.proof.model import (
    AT_REST,
    FINISHED,
    INITIAL,
    NEXT_INTERVIEWS,
    NOTHING_DUE,
    Flaw,
    Transition,
    transitions,
)
from verify.engines.proof.orders import FORMULAS, RESPECTS_TIERS
from verify.engines.proof.vocabulary import (
    ANY_STABLE,
    MARKET,
    Assignment,
    Formula,
    School,
    after,
    any_school,
    c,
    capacity,
    d,
    every,
    in_omega,
    is_stable,
    list_length,
    now,
    s,
    schools,
    some,
    stage,
    students,
    the_school,
    the_student,
)


@dataclass(frozen=True)
class Obligation:
    """`goal` must follow from `given`, in every market."""

    group: str
    name: str
    given: tuple[Formula, ...]
    goal: Formula

    @property
    def negation(self) -> list[Formula]:
        """Assertions that have no model exactly if the obligation is met."""
        return [MARKET, *self.given, Not(self.goal)]


def _seated(matching: Assignment, school: Any = the_school) -> FiniteSet:
    return FiniteSet(lambda student: matching.has(student, school), matching.load(school))


_HELD, _STABLE = _seated(now.matching), _seated(ANY_STABLE)
_LISTED = FiniteSet(lambda student: schools.lists(the_school, student), list_length(the_school))
_MECHANICS = tuple(invariant(now) for invariant in MECHANICS)
FOR_OPTIMALITY = (
    is_stable(ANY_STABLE),
    sets.exchange(_HELD, _STABLE),
    every(c, sets.empty(_seated(ANY_STABLE, c))),
)
FOR_ECONOMY = (RESPECTS_TIERS, sets.subset(_HELD, _LISTED), sets.exchange(_HELD, _LISTED))

STABLE_RESULT = is_stable(now.matching)
BEST_RESULT = every(
    s, c, Implies(ANY_STABLE.has(s, c), some(d, And(now.held(s, d), Not(students.prefers(s, c, d)))))
)
CAUTIOUS_RESULT = every(s, c, Implies(now.held(s, c), now.interviewed(s, c)))
OMEGA_RESULT = now.interviewed(the_student, the_school) == in_omega(now.matching, the_student, the_school)


def _induction(
    group: str, invariants: Sequence[Invariant], context: Sequence[Formula], steps: Sequence[Transition]
) -> Iterator[Obligation]:
    assumed = dict.fromkeys((*MECHANICS, *invariants))
    for invariant in invariants:
        name = invariant.__name__.replace("_", "-")
        yield Obligation(group, f"{name} holds at first", (*context, INITIAL), invariant(now))
        for step in steps:
            given = (*context, *(other(now) for other in assumed), step.guard, step.effect)
            yield Obligation(group, f"{step.kind} keeps {name}", given, invariant(after))


def _loads(steps: Sequence[Transition]) -> Iterator[Obligation]:
    """`load` may be used as the size of a set only because it is one."""
    size, school = z3.Int("size"), any_school
    before = _seated(now.matching, school)
    first = FiniteSet(before.has, size)
    yield Obligation(
        "mechanics", "load counts the held at first", (INITIAL, sets.empty(first)), size == before.size
    )
    later = FiniteSet(_seated(after.matching, school).has, size)
    facts = [
        fact
        for a, b in ((before, later), (later, before))
        for fact in (sets.subset(a, b), sets.one_more(a, b, the_student))
    ]
    for step in steps:
        given = (*_MECHANICS, step.guard, step.effect, *facts)
        yield Obligation(
            "mechanics", f"{step.kind} keeps load the count of the held", given, size == after.load(school)
        )


def _termination(steps: Sequence[Transition]) -> Iterator[Obligation]:
    me, here = the_student, the_school
    no_step_back = And(
        every(s, And(Implies(now.started(s), after.started(s)), now.tiers_taken(s) <= after.tiers_taken(s))),
        every(s, Implies(now.unmatched(s), after.unmatched(s))),
        every(s, c, Implies(now.applied(s, c), after.applied(s, c))),
    )
    advance = {
        "start": ("no student starts twice", And(Not(now.started(me)), after.started(me))),
        "tier": (
            "no pair is interviewed twice",
            And(
                every(s, c, Implies(NEXT_INTERVIEWS, Not(now.interviewed(s, c)))),
                now.tiers_taken(me) <= students.outside_tier(me),
                now.tiers_taken(me) < after.tiers_taken(me),
            ),
        ),
        "unmatched": ("no student gives up twice", And(Not(now.unmatched(me)), after.unmatched(me))),
        "apply": ("no pair applies twice", And(Not(now.applied(me, here)), after.applied(me, here))),
        "reject": ("an application causes one rejection at most", every(c, after.load(c) <= capacity(c))),
        "strike": ("an application causes one strike at most", every(c, Not(after.due(c)))),
    }
    for step in steps:
        name, goal = advance[step.kind]
        yield Obligation("termination", name, (*_MECHANICS, step.guard, step.effect), And(no_step_back, goal))
    guard = {step.kind: step.guard for step in steps}
    waiting = FiniteSet(lambda student: Not(now.started(student)))
    shortlist = FiniteSet(lambda school: now.shortlisted(me, school), sort=School)
    cases = {
        "a school that is due can act": (
            (
                now.due(here),
                sets.empty(_HELD),
                sets.least(_HELD, lambda student: 0 - schools.rank(here, student)),
            ),
            some(me, Or(guard["reject"], guard["strike"])),
        ),
        "an active student can act": (
            (NOTHING_DUE, now.active(me), sets.least(shortlist, lambda school: students.rank(me, school))),
            Or(guard["tier"], guard["unmatched"], some(here, guard["apply"])),
        ),
        "at rest, a student starts or LDA is finished": (
            (AT_REST, sets.least(waiting, stage)),
            Or(FINISHED, some(me, guard["start"])),
        ),
    }
    for name, (case, goal) in cases.items():
        yield Obligation("termination", name, (*_MECHANICS, *case), goal)


@cache
def obligations(flaw: Flaw | None = None) -> Sequence[Obligation]:
    """Every obligation of the proof, for LDA or for a flawed model of it."""
    steps, end = transitions(flaw), (*_MECHANICS, FINISHED)
    premises = FORMULAS | ({STRONG: FORMULAS[CONSISTENT]} if flaw is Flaw.PAPER_ORDER else {})
    optimal = (*end, is_stable(ANY_STABLE), *(invariant(now) for invariant in OPTIMALITY))
    economical = (*end, *FOR_ECONOMY, *(invariant(now) for invariant in ECONOMY))
    return [
        *_induction("mechanics", MECHANICS, (), steps),
        *_loads(steps),
        *_termination(steps),
        *_induction("optimality", OPTIMALITY, FOR_OPTIMALITY, steps),
        Obligation("optimality", "the result is stable", end, STABLE_RESULT),
        Obligation("optimality", "no student does better in any stable matching", optimal, BEST_RESULT),
        Obligation("caution", "every matched pair has interviewed", end, CAUTIOUS_RESULT),
        *_induction("economy", ECONOMY, FOR_ECONOMY, steps),
        Obligation("economy", "the interviews are exactly Ω", economical, OMEGA_RESULT),
        *(
            Obligation("lower bound", name, (lower_bound.SUPPOSITION,), goal)
            for name, goal in lower_bound.STEPS.items()
        ),
        *(
            Obligation(premise.name, "its order respects the tiers", (formula,), RESPECTS_TIERS)
            for premise, formula in premises.items()
        ),
    ]


def groups_for(claim: Claim) -> set[str] | None:
    """The groups of obligations that together prove the claim; None if it is of a kind that they cannot."""
    if claim.over is not Over.EVERY_SEQUENCE or claim.rivals is Rivals.SOUND:
        return None
    groups = {"mechanics", "termination"}
    if Mark.NOT_OPTIMAL in claim.forbids:
        groups.add("optimality")
    if Mark.UNINTERVIEWED in claim.forbids:
        groups.add("caution")
    if claim.suspicious & Mark.NOT_OMEGA:
        if claim.premise not in FORMULAS:
            return None
        groups |= {"optimality", "economy", "lower bound", claim.premise.name}
    return groups
