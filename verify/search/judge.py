"""From the runs in one market to a ruling on each claim, with z3 to find the rivals.

A run is a suspect if its marks leave room for a refutation. The judge looks at the suspects alone, builds a
counterexample from them if it can, and has the replay confirm it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from enumerate.shapes import Shape
from lda import Market, Pair, Profile
from verify.claims import kinds
from verify.claims.claim import Claim
from verify.claims.degree.student_sides import check_construction
from verify.claims.marks import FAULT, NOT_OMEGA
from verify.claims.plan import StudentSequence
from verify.reasons import FailureNotRepeated
from verify.results.scopes import Scope, Shaped
from verify.results.verdicts import Ruling
from verify.rivals.classes import Rivals
from verify.rivals.game import Game, truths_defeating_omega
from verify.runners.in_python import PropertyFailures, play_all
from verify.runtime.budget import Budget, Undecided
from verify.runtime.worker import report_progress
from verify.runtime.workers import Workers
from verify.subjects.subject import Subject
from verify.witnesses.replay import NotReproduced, replay
from verify.witnesses.witness import Case, Counterexample


@dataclass(frozen=True)
class Context:
    """What every search needs: the policy to judge, what one question may cost, and where tasks run."""

    subject: Subject
    budget: Budget = field(default_factory=Budget)
    workers: Workers = field(default_factory=Workers)
    shape: Shape = field(default_factory=Shape)
    """What every market must be like that a search makes up or shrinks to."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the workers behind when a task takes the context to another process."""
        return Context, (self.subject, self.budget, Workers(progress=report_progress), self.shape)

    def fit(self, case: Case) -> Case | None:
        """Fit a case to the shape, if there is one. No shape has a market with an empty side."""
        if not self.shape:
            return case
        if not (case.truth.students and case.truth.schools):
            return None
        truth = self.shape.fit(case.truth)
        return Case(truth, tuple(s for s in case.sequence or truth.students if s in truth.students))

    def shaped(self, scope: Scope) -> Scope:
        """Add the shape, if there is one, to the scope of markets that were fitted to it."""
        return Shaped(scope, self.shape) if self.shape else scope


class Evidence(Protocol):
    """What a runner found by running a policy on a market's profiles."""

    @property
    def marks(self) -> Mapping[StudentSequence, int]:
        """For each sequence that was run, every mark that some profile earned."""

    @property
    def property_failures(self) -> PropertyFailures:
        """The runs of which a function that a user wrote is false."""

    def profiles_with(self, sequence: StudentSequence, marks: int) -> Iterator[Profile]:
        """Yield the profiles on which the run in `sequence` has one of these marks."""


def confirm(search: Callable[[], Counterexample | None], context: Context) -> Ruling:
    """Call `search`, and replay the counterexample that it finds, if any."""
    try:
        suspect = search()
        return Ruling(replay(suspect, context.subject, context.budget) if suspect else None)
    except Undecided as error:
        return Ruling(reason=error.reason)
    except NotReproduced as error:
        return Ruling(reason=FailureNotRepeated(str(error)))


