"""Properties: what a claim says must be true of a truth and the run on it.

Stored checkpoints hash a user's claim, so `Property` keeps its module and its fields.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NoReturn, TypeAlias

from lda import InputError, Matching, Profile, Run
from lda.policy import accepts
from verify.claims.definitions import Violation, omega_by_definition, optimal_by_elimination
from verify.claims.marks import Mark, marks_of
from verify.claims.narrow import OfMatching, OfOutcome, RunOutcome, written_function
from verify.claims.user_functions import BadAnswer, Fails, checked_function, described, is_boolean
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
        if marks & self.forbids or self.violation(truth, run):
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

    def violation(self, truth: Profile, run: Run) -> Violation | None:
        """Say why the first of `functions` that is false of this run is so, if any is."""
        return first_violation(self.functions, truth, run)

    def sees_only(self, kind: type[OfOutcome | OfMatching]) -> bool:
        """Whether there are `functions`, and all are of this kind."""
        return bool(self.functions) and all(isinstance(function, kind) for function in self.functions)


def first_violation(functions: Iterable[Callable[..., object]], *arguments: object) -> Violation | None:
    """Call the functions until one is false, and say why it is. A built-in one may answer a `Violation`."""
    for function in functions:
        answer = function(*arguments)
        if answer is True:
            continue
        if isinstance(answer, Violation):
            return answer
        if isinstance(answer, Fails):
            return Violation(str(answer.reason), is_users=True)
        if not is_boolean(answer):
            raise BadAnswer(written_function(function), answer, "True or False, or verify.Fails(reason)")
        if not answer:
            name = getattr(written_function(function), "__name__", "")
            return Violation(
                f"the property {name if name.isidentifier() else 'that is claimed'} is false of its run"
            )
    return None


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


def of_outcome(function: Callable[[RunOutcome], object]) -> Property:
    """Make a property of the matching, the interviews and Ω alone. A sweep of LDA can take it to 3×3.

    Args:
        function: A function of a `RunOutcome` that gives True, False or `verify.Fails`. It may read names.

    Returns:
        A property, for the argument `holds` of a claim.

    Raises:
        InputError: If `function` does not take one argument.

    Example:
        >>> import verify
        >>> from verify.parts import consistent, of_outcome
        >>> thrifty = of_outcome(lambda outcome: outcome.interviews <= outcome.omega)
        >>> claim = verify.Claim("thrifty", "LDA holds no more than Ω.", premise=consistent, holds=thrifty)
        >>> verify.sweep(2, 1, claims=claim).verdict
        'holds'
    """
    return Property(functions=(OfOutcome(_narrow_function("of_outcome", function, ["outcome"])),))


def of_matching(function: Callable[[Profile, Matching], object]) -> Property:
    """Make a property of the true preferences and the matching alone. A sweep of LDA can take it to 3×2.

    Args:
        function: A function of a truth and a matching that gives True, False or `verify.Fails`. The truth
            is the one profile of a market without ties, and the matching has every student's school or
            None. It may read names.

    Returns:
        A property, for the argument `holds` of a claim.

    Raises:
        InputError: If `function` does not take two arguments.

    Example:
        >>> import verify
        >>> from verify.parts import of_matching
        >>> first = of_matching(lambda truth, matching: matching["a"] == truth.students["a"].options[0])
        >>> verify.sweep(1, 1, claims=verify.Claim("first", "a gets its first choice.", holds=first)).verdict
        'refuted'
    """
    return Property(functions=(OfMatching(_narrow_function("of_matching", function, ["truth", "matching"])),))


def _narrow_function(
    maker: str, given: Callable[..., object], parameters: list[str]
) -> Callable[..., object]:
    if isinstance(given, Property) or not callable(given) or not accepts(given, len(parameters)):
        raise InputError(f"{maker} takes a function of ({', '.join(parameters)}); found {described(given)}")
    return given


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
