"""Runs of the real code, and their markets, as arrays with a last axis across the runs."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lda import Profile, Run, Step, deferred_acceptance, omega
from lda.profile import Preference
from verify.claims.plan import StudentSequence
from verify.claims.premises import Premise
from verify.proof.all_sizes.evaluate import Models
from verify.runners.in_python import play_once
from verify.subjects.subject import Subject

_NEVER = 2**30


class Recording:
    """All cases are of one size. An agent's number is its place in the market."""

    def __init__(self, subject: Subject, cases: Sequence[tuple[Profile, StudentSequence]]) -> None:
        self.cases = cases
        n, m = len(cases[0][0].students), len(cases[0][0].schools)
        with subject.watched():
            runs = [play_once(subject, *case) for case in cases]
        self.ended = np.array([played is not None for played in runs])
        self.matching, self.omega, optimal = np.zeros((3, n, m, len(cases)), bool)
        self.held_after = np.full((n, m, len(cases)), _NEVER)
        """The number of Steps that came before each interview."""
        self.lengths = np.zeros(len(cases), np.intp)
        self._kinds: dict[str, int] = {}
        self._steps = np.full(
            (3, 1 + max(len(played.steps) if played else 0 for played in runs), len(cases)), -2
        )
        for number, ((truth, _), played) in enumerate(zip(cases, runs, strict=True)):
            students, schools = (
                {name: k for k, name in enumerate(side)} for side in (truth.students, truth.schools)
            )
            best, played = deferred_acceptance(truth), played or Run({}, ())
            for array, pairs in (
                (self.matching, played.matching.items()),
                (optimal, best.items()),
                (self.omega, omega(truth.market, best)),
            ):
                for student, school in pairs:
                    if school is not None:
                        array[students[student], schools[school], number] = True
            length = 0
            for step in played.steps:
                if type(step) is Step:
                    kind = self._kinds.setdefault(step.kind, len(self._kinds))
                    place = -1 if step.school is None else schools[step.school]
                    self._steps[:, length, number] = kind, students[step.student], place
                    length += 1
                else:
                    self.held_after[students[step[0]], schools[step[1]], number] = length
            self.lengths[number] = length
        values = self._markets() | {"M": optimal, "M_load": optimal.sum(axis=0)}
        self.models = Models({"Student": n, "School": m}, len(cases), values)

    def _markets(self) -> dict[str, NDArray[Any]]:
        truths = [truth for truth, _ in self.cases]
        values = {
            "capacity": np.array([list(truth.market.capacities.values()) for truth in truths]).T,
            "position": np.array([list(map(order.index, truth.students)) for truth, order in self.cases]).T,
        }
        for side, numbers in (
            ("student", [[_tiers_and_ranks(p, t.schools) for p in t.students.values()] for t in truths]),
            ("school", [[_tiers_and_ranks(p, t.students) for p in t.schools.values()] for t in truths]),
        ):
            for name, array in zip(("tier", "rank"), np.transpose(numbers, (2, 1, 3, 0)), strict=True):
                values[f"{side}_{name}"], values[f"{side}_outside_{name}"] = array[:, :-1], array[:, -1]
        listed = values["school_tier"] <= values["school_outside_tier"][:, None]
        return values | {"list_length": listed.sum(axis=1)}

    def is_step(
        self, runs: NDArray[np.intp], places: NDArray[np.intp], kind: str, student: Any, school: Any
    ) -> Any:
        """For each of the runs, whether its Step at that place is this one."""
        kinds, students, schools = self._steps[:, np.minimum(places, self.lengths[runs]), runs]
        return (kinds == self._kinds.get(kind, -1)) & (students == student) & (schools == school)

    def in_order_of(self, premise: Premise) -> tuple[NDArray[np.intp], Models]:
        """The runs that meet the premise and follow its order, and their markets with the stages."""
        runs, stages = [], []
        markets = {id(truth.market): truth.market for truth, _ in self.cases}
        staged = {
            key: {
                student: k for k, students in enumerate(premise.order(market) or ()) for student in students
            }
            for key, market in markets.items()
        }
        for number, (truth, sequence) in enumerate(self.cases):
            stage = staged[id(truth.market)]
            if stage and (served := [stage[student] for student in sequence]) == sorted(served):
                runs.append(number)
                stages.append([stage[student] for student in truth.students])
        chosen = np.array(runs, np.intp)
        return chosen, self.models.among(chosen).having({"stage": np.array(stages).T})


def _tiers_and_ranks(taste: Preference, others: Collection[str]) -> list[list[int]]:
    """The unlisted go in a tier after the last, in any order."""
    options, level, rank = (*others, None), taste.tiers.level, taste.rank
    tiers = [level.get(option, level[None] + 1) for option in options]
    return [tiers, [rank.get(option, len(rank) + number) for number, option in enumerate(options)]]
