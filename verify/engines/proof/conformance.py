"""Checking runs of the real LDA, step by step, against the formulas that are proved."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import permutations

import numpy as np
from z3 import And

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.profiles import profiles
from enumerate.sequences import arranged
from enumerate.shards import shard
from lda import Market, PolicyError, Profile
from verify.claims.premises import CONSISTENT, Premise
from verify.engines.proof import obligations
from verify.engines.proof.evaluate import Models, holds
from verify.engines.proof.invariants import ECONOMY, MECHANICS, OPTIMALITY, Invariant
from verify.engines.proof.model import FINISHED, INITIAL, transitions
from verify.engines.proof.orders import FORMULAS
from verify.engines.proof.recording import END, KINDS, Divergence, Recording, Table
from verify.engines.proof.vocabulary import (
    MARKET,
    Formula,
    every,
    now,
    the_school,
    the_student,
)
from verify.examples import example_markets
from verify.witnesses.witness import where_text
from verify.workers import Workers

EXHAUSTIVE = (Space(1, 1), Space(1, 2), Space(2, 1), Space(2, 2))
_PARTS = 16
_FUZZED_SIZE = {"max_students": 6, "max_schools": 4}


@dataclass(frozen=True)
class Conformance:
    """How much was checked, and the first divergence in words, if there was one."""

    runs: int = 0
    steps: int = 0
    divergence: str = ""

    def __add__(self, other: "Conformance") -> "Conformance":
        return Conformance(
            self.runs + other.runs, self.steps + other.steps, self.divergence or other.divergence
        )


def check_conformance(
    workers: Workers, *, spaces: Iterable[Space] = EXHAUSTIVE, examples: int = 150
) -> Conformance:
    """Fuzzed markets, and every profile and sequence of the examples and of each class in `spaces`."""
    tasks = [partial(_examples)]
    tasks += [
        partial(_fuzzed, family, examples)
        for family in ("markets", "consistent_markets", "identical_tier_markets")
    ]
    tasks += [partial(_exhaustive, space, part) for space in spaces for part in range(_PARTS)]
    return sum(workers.all("the real LDA against the model", tasks), Conformance())


def _examples() -> Conformance:
    """They have what small and random markets lack: ties that an order splits, and displacements."""
    cases = (
        (truth, list(permutations(market.students)))
        for market in example_markets().values()
        for truth in profiles(market)
    )
    return conform(cases, every_formula=True)


def _exhaustive(space: Space, part: int) -> Conformance:
    sequences = list(permutations(space.student_names))
    markets = (
        b.market(row) for b in shard(space, Reductions(), None, part, _PARTS) for row in range(len(b.rows))
    )
    return conform((truth, sequences) for market in markets for truth in profiles(market))


def _fuzzed(family: str, examples: int) -> Conformance:
    from enumerate import strategies
    from verify.engines.generate import generate

    cases = []

    def collect(market: Market, truth: Profile, sequence: tuple[str, ...]) -> None:
        orders = [order for premise in FORMULAS if (order := premise.order(market))]
        in_order = [arranged(order, sequence.index) for order in orders]
        if market.students and market.schools:
            cases.append((truth, list(dict.fromkeys([sequence, *in_order]))))

    generate(getattr(strategies, family)(**_FUZZED_SIZE), collect, seed=family, examples=examples)
    return conform(cases)


def conform(
    cases: Iterable[tuple[Profile, list[tuple[str, ...]]]], *, every_formula: bool = False
) -> Conformance:
    """Check LDA on each profile in each of its sequences. No side may be empty, as no sort is.

    With `every_formula`, a formula that no run puts to the test counts as a divergence.
    """
    tested: Counter[str] = Counter()
    recordings: dict[tuple[int, int], Recording] = {}
    total = Conformance()
    try:
        for truth, sequences in cases:
            size = len(truth.students), len(truth.schools)
            if size not in recordings:
                recordings[size] = Recording(*size)
            recordings[size].add(truth, sequences)
        for recording in recordings.values():
            total += Conformance(len(recording.runs), _check(recording, tested))
    except (Divergence, PolicyError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, Divergence) else error
        return total + Conformance(divergence=str(cause))
    if every_formula and (untested := [name for name, frames in tested.items() if not frames]):
        return total + Conformance(divergence=f"no run of the real LDA tests {untested[0]}")
    return total


@cache
def _named(invariants: tuple[Invariant, ...]) -> dict[str, Formula]:
    return {f"the invariant {inv.__name__.replace('_', '-')}": inv(now) for inv in invariants}


_AT_FIRST = {
    "the axioms": MARKET,
    "the initial state": INITIAL,
}
_AT_LAST = {
    "the end": FINISHED,
    "stability": obligations.STABLE_RESULT,
    "optimality": obligations.BEST_RESULT,
    "caution": obligations.CAUTIOUS_RESULT,
}
_EXACTLY_OMEGA = {"exactly Ω": every(the_student, the_school, obligations.OMEGA_RESULT)}
_FOR_OPTIMALITY = {"what optimality assumes": every(the_school, And(obligations.FOR_OPTIMALITY))}
_FOR_ECONOMY = {"what economy assumes": every(the_school, And(obligations.FOR_ECONOMY))}
_STEPS = {
    step.kind: {f"the guard of {step.kind}": step.guard, f"the effect of {step.kind}": step.effect}
    for step in transitions()
}


def _check(recording: Recording, tested: Counter[str]) -> int:
    """The number of steps checked. Raises Divergence at the first formula that is false."""
    run, kind, student, school = recording.steps()
    markets, states = recording.markets(), recording.states()
    first, last = np.diff(run, prepend=-1) > 0, kind == END

    def require(formulas: Mapping[str, Formula], where: Table, stages: Table) -> None:
        frames = np.flatnonzero(where)
        tested.update(dict.fromkeys(formulas, len(frames)))
        if not len(frames):
            return
        values = {
            name: table.take(run[frames], axis=-1) for name, table in (markets | {"stage": stages}).items()
        }
        for name, table in states.items():
            values[name], values[f"next_{name}"] = (
                table.take(f, axis=-1, mode="clip") for f in (frames, frames + 1)
            )
        models = Models(
            recording.sizes,
            len(frames),
            values | {"the_student": student[frames], "the_school": school[frames]},
        )
        for name, formula in formulas.items():
            if not (truths := holds(formula, models)).all():
                truth, sequence = recording.runs[run[frames[truths.argmin()]]]
                raise Divergence(f"the real LDA breaks {name}, {where_text(truth, sequence)}")

    # In any order: each student is a stage of its own.
    places = np.array(
        [[sequence.index(s) for s in truth.students] for truth, sequence in recording.runs], np.int16
    ).T
    require(_AT_FIRST, first, places)
    for code, name in enumerate(KINDS):
        require(_STEPS[name], kind == code, places)
    require(_named(MECHANICS + OPTIMALITY) | _FOR_OPTIMALITY, np.ones_like(first), places)
    require(_AT_LAST, last, places)
    for premise, formula in FORMULAS.items():
        stages = np.array(list(_stages(recording, premise)), np.int16).T
        within = (stages[0] >= 0)[run]
        require({f"the premise '{premise.name}'": formula}, first & within, stages)
        if premise is not CONSISTENT:
            require(_FOR_ECONOMY | _named(ECONOMY), within, stages)
            require(_EXACTLY_OMEGA, last & within, stages)
    return int((~last).sum())


def _stages(recording: Recording, premise: Premise) -> Iterator[list[int]]:
    """For each run, its students' stages in the premise's order, or -1 if it is not a run in that order."""
    market, stage = None, {}
    for truth, sequence in recording.runs:
        if truth.market is not market:
            market = truth.market
            stage = {
                s: number for number, students in enumerate(premise.order(market) or ()) for s in students
            }
        served = [stage.get(student, -1) for student in sequence]
        yield [stage.get(student, -1) if served == sorted(served) else -1 for student in truth.students]
