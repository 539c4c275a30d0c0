"""Marks: yes-or-no facts about one run, as bits. Every engine reports its runs in these terms."""

from collections.abc import Collection
from enum import IntFlag

from lda import Matching, Pair, Run, Step


class Mark(IntFlag):
    """Facts about a run that a claim may forbid, or take as a reason to look for a rival."""

    FAULT = 1
    """The policy raised, never stopped, repeated an interview or returned no feasible matching."""
    NOT_OPTIMAL = 2
    """The matching is not the student-optimal one."""
    REAPPLIED = 4
    """A student applied to one school twice."""
    UNINTERVIEWED = 8
    """A matched pair has not interviewed."""
    NOT_OMEGA = 16
    """The interviews are not exactly Ω."""
    INTERVIEWS = 32
    """There was at least one interview."""


# Plain integers: this runs millions of times, and arithmetic on flags is slow.
FAULT, NOT_OPTIMAL, REAPPLIED, UNINTERVIEWED, NOT_OMEGA, INTERVIEWS = (mark.value for mark in Mark)


def marks_of(run: Run, optimal: Matching, lower_bound: Collection[Pair]) -> int:
    """Work out the marks of a finished run, given the student-optimal matching and its Ω."""
    held = set(run.interviews)
    marks = INTERVIEWS if held else 0
    if run.matching != optimal:
        marks |= NOT_OPTIMAL
    if len(held) != len(lower_bound) or not held.issuperset(lower_bound):
        marks |= NOT_OMEGA
    for pair in run.matching.items():
        if pair[1] is not None and pair not in held:
            marks |= UNINTERVIEWED
    applications = [step for step in run.steps if step[0] == "apply" and type(step) is Step]
    if len(applications) > 1 and len(set(applications)) < len(applications):
        marks |= REAPPLIED
    return marks
