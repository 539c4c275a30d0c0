"""The proof of a translated mechanism, as named obligations."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache

import z3
from z3 import And, Implies, Not

from verify.proof.all_sizes import finite_sets as sets
from verify.proof.all_sizes import lower_bound
from verify.proof.all_sizes.invariants import View, check_attributes
from verify.proof.all_sizes.lemmas import INDUCTIVE, RESPECTS_TIERS, Measure, seated
from verify.proof.all_sizes.theorems import IN_ORDER, MARKET, STEP_BOUND, Assignment, Run, Theorem, c
from verify.translator.paths import Path, State
from verify.translator.program import CutPoint, Program, Transition
from verify.translator.values import Field
from verify.translator.vocabulary import INT, Formula, School, for_all

RESULT_LOAD = z3.Function("result_load", School, INT)


@dataclass(frozen=True, eq=False)
class Scene:
    """The piece of code that an obligation is about."""

    source: CutPoint | None
    before: State
    path: Path
    target: CutPoint | None = None
    result: Field | None = None
    line: int = 0
    """Of a statement that may raise."""


@dataclass(frozen=True, eq=False)
class Obligation:
    """`goal` must follow from `given`, in every market."""

    group: str
    """A lemma, or the claim whose theorem it concludes."""
    fact: str
    name: str
    given: tuple[Formula, ...]
    goal: Formula
    scene: Scene | None = None

    @property
    def negation(self) -> list[Formula]:
        """Assertions that have no model exactly if the obligation is met."""
        return [MARKET, *self.given, Not(self.goal)]


LOWER_BOUND = [
    Obligation("lower bound", said, said, (lower_bound.SUPPOSITION,), goal)
    for said, goal in lower_bound.STEPS.items()
]


def obligations(program: Program, theorems: Mapping[str, Theorem]) -> list[Obligation]:
    """Those of the theorems, after those of the lemmas that they name."""
    check_attributes(program)
    builder = _Builder(program)
    lemmas = dict.fromkeys(name for theorem in theorems.values() for name in ("mechanics", *theorem.lemmas))
    return [
        *(obligation for name in lemmas for obligation in builder.lemma(name)),
        *(
            obligation
            for claim, theorem in theorems.items()
            for obligation in builder.theorem(claim, theorem)
        ),
    ]


class _Builder:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._steps = [step for step in program.transitions if step.target]
        self._invariants = cache(self._invariants_at)

    def _invariants_at(self, lemma: str, point: CutPoint | None) -> tuple[Formula, ...]:
        return tuple(INDUCTIVE[lemma].invariants(View(self._program.state, point)).values()) if point else ()

    def _scene(self, step: Transition) -> Scene:
        return Scene(step.source, self._program.state, step.path, step.target, step.result)

    def _given(self, lemma: str, source: CutPoint | None, path: Path) -> tuple[Formula, ...]:
        """What is known of a path: where it began, the way it took, and the schools that it chose."""
        lemmas = dict.fromkeys(("mechanics", lemma))
        given = [INDUCTIVE[lemma].assumption, *INDUCTIVE[lemma].general_facts, *path.conditions]
        given += [invariant for name in lemmas for invariant in self._invariants(name, source)]
        for school in (agent for agent in path.choices if agent.sort() == School and source):
            for state in (self._program.state, path.state):
                held = seated(View(state, None).matching, school)
                given += [fact for name in lemmas for fact in INDUCTIVE[name].facts(held, school)]
        return tuple(given)

    def lemma(self, name: str) -> Iterator[Obligation]:
        if name == "termination":
            yield from self._termination()
        elif name == "lower bound":
            yield from LOWER_BOUND
        else:
            yield from self._checks() if name == "mechanics" else ()
            yield from self._induction(name)

    def _checks(self) -> Iterator[Obligation]:
        """The code raises nothing, and keeps its side of every contract."""
        seen: Counter[str] = Counter()
        for source, check in self._program.checks:
            seen[name := f"at line {check.line}, {check.description}"] += 1
            name += f" ({seen[name]})" * (seen[name] > 1)
            scene = Scene(source, self._program.state, check.path, line=check.line)
            given = self._given("mechanics", source, check.path)
            yield Obligation("mechanics", check.description, name, given, check.goal, scene)

    def _induction(self, lemma: str) -> Iterator[Obligation]:
        for step in self._steps:
            given = self._given(lemma, step.source, step.path)
            for fact, goal in INDUCTIVE[lemma].invariants(View(step.path.state, step.target)).items():
                name = f"{step.name} keeps {fact}" if step.source else f"{fact} holds at first"
                yield Obligation(lemma, fact, name, given, goal, self._scene(step))

    def _termination(self) -> Iterator[Obligation]:
        for step in self._steps:
            new = Measure.of(View(step.path.state, step.target), "after")
            if step.source:
                old = Measure.of(View(self._program.state, step.source), "before")
                totals, goal = old.totals, And(new.value >= 0, new.value < old.value)
                fact, name = (
                    "each step lowers the measure, to no less than 0",
                    f"{step.name} lowers the measure",
                )
            else:
                totals, goal = STEP_BOUND, new.value <= STEP_BOUND[0].value + STEP_BOUND[1].value
                fact = name = "the measure is at first within the polynomial bound"
            facts = (*map(sets.falls, totals, new.totals), *map(sets.not_negative, new.totals))
            given = (*self._given("mechanics", step.source, step.path), *facts)
            yield Obligation("termination", fact, name, given, goal, self._scene(step))

    def theorem(self, claim: str, theorem: Theorem) -> Iterator[Obligation]:
        if "economy" in theorem.lemmas:
            said = "its order respects the tiers"
            yield Obligation(claim, said, said, (theorem.premise, IN_ORDER), RESPECTS_TIERS)
        for step in self._program.transitions:
            if step.result is None:
                continue
            end = View(step.path.state, None)
            run = Run(Assignment(step.result, RESULT_LOAD), end.interviewed, end.applied_twice)
            returned, held = seated(run.matching, c), seated(View(self._program.state, None).matching, c)
            given = [
                *step.path.conditions,
                for_all(c, And(sets.subset(returned, held), sets.subset(held, returned))),
            ]
            given += [RESPECTS_TIERS] if "economy" in theorem.lemmas else []
            given += [
                Implies(INDUCTIVE[name].assumption, And(self._invariants(name, step.source)))
                for name in theorem.lemmas
                if name in INDUCTIVE and step.source
            ]
            for conclusion in theorem.conclusions:
                said = str(conclusion.__doc__)
                name = said if step.name == "the return" else f"after {step.name}, {said}"
                yield Obligation(claim, said, name, tuple(given), conclusion(run), self._scene(step))
