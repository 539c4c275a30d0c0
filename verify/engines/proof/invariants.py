"""What stays true from step to step. Each invariant is a function of the state that it speaks of."""

from collections.abc import Callable
from typing import TypeAlias

from z3 import And, Implies, Not, Or

from verify.engines.proof.vocabulary import (
    ANY_STABLE,
    Formula,
    State,
    c,
    capacity,
    contested,
    d,
    every,
    s,
    schools,
    some,
    stage,
    students,
    t,
    u,
)

Invariant: TypeAlias = Callable[[State], Formula]


def one_place(x: State) -> Formula:
    """A student who has started is active, unmatched, or held by one school. One is active at most."""
    return And(
        every(s, t, Implies(And(x.active(s), x.active(t)), s == t)),
        every(s, c, d, Implies(And(x.held(s, c), x.held(s, d)), c == d)),
        every(s, c, Implies(x.held(s, c), Not(Or(x.active(s), x.unmatched(s))))),
        every(s, Not(And(x.active(s), x.unmatched(s)))),
        every(s, x.started(s) == Or(x.active(s), x.unmatched(s), some(c, x.held(s, c)))),
        every(s, Or(x.started(s), x.tiers_taken(s) == 0)),
    )


def within_capacity(x: State) -> Formula:
    """Only a school that is about to reject is over capacity, and by one."""
    over = And(x.load(c) == capacity(c) + 1, every(s, Not(x.active(s))))
    return And(
        every(c, d, Implies(And(x.due(c), x.due(d)), c == d)),
        every(c, And(x.load(c) >= 0, Or(x.due(c), x.load(c) <= capacity(c)))),
        every(c, Implies(x.due(c), And(capacity(c) > 0, Or(x.load(c) == capacity(c), over)))),
    )


def tiers_in_turn(x: State) -> Formula:
    """A student has interviewed within the tiers it took, and there every school that is not struck."""
    reached, open_to = students.tier(s, c) < x.tiers_taken(s), And(schools.lists(c, s), capacity(c) > 0)
    return And(
        every(s, And(x.tiers_taken(s) >= 0, x.tiers_taken(s) <= students.outside_tier(s) + 1)),
        every(s, x.outside_shortlisted(s) == (x.tiers_taken(s) > students.outside_tier(s))),
        every(s, c, Implies(x.interviewed(s, c), And(reached, open_to))),
        every(s, c, Or(x.struck(s, c), And(open_to, Implies(reached, x.interviewed(s, c))))),
    )


def shortlist_exact(x: State) -> Formula:
    """The shortlist has the interviewed schools that accept the student and are not struck, in one tier."""
    return And(
        every(
            s, c, x.shortlisted(s, c) == And(x.interviewed(s, c), schools.accepts(c, s), Not(x.struck(s, c)))
        ),
        every(s, c, Implies(x.shortlisted(s, c), students.tier(s, c) + 1 == x.tiers_taken(s))),
    )


def top_of_shortlist(x: State) -> Formula:
    """A student who is held, or unmatched, has the top of its shortlist."""
    return And(
        every(s, c, Implies(x.held(s, c), And(x.shortlisted(s, c), x.applied(s, c), students.accepts(s, c)))),
        every(s, c, d, Implies(And(x.held(s, c), x.shortlisted(s, d)), Not(students.prefers(s, d, c)))),
        every(s, Implies(x.unmatched(s), x.outside_shortlisted(s))),
        every(s, c, Implies(And(x.unmatched(s), x.shortlisted(s, c)), Not(students.accepts(s, c)))),
    )


def struck_with_cause(x: State) -> Formula:
    """A school that step 4 struck is full of better students, but for one whom it is about to reject."""
    by_step_4 = And(x.struck(s, c), schools.lists(c, s), capacity(c) > 0)
    not_better = And(by_step_4, x.held(t, c), Not(schools.prefers(c, t, s)))
    return And(
        every(s, c, Implies(by_step_4, x.load(c) >= capacity(c))),
        every(s, t, c, Implies(not_better, x.load(c) > capacity(c))),
        every(s, t, u, c, Implies(And(not_better, x.held(u, c)), Not(schools.prefers(c, t, u)))),
    )


def rejected_is_struck(x: State) -> Formula:
    """A school that rejected a student is struck for it, or is about to be."""
    pending = And(x.applied(s, c), Not(x.held(s, c)), Not(x.struck(s, c)))
    return And(
        every(s, c, Implies(pending, And(x.due(c), x.load(c) == capacity(c), x.interviewed(s, c)))),
        every(s, t, c, Implies(And(pending, x.held(t, c)), schools.prefers(c, t, s))),
    )


def stable_school_not_struck(x: State) -> Formula:
    """No student's school in a stable matching is ever struck from its tiers."""
    return every(s, c, Implies(ANY_STABLE.has(s, c), Not(x.struck(s, c))))


def _bounds(x: State, student: Formula, others: Formula) -> Formula:
    """c holds `student`, and no s for whom `others` is true is in a lower tier."""
    return And(x.held(student, c), every(s, Implies(others, schools.tier(c, s) <= schools.tier(c, student))))


def lower_tiers_struck(x: State) -> Formula:
    """A full school is struck for every tier below its worst student, and unseen only by such tiers."""
    at_rest = And(capacity(c) > 0, x.load(c) >= capacity(c), Not(x.due(c)))
    unseen = And(x.struck(s, c), Not(x.interviewed(s, c)))
    return And(
        every(c, Implies(at_rest, some(t, _bounds(x, t, Not(x.struck(s, c)))))),
        every(s, t, c, Implies(And(unseen, Not(x.struck(t, c))), schools.tier(c, t) < schools.tier(c, s))),
    )


def earlier_stages_final(x: State) -> Formula:
    """Whoever may still apply to a contested school belongs to the current stage.

    This is the step that the published proof of Theorem 2 takes for granted.
    """
    current = every(t, Implies(x.started(t), stage(t) <= stage(s)))
    may_apply = And(x.active(s), contested(c), schools.lists(c, s), Not(x.applied(s, c)))
    return And(
        every(s, t, Implies(And(x.started(t), Not(x.started(s))), stage(t) <= stage(s))),
        every(s, c, Implies(may_apply, current)),
        every(c, Implies(And(contested(c), x.load(c) > capacity(c)), some(s, And(x.held(s, c), current)))),
    )


def no_interview_wasted(x: State) -> Formula:
    """Whoever interviewed a contested school is in no lower tier than the worst student it will keep."""
    one, another = (_bounds(x, student, x.interviewed(s, c)) for student in (t, u))
    return And(
        every(c, Implies(And(contested(c), x.load(c) == capacity(c)), some(t, one))),
        every(c, Implies(And(contested(c), x.load(c) > capacity(c)), some(t, u, And(t != u, one, another)))),
    )


MECHANICS: tuple[Invariant, ...] = (
    one_place,
    within_capacity,
    tiers_in_turn,
    shortlist_exact,
    top_of_shortlist,
    struck_with_cause,
    rejected_is_struck,
)
"""True in any market and order."""
OPTIMALITY: tuple[Invariant, ...] = (stable_school_not_struck,)
"""True as well if `ANY_STABLE` is stable."""
ECONOMY: tuple[Invariant, ...] = (lower_tiers_struck, earlier_stages_final, no_interview_wasted)
"""True as well if the order respects the tiers."""
