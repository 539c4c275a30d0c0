"""Properties. Each says what must be true of a truth and the run on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

from lda import Profile, Run
from verify.claims.definitions import omega_by_definition, optimal_by_elimination
from verify.claims.marks import Mark, marks_of
from verify.claims.user_functions import BadAnswer, checked_function, is_boolean
from verify.rivals.classes import Rivals
from verify.runtime.arguments import one_of
from verify.runtime.budget import Budget

Test: TypeAlias = Callable[[Profile, Run], object]


@dataclass(frozen=True, eq=False)
class Property:
    """No mark in `forbids`, none of `rivals` with fewer interviews, and each of a user's `functions` true.

    Combine properties, and functions of a truth and a run, with `&`. A policy that fails has no property.
    """

    forbids: Mark = Mark.FAULT
    rivals: Rivals | None = None
    functions: tuple[Test, ...] = ()

    def __and__(self, given: Test) -> "Property":
        other = as_property(given)
        classes = (self.rivals, other.rivals)
        rivals = Rivals.SOUND if Rivals.SOUND in classes else self.rivals or other.rivals
        return Property(self.forbids | other.forbids, rivals, self.functions + other.functions)

    def __rand__(self, given: Test) -> "Property":
        return as_property(given) & self

    def __or__(self, _: object) -> NoReturn:
        raise TypeError("properties combine only with &; write `lambda truth, run: p(truth, run) or ...`")

    def __repr__(self) -> str:
        return "<a property of a truth and a run>"

    def __bool__(self) -> NoReturn:
        # `a and b` would silently be `b`.
        raise TypeError("combine properties with &, or call one with a truth and a run")

    def __call__(self, truth: Profile, run: Run) -> bool:
        """For use inside a user's function. It judges by the definitions, as a replay does."""
        optimal = optimal_by_elimination(truth)
        marks = marks_of(run, optimal, omega_by_definition(truth.market, optimal))
        if marks & self.forbids or self.false_function(truth, run) is not None:
            return False
        if self.rivals is None or not marks & self.suspicious:
            return True
        from verify.rivals.certificates import smallest_certificate

        return len(run.interviews) <= len(smallest_certificate(truth, self.rivals, Budget().start()))

    @property
    def suspicious(self) -> int:
        """A run with none of these marks has the property, unless one of `functions` objects.

        No cautious rival does without Ω, and no sound one uses fewer than no interviews.
        """
        beyond = {None: 0, Rivals.CAUTIOUS: Mark.NOT_OMEGA, Rivals.SOUND: Mark.INTERVIEWS}[self.rivals]
        return int(self.forbids | beyond)

    def false_function(self, truth: Profile, run: Run) -> Test | None:
        """The first of `functions` that is false here."""
        for function in self.functions:
            if not is_boolean(answer := function(truth, run)):
                raise BadAnswer(function, answer, "True or False")
            if not answer:
                return function
        return None


def as_property(given: Test) -> Property:
    """A part as it is, and a function as a property."""
    if isinstance(given, Property):
        return given
    return Property(functions=(checked_function(given, "property", ["truth", "run"]),))


student_optimal = Property(Mark.FAULT | Mark.NOT_OPTIMAL)
applies_once = Property(Mark.FAULT | Mark.REAPPLIED)
cautious = Property(Mark.FAULT | Mark.UNINTERVIEWED)
exactly_omega = Property(Mark.FAULT | Mark.NOT_OMEGA)
JUST_OMEGA = student_optimal & cautious & exactly_omega


def minimal_among(rivals: str) -> Property:
    """The run is one of a "cautious" or a "sound" policy, and no such policy holds fewer interviews."""
    among = one_of(Rivals, "rivals", rivals)
    member = student_optimal & cautious if among is Rivals.CAUTIOUS else student_optimal
    return Property(member.forbids, among)
