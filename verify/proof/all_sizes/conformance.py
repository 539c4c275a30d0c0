"""Tests the translation against real runs of the code that was translated.

The transitions are played on concrete markets, with no solver, and must yield the same `Step`s, hold the same
interviews and return the same matching. On those markets, DA, `omega` and the orders that `lda` computes must
also meet the definitions in `theorems`. A difference is a *divergence*, and keeps a claim from being proved.

Runs of one size are compared all at once, so every array here has a last axis across the runs. An agent is
its place in the market.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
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
from lda import Market, Profile, Run, Step, deferred_acceptance, omega
from lda.profile import Preference
from verify.claims.catalog import CLAIMS
from verify.claims.plan import StudentSequence
from verify.claims.premises import Premise
from verify.examples import example_markets
from verify.proof.all_sizes.evaluate import Models, holds, table
from verify.proof.all_sizes.theorems import IN_ORDER, MARKET, THEOREMS, M, c, in_omega, is_stable, s
from verify.proof.mechanism_file import MechanismFile
from verify.reasons import Copy, CopyDiffers
from verify.results.proofs import CONFORMANCE_FUZZ_LIMIT, CONFORMANCE_SPACES, Conformance
from verify.runners.in_python import play_once
from verify.runtime.budget import Undecided
from verify.runtime.workers import Workers
from verify.subjects.subject import Subject
from verify.translator.program import Program, Transition

_Case: TypeAlias = tuple[Profile, StudentSequence]
_RunNumbers: TypeAlias = NDArray[np.intp]
"""A selection of the runs, by their places along the last axis."""

_SHARDS = 2
_NEVER = 2**30
"""The time of an interview that is not held."""
_NO_SCHOOL, _NO_STEP = -1, -2
"""The school of a `Step` that names none, and the entries after a run's last `Step`."""
_STUCK, _ENDED = -1, -2
"""Where a translated run is if not at a numbered point: it has no transition to take, or it has returned."""


def check_conformance(
    file: MechanismFile,
    workers: Workers,
    *,
    spaces: Iterable[Space] = CONFORMANCE_SPACES,
    examples: int = 150,
) -> Conformance:
    """Compare on the example markets, all of `spaces`, and `examples` fuzzed markets of each family."""
    sources = [partial(_one_of_each_class, space, part) for space in spaces for part in range(_SHARDS)]
    sources += [partial(_fuzzed, examples), partial(_examples)]
    tasks = [partial(_compare_source, file, source) for source in reversed(sources)]
    return sum(workers.all("checking the proofs against real runs", tasks), Conformance())


def _renamed(markets: Iterable[Market]) -> Iterator[Market]:
    return (renamed_market(market, seed) for seed, market in enumerate(markets))


def _examples() -> Iterable[_Case]:
    """Yield all cases of the examples, which have what others lack: split ties, and displacements."""
    for market in _renamed(example_markets().values()):
        yield from product(profiles(market), permutations(market.students))


def _one_of_each_class(space: Space, part: int) -> Iterable[_Case]:
    """Yield a random truth in every sequence, for one shard of the space's markets up to symmetry."""
    batches = shard(space, Reductions(), None, part, _SHARDS)
    markets = _renamed(batch.market(row) for batch in batches for row in range(len(batch.rows)))
    for seed, market in enumerate(markets):
        yield from product([Profile.at_random(market, seed=seed)], permutations(market.students))


def _fuzzed(examples: int) -> Iterable[_Case]:
    """Draw random cases. Each also comes in a sequence of the order of each premise that it meets."""
    from enumerate import strategies

    cases: list[_Case] = []
    limits = {"max_students": CONFORMANCE_FUZZ_LIMIT.students, "max_schools": CONFORMANCE_FUZZ_LIMIT.schools}
    for family in ("markets", "consistent_markets", "identical_tier_markets"):
        for case in strategies.generate(
            getattr(strategies, family)(**limits), seed=family, examples=examples
        ):
            truth, drawn = renamed(*case, len(cases))
            market = truth.market
            orders = (order for claim in THEOREMS if (order := CLAIMS[claim].premise.order(market)))
            sequences = {drawn, *(sort_stages(order, drawn.index) for order in orders)}
            cases += [(truth, sequence) for sequence in sorted(sequences)]
    return cases


