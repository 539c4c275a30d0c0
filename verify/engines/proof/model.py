"""Mechanism 1 as a transition system. Each transition is one kind of `Step` that the real LDA reports."""

from dataclasses import dataclass
from enum import StrEnum

from z3 import And, If, Implies, Not, Or

from verify.engines.proof.vocabulary import (
    ARGUMENTS,
    Formula,
    after,
    c,
    capacity,
    d,
    every,
    now,
    s,
    schools,
    stage,
    students,
    t,
    the_school,
    the_student,
)


class Flaw(StrEnum):
    """Deliberate errors, each of which must make some obligation fail."""

    BEST_REJECTED = "the best student is rejected"
    TIES_STRUCK = "step 4 strikes ties too"
    PAPER_ORDER = "the paper's premise and order stand in for the strong ones"


@dataclass(frozen=True)
class Transition:
    """`effect` defines the whole of `after` from `now`. Both speak of `the_student` and `the_school`."""

    kind: str
    guard: Formula
    effect: Formula


def _transition(kind: str, guard: Formula, **changes: Formula) -> Transition:
    equations = [
        every(
            *variables, getattr(after, name)(*variables) == changes.get(name, getattr(now, name)(*variables))
        )
        for name, variables in ARGUMENTS.items()
    ]
    return Transition(kind, guard, And(equations))


INITIAL = And(
    every(s, Not(Or(now.started(s), now.active(s), now.unmatched(s), now.outside_shortlisted(s)))),
    every(s, now.tiers_taken(s) == 0),
    every(s, c, Not(Or(now.interviewed(s, c), now.shortlisted(s, c), now.held(s, c), now.applied(s, c)))),
    every(s, c, now.struck(s, c) == Or(Not(schools.lists(c, s)), capacity(c) == 0)),
    every(c, And(now.load(c) == 0, Not(now.due(c)))),
)

NOTHING_DUE = every(c, Not(now.due(c)))
AT_REST = And(NOTHING_DUE, every(s, Not(now.active(s))))
FINISHED = And(AT_REST, every(s, now.started(s)))

NEXT_INTERVIEWS = And(s == the_student, students.tier(s, c) == now.tiers_taken(s), Not(now.struck(s, c)))
"""The pairs (s, c) that step 1 interviews."""


def transitions(flaw: Flaw | None = None) -> list[Transition]:
    """The steps of LDA, or of LDA with a flaw."""
    me, here = the_student, the_school
    mine, this_pair = s == me, And(s == me, c == here)
    my_turn = And(NOTHING_DUE, now.active(me))

    def beats_shortlist(rank: Formula) -> Formula:
        return every(d, Implies(now.shortlisted(me, d), rank <= students.rank(me, d)))

    worst_held = And(
        now.held(me, here), every(t, Implies(now.held(t, here), Not(schools.prefers(here, me, t))))
    )
    best_held = And(
        now.held(me, here), every(t, Implies(now.held(t, here), Not(schools.prefers(here, t, me))))
    )
    lower_tier = schools.tier(c, s) > schools.tier(c, me)
    if flaw is Flaw.TIES_STRUCK:
        lower_tier = And(schools.tier(c, s) >= schools.tier(c, me), Not(now.held(s, c)))
    known_worse = And(c == here, Or(lower_tier, And(now.interviewed(s, c), schools.prefers(c, me, s))))

    return [
        _transition(
            "start",
            And(AT_REST, Not(now.started(me)), every(t, Or(now.started(t), stage(me) <= stage(t)))),
            started=Or(now.started(s), mine),
            active=mine,
        ),
        _transition(
            "tier",
            And(my_turn, Not(now.outside_shortlisted(me)), every(d, Not(now.shortlisted(me, d)))),
            tiers_taken=now.tiers_taken(s) + If(mine, 1, 0),
            interviewed=Or(now.interviewed(s, c), NEXT_INTERVIEWS),
            shortlisted=Or(now.shortlisted(s, c), And(NEXT_INTERVIEWS, schools.accepts(c, s))),
            outside_shortlisted=Or(
                now.outside_shortlisted(s), And(mine, students.outside_tier(s) == now.tiers_taken(s))
            ),
        ),
        _transition(
            "unmatched",
            And(my_turn, now.outside_shortlisted(me), beats_shortlist(students.outside_rank(me))),
            unmatched=Or(now.unmatched(s), mine),
            active=False,
        ),
        _transition(
            "apply",
            And(
                my_turn,
                now.shortlisted(me, here),
                beats_shortlist(students.rank(me, here)),
                Implies(now.outside_shortlisted(me), students.accepts(me, here)),
            ),
            held=Or(now.held(s, c), this_pair),
            applied=Or(now.applied(s, c), this_pair),
            load=now.load(c) + If(c == here, 1, 0),
            due=And(c == here, now.load(c) + 1 >= capacity(c)),
            active=False,
        ),
        _transition(
            "reject",
            And(
                now.due(here),
                now.load(here) > capacity(here),
                best_held if flaw is Flaw.BEST_REJECTED else worst_held,
            ),
            held=And(now.held(s, c), Not(this_pair)),
            load=now.load(c) - If(c == here, 1, 0),
            active=mine,
        ),
        _transition(
            "strike",
            And(now.due(here), now.load(here) == capacity(here), worst_held),
            struck=Or(now.struck(s, c), known_worse),
            shortlisted=And(now.shortlisted(s, c), Not(known_worse)),
            due=False,
        ),
    ]
