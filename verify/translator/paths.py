"""One way through the code, with what it assumes, needs and changes; and all the ways, by running again."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple, NoReturn, TypeAlias

import z3
from z3 import And, If, Not

from verify.translator.values import Field, Report, Unsupported, Value, described, is_of
from verify.translator.vocabulary import FALSE, Formula, Term

State: TypeAlias = Mapping[str, Field]

MOST_PATHS = 100
RAISED = object()
"""The outcome of a path that ends in an exception."""


class _Raises(Exception):
    pass


class Access(NamedTuple):
    """A field was read or written for these agents."""

    name: str
    agents: tuple[Term, ...]
    written: bool
    line: int


class Check(NamedTuple):
    """Unless `goal` is true once `path` has been taken, the code raises or breaks a contract."""

    what: str
    goal: Formula
    line: int
    path: "Path"


@dataclass
class Shared:
    """What all paths have in common."""

    attributes: dict[str, Value] = field(default_factory=dict)
    """Of the one object that the mechanism makes."""
    uncounted: set[str] = field(default_factory=set)
    """The sets that change by many members at once, so that their size is not followed."""
    serial: Iterator[int] = field(default_factory=count)


@dataclass
class Path:
    """Every tuple here is in the order of execution."""

    shared: Shared
    state: State
    setting_up: bool = False
    """Before the first loop of `play`."""
    for_each: bool = False
    """Inside a loop whose turns are all taken at once."""
    conditions: tuple[Formula, ...] = ()
    needs: tuple[Formula, ...] = ()
    choices: tuple[Term, ...] = ()
    definitions: tuple[Formula, ...] = ()
    """For each of the `choices`, the condition that only it meets."""
    checks: tuple[Check, ...] = ()
    accesses: tuple[Access, ...] = ()
    yields: tuple[Report | None, ...] = ()
    """None stands for interviews."""
    lines: tuple[int, ...] = ()
    line: int = 0
    forced: tuple[bool, ...] = ()
    decisions: tuple[bool, ...] = ()

    def fresh(self, sort: Any, hint: str = "x") -> Term:
        """A constant that nothing else is called."""
        return z3.Const(f"{hint}{next(self.shared.serial)}", sort)

    def branch(self, condition: Formula) -> bool:
        """Go one way. `explore` comes back for the other."""
        if z3.is_true(plain := z3.simplify(condition)) or z3.is_false(plain):
            return bool(z3.is_true(plain))
        taken = self.forced[len(self.decisions)] if len(self.decisions) < len(self.forced) else True
        self.decisions += (taken,)
        self.conditions += (condition if taken else Not(condition),)
        return taken

    def require(self, what: str, goal: Formula, line: int = 0) -> None:
        """What follows describes the code only where `goal` is true, so the proof must show that it is."""
        if z3.is_true(z3.simplify(goal)):
            return
        if len(self.decisions) >= len(self.forced):  # Else an earlier path has this very check.
            self.checks += (Check(what, goal, line or self.line, replace(self)),)
        self.needs += (goal,)

    def fail(self, what: str) -> NoReturn:
        """The code raises here, so the proof must show that this path is never taken."""
        self.require(what, FALSE)
        raise _Raises

    def choose(self, sort: Any, hint: str, condition: Callable[[Term], Formula]) -> Term:
        """The agent that meets `condition`. The caller has made sure that exactly one does."""
        if self.for_each:
            raise Unsupported(f"asking for the {hint} member in each turn of a loop")
        chosen = self.fresh(sort, hint)
        self.choices += (chosen,)
        self.definitions += (condition(chosen),)
        self.conditions += self.definitions[-1:]
        return chosen

    def read(self, name: str, *index: Term) -> Term:
        """One cell of a field."""
        self.accesses += (Access(name, index, False, self.line),)
        return self.state[name](*index)

    def write(self, name: str, index: tuple[Term, ...], value: Value, *, each: Term = None) -> None:
        """Set one cell of a field or, if the index has the variable `each`, one for each of its values."""
        old = self.state[name]
        if not is_of(value, old.term.sort()):
            raise Unsupported(f"storing {described(value)} in `{name}`")
        self.accesses += (Access(name, index, True, self.line),)
        here = []
        for variable, agent in zip(old.variables, index, strict=True):
            if each is not None and agent.eq(each):
                value = z3.substitute(value, (each, variable))
            else:
                here.append(variable == agent)
        self.put(name, Field(old.variables, If(And(here), value, old.term) if here else value))

    def put(self, name: str, whole: Field) -> None:
        """Set a whole field."""
        self.state = {**self.state, name: whole}


def explore(start: Path, run: Callable[[Path], Value]) -> Iterator[tuple[Path, Value]]:
    """Each way in which `run` can go from `start`, with its outcome. Their conditions leave no case out."""
    waiting: list[tuple[bool, ...]] = [()]
    for _ in range(MOST_PATHS):
        path = replace(start, forced=waiting.pop(), decisions=(), checks=())
        try:
            outcome = run(path)
        except _Raises:
            outcome = RAISED
        except Unsupported as error:
            error.line = error.line or path.line
            raise
        waiting += [(*path.decisions[:n], False) for n in range(len(path.forced), len(path.decisions))]
        yield path, outcome
        if not waiting:
            return
    raise Unsupported(f"a step with more than {MOST_PATHS} ways through it", path.line)