def _compare_source(file: MechanismFile, source: Callable[[], Iterable[_Case]]) -> Conformance:
    """Make the cases and compare on them, both in the worker that has this task."""
    return compare_runs(file, source())


def compare_runs(file: MechanismFile, cases: Iterable[_Case], *, keeps_contracts: bool = True) -> Conformance:
    """Compare the translation with the code on each case.

    The translation stops where a contract is broken, which Python may let pass. So unless the code is known
    to keep the contracts, it may end where the translation does not.
    """
    by_size: dict[tuple[int, int], list[_Case]] = {}
    for truth, sequence in cases:
        by_size.setdefault((len(truth.students), len(truth.schools)), []).append((truth, sequence))
    total = Conformance()
    try:
        for same_size in by_size.values():
            real = _RealRuns(file.subject(), same_size)
            _check_definitions(real)
            total += Conformance(len(same_size), _TranslatedRuns(file.program, real).play(keeps_contracts))
    except Undecided as error:
        return total + Conformance(divergence=error.reason)
    return total


class _RealRuns:
    """What the real code did on some cases of one size, as arrays."""

    def __init__(self, subject: Subject, cases: Sequence[_Case]) -> None:
        self.cases = cases
        n, m = len(cases[0][0].students), len(cases[0][0].schools)
        runs = [play_once(subject, *case) for case in cases]
        self.ended = np.array([run is not None for run in runs])
        """Whether the run ended without a fault."""
        self.matching, self.omega, self._optimal = np.zeros((3, n, m, len(cases)), bool)
        self.interview_times = np.full((n, m, len(cases)), _NEVER)
        """For each pair, the number of `Step`s that came before its interview."""
        self.step_counts = np.zeros(len(cases), np.intp)
        self._kind_numbers: dict[str, int] = {}
        longest = max(len(run.steps) if run else 0 for run in runs)
        self._steps = np.full((3, longest + 1, len(cases)), _NO_STEP)
        """The kind, the student and the school of each `Step`."""
        for number, ((truth, _), run) in enumerate(zip(cases, runs, strict=True)):
            self._store(number, truth, run or Run({}, ()))
        values = self._input_symbols() | {"M": self._optimal, "M_load": self._optimal.sum(axis=0)}
        self.models = Models.of({"Student": n, "School": m}, len(cases), values)
        """The cases as models of the proof's symbols, with DA's matching for M."""

    def _store(self, number: int, truth: Profile, run: Run) -> None:
        """Fill in the arrays for the run with this number."""
        students = {name: place for place, name in enumerate(truth.students)}
        schools = {name: place for place, name in enumerate(truth.schools)}
        optimal = deferred_acceptance(truth)
        for array, pairs in (
            (self.matching, run.matching.items()),
            (self._optimal, optimal.items()),
            (self.omega, omega(truth.market, optimal)),
        ):
            for student, school in pairs:
                if school is not None:
                    array[students[student], schools[school], number] = True
        count = 0
        for step in run.steps:
            if type(step) is Step:
                kind = self._kind_numbers.setdefault(step.kind, len(self._kind_numbers))
                place = _NO_SCHOOL if step.school is None else schools[step.school]
                self._steps[:, count, number] = kind, students[step.student], place
                count += 1
            else:
                self.interview_times[students[step[0]], schools[step[1]], number] = count
        self.step_counts[number] = count

    def _input_symbols(self) -> dict[str, NDArray[Any]]:
        """Give the symbols for the market, the truth and the sequence their values, by their z3 names."""
        truths = [truth for truth, _ in self.cases]
        values = {
            "capacity": np.array([list(truth.market.capacities.values()) for truth in truths], int).T,
            "position": np.array([list(map(order.index, truth.students)) for truth, order in self.cases]).T,
        }
        for side, agents in (
            ("student", [(truth.students, truth.schools) for truth in truths]),
            ("school", [(truth.schools, truth.students) for truth in truths]),
        ):
            numbers = [[_tiers_and_ranks(each, others) for each in own.values()] for own, others in agents]
            shape = len(truths), len(agents[0][0]), 2, len(agents[0][1]) + 1
            # The axes become: tier or rank, agent, option, run.
            arrays = np.array(numbers, int).reshape(shape).transpose(2, 1, 3, 0)
            for name, array in zip(("tier", "rank"), arrays, strict=True):
                values[f"{side}_{name}"], values[f"{side}_outside_{name}"] = array[:, :-1], array[:, -1]
        listed = values["school_tier"] <= values["school_outside_tier"][:, None]
        return values | {"list_length": listed.sum(axis=1)}

    def has_step(
        self, runs: _RunNumbers, places: NDArray[np.intp], kind: str, student: Any, school: Any
    ) -> Any:
        """For each of the runs, say whether its `Step` at the given place is the one described."""
        kinds, students, schools = self._steps[:, np.minimum(places, self.step_counts[runs]), runs]
        return (kinds == self._kind_numbers.get(kind, -1)) & (students == student) & (schools == school)

    def in_order_of(self, premise: Premise) -> tuple[_RunNumbers, Models]:
        """Select the runs that meet the premise and follow its order, and add its stages to their models."""
        markets = {id(truth.market): truth.market for truth, _ in self.cases}
        stages_by_market = {
            key: {student: k for k, members in enumerate(premise.order(market) or ()) for student in members}
            for key, market in markets.items()
        }
        runs, stages = [], []
        for number, (truth, sequence) in enumerate(self.cases):
            stage = stages_by_market[id(truth.market)]
            if stage and (served := [stage[student] for student in sequence]) == sorted(served):
                runs.append(number)
                stages.append([stage[student] for student in truth.students])
        chosen = np.array(runs, np.intp)
        return chosen, self.models.select(chosen).with_symbols({"stage": np.array(stages).T})

    def require(self, agrees: NDArray[np.bool_], problem: str, runs: _RunNumbers | None = None) -> None:
        """Raise Undecided for the first of the runs, by default all, in which `agrees` is not all true."""
        by_run = agrees.reshape(-1, agrees.shape[-1]).all(axis=0)
        if not by_run.all():
            first = int(by_run.argmin() if runs is None else runs[by_run.argmin()])
            raise Undecided(CopyDiffers(Copy.TRANSLATION, *self.cases[first], problem))


