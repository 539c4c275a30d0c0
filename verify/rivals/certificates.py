"""A smallest certificate for one profile, by z3. Ω plays no part in it.

Interviews certify μ exactly if no profile that is still possible has a pair that blocks μ, or a stable
improvement cycle (Erdil and Ergin, 2008). Both conditions are formulas over the interviews alone, so one
call to the optimiser finds a smallest set. docs/proofs.md has the argument.

A student *envies* a school that it prefers to its match. In a stable improvement cycle, each student envies
the next one's school, and is that school's best among those who envy it, so all can move up together.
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
    """Join formulas by `operator`, simplified by its neutral and its absorbing constant."""
    kept = []
    for part in parts:
        if part == absorbing:
            return absorbing
        if part != neutral:
            kept.append(part)
    if len(kept) > 1:
        return f"({operator} {' '.join(kept)})"
    return kept[0] if kept else neutral


def _all(parts: Iterable[str]) -> str:
    return _join("and", parts, _TRUE, _FALSE)


def _any(parts: Iterable[str]) -> str:
    return _join("or", parts, _FALSE, _TRUE)


def _knows(preference: Preference, held: Callable[[str], str], first: Option, second: Option) -> str:
    """Build the formula for "the agent knows that it prefers `first` to `second`".

    `held` gives the variable of the agent's interview with a partner.
    """
    if preference.rank[first] >= preference.rank[second]:
        return _FALSE
    if preference.tiers.level[first] < preference.tiers.level[second]:
        return _TRUE
    return _all(held(option) for option in (first, second) if option is not None)


class _Conditions:
    """The formulas that interviews must satisfy to certify the truth's student-optimal matching."""

    def __init__(self, truth: Profile) -> None:
        self.truth = truth
        self.matching = deferred_acceptance(truth)
        self.held = {pair: f"i{number}" for number, pair in enumerate(truth.market.pairs())}
        """For each pair, the Boolean variable that says whether its interview is held."""
        self.height = {school: f"h{number}" for number, school in enumerate(truth.schools)}
        """For each school, an integer variable that must rise along each possible edge of a cycle."""

    def student_knows(self, student: str, first: Option, second: Option) -> str:
        return _knows(self.truth.students[student], lambda c: self.held[student, c], first, second)

    def school_knows(self, school: str, first: Option, second: Option) -> str:
        return _knows(self.truth.schools[school], lambda s: self.held[s, school], first, second)

    def at(self, school: str, rivals: Rivals) -> Iterable[str]:
        """Yield the conditions that concern one school."""
        listed = [s for s in self.truth.schools[school].options if s is not None and (s, school) in self.held]
        seated = [student for student in listed if self.matching[student] == school]
        full = len(seated) == self.truth.market.capacities[school]
        # Each matched pair is known to be acceptable to both.
        for student in seated:
            yield self.student_knows(student, school, None)
            yield self.school_knows(school, student, None)
            if rivals is Rivals.CAUTIOUS:
                yield self.held[student, school]
        # The school's better students who envy it, each with the formula that says that this is known.
        envious: dict[str, str] = {}
        for student in listed:
            match = self.matching[student]
            if match == school:
                continue
            # The pair cannot block: one of the two does not want the other, or all who are seated are better.
            is_content = self.student_knows(student, match, school)
            unwanted = _any([is_content, self.school_knows(school, None, student)])
            outranked = _all(self.school_knows(school, s, student) for s in seated) if full else _FALSE
            yield _any([unwanted, outranked])
            if match is not None and unwanted != _TRUE:
                # Unless the student cannot be the best of those who envy this school, it is a possible edge
                # of an improvement cycle. Heights exist exactly if those edges form no cycle.
                not_best = _any(
                    _all([envies, self.school_knows(school, other, student)])
                    for other, envies in envious.items()
                )
                yield _any([unwanted, not_best, f"(> {self.height[school]} {self.height[match]})"])
            if (envies := self.student_knows(student, school, match)) != _FALSE:
                envious[student] = envies


def smallest_certificate(truth: Profile, rivals: Rivals, meter: Meter) -> tuple[Pair, ...]:
    """Find a smallest set of interviews that settles the student-optimal matching of `truth`."""
    conditions = _Conditions(truth)
    formulas = []
    for school in truth.schools:
        meter.seconds_left()
        formulas += [formula for formula in conditions.at(school, rivals) if formula != _TRUE]
    # An interview that no formula mentions is not needed, and is kept from the optimiser.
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
