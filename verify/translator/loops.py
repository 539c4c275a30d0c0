"""Loops over a tier, a set or a side. All their turns are taken at once, on one arbitrary agent."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import z3
from z3 import And, If, Implies

from verify.translator.contracts import members
from verify.translator.paths import RAISED, Check, Path, explore
from verify.translator.values import Field, Unsupported, Value, mapped
from verify.translator.vocabulary import Formula, Term, every


class Turn(NamedTuple):
    """One way through the body."""

    condition: Formula
    outcome: Value
    is_outside: bool
    """The item was None, and not the arbitrary agent's."""
    path: Path


def for_each(
    path: Path, collection: Value, body: Callable[[Value, Path], Value], *, may_write: bool
) -> tuple[Term, list[Turn]]:
    """The arbitrary agent, and the turns. What they need and what they change is added to `path`.

    This is what Python does only if no turn can tell that another has been taken. So of a field that the
    body writes, a turn may touch only the cells of its own agent.
    """
    known, line = len(path.accesses), path.line
    found = members(path, collection)
    x, accesses = path.fresh(found.variable.sort()), list(path.accesses[known:])
    turns: list[Turn] = []
    checks: list[Check] = []
    cases = mapped(found.cases, lambda term: z3.substitute(term, (found.variable, x)))
    for condition, item in (*cases, (found.outside, None)):
        if z3.is_false(z3.simplify(condition)):
            continue
        start = replace(path, for_each=True, conditions=(condition,), accesses=(), lines=())
        for way, outcome in explore(start, partial(body, item)):
            checks += way.checks
            accesses += way.accesses
            path.lines += way.lines
            if outcome is not RAISED:
                turns.append(Turn(And(way.conditions), outcome, condition is found.outside, way))
    for check in checks:
        path.require(check.what, every(x, Implies(And(check.path.conditions), check.goal)), check.line)
    for name in dict.fromkeys(access.name for access in accesses if access.written):
        touched = [access.agents for access in accesses if access.name == name]
        own = [n for n in range(len(touched[0])) if all(index[n].eq(x) for index in touched)]
        if not may_write:
            raise Unsupported(f"a comprehension that changes `{name}`", line)
        if not own:
            raise Unsupported(f"a loop whose turns may depend on each other through `{name}`", line)
        old = new = path.state[name]
        for turn in turns:
            if turn.path.state[name] is not old:
                own_turn = (x, old.variables[own[0]])
                taken, term = (
                    z3.substitute(t, own_turn) for t in (turn.condition, turn.path.state[name].term)
                )
                new = Field(old.variables, If(taken, term, new.term))
        path.put(name, new)
    path.accesses, path.line = (*path.accesses[:known], *accesses), line
    return x, turns
