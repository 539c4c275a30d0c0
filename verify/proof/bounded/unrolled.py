"""Unrolls a translated mechanism on a symbolic market, and gives the marks of that run as formulas.

The state of the run is a set of *cells*, each one bit. A field of truth values has a cell for each index, and
any other field has one for each index and possible value. A step replaces each cell by a formula over the
cells before it, and changes nothing unless it is *enabled*: the run is at its start and meets its condition.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import Any, TypeAlias

import z3

from verify.claims.marks import Mark
from verify.proof.all_sizes import theorems
from verify.proof.all_sizes.theorems import Assignment, Run, c, s
from verify.proof.bounded.circuit import (
    Agents,
    Circuit,
    Symbols,
    count,
    everyone,
    if_then_else,
    input_symbols,
)
from verify.proof.bounded.symbols import Bit, Relation, SymbolicMarket, SymbolicTruth, and_, any_of, not_, or_
from verify.translator.program import Program, Transition
from verify.translator.vocabulary import BOOL, INT, School, Student, Term, exists

Index: TypeAlias = tuple[int, ...]
Cell: TypeAlias = tuple[str, Index, int | None]
"""A field, an index, and the value that the bit says it has; None for a truth value."""
Bits: TypeAlias = dict[Cell, Bit]

_AT, _RESULT = "at", "result"
"""Two further fields: the number of the loop's head that the run is at, and the returned matching."""
_ENDED = -1
"""The value of `_AT` once the run has returned."""
_FAULT: Cell = ("fault", (), None)
"""The cell that says that a check has failed, or that a number has left the range of its cells."""
_HAS, _LOAD = z3.Function(_RESULT, Student, School, BOOL), z3.Function("result_load", School, INT)
_RUN = Run(
    Assignment(_HAS, _LOAD), z3.Function("interviewed", Student, School, BOOL), z3.Bool("applied_twice")
)
_FEASIBLE = theorems.feasible(_RUN)
_MARK_FORMULAS = {
    Mark.NOT_OPTIMAL: z3.Not(z3.And(theorems.stable(_RUN), theorems.student_optimal(_RUN))),
    Mark.REAPPLIED: z3.Not(theorems.applies_once(_RUN)),
    Mark.UNINTERVIEWED: z3.Not(theorems.cautious(_RUN)),
    Mark.NOT_OMEGA: z3.Not(theorems.exactly_omega(_RUN)),
    Mark.INTERVIEWS: exists(s, c, _RUN.interviewed(s, c)),
}


