"""The translator's test: its transitions, played on concrete markets, must repeat the code's runs."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import permutations, product
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from z3 import And

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.profiles import profiles
from enumerate.relabelling import renamed, renamed_market
from enumerate.sequences import sort_stages
from enumerate.shards import shard
from lda import Market, Profile
from verify.claims.catalog import CLAIMS
from verify.claims.plan import StudentSequence
from verify.examples import example_markets
from verify.proof.all_sizes.evaluate import Models, holds, table
from verify.proof.all_sizes.recording import Recording
from verify.proof.all_sizes.theorems import IN_ORDER, MARKET, THEOREMS, M, c, in_omega, is_stable, s
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import Copy, CopyDiffers
from verify.results.proofs import CONFORMANCE_FUZZ_LIMIT, CONFORMANCE_SPACES, Conformance
from verify.runtime.budget import Undecided
from verify.runtime.workers import Workers
from verify.translator.program import Program, Transition
from verify.translator.values import SymbolicStep

_PARTS = 2
_STUCK, _ENDED = -1, -2

Cases: TypeAlias = Iterable[tuple[Profile, StudentSequence]]


def check_conformance(
    file: MechanismFile,
    workers: Workers,
    *,
    spaces: Iterable[Space] = CONFORMANCE_SPACES,
    examples: int = 150,
) -> Conformance:
    """Every profile of the examples, one of each class of markets in `spaces`, and fuzzed markets."""
    sources = [partial(_classes, space, part) for space in spaces for part in range(_PARTS)]
    sources += [partial(_fuzzed, examples), partial(_examples)]
    tasks = [partial(_conform_to, file, cases) for cases in reversed(sources)]
    return sum(workers.all("checking the proofs against real runs", tasks), Conformance())


def _renamed(markets: Iterable[Market]) -> Iterator[Market]:
    return (renamed_market(market, seed) for seed, market in enumerate(markets))


def _examples() -> Cases:
    """They have what small and random markets lack: ties that an order splits, and displacements."""
    for market in _renamed(example_markets().values()):
        yield from product(profiles(market), permutations(market.students))


def _classes(space: Space, part: int) -> Cases:
    batches = shard(space, Reductions(), None, part, _PARTS)
    markets = _renamed(batch.market(row) for batch in batches for row in range(len(batch.rows)))
    for seed, market in enumerate(markets):
        yield from product([Profile.at_random(market, seed=seed)], permutations(market.students))


def _fuzzed(examples: int) -> Cases:
    from enumerate import strategies
    from verify.search.hypothesis_cases import generate

    cases: list[tuple[Profile, StudentSequence]] = []

    def collect(truth: Profile, sequence: StudentSequence) -> None:
        truth, sequence = renamed(truth, sequence, len(cases))
        market = truth.market
        orders = (order for claim in THEOREMS if (order := CLAIMS[claim].premise.order(market)))
        in_order = {sequence, *(sort_stages(order, sequence.index) for order in orders)}
        cases.extend((truth, own) for own in sorted(in_order) if market.students and market.schools)

    limits = {"max_students": CONFORMANCE_FUZZ_LIMIT.students, "max_schools": CONFORMANCE_FUZZ_LIMIT.schools}
    for family in ("markets", "consistent_markets", "identical_tier_markets"):
        for case in generate(getattr(strategies, family)(**limits), seed=family, examples=examples):
            collect(*case)
    return cases


def _conform_to(file: MechanismFile, cases: Callable[[], Cases]) -> Conformance:
    return conform(file, cases())


def conform(file: MechanismFile, cases: Cases) -> Conformance:
    """Compare the translation with the code on each case. No side may be empty, as no sort is."""
    recordings: dict[tuple[int, int], list[tuple[Profile, StudentSequence]]] = {}
    for truth, sequence in cases:
        recordings.setdefault((len(truth.students), len(truth.schools)), []).append((truth, sequence))
    total = Conformance()
    try:
        for same_size in recordings.values():
            real = Recording(file.subject(), same_size)
            _check_definitions(real)
            total += Conformance(len(same_size), _Replay(file.program, real).taken)
    except Undecided as error:
        return total + Conformance(divergence=error.reason)
    return total


def _require(
    real: Recording, agrees: NDArray[np.bool_], what: str, runs: NDArray[np.intp] | None = None
) -> None:
    """`agrees` has one axis across the `runs`, which are by default all."""
    if not (each := agrees.reshape(-1, agrees.shape[-1]).all(axis=0)).all():
        case = real.cases[int(each.argmin() if runs is None else runs[each.argmin()])]
        raise Undecided(CopyDiffers(Copy.TRANSLATION, *case, what))


def _check_definitions(real: Recording) -> None:
    """The page of theorems must mean by its words what the code that tests a premise, DA and Ω mean."""
    _require(real, holds(MARKET, real.models), "a real market breaks the axioms")
    _require(real, holds(is_stable(M), real.models), "DA's matching is not stable by the proof's definition")
    _require(
        real, table((s, c), in_omega(M, s, c), real.models) == real.omega, "`omega` is not the proof's Ω"
    )
    for claim, theorem in THEOREMS.items():
        premise = CLAIMS[claim].premise
        runs, staged = real.in_order_of(premise)
        if len(runs):
            said = f"the test for the premise of {claim} gives an order that breaks the proof's premise"
            _require(real, holds(And(theorem.premise, IN_ORDER), staged), said, runs)


class _Replay:
    """Plays the transitions on all the recorded cases at once, and raises at the first difference."""

    def __init__(self, program: Program, real: Recording) -> None:
        self._program, self._real, count = program, real, real.models.count
        self._state: dict[str, NDArray[Any]] = {}
        self._reported = np.zeros(count, np.intp)
        self.taken: Counter[str] = Counter()
        number = {point: place for place, point in enumerate((None, *program.points))}
        at = np.zeros(count, np.intp)
        n, m = real.models.sizes.values()
        for _ in range(2 * n * (2 * m + 3) + 2):  # Twice what a proved mechanism can take.
            earlier, at = at, np.where(at == _ENDED, _ENDED, _STUCK)
            for step in program.transitions:
                runs = self._take(step, np.flatnonzero(earlier == number[step.source]))
                at[runs] = number[step.target] if step.target else _ENDED
                earlier[runs] = _STUCK  # One step a round, since the state has changed.
            if (at < 0).all():
                break
        _require(
            real,
            (at == _ENDED) == real.ended,
            "only one of the code and its translation ends without a fault",
        )

    def _take(self, step: Transition, runs: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those of the runs that take this step, once they have."""
        path, real = step.path, self._real
        if not len(runs):
            return runs
        models = real.models.having(self._state).among(runs)
        for chosen, definition in zip(path.choices, path.choice_conditions, strict=True):
            found = table((chosen,), definition, models).argmax(axis=0)
            models = models.having({str(chosen): found})
        taking = np.flatnonzero(holds(And(*path.conditions, *path.required), models))
        if not len(runs := runs[taking]):
            return runs
        models = models.among(taking)
        self.taken[step.name] += len(runs)
        for name, new in self._program.changes(step).items():
            values = table(new.variables, new.term, models)
            blank = np.zeros((*values.shape[:-1], real.models.count), values.dtype)
            self._state.setdefault(name, blank)[..., runs] = values
        for what, agrees in self._compare(step, models, runs):
            _require(real, agrees | ~real.ended[runs], f"the code and its translation differ in {what}", runs)
        return runs

    def _compare(self, step: Transition, models: Models, runs: NDArray[np.intp]) -> Iterator[tuple[str, Any]]:
        real, reports = self._real, [report for report in step.path.yields if report]
        for report in reports:
            yield (
                f"the Step '{report.kind}'",
                real.is_step(runs, self._reported[runs], *_numbers(report, models)),
            )
            self._reported[runs] += 1
        interviewed = table((s, c), step.path.state["interviewed"](s, c), models)
        held, so_far = real.held_after[..., runs], self._reported[runs]
        if step.result is None:
            yield f"the interviews of {step.name}", np.where(interviewed, held <= so_far, held >= so_far)
        else:
            yield "the interviews", interviewed == (held <= so_far)
            yield "the number of Steps", so_far == real.lengths[runs]
            yield "the matching", table((s, c), step.result(s, c), models) == real.matching[..., runs]


def _numbers(report: SymbolicStep, models: Models) -> Sequence[Any]:
    school = -1 if report.school is None else table((), report.school, models)
    return report.kind, table((), report.student, models), school
