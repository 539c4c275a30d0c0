"""Properties: what a claim says must be true of a truth and the run on it.

Stored checkpoints hash a user's claim, so `Property` keeps its module and its fields.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

from lda import Matching, Profile, Run
from verify.claims.definitions import Violation, omega_by_definition, optimal_by_elimination
from verify.claims.marks import Mark, marks_of
from verify.claims.user_functions import BadAnswer, checked_function, is_boolean
from verify.rivals.classes import Rivals
from verify.runtime.arguments import one_of
from verify.runtime.budget import Budget

Test: TypeAlias = Callable[[Profile, Run], object]


@dataclass(frozen=True, eq=False)
class Property:
    """Three requirements on a run, all of which must be met.

    Combine properties, and functions of a truth and a run, with `&`.
    """

    forbids: Mark = Mark.FAULT
    """The run has none of these marks. Every property forbids a fault, such as a crash."""
    rivals: Rivals | None = None
    """No policy of this class holds fewer interviews on the same truth."""
    functions: tuple[Test, ...] = ()
    """Each of these, which a user wrote, is true of the truth and the run."""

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
        """Whether a run has the property, by the definitions. A user's own function may call this."""
        optimal = optimal_by_elimination(truth)
        marks = marks_of(run, optimal, omega_by_definition(truth.market, optimal))
        if marks & self.forbids or self.false_function(truth, run) is not None:
            return False
        if self.rivals is None or not marks & self.suspect_marks:
            return True
        from verify.rivals.certificates import smallest_certificate

        return len(run.interviews) <= len(smallest_certificate(truth, self.rivals, Budget().start()))

    @property
    def suspect_marks(self) -> int:
        """The marks without which a run has the property, unless one of `functions` is false of it.

        A run needs a search for a rival only if one may beat it. No cautious rival does without Ω, and no
        sound one uses fewer than no interviews.
        """
        beyond = {None: 0, Rivals.CAUTIOUS: Mark.NOT_OMEGA, Rivals.SOUND: Mark.INTERVIEWS}[self.rivals]
        return int(self.forbids | beyond)

    def false_function(self, truth: Profile, run: Run) -> Test | None:
        """Find the first of `functions` that is false of this run, if any."""
        for function in self.functions:
            if not is_boolean(answer := function(truth, run)):
                raise BadAnswer(function, answer, "True or False")
            if not answer:
                return function
        return None


@dataclass(frozen=True)
class ByDefinition:
    """A property that has no mark, and so asks one of `definitions` what is wrong with each matching."""

    violation: Callable[[Profile, Matching], Violation | None]

    def __call__(self, truth: Profile, run: Run) -> bool:
        return self.violation(truth, run.matching) is None


def as_property(given: Test) -> Property:
    """Wrap a user's function as a property. One from `verify.parts` is returned as it is."""
    if isinstance(given, Property):
        return given
    return Property(functions=(checked_function(given, "property", ["truth", "run"]),))


student_optimal = Property(Mark.FAULT | Mark.NOT_OPTIMAL)
"""The matching is the student-optimal one."""
applies_once = Property(Mark.FAULT | Mark.REAPPLIED)
"""No student applies to a school twice."""
cautious = Property(Mark.FAULT | Mark.UNINTERVIEWED)
"""Every matched pair has interviewed."""
exactly_omega = Property(Mark.FAULT | Mark.NOT_OMEGA)
"""The interviews are exactly Ω."""
wastes_nothing = student_optimal & cautious & exactly_omega
"""The run is right and cautious, and wastes no interview."""


def minimal_among(rivals: str) -> Property:
    """Make the property that a run is one of a class of policies, none of which holds fewer interviews.

    Args:
        rivals: "sound" for the policies that always give the student-optimal matching, or "cautious" for
            those among them that also interview every pair that they match.

    Returns:
        A property, for the argument `holds` of a claim.

    Raises:
        InputError: If `rivals` is neither of the two.

    Example:
        >>> import lda
        >>> from verify.parts import minimal_among
        >>> truth = lda.Profile.as_listed(lda.Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}))
        >>> minimal_among("cautious")(truth, lda.run(truth)), minimal_among("sound")(truth, lda.run(truth))
        (True, False)
    """
    among = one_of(Rivals, "rivals", rivals)
    member = student_optimal & cautious if among is Rivals.CAUTIOUS else student_optimal
    return Property(member.forbids, among)
