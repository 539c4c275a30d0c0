"""From the marks that runs earned in one market to a ruling on each claim, with z3 to find the rivals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Protocol

from lda import Market, Pair, Profile
from verify.claims.claim import Claim, Over
from verify.claims.degree.student_sides import doubt_of_denial
from verify.claims.marks import FAULT, NOT_OMEGA
from verify.claims.plan import SequencesByClaim, StudentSequence
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.rivals.impasse import impasse
from verify.runners.in_python import play_all
from verify.runners.user_properties import PropertyFailures
from verify.runtime.budget import Budget, OutOfBudget
from verify.subjects.subject import Subject
from verify.verdicts.findings import Ruling
from verify.witnesses.replay import NotReproduced, replay
from verify.witnesses.witness import Case, Witness

NOT_DETERMINISTIC = "not deterministic"
"""Every doubt about a failure that did not come again says this."""


class Evidence(Protocol):
    """What an engine found by running a policy on a market's profiles."""

    @property
    def marks(self) -> Mapping[StudentSequence, int]:
        """For each sequence that was run, every mark that some profile earned."""

    @property
    def objections(self) -> PropertyFailures:
        """What the functions that users wrote said of the runs."""

    def profiles_with(self, sequence: StudentSequence, wanted: int) -> Iterator[Profile]:
        """The profiles on which the run in `sequence` has one of the `wanted` marks."""


def confirm(look: Callable[[], Witness | None], subject: Subject, budget: Budget) -> Ruling:
    """The ruling that `look` leads to. What it finds counts only once it has been replayed."""
    try:
        witness = look()
        if witness is not None:
            witness = replay(witness, subject, budget).witness
    except OutOfBudget as error:
        return Ruling(doubt=str(error))
    except NotReproduced as error:
        cause = f"the policy or the claim is {NOT_DETERMINISTIC}, or this suite has a bug"
        return Ruling(doubt=f"a failure was seen, but its re-check says: {error}. Either {cause}")
    return Ruling(witness)


class Judge:
    """Rules on claims in one market."""

    def __init__(self, market: Market, evidence: Evidence, subject: Subject, budget: Budget) -> None:
        self._market, self._evidence, self._subject, self._budget = market, evidence, subject, budget
        self._meter = budget.start()
        self._certificates: dict[tuple[Profile, Rivals], tuple[Pair, ...]] = {}

    def rule_all(self, wanted: SequencesByClaim) -> dict[Claim, Ruling]:
        """A ruling on each claim, over its sequences."""
        return {claim: self.rule(claim, sequences) for claim, sequences in wanted.items()}

    def rule_on_sample(self, claim: Claim, sequences: Sequence[StudentSequence]) -> Ruling:
        """A ruling from only some of the runs. They can refute only a claim about every run."""
        return self.rule(claim, sequences) if claim.over is Over.EVERY_SEQUENCE else Ruling()

    def rule(self, claim: Claim, sequences: Sequence[StudentSequence]) -> Ruling:
        """A ruling on one claim, over these sequences."""
        return confirm(lambda: self.suspect(claim, sequences), self._subject, self._budget)

    def suspect(self, claim: Claim, sequences: Sequence[StudentSequence]) -> Witness | None:
        """A witness that has not been replayed yet, if there is one."""
        self._meter = self._budget.start()
        cases = self._cases(claim, sequences)
        return Witness(claim, self._subject.name, self._market, cases) if cases else None

    def _cases(self, claim: Claim, sequences: Sequence[StudentSequence]) -> tuple[Case, ...]:
        if claim.is_denied:
            if doubt := doubt_of_denial(claim, self._market, self._meter):
                raise OutOfBudget(doubt)
            return ()
        marks, objections = self._evidence.marks, self._evidence.objections
        if claim in objections.doubts:
            raise OutOfBudget(objections.doubts[claim])
        suspects = [s for s in sequences if marks[s] & claim.suspicious or (claim, s) in objections.found]
        if claim.over is Over.EVERY_SEQUENCE:
            return next(((case,) for sequence in suspects if (case := self._failure(claim, sequence))), ())
        if len(suspects) < len(sequences):
            return ()
        if claim.over is Over.SOME_POLICY:
            return (
                self._conflict(claim.rivals)
                if claim.rivals
                else tuple(map(Case, impasse(self._market, self._meter)))
            )
        cases: list[Case] = []
        for sequence in suspects:
            if not any(self._covers(claim, case, sequence) for case in cases):
                if (case := self._failure(claim, sequence)) is None:
                    return ()
                cases.append(case)
        return tuple(cases)

    def _covers(self, claim: Claim, case: Case, sequence: StudentSequence) -> bool:
        """Whether this sequence fails on the case too, with no rival but the one that the case has."""
        other = self._case(claim, case.truth, sequence)
        return other is not None and other.rival in (None, case.rival)

    def _failure(self, claim: Claim, sequence: StudentSequence) -> Case | None:
        broken = self._evidence.marks[sequence] & claim.forbids
        objected = self._evidence.objections.found.get((claim, sequence))
        wanted = int(broken or claim.suspicious)
        for truth in [objected] if objected else self._evidence.profiles_with(sequence, wanted):
            if case := self._case(claim, truth, sequence):
                return case
        if broken or objected:
            raise NotReproduced("the same run no longer fails")
        return None

    def _case(self, claim: Claim, truth: Profile, sequence: StudentSequence) -> Case | None:
        self._meter.seconds_left()
        with self._subject.watched():
            _, (played,), (marks,) = next(play_all(self._subject, [truth], [sequence], group=False))
        if played is None or marks & claim.forbids & ~(NOT_OMEGA | FAULT) or claim.objection(truth, played):
            return Case(truth, sequence)
        if not marks & claim.suspicious:
            return None
        rival = self._certificate(truth, claim.rivals or Rivals.CAUTIOUS)
        if len(rival) < len(played.interviews):
            return Case(truth, sequence, rival)
        return Case(truth, sequence) if marks & claim.forbids else None

    def _certificate(self, truth: Profile, rivals: Rivals) -> tuple[Pair, ...]:
        from verify.rivals.certificates import smallest_certificate

        if (truth, rivals) not in self._certificates:
            self._certificates[truth, rivals] = smallest_certificate(truth, rivals, self._meter)
        return self._certificates[truth, rivals]

    def _conflict(self, rivals: Rivals) -> tuple[Case, ...]:
        """The game search decides, being the quicker. Where no policy is minimal, z3 must say so too."""
        from verify.rivals.synthesis import Synthesis

        if Game(self._market, rivals, self._meter).least_regret() == 0:
            return ()
        found = Synthesis(self._market, rivals, self._meter).within(0)
        if not isinstance(found, dict):
            raise NotReproduced("z3 finds a minimal policy")
        return tuple(Case(truth, rival=pairs) for truth, pairs in found.items())
