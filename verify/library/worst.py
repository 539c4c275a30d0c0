"""`verify.worst`: how many more interviews than it needs a policy can hold at one size."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from enumerate.markets import Space
from enumerate.shapes import Shape
from lda import Market, Policy
from lda.formats.documents import file_header
from verify.claims.catalog import minimal_under
from verify.library.inputs import claims_and_policy
from verify.library.judging import judging
from verify.library.results import Printable, Witness
from verify.reports.document import Block, Heading
from verify.reports.explanation import Explanation
from verify.reports.scope_texts import scope_text
from verify.reports.sections import worst_case_blocks
from verify.results.summaries import LONGEST_WAIT, WorstCase
from verify.results.verdicts import ClaimResult, Engine, Ruling
from verify.runtime.arguments import not_negative, one_of, whole_number
from verify.runtime.budget import TooLarge, Undecided
from verify.runtime.progress import Progress, silent
from verify.search.determinism_check import markets_up_to
from verify.search.guided import Scorer
from verify.search.options import Measure
from verify.search.worst_case import Question, worst_case
from verify.subjects.subject import Subject


@dataclass(frozen=True, repr=False)
class Worst(Printable):
    """The worst case of a policy at one size, as `worst` finds it.

    Attributes:
        value: The largest excess or ratio that was found. It is None if no market met the premise, or if the
            policy is wrong.
        exact: Whether every market of the size was covered. If not, `value` is a lower bound.
        witness: A case with that value, or one in which the policy is wrong. It is None if no run held more
            interviews than it needed.
        exit_code: That of `lda worst`: 1 if the policy crashes or gives a wrong matching, and else 0.

    Example:
        >>> import verify
        >>> found = verify.worst("excess", 2, 1)
        >>> found.value, len(found.witness.run.interviews), len(found.witness.rival)
        (1, 2, 1)
    """

    value: float | None
    exact: bool
    witness: Witness | None
    exit_code: int
    _found: WorstCase = field(compare=False)
    _subject: Subject = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Give the object that the command prints with `--json`."""
        return file_header("worst") | {
            "policy": self._subject.name,
            "measure": str(self._found.measure),
            "premise": self._found.premise,
            "value": self.value,
            "exact": self.exact,
            "scope": scope_text(self._found.scope),
            "witness": self.witness and self.witness.to_dict(),
        }

    def blocks(self) -> list[Block]:
        """Lay out the witness, and then the value with its scope."""
        case = [Heading("The worst case that was found"), *self.witness.blocks()[1:]] if self.witness else []
        return [*case, *worst_case_blocks(self._found, self._subject.label)]


def worst(
    measure: str,
    students: int,
    schools: int,
    *,
    premise: Callable[[Market], object] | str = "any_market",
    policy: Policy | str = "lda",
    complete_lists: bool = False,
    one_to_one: bool = False,
    exact: bool = False,
    seed: int = 0,
    effort: float = 1.0,
    timeout: float = 45.0,
    jobs: int | None = 1,
    progress: Progress = silent,
    show: Callable[[str], None] | None = None,
) -> Worst:
    """Find how far a policy's interviews can exceed a smallest cautious certificate, at one size.

    That is over every market that meets the premise, every truth, and every sequence that the premise allows.
    A school has from one seat to as many as there are students.

    Args:
        measure: "excess" for the difference between the two numbers of interviews, or "ratio".
        students: The number of students.
        schools: The number of schools.
        premise: A premise as `Claim` takes it, or the name of one in `verify.parts`.
        policy: The policy to judge: a function, a `Program`, a bundled policy's name, or "file.py:name".
        complete_lists: Only markets in which everyone is acceptable to all.
        one_to_one: Only markets with one seat at each school.
        exact: Cover every market even if that takes hours. By default that is done only where it is quick.
        seed: The same seed makes the same search, unless the time runs out.
        effort: Search this many times as long as usual.
        timeout: Seconds after which the guided search gives the best that it has.
        jobs: The number of processes, or None for one on each core.
        progress: Called now and then with a label, the amount done and the total.
        show: Called before a long sweep starts, with a line that says how long it will take.

    Returns:
        The value, whether it is exact, and a witness.

    Raises:
        InputError: If an argument is bad, or with `exact` the size is too large to sweep.
        ClaimError: If the premise raises an exception, or gives no yes or no.
        OutOfBudget: If the policy hangs or is not deterministic, or a worker process dies.

    Example:
        >>> import verify
        >>> found = verify.worst("ratio", 2, 1, premise="consistent")
        >>> found.value, found.exact, found.witness
        (1.0, True, None)
    """
    shape = Shape(complete_lists=complete_lists, one_to_one=one_to_one)
    size = whole_number("students", students, most=200), whole_number("schools", schools, most=20)
    space = Space(*size, complete_lists=complete_lists, one_to_one=one_to_one)
    (claim,), subject = claims_and_policy([minimal_under(premise)], policy)
    with judging(subject, [claim], jobs, progress, steps=("search", "sweep")) as call:
        question = Question(
            scorer=Scorer(one_of(Measure, "measure", measure), claim, replace(call.context, shape=shape)),
            space=space,
            exact=exact,
            seed=whole_number("seed", seed, None),
            effort=not_negative("effort", effort),
            seconds=not_negative("timeout", timeout),
            by_omega=subject.is_lda,
        )
        if exact and not question.job().is_within(LONGEST_WAIT):
            raise TooLarge(f"{space} is too large to sweep; leave out --exact, for a lower bound")
        if question.is_swept:
            question.job().announce(show, force=True)
        found = worst_case(question)
        # A value is a pass of the claim that none is higher, whatever the witness refutes.
        passed = ClaimResult.of(claim, Engine.FUZZ, found.scope, None, Ruling())
        (checked,) = call.check_determinism([passed], lambda: markets_up_to(*size, question.scorer.context))
        if checked.reasons:
            raise Undecided(checked.reasons[0])
    witness = Witness.of(Explanation(found.witness, subject)) if found.witness else None
    is_wrong = found.value == inf
    return Worst(None if is_wrong else found.value, found.is_exact, witness, int(is_wrong), found, subject)
