"""A smallest certificate for one profile, by z3. Ω plays no part in it.

Interviews certify μ exactly if no profile that is still possible has a pair that blocks μ, or a stable
improvement cycle (Erdil and Ergin, 2008). Both conditions are formulas over the interviews alone, so one
call to the optimiser finds a smallest set. docs/proofs.md has the argument.
"""

from collections.abc import Callable, Iterable

import z3

from lda import Option, Pair, Profile, deferred_acceptance
from lda.profile import Preference
from verify.rivals.classes import Rivals
from verify.runtime.budget import Meter
from verify.runtime.solver import satisfiable

# Formulas are SMT-LIB text: building them through z3's Python objects would take longer than solving them.
_TRUE, _FALSE = "true", "false"


def _join(operator: str, parts: Iterable[str], neutral: str, absorbing: str) -> str:
    kept = []
    for part in parts:
        if part == absorbing:
            return absorbing
        if part != neutral:
            kept.append(part)
    return f"({operator} {' '.join(kept)})" if len(kept) > 1 else kept[0] if kept else neutral


def _all(parts: Iterable[str]) -> str:
    return _join("and", parts, _TRUE, _FALSE)


def _any(parts: Iterable[str]) -> str:
    return _join("or", parts, _FALSE, _TRUE)


def _known(taste: Preference, held: Callable[[str], str], first: Option, second: Option) -> str:
    """When the agent knows that it prefers `first` to `second`."""
    if taste.rank[first] >= taste.rank[second]:
        return _FALSE
    if taste.tiers.level[first] < taste.tiers.level[second]:
        return _TRUE
    return _all(held(option) for option in (first, second) if option is not None)


class _Conditions:
    """What the interviews must establish, given the truth's student-optimal matching."""

    def __init__(self, truth: Profile) -> None:
        self.truth = truth
        self.matching = deferred_acceptance(truth)
        self.held = {pair: f"i{number}" for number, pair in enumerate(truth.market.pairs())}
        self.height = {school: f"h{number}" for number, school in enumerate(truth.schools)}

    def student_knows(self, student: str, first: Option, second: Option) -> str:
        return _known(self.truth.students[student], lambda c: self.held[student, c], first, second)

    def school_knows(self, school: str, first: Option, second: Option) -> str:
        return _known(self.truth.schools[school], lambda s: self.held[s, school], first, second)

    def at(self, school: str, rivals: Rivals) -> Iterable[str]:
        """The conditions that concern one school."""
        listed = [s for s in self.truth.schools[school].options if s is not None and (s, school) in self.held]
        seated = [student for student in listed if self.matching[student] == school]
        full = len(seated) == self.truth.market.capacities[school]
        for student in seated:
            yield self.student_knows(student, school, None)
            yield self.school_knows(school, student, None)
            if rivals is Rivals.CAUTIOUS:
                yield self.held[student, school]
        envious: list[str] = []
        for student in listed:
            own = self.matching[student]
            if own == school:
                continue
            no_claim = _any(
                [self.student_knows(student, own, school), self.school_knows(school, None, student)]
            )
            outranked = (
                _all(self.school_knows(school, other, student) for other in seated) if full else _FALSE
            )
            yield _any([no_claim, outranked])
            if own is not None and no_claim != _TRUE:
                # Unless the student cannot be the best of those who want this school, it is a possible edge
                # of an improvement cycle. Heights exist exactly if those edges form no cycle.
                not_best = _any(
                    _all(
                        [
                            self.student_knows(t, school, self.matching[t]),
                            self.school_knows(school, t, student),
                        ]
                    )
                    for t in envious
                )
                yield _any([no_claim, not_best, f"(> {self.height[school]} {self.height[own]})"])
            if self.student_knows(student, school, own) != _FALSE:
                envious.append(student)


def smallest_certificate(truth: Profile, rivals: Rivals, meter: Meter) -> tuple[Pair, ...]:
    """A smallest set of interviews that settles the student-optimal matching of `truth`."""
    conditions = _Conditions(truth)
    schools = (school for school in truth.schools if meter.seconds_left())
    formulas = [f for school in schools for f in conditions.at(school, rivals) if f != _TRUE]
    used = set(" ".join(formulas).replace(")", " ").split())
    held = {pair: name for pair, name in conditions.held.items() if name in used}
    if not held:
        return ()
    script = [f"(declare-const {name} Bool)(assert-soft (not {name}))" for name in held.values()]
    script += [f"(declare-const {name} Int)" for name in conditions.height.values()]
    script += [f"(assert {formula})" for formula in formulas]
    # A context of its own makes the answer independent of whatever was solved before.
    optimiser = z3.Optimize(ctx=z3.Context())
    optimiser.from_string("".join(script))
    if not satisfiable(optimiser, meter):
        raise AssertionError("interviewing everyone is a certificate, so there must be a smallest one")
    model = optimiser.model()
    chosen = {symbol.name() for symbol in model.decls() if z3.is_true(model[symbol])}
    return tuple(pair for pair, name in held.items() if name in chosen)
