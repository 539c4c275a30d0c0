"""A translated mechanism unrolled on a symbolic market, and the marks of its run as formulas."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import product
from typing import Any, TypeAlias

import z3

from verify.claims.marks import Mark
from verify.proof.all_sizes import theorems
from verify.proof.all_sizes.theorems import Assignment, Run, c, s
from verify.proof.bounded.circuit import Agents, Circuit, Symbols, count, either_way, everyone, inputs
from verify.proof.bounded.symbols import (
    Bit,
    Relation,
    SymbolicMarket,
    SymbolicTruth,
    Unknowns,
    both,
    either,
    no,
    one,
)
from verify.translator.program import Program, Transition
from verify.translator.vocabulary import BOOL, INT, School, Student, Term, exists

Index: TypeAlias = tuple[int, ...]
Cell: TypeAlias = tuple[str, Index, int | None]
"""A field, an index, and the value that the bit says it has; None for a truth value."""
Bits: TypeAlias = dict[Cell, Bit]

_AT, _ENDED, _RESULT = "at", -1, "result"
_BROKEN: Cell = ("broken", (), None)
_HAS, _LOAD = z3.Function(_RESULT, Student, School, BOOL), z3.Function("result_load", School, INT)
_RUN = Run(
    Assignment(_HAS, _LOAD), z3.Function("interviewed", Student, School, BOOL), z3.Bool("applied_twice")
)
_FEASIBLE = theorems.feasible(_RUN)
_MARKED = {
    Mark.NOT_OPTIMAL: z3.Not(z3.And(theorems.stable(_RUN), theorems.student_optimal(_RUN))),
    Mark.REAPPLIED: z3.Not(theorems.applies_once(_RUN)),
    Mark.UNINTERVIEWED: z3.Not(theorems.cautious(_RUN)),
    Mark.NOT_OMEGA: z3.Not(theorems.exactly_omega(_RUN)),
    Mark.INTERVIEWS: exists(s, c, _RUN.interviewed(s, c)),
}


class SymbolicRun:
    """`state` is the state at the end. A run that raises, takes too long or counts too high has a fault."""

    def __init__(
        self,
        program: Program,
        unknowns: Unknowns,
        market: SymbolicMarket,
        truth: SymbolicTruth,
        before: Relation,
    ) -> None:
        """`before` says which student comes before which in the sequence."""
        self._program, self._unknowns, self._market = program, unknowns, market
        self._inputs = inputs(market, truth, before)
        self._number = {point: number for number, point in enumerate(program.points)} | {None: _ENDED}
        self._sizes = {name for name in program.varying if name.endswith(".size")}
        call, *steps = program.transitions
        self.state = self._after([call], dict.fromkeys(self._cells(), False))
        # Any schedule is right, since a step is taken only when it is due. In this one the applications of
        # all runs fall in the same places, which the solver needs.
        interviews = [step for step in steps if None in step.path.yields]
        starts = [step for step in steps if step not in interviews and "started" in program.changes(step)]
        others = [step for step in steps if step not in interviews and step not in starts]
        tiers = len(market.schools) + 1
        self._repeat([(starts, 1), (interviews, tiers), (others, 1)], len(market.students) * tiers + 1)

    def _indices(self, variables: Sequence[Term]) -> Iterator[Index]:
        return product(*(everyone(self._market, variable.sort().name()) for variable in variables))

    def _cells(self) -> Iterator[Cell]:
        """A size has no cell: it is counted."""
        numbers = range(-1, max(len(self._market.students), len(self._market.schools)) + 2)
        for name in sorted(self._program.varying - self._sizes):
            field = self._program.state[name]
            values: Sequence[int | None] = [None] if z3.is_bool(field.term) else numbers
            if field.term.sort() in (Student, School):
                values = everyone(self._market, field.term.sort().name())
            yield from product([name], self._indices(field.variables), values)
        yield from product([_AT], [()], self._number.values())
        yield from product([_RESULT], self._indices((s, c)), [None])
        yield _BROKEN

    def _symbols(self, state: Bits) -> Symbols:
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
        """The state after whichever of these steps is due, if one is."""
        circuit, after = Circuit(self._market, self._symbols(state)), dict(state)
        changes: dict[tuple[Cell, object], tuple[Bit, list[Bit]]] = {}
        for step in steps:
            for agents, guard in self._instances(step, circuit, state):
                values = dict(self._new_values(step, circuit, agents))
                broken = [no(circuit.value(need, agents)) for need in step.path.required]
                for (name, index), value in values.items():
                    if isinstance(value, dict):
                        broken += [bit for own, bit in value.items() if (name, index, own) not in state]
                after[_BROKEN] = either(after[_BROKEN], both(guard, one(broken)))
                for cell, old in state.items():
                    if (value := values.get(cell[:2])) is not None:
                        new = value if cell[2] is None else value.get(cell[2], False)
                        if _identity(new) != _identity(old):
                            changes.setdefault((cell, _identity(new)), (new, []))[1].append(guard)
        for (cell, _), (new, guards) in changes.items():
            after[cell] = either_way(one(guards), new, after[cell])
        return after

    def _instances(self, step: Transition, circuit: Circuit, state: Bits) -> Iterator[tuple[Agents, Bit]]:
        """The step for each value of its locals and its first choice, with when it is due."""
        path = step.path
        slots = [x for x in (step.source.slots if step.source else ()) if x.sort() in (Student, School)]
        for values in self._indices(fixed := [*slots, *path.choices[:1]]):
            agents: Agents = dict(zip(map(str, fixed), values, strict=True))
            due = [state[_AT, (), self._number[step.source]] if step.source else True]
            due += [state[str(slot), (), value] for slot, value in zip(slots, values, strict=False)]
            for chosen, definition in zip(path.choices[1:], path.choice_conditions[1:], strict=True):
                cases = {
                    k: circuit.value(definition, {**agents, str(chosen): k})
                    for (k,) in self._indices([chosen])
                }
                agents = {**agents, str(chosen): cases}
            yield agents, both(*due, *(circuit.value(condition, agents) for condition in path.conditions))

    def _new_values(
        self, step: Transition, circuit: Circuit, agents: Agents
    ) -> Iterator[tuple[tuple[str, Index], Any]]:
        yield (_AT, ()), {self._number[step.target]: True}
        for name, field in {**self._program.changes(step), _RESULT: step.result}.items():
            if field and name not in self._sizes:
                for index in self._indices(field.variables):
                    given = dict(zip(map(str, field.variables), index, strict=True))
                    yield (name, index), circuit.value(field.term, {**agents, **given})

    def _repeat(self, schedule: Sequence[tuple[Sequence[Transition], int]], rounds: int) -> None:
        """A step is built once, on unknowns, and z3 copies it, which is far quicker than building each."""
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
        """When the run has this mark, by the definitions on the page of theorems."""
        students, schools = self._market.students, self._market.schools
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
            return either(
                no(self.state[_AT, (), _ENDED]), self.state[_BROKEN], no(circuit.value(_FEASIBLE, {}))
            )
        return circuit.value(_MARKED[mark], {})


def _identity(bit: Bit) -> object:
    return str(bit) if isinstance(bit, bool) else bit.get_id()
