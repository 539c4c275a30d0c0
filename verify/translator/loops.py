"""Loops and comprehensions over a tier, a list, a set or a side, summarised without an invariant.

Such a loop is a *parallel loop*: its body is executed once, for an arbitrary agent x, and the effect is then
applied to all agents at once. A *turn* is one iteration. For example,

    for student in dropped:
        self.shortlist[student].discard(school)

clears the cell (x, school) of the field "self.shortlist", so afterwards the cell (s, c) is false if s is in
`dropped` and c is `school`, and is unchanged otherwise. That is what Python does only if no turn can tell
whether another has been taken. So in a field that the body writes, a turn may touch only the cells of its
own agent. Otherwise the loop is refused, or if the field holds numbers, they are no longer tracked. A turn
may also ask for an interview of its own agent, and add to a list or a dictionary that the loop does not read.

A `Path` is one way through the code: its conditions, the *checks* that the proof must show on it, and the
symbolic state. The state consists of *fields*, each a function from agents to a term, whose value for given
agents is a *cell*. An *access* is one read or write of a cell. None as an item is the outside option ∅.

A comprehension is a parallel loop that writes nothing. Its turns give `Entry`s, from which the last two
functions here build a table or the returned matching.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import z3
from z3 import And, If, Implies, Or

from verify.translator.contracts import add_set_table, iterate
from verify.translator.paths import RAISED, Access, Check, Path, explore
from verify.translator.refusals import Instead, Unsupported
from verify.translator.values import Collection, Entry, Field, Ref, UntrackedNumber, Value, is_ref, map_terms
from verify.translator.vocabulary import BOOL, FALSE, INT, Formula, School, Student, Term, for_all, has_sort


class Turn(NamedTuple):
    """One path through the body of a parallel loop, with its path condition and what the body returned."""

    condition: Formula
    outcome: Value
    variables: tuple[Term, ...]
    """The arbitrary agent, or nothing if this is the turn for the item None."""
    path: Path


def run_parallel_loop(
    path: Path, collection: Value, body: Callable[[Value, Path], Value], *, may_write: bool
) -> tuple[Term, list[Turn]]:
    """Run `body` on an arbitrary item of `collection`, and add the checks and writes of all turns to `path`.

    Return the constant for the arbitrary agent, and each path through the body that does not raise.
    """
    first_access, line = len(path.accesses), path.line
    items = iterate(path, collection)
    # Reading the collection counts as an access of the loop, so that a loop cannot change what it runs over.
    x, accesses = path.fresh(items.variable.sort()), list(path.accesses[first_access:])
    turns: list[Turn] = []
    checks: list[tuple[tuple[Term, ...], Check]] = []
    # 1. Run the body on x's item, in each case in which the collection has one for x, and on None.
    cases = map_terms(items.cases, lambda term: z3.substitute(term, (items.variable, x)))
    for condition, item in (*cases, (items.has_none, None)):
        if z3.is_false(z3.simplify(condition)):
            continue
        variables = () if condition is items.has_none else (x,)
        start = replace(path, in_parallel_loop=True, conditions=(condition,), accesses=(), lines=())
        for body_path, outcome in explore(start, partial(body, item)):
            checks += [(variables, check) for check in body_path.checks]
            accesses += body_path.accesses
            path.lines += body_path.lines
            if outcome is not RAISED:
                turns.append(Turn(And(body_path.conditions), outcome, variables, body_path))
    # 2. What one turn must check, the loop must check for all agents. The turn for None needs no agent.
    for variables, check in checks:
        goal = Implies(And(check.path.conditions), check.goal)
        path.require(check.description, for_all(x, goal) if variables else goal, check.line)
    # 3. Make the writes of all turns at once. A list that a turn has made for itself ends with that turn.
    for name in dict.fromkeys(access.name for access in accesses if access.written):
        own = [access for access in accesses if access.name == name]
        if not may_write and (name in path.state or name in path.entries):
            raise Unsupported("a comprehension that changes something", Instead.EXPRESSIONS, line)
        if isinstance(name, str):
            _merge_cells(path, name, x, turns, own, line)
        elif name in path.entries:
            _merge_entries(path, name, turns, own, line)
    if any(turn.path.yields != path.yields for turn in turns):
        path.yields += (None,)
    path.accesses, path.line = (*path.accesses[:first_access], *accesses), line
    return x, turns


def _merge_cells(
    path: Path, name: str, x: Term, turns: Sequence[Turn], accesses: Sequence[Access], line: int
) -> None:
    """Give each cell of a field the value that the turn of its own agent left in it."""
    old = new = path.state[name]
    # Turns touch different cells if some place of the index is x in every access to the field.
    places_of_x = [n for n in range(len(old.variables)) if all(access.agents[n].eq(x) for access in accesses)]
    if not places_of_x:
        if not has_sort(old.term, INT):
            raise Unsupported(
                f"a loop whose turns may depend on each other through `{name}`", Instead.TURNS, line
            )
        count = UntrackedNumber(f"`{name}`, which the turns of the loop at line {line} share,")
        path.shared.untracked.setdefault(name, count)
        return
    for turn in turns:
        if turn.path.state[name] is not old:
            x_to_owner = (x, old.variables[places_of_x[0]])
            is_taken = z3.substitute(turn.condition, x_to_owner)
            written = z3.substitute(turn.path.state[name].term, x_to_owner)
            new = Field(old.variables, If(is_taken, written, new.term))
    path.set_field(name, new)


def _merge_entries(
    path: Path, collection: Collection, turns: Sequence[Turn], accesses: Sequence[Access], line: int
) -> None:
    """Add to a list or a dictionary what each turn has added to it."""
    if not all(access.written for access in accesses):
        raise Unsupported("a loop that reads the list that it adds to", Instead.TURNS, line)
    before = len(path.entries[collection])
    for turn in turns:
        path.add_entries(collection, entries_of(turn, turn.path.entries[collection][before:]))


def entries_of(turn: Turn, made: Iterable[Entry]) -> list[Entry]:
    """Turn the entries that one turn has made into those of all the agents that take the same path."""
    return [
        Entry(turn.variables + entry.variables, And(turn.condition, entry.condition), entry.value)
        for entry in made
    ]


def add_table(path: Path, table: Ref, x: Term, entries: Sequence[Entry]) -> None:
    """Add the fields of `table` to the state, from a dictionary with an entry for every agent x of a side."""
    keys, values = [entry.value[0] for entry in entries], [entry.value[1] for entry in entries]
    if not keys or not all(z3.is_expr(key) and key.eq(x) for key in keys):
        raise Unsupported("a table that does not have one entry for each agent of a side", Instead.STATE)
    # Either each agent gets a new RankedSet of its own, or each gets a number or a truth value.
    if all(is_ref(value, "new set") and value.agent.eq(x) for value in values):
        add_set_table(path, table.name, table.side)
    elif any(all(has_sort(value, sort) for value in values) for sort in (INT, BOOL)):
        term = values[0]
        for entry, value in zip(entries[1:], values[1:], strict=True):
            term = If(entry.condition, value, term)
        path.set_field(table.name, Field.of(term, x))
    else:
        raise Unsupported(
            "a table of anything but numbers, truth values or each agent's own RankedSet", Instead.STATE
        )


def build_matching(path: Path, entries: Sequence[Entry]) -> Field:
    """Return the relation "the dictionary maps this student to this school".

    In Python a repeated key would hide an earlier entry, so a check says that no key is repeated.
    """
    s, c, d = path.fresh(Student), path.fresh(School), path.fresh(School)
    pairs = []
    for variables, condition, (key, value) in entries:
        are_variables = all(z3.is_expr(part) and any(map(part.eq, variables)) for part in (key, value))
        if not (len(variables) == 2 and are_variables and has_sort(key, Student) and has_sort(value, School)):
            raise Unsupported(
                "a dictionary other than from one loop's students to another's schools", Instead.RESULT
            )
        pairs.append(Field.of(condition, key, value)(s, c))
    maps = Field.of(Or(FALSE, *pairs), s, c)
    path.require("no student is a key twice", for_all(s, c, d, Implies(And(maps(s, c), maps(s, d)), c == d)))
    return maps
