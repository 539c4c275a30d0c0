"""One path of a symbolic execution, and the search for all paths.

The interpreter follows a single path. When it meets a condition that could go either way, it calls
`Path.branch`, which picks an answer and adds it to the path condition. `explore` finds the other paths by
running the same code again with other answers, so the interpreter never has to copy itself. The code

    if a:
        if b: ...

is run three times, with the decisions (True, True), (True, False) and (False,). The path conditions are
[a, b], [a, Not(b)] and [Not(a)]. No solver is asked, so a path may be infeasible.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple, NoReturn, TypeAlias

import z3
from z3 import And, If, Not

from verify.translator.refusals import Instead, Unsupported
from verify.translator.values import (
    Collection,
    Entry,
    Field,
    SymbolicStep,
    UntrackedNumber,
    Value,
    describe,
    is_number,
)
from verify.translator.vocabulary import FALSE, INT, Formula, Term, all_inhabited, has_sort

State: TypeAlias = Mapping[str, Field]
"""A symbolic state: each field by its name, such as "self.held" or "interviewed"."""

MAX_PATHS = 100
"""The limit on the paths of one search, and on the transitions of a program. Each branch may double them."""
RAISED = object()
"""The outcome of a path that ends in an exception."""


class _PathRaised(Exception):
    """Ends the execution of a path on which the translated code raises an exception."""


class Access(NamedTuple):
    """One read or write of the field `name`, at the cell of `agents`, or of a whole collection."""

    name: str | Collection
    agents: tuple[Term, ...]
    written: bool
    line: int


class Check(NamedTuple):
    """A fact that the proof must show, since otherwise the code raises or breaks a contract.

    `goal` must follow from the conditions of `path`, a copy of the path as it was at `line`. `description`
    states the goal in words.
    """

    description: str
    goal: Formula
    line: int
    path: "Path"


@dataclass
class Shared:
    """The data that all paths of one translation share."""

    attributes: dict[str, Value] = field(default_factory=dict)
    """The attributes of `self`, the one object that the mechanism creates. "__class__" has its class."""
    untracked: dict[str, UntrackedNumber] = field(default_factory=dict)
    """The fields of numbers that no formula describes, and which the state therefore leaves out."""
    serial_numbers: Iterator[int] = field(default_factory=count)
    """The suffixes that keep the names of fresh constants apart."""


@dataclass
class Path:
    """One path through the code, as far as it has been executed. Every tuple is in the order of execution.

    The tuples and the state are replaced and never changed in place, so a shallow copy is a snapshot.
    """

    shared: Shared
    state: State
    entries: Mapping[Collection, tuple[Entry, ...]] = field(default_factory=dict)
    """What each list and dictionary holds."""
    in_setup: bool = False
    """Whether this is the path from the call of the mechanism to its first loop."""
    in_parallel_loop: bool = False
    """Whether this path is a turn of a loop over agents, whose turns are all taken at once (see `loops`)."""
    conditions: tuple[Formula, ...] = ()
    """The path condition: the path is taken exactly if all of these hold."""
    required: tuple[Formula, ...] = ()
    """The goals of all checks on the way, including those that an earlier path has recorded."""
    choices: tuple[Term, ...] = ()
    """The constants for agents that the code has picked, such as the best member of a set."""
    choice_conditions: tuple[Formula, ...] = ()
    """For each of the `choices`, the condition that only that agent meets."""
    checks: tuple[Check, ...] = ()
    """The checks that this path is the first to reach."""
    accesses: tuple[Access, ...] = ()
    yields: tuple[SymbolicStep | None, ...] = ()
    """What the code has yielded: a `Step`, or None for a request for interviews."""
    lines: tuple[int, ...] = ()
    """The lines of the statements that have run."""
    line: int = 0
    """The line that is running."""
    prefix: tuple[bool, ...] = ()
    """The decisions that `explore` prescribes for the first branches."""
    decisions: tuple[bool, ...] = ()
    """Which way each branch has gone."""

    def fresh(self, sort: Any, hint: str = "x") -> Term:
        """Return a z3 constant with a name that has not been used yet."""
        return z3.Const(f"{hint}{next(self.shared.serial_numbers)}", sort)

    def branch(self, condition: Formula) -> bool:
        """Decide whether `condition` holds on this path, and add the decision to the path condition.

        Past the prescribed prefix the answer is True, and `explore` comes back for False.
        """
        simplified = z3.simplify(condition)
        if z3.is_true(simplified) or z3.is_false(simplified):
            return bool(z3.is_true(simplified))
        taken = self.prefix[len(self.decisions)] if len(self.decisions) < len(self.prefix) else True
        self.decisions += (taken,)
        self.conditions += (condition if taken else Not(condition),)
        return taken

    def require(self, description: str, goal: Formula, line: int = 0) -> None:
        """Record a check that `goal` holds here. The rest of the path describes the code only if it does."""
        if z3.is_true(z3.simplify(goal)):
            return
        if len(self.decisions) >= len(self.prefix):  # Within the prefix, an earlier path has this check.
            self.checks += (Check(description, goal, line or self.line, replace(self)),)
        self.required += (goal,)

    def fail(self, description: str) -> NoReturn:
        """End the path because the code raises here, with a check that the path is never taken."""
        self.require(description, FALSE)
        raise _PathRaised

    def choose(self, sort: Any, hint: str, condition: Callable[[Term], Formula]) -> Term:
        """Name the agent that meets `condition`. The caller ensures that exactly one does."""
        if self.in_parallel_loop:
            raise Unsupported(f"asking for the {hint} member in each turn of a loop", Instead.TURNS)
        chosen = self.fresh(sort, hint)
        self.choices += (chosen,)
        self.choice_conditions += (condition(chosen),)
        self.conditions += (self.choice_conditions[-1], all_inhabited([chosen]))
        return chosen

    def read(self, name: str, *index: Term) -> Term:
        """Return one cell of a field, and record the access."""
        if name in self.shared.untracked:
            return self.shared.untracked[name]
        self.accesses += (Access(name, index, False, self.line),)
        return self.state[name](*index)

    def write(self, name: str, index: tuple[Term, ...], value: Value, *, each: Term = None) -> None:
        """Set one cell of a field, and record the access.

        If `index` contains the constant `each`, set a whole row instead: the cell of every agent in that
        place, to `value` with that agent for `each`.
        """
        if isinstance(value, UntrackedNumber) and name in self.state and has_sort(self.state[name].term, INT):
            self.shared.untracked.setdefault(name, value)
        if name in self.shared.untracked and is_number(value):
            return
        old = self.state.get(name)
        if old is None or not has_sort(value, old.term.sort()):
            raise Unsupported(f"storing {describe(value)} in `{name}`", Instead.STATE)
        self.accesses += (Access(name, index, True, self.line),)
        same_cell = []
        for variable, agent in zip(old.variables, index, strict=True):
            if each is not None and agent.eq(each):
                value = z3.substitute(value, (each, variable))
            else:
                same_cell.append(variable == agent)
        new_term = If(And(same_cell), value, old.term) if same_cell else value
        self.set_field(name, Field(old.variables, new_term))

    def set_field(self, name: str, whole: Field) -> None:
        """Add or replace a whole field, without recording an access."""
        if name not in self.shared.untracked:
            self.state = {**self.state, name: whole}

    def new_collection(self, entries: Iterable[Entry] = (), *, is_list: bool) -> Collection:
        """Make a list or a dictionary that has these entries."""
        made = Collection(is_list)
        self.entries = {**self.entries, made: tuple(entries)}
        return made

    def read_entries(self, collection: Collection) -> tuple[Entry, ...]:
        """Return all that a list or a dictionary holds, and record the access."""
        self.accesses += (Access(collection, (), False, self.line),)
        return self.entries[collection]

    def add_entries(self, collection: Collection, entries: Iterable[Entry]) -> None:
        """Add to a list or a dictionary, and record the access."""
        self.accesses += (Access(collection, (), True, self.line),)
        self.entries = {**self.entries, collection: (*self.entries[collection], *entries)}


def explore(start: Path, run: Callable[[Path], Value]) -> Iterator[tuple[Path, Value]]:
    """Yield each path that `run` can take from `start`, with what `run` returned on it, or RAISED.

    Exactly one of the path conditions holds in any state. The search is depth first: each decision that a
    run made freely is flipped, to give the prefix of a later run.
    """
    prefixes: list[tuple[bool, ...]] = [()]
    for _ in range(MAX_PATHS):
        path = replace(start, prefix=prefixes.pop(), decisions=(), checks=())
        try:
            outcome = run(path)
        except _PathRaised:
            outcome = RAISED
        except Unsupported as error:
            error.line = error.line or path.line
            raise
        prefixes += [(*path.decisions[:n], False) for n in range(len(path.prefix), len(path.decisions))]
        yield path, outcome
        if not prefixes:
            return
    raise Unsupported(f"a step with more than {MAX_PATHS} ways through it", Instead.SIZE, path.line)
