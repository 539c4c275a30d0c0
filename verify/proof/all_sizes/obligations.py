"""Builds the obligations that prove the theorems of one translated mechanism. The proof trusts this file.

For a lemma with invariants there is one obligation for each invariant and each step: if all invariants held
before the step, this one holds after it. For a theorem there is one for each conclusion and each way to
return: it follows from the invariants of the lemmas that the theorem names.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import z3
from z3 import And, Implies, Not

from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes.invariants import StateView, check_attributes
from verify.proof.all_sizes.lemmas import (
    A_PAIR_IS_MISSING,
    INDUCTIVE,
    LOWER_BOUND_GOALS,
    RESPECTS_TIERS,
    Measure,
    students_at,
)
from verify.proof.all_sizes.theorems import IN_ORDER, MARKET, STEP_BOUND, Assignment, Run, Theorem, c
from verify.translator.paths import Path, State
from verify.translator.program import CutPoint, Program, Transition, unique_name
from verify.translator.values import Field
from verify.translator.vocabulary import INT, Formula, School, for_all

RESULT_LOAD = z3.Function("result_load", School, INT)
"""The number of students that the returned matching assigns to a school."""


@dataclass(frozen=True, eq=False)
class CodePath:
    """The code that an obligation is about: a whole step, or a step up to a line that may raise.

    `source`, `path`, `target` and `result` are as in a `Transition`. `before` is the state at `source`.
    """

    source: CutPoint | None
    before: State
    path: Path
    target: CutPoint | None = None
    result: Field | None = None
    checked_line: int = 0
    """The line that may raise, or 0 for a whole step."""


@dataclass(frozen=True, eq=False)
class Obligation:
    """The statement that `goal` follows from `given`, in every market."""

    group: str
    """The name of the lemma or theorem that it belongs to."""
    fact: str
    """What it shows, in words. The obligations that show this of different steps share it."""
    name: str
    given: tuple[Formula, ...]
    goal: Formula
    code: CodePath | None = None

    @property
    def negation(self) -> list[Formula]:
        """The assertions that have no model exactly if the obligation is met."""
        return [MARKET, *self.given, Not(self.goal)]


LOWER_BOUND = [
    Obligation("lower bound", name, name, (A_PAIR_IS_MISSING,), goal)
    for name, goal in LOWER_BOUND_GOALS.items()
]


def obligations(program: Program, theorems: Mapping[str, Theorem]) -> list[Obligation]:
    """List the obligations of the lemmas that the theorems name, and then those of the theorems."""
    check_attributes(program)
    builder, found = _Builder(program), list[Obligation]()
    lemmas = dict.fromkeys(name for theorem in theorems.values() for name in ("mechanics", *theorem.lemmas))
    for name in lemmas:
        found += builder.lemma(name)
    for name, theorem in theorems.items():
        found += builder.theorem(name, theorem)
    return found


class _Builder:
    """Makes the obligations of one program, a lemma or a theorem at a time."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._steps = [step for step in program.transitions if step.target]
        self._returns = [step for step in program.transitions if step.result]
        self._invariants = cache(self._invariants_at)

    def _invariants_at(self, lemma: str, point: CutPoint | None) -> tuple[Formula, ...]:
        """Return what the lemma says of the state at a loop's head. At the call, None, it says nothing."""
        if point is None:
            return ()
        return tuple(INDUCTIVE[lemma].invariants(StateView(self._program.state, point)).values())

    def _code(self, step: Transition) -> CodePath:
        return CodePath(step.source, self._program.state, step.path, step.target, step.result)

    def _given(self, lemma: str, source: CutPoint | None, path: Path) -> tuple[Formula, ...]:
        """Collect a path's hypotheses: its condition, the invariants before it, and facts about sets."""
        lemmas = dict.fromkeys(("mechanics", lemma))
        given = [INDUCTIVE[lemma].assumption, *INDUCTIVE[lemma].general_facts, *path.conditions]
        given += [invariant for name in lemmas for invariant in self._invariants(name, source)]
        for school in (agent for agent in path.choices if agent.sort() == School and source):
            for state in (self._program.state, path.state):
                held = students_at(StateView(state, None).matching, school)
                given += [fact for name in lemmas for fact in INDUCTIVE[name].set_facts(held, school)]
        return tuple(given)

    def lemma(self, name: str) -> Iterator[Obligation]:
        """Yield the obligations of the lemma with this name."""
        if name == "termination":
            yield from self._termination()
        elif name == "lower bound":
            yield from LOWER_BOUND
        else:
            if name == "mechanics":
                yield from self._checks()
            yield from self._induction(name)

    def _checks(self) -> Iterator[Obligation]:
        """Yield the obligations that the code raises nothing, and keeps its side of every contract."""
        seen: Counter[str] = Counter()
        for source, check in self._program.checks:
            name = unique_name(f"at line {check.line}, {check.description}", seen)
            code = CodePath(source, self._program.state, check.path, checked_line=check.line)
            given = self._given("mechanics", source, check.path)
            yield Obligation("mechanics", check.description, name, given, check.goal, code)

    def _induction(self, lemma: str) -> Iterator[Obligation]:
        """Yield the obligations that each invariant holds at first, and that each step keeps it."""
        for step in self._steps:
            given = self._given(lemma, step.source, step.path)
            for fact, goal in INDUCTIVE[lemma].invariants(StateView(step.path.state, step.target)).items():
                name = f"{step.name} keeps {fact}" if step.source else f"{fact} holds at first"
                yield Obligation(lemma, fact, name, given, goal, self._code(step))

    def _termination(self) -> Iterator[Obligation]:
        """Yield the obligations that the measure starts within its bound, and that each step lowers it."""
        for step in self._steps:
            new = Measure.of(StateView(step.path.state, step.target), "after")
            if step.source:
                old = Measure.of(StateView(self._program.state, step.source), "before")
                totals, goal = old.totals, And(new.value >= 0, new.value < old.value)
                fact = "each step lowers the measure, to no less than 0"
                name = f"{step.name} lowers the measure"
            else:
                totals, goal = STEP_BOUND, new.value <= STEP_BOUND[0].value + STEP_BOUND[1].value
                fact = name = "the measure is at first within the polynomial bound"
            facts = (*map(sets.falls, totals, new.totals), *map(sets.not_negative, new.totals))
            given = (*self._given("mechanics", step.source, step.path), *facts)
            yield Obligation("termination", fact, name, given, goal, self._code(step))

    def theorem(self, group: str, theorem: Theorem) -> Iterator[Obligation]:
        """Yield the obligations that the theorem's conclusions hold whenever the mechanism returns."""
        needs_order = "economy" in theorem.lemmas
        if needs_order:
            fact = "its order respects the tiers"
            yield Obligation(group, fact, fact, (theorem.premise, IN_ORDER), RESPECTS_TIERS)
        # The first return that yields no `Step` is the usual one, and its obligations do not name it.
        usual = next((step for step in self._returns if not any(step.path.yields)), None)
        for step in self._returns:
            assert step.result
            end = StateView(step.path.state, None)
            run = Run(Assignment(step.result, RESULT_LOAD), end.interviewed, end.applied_twice)
            returned = students_at(run.matching, c)
            held = students_at(StateView(self._program.state, None).matching, c)
            same_size_if_equal = for_all(c, And(sets.subset(returned, held), sets.subset(held, returned)))
            given = [*step.path.conditions, same_size_if_equal]
            if needs_order:
                given.append(RESPECTS_TIERS)
            given += [
                Implies(INDUCTIVE[lemma].assumption, And(self._invariants(lemma, step.source)))
                for lemma in theorem.lemmas
                if lemma in INDUCTIVE and step.source
            ]
            for conclusion in theorem.conclusions:
                fact = str(conclusion.__doc__)
                name = fact if step is usual else f"after {step.name}, {fact}"
                yield Obligation(group, fact, name, tuple(given), conclusion(run), self._code(step))