class Judge:
    """Rules on claims in one market, from the evidence of the runs there."""

    def __init__(self, market: Market, evidence: Evidence, context: Context) -> None:
        self._market, self._evidence, self._context = market, evidence, context
        self._meter = context.budget.start()
        self._certificates: dict[tuple[Profile, Rivals], tuple[Pair, ...]] = {}

    def rule(self, claim: Claim, sequences: Sequence[StudentSequence]) -> Ruling:
        """Rule on a claim whose premise the market meets, over these sequences of its order."""
        return confirm(lambda: self.counterexample(claim, sequences), self._context)

    def counterexample(self, claim: Claim, sequences: Sequence[StudentSequence]) -> Counterexample | None:
        """Find a counterexample to the claim, if the runs give one. It is still to be replayed."""
        self._meter = self._context.budget.start()
        cases = self._refuting_cases(claim, sequences)
        return Counterexample(claim, self._context.subject.name, self._market, cases) if cases else None

    def _refuting_cases(self, claim: Claim, sequences: Sequence[StudentSequence]) -> tuple[Case, ...]:
        marks, failures = self._evidence.marks, self._evidence.property_failures
        if claim in failures.undecided:
            raise Undecided(failures.undecided[claim])
        suspects = [s for s in sequences if marks[s] & claim.suspect_marks or (claim, s) in failures.found]
        match claim.kind:
            case kinds.EveryRun():
                failing = (self._failing_case(claim, sequence) for sequence in suspects)
                return next(((case,) for case in failing if case), ())
            case kinds.SomeStudentSideDefeats():
                if reason := check_construction(claim, self._market, self._meter):
                    raise Undecided(reason)
                return ()
            case _ if len(suspects) < len(sequences):
                # A sequence with no suspect run shows that some sequence, and so some policy, will do.
                return ()
            case kinds.SomeSequence():
                return self._cases_against_each(claim, suspects)
            case kinds.SomePolicyIsMinimal(rivals):
                return self._cases_against_all_policies(rivals)
            case kinds.SomePolicyHoldsOmega():
                return tuple(map(Case, truths_defeating_omega(self._market, self._meter)))

    def _cases_against_each(self, claim: Claim, sequences: Sequence[StudentSequence]) -> tuple[Case, ...]:
        """Find a few cases such that each sequence fails on one of them, or none if some sequence passes."""
        cases: list[Case] = []
        for sequence in sequences:
            if not any(self._also_fails(claim, case, sequence) for case in cases):
                if (case := self._failing_case(claim, sequence)) is None:
                    return ()
                cases.append(case)
        return tuple(cases)

    def _also_fails(self, claim: Claim, case: Case, sequence: StudentSequence) -> bool:
        """Whether this sequence fails on the case's truth too, with no rival but the case's own."""
        other = self._judge_run(claim, case.truth, sequence)
        return other is not None and other.rival in (None, case.rival)

    def _failing_case(self, claim: Claim, sequence: StudentSequence) -> Case | None:
        """Find a truth on which the run in this sequence fails.

        A wrong run is preferred to a wasteful one.
        """
        forbidden = self._evidence.marks[sequence] & claim.forbids
        false_on = self._evidence.property_failures.found.get((claim, sequence))
        marks = int(forbidden or claim.suspect_marks)
        for truth in [false_on] if false_on else self._evidence.profiles_with(sequence, marks):
            if case := self._judge_run(claim, truth, sequence):
                return case
        if forbidden or false_on:
            raise NotReproduced("the same run no longer fails")
        return None

    def _judge_run(self, claim: Claim, truth: Profile, sequence: StudentSequence) -> Case | None:
        """Run the policy once more. If the run fails, give its case, with a rival where one does better."""
        self._meter.seconds_left()
        _, (played,), (marks,) = next(play_all(self._context.subject, [truth], [sequence], group=False))
        # A run that only misses Ω is shown with a rival, if there is one. Any other failure speaks for
        # itself.
        is_wrong = marks & claim.forbids & ~(NOT_OMEGA | FAULT)
        if played is None or is_wrong or claim.violation(truth, played):
            return Case(truth, sequence)
        if not marks & claim.suspect_marks:
            return None
        rival = self._smallest_certificate(truth, claim.rivals or Rivals.CAUTIOUS)
        if len(rival) < len(played.interviews):
            return Case(truth, sequence, rival)
        return Case(truth, sequence) if marks & claim.forbids else None

    def _smallest_certificate(self, truth: Profile, rivals: Rivals) -> tuple[Pair, ...]:
        from verify.rivals.certificates import smallest_certificate

        if (truth, rivals) not in self._certificates:
            self._certificates[truth, rivals] = smallest_certificate(truth, rivals, self._meter)
        return self._certificates[truth, rivals]

    def _cases_against_all_policies(self, rivals: Rivals) -> tuple[Case, ...]:
        """Find truths that no one policy serves minimally, each with its smallest certificate as the rival.

        The game search decides whether there are any, being the quicker. z3 must agree, and picks them.
        """
        from verify.rivals.synthesis import Synthesis

        if Game(self._market, rivals, self._meter).least_regret() == 0:
            return ()
        found = Synthesis(self._market, rivals, self._meter).within(0)
        if not isinstance(found, dict):
            raise NotReproduced("z3 finds a minimal policy")
        return tuple(Case(truth, rival=pairs) for truth, pairs in found.items())