def _tiers_and_ranks(preference: Preference, others: Collection[str]) -> list[list[int]]:
    """List the tiers and the ranks of `others` and then ∅. The unlisted share a tier after the last."""
    options, level, rank = (*others, None), preference.tiers.level, preference.rank
    tiers = [level.get(option, level[None] + 1) for option in options]
    return [tiers, [rank.get(option, len(rank) + number) for number, option in enumerate(options)]]


def _check_definitions(real: _RealRuns) -> None:
    """Require that the markets, DA, `omega` and each premise's order meet the definitions in `theorems`."""
    real.require(holds(MARKET, real.models), "a real market breaks the axioms")
    real.require(holds(is_stable(M), real.models), "DA's matching is not stable by the proof's definition")
    real.require(table((s, c), in_omega(M, s, c), real.models) == real.omega, "`omega` is not the proof's Ω")
    for claim, theorem in THEOREMS.items():
        runs, models = real.in_order_of(CLAIMS[claim].premise)
        if len(runs):
            problem = f"the test for the premise of {claim} gives an order that breaks the proof's premise"
            real.require(holds(And(theorem.premise, IN_ORDER), models), problem, runs)


class _TranslatedRuns:
    """The runs of a translated program on the cases of some real runs."""

    def __init__(self, program: Program, real: _RealRuns) -> None:
        self._program, self._real = program, real
        self._state: dict[str, NDArray[Any]] = {}
        self._step_counts = np.zeros(real.models.count, np.intp)
        """How many `Step`s each run has yielded so far."""

    def play(self, keeps_contracts: bool) -> Counter[str]:
        """Play all runs, and count how often each transition is taken. Raise Undecided at a divergence."""
        real, taken = self._real, Counter[str]()
        number = {point: place for place, point in enumerate((None, *self._program.points))}
        at = np.zeros(real.models.count, np.intp)
        n, m = real.models.sizes.values()
        for _ in range(2 * (n * (2 * m + 3) + 2)):  # Twice what a proved mechanism can take.
            was_at, at = at, np.where(at == _ENDED, _ENDED, _STUCK)
            for step in self._program.transitions:
                runs = self._take(step, np.flatnonzero(was_at == number[step.source]))
                at[runs] = number[step.target] if step.target else _ENDED
                was_at[runs] = _STUCK  # One step a round, since the state has changed.
                taken[step.name] += len(runs)
            if (at < 0).all():
                break
        problem = "only one of the code and its translation ends without a fault"
        real.require(np.where(at == _ENDED, real.ended, ~real.ended | (not keeps_contracts)), problem)
        return taken

    def _take(self, step: Transition, runs: _RunNumbers) -> _RunNumbers:
        """Apply the transition to those of the runs that meet its condition, and return those."""
        path, real = step.path, self._real
        if not len(runs) or not all(real.models.sizes[choice.sort().name()] for choice in path.choices):
            return runs[:0]
        models = real.models.with_symbols(self._state).select(runs)
        for choice, condition in zip(path.choices, path.choice_conditions, strict=True):
            models = models.with_symbols({str(choice): table((choice,), condition, models).argmax(axis=0)})
        is_enabled = holds(And(*path.conditions, *path.required), models)
        if step.result:  # The harness refuses a matching that fills a school beyond its seats.
            loads = table((s, c), step.result(s, c), models).sum(axis=0)
            is_enabled = is_enabled & (loads <= models.values["capacity"]).all(axis=0)
        enabled = np.flatnonzero(is_enabled)
        if not len(runs := runs[enabled]):
            return runs
        models = models.select(enabled)
        for name, new in self._program.changes(step).items():
            values = table(new.variables, new.term, models)
            blank = np.zeros((*values.shape[:-1], real.models.count), values.dtype)
            self._state.setdefault(name, blank)[..., runs] = values
        for what, agrees in self._compare(step, models, runs):
            real.require(agrees | ~real.ended[runs], f"the code and its translation differ in {what}", runs)
        return runs

    def _compare(self, step: Transition, models: Models, runs: _RunNumbers) -> Iterator[tuple[str, Any]]:
        """Yield each visible effect of the transition in words, and where the real runs agree with it."""
        real = self._real
        for yielded in filter(None, step.path.yields):
            student = table((), yielded.student, models)
            school = _NO_SCHOOL if yielded.school is None else table((), yielded.school, models)
            agrees = real.has_step(runs, self._step_counts[runs], yielded.kind, student, school)
            yield f"the Step '{yielded.kind}'", agrees
            self._step_counts[runs] += 1
        interviewed = table((s, c), step.path.state["interviewed"](s, c), models)
        times, now = real.interview_times[..., runs], self._step_counts[runs]
        if step.result is None:
            # An interview between the last `Step` and the next may belong to this transition or a later one.
            yield f"the interviews of {step.name}", np.where(interviewed, times <= now, times >= now)
        else:
            yield "the interviews", interviewed == (times <= now)
            yield "the number of Steps", now == real.step_counts[runs]
            yield "the matching", table((s, c), step.result(s, c), models) == real.matching[..., runs]