class SymbolicRun:
    """A run of a program in the sequence `before`, where [a][b] says that student a comes before b.

    Each run has a `truth` of its own. `state` is the state at the end. A run that raises, takes too long or
    counts too high has a fault.
    """

    def __init__(self, program: Program, market: SymbolicMarket, before: Relation) -> None:
        self._program, self._unknowns, self._market = program, market.unknowns, market
        self.truth = SymbolicTruth(market)
        self._inputs = input_symbols(market, self.truth, before)
        self._number = {point: number for number, point in enumerate(program.points)} | {None: _ENDED}
        self._sizes = {name for name in program.varying if name.endswith(".size")}
        call, *steps = program.transitions
        self.state = self._after([call], dict.fromkeys(self._cells(), False))
        # Any schedule is right, since only an enabled step is taken. In this one the applications of
        # all runs fall in the same places, which the solver needs.
        interviews = [step for step in steps if None in step.path.yields]
        starts = [step for step in steps if step not in interviews and "started" in program.changes(step)]
        others = [step for step in steps if step not in interviews and step not in starts]
        tiers = len(market.schools) + 1
        self._repeat([(starts, 1), (interviews, tiers), (others, 1)], len(market.students) * tiers + 1)

    def _indices(self, variables: Sequence[Term]) -> Iterator[Index]:
        """List all ways to give each of the variables an agent."""
        return product(*(everyone(self._market, variable.sort().name()) for variable in variables))

    def _cells(self) -> Iterator[Cell]:
        """List the cells of the state. The size of a set has none, since it is counted from the members."""
        numbers = range(-1, max(len(self._market.students), len(self._market.schools)) + 2)
        for name in sorted(self._program.varying - self._sizes):
            field = self._program.state[name]
            values: Sequence[int | None] = [None] if z3.is_bool(field.term) else numbers
            if field.term.sort() in (Student, School):
                values = everyone(self._market, field.term.sort().name())
            yield from product([name], self._indices(field.variables), values)
        yield from product([_AT], [()], self._number.values())
        yield from product([_RESULT], self._indices((s, c)), [None])
        yield _FAULT

    def _symbols(self, state: Bits) -> Symbols:
        """Give values to the symbols of the program's state, for a `Circuit`."""
        tables: dict[str, dict[Index, Any]] = {}
        for (name, index, value), bit in state.items():
            if value is None:
                tables.setdefault(name, {})[index] = bit
            else:
                tables.setdefault(name, {}).setdefault(index, {})[value] = bit
        for name in self._sizes:
            parts = (name.removesuffix(".size"), name.removesuffix("size") + "outside")
            tables[name] = {
                agent: count(
                    [bit for (own, index, _), bit in state.items() if own in parts and index[:1] == agent]
                )
                for agent in self._indices(self._program.state[name].variables)
            }
        return {**self._inputs, **{name: lambda *index, own=own: own[index] for name, own in tables.items()}}

    def _after(self, steps: Sequence[Transition], state: Bits) -> Bits:
        """Return the state after whichever of these steps is enabled, if one is."""
        circuit, after = Circuit(self._market, self._symbols(state)), dict(state)
        changes: dict[tuple[Cell, object], tuple[Bit, list[Bit]]] = {}
        for step in steps:
            for agents, guard in self._instances(step, circuit, state):
                values = dict(self._new_values(step, circuit, agents))
                faults = [not_(circuit.value(goal, agents)) for goal in step.path.required]
                for (name, index), value in values.items():
                    if isinstance(value, dict):
                        faults += [bit for own, bit in value.items() if (name, index, own) not in state]
                after[_FAULT] = or_(after[_FAULT], and_(guard, any_of(faults)))
                for cell, old in state.items():
                    if (value := values.get(cell[:2])) is not None:
                        new = value if cell[2] is None else value.get(cell[2], False)
                        if _identity(new) != _identity(old):
                            changes.setdefault((cell, _identity(new)), (new, []))[1].append(guard)
        for (cell, _), (new, guards) in changes.items():
            after[cell] = if_then_else(any_of(guards), new, after[cell])
        return after

    def _instances(self, step: Transition, circuit: Circuit, state: Bits) -> Iterator[tuple[Agents, Bit]]:
        """Yield each value of the step's locals and first choice, with whether the step is enabled for it."""
        path = step.path
        slots = [x for x in (step.source.slots if step.source else ()) if x.sort() in (Student, School)]
        for values in self._indices(fixed := [*slots, *path.choices[:1]]):
            agents: Agents = dict(zip(map(str, fixed), values, strict=True))
            enabled = [state[_AT, (), self._number[step.source]] if step.source else True]
            enabled += [state[str(slot), (), value] for slot, value in zip(slots, values, strict=False)]
            for chosen, condition in zip(path.choices[1:], path.choice_conditions[1:], strict=True):
                cases = {
                    k: circuit.value(condition, {**agents, str(chosen): k})
                    for (k,) in self._indices([chosen])
                }
                agents = {**agents, str(chosen): cases}
            yield agents, and_(*enabled, *(circuit.value(part, agents) for part in path.conditions))

    def _new_values(
        self, step: Transition, circuit: Circuit, agents: Agents
    ) -> Iterator[tuple[tuple[str, Index], Any]]:
        """Yield each field and index that the step sets, with its new value."""
        yield (_AT, ()), {self._number[step.target]: True}
        for name, field in {**self._program.changes(step), _RESULT: step.result}.items():
            if field and name not in self._sizes:
                for index in self._indices(field.variables):
                    given = dict(zip(map(str, field.variables), index, strict=True))
                    yield (name, index), circuit.value(field.term, {**agents, **given})

    def _repeat(self, schedule: Sequence[tuple[Sequence[Transition], int]], rounds: int) -> None:
        """Advance the state by `rounds` rounds, in each of which every group of steps is taken so many times.

        A step is built once, on unknowns, and z3 copies it, which is far quicker than building each.
        """
        context = self._unknowns.context
        old = {cell: self._unknowns.bit() for cell in self.state}
        bundle = z3.Function("state", *[z3.BoolSort(context)] * (len(old) + 1))

        def bundled(state: Bits) -> Term:
            return bundle(
                *(z3.BoolVal(bit, context) if isinstance(bit, bool) else bit for bit in state.values())
            )

        def then(first: Term, second: Term) -> Term:
            return z3.substitute(second, *zip(old.values(), first.children(), strict=True))

        parts = [part for steps, times in schedule for part in [bundled(self._after(steps, old))] * times]
        end = reduce(then, [reduce(then, parts)] * rounds, bundled(self.state))
        self.state = dict(zip(old, end.children(), strict=True))

    def pair(self, name: str, student: int, school: int) -> Bit:
        """Whether the pair has "interviewed", has "applied", or is in the "result"."""
        return self.state.get((name, (student, school), None), False)

    def mark(self, mark: Mark) -> Bit:
        """Whether the run has this mark, by the definitions in `all_sizes.theorems`."""
        students, schools = self._market.students, self._market.schools
        # M is unknown, so the solver may pick any matching to show that the result is not optimal.
        other = [[self._unknowns.bit() for _ in schools] for _ in students]
        symbols: Symbols = {
            "interviewed": lambda *_: False,
            "applied_twice": lambda: False,
            **self._symbols(self.state),
            "result_load": lambda school: count(
                [self.pair(_RESULT, student, school) for student in students]
            ),
            "M": lambda student, school: other[student][school],
            "M_load": lambda school: count([row[school] for row in other]),
        }
        circuit = Circuit(self._market, symbols)
        if mark is Mark.FAULT:
            return or_(
                not_(self.state[_AT, (), _ENDED]), self.state[_FAULT], not_(circuit.value(_FEASIBLE, {}))
            )
        return circuit.value(_MARK_FORMULAS[mark], {})


def _identity(bit: Bit) -> object:
    """Return a key that two bits share exactly if they are the same formula."""
    return str(bit) if isinstance(bit, bool) else bit.get_id()
