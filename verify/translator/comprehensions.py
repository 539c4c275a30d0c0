"""What a comprehension builds from its entries: a list, a table for one side, or a matching."""

from collections.abc import Sequence
from typing import NamedTuple

import z3
from z3 import And, If, Implies, Or

from verify.translator.contracts import new_sets
from verify.translator.paths import Path
from verify.translator.values import Field, Members, Ref, Unsupported, Value, is_of
from verify.translator.vocabulary import BOOL, FALSE, INT, Formula, School, Student, Term, every


class Entry(NamedTuple):
    """For all values of `variables` that meet `condition`, the comprehension has this value.

    A loop that is at None has no variable here. In a dictionary, `value` is a key with its value.
    """

    variables: tuple[Term, ...]
    condition: Formula
    value: Value


def as_list(x: Term, entries: Sequence[Entry]) -> Members:
    """The list from one loop, whose variable is `x`."""
    if any((entry.value is None) == bool(entry.variables) for entry in entries):
        raise Unsupported("a list with an item that is made from None, or None in the place of an agent,")
    cases = tuple((entry.condition, entry.value) for entry in entries if entry.variables)
    outside = Or(FALSE, *(entry.condition for entry in entries if not entry.variables))
    return Members(x, cases, outside, is_list=True)


def as_table(path: Path, name: str, over: Ref, x: Term, entries: Sequence[Entry]) -> None:
    """Add the dictionary from one loop with no `if`, over a whole side, to the state."""
    keys, values = [entry.value[0] for entry in entries], [entry.value[1] for entry in entries]
    if not keys or not all(z3.is_expr(key) and key.eq(x) for key in keys):
        raise Unsupported("a table that does not have one entry for each agent of a side")
    if all(isinstance(value, Ref) and value.kind == "new set" and value.agent.eq(x) for value in values):
        new_sets(path, name, over.side)
    elif any(all(is_of(value, sort) for value in values) for sort in (INT, BOOL)):
        term = values[0]
        for entry, value in zip(entries[1:], values[1:], strict=True):
            term = If(entry.condition, value, term)
        path.put(name, Field.of(term, x))
    else:
        raise Unsupported("a table of anything but numbers, truth values or each agent's own RankedSet")


def as_matching(path: Path, entries: Sequence[Entry]) -> Field:
    """Whether the dictionary has a student at a school. In Python a repeated key would hide an entry."""
    s, c, d = path.fresh(Student), path.fresh(School), path.fresh(School)
    pairs = []
    for variables, condition, (key, value) in entries:
        looped = all(z3.is_expr(part) and any(map(part.eq, variables)) for part in (key, value))
        if not (len(variables) == 2 and looped and is_of(key, Student) and is_of(value, School)):
            raise Unsupported("a dictionary other than from one loop's students to another's schools")
        pairs.append(Field.of(condition, key, value)(s, c))
    has = Field.of(Or(FALSE, *pairs), s, c)
    path.require("no student is a key twice", every(s, c, d, Implies(And(has(s, c), has(s, d)), c == d)))
    return has
