"""Re-checking a witness from the definitions, with no solver, no kernel and no DA from `lda`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, filterfalse

from enumerate.profiles import profiles
from enumerate.sequences import count_sequences, sequences
from lda import Matching, Order, Pair, PolicyError, Profile, Run, Step, run
from verify.claims.claim import Claim, Over
from verify.claims.cross_checks import disagreement, tests_behind
from verify.claims.definitions import (
    count_assignments,
    instability,
    omega_by_definition,
    optimal_by_elimination,
    student_optimal,
)
from verify.claims.degree.student_sides import why_omega_may_do
from verify.claims.marks import Mark
from verify.claims.premises import BuiltIn
from verify.records.gaps import Gaps
from verify.records.record import Record
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.rivals.rival import Rival, possible_matchings
from verify.runtime.budget import Budget, Meter, OutOfBudget
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case, Witness
from verify.wording import counted

_FEW_ASSIGNMENTS = 2_000
_FEW_PROFILES = 600
_FEW_STUDENTS = _FEW_PAIRS = 40


class NotReproduced(Exception):
    """The witness does not refute its claim, for the reason given."""


@dataclass(frozen=True)
class Scene:
    """One case, played out."""

    case: Case
    optimal: Matching
    run: Run | None = None
    """None if the claim is about no one policy. After a fault, the matching is empty."""
    complaint: str = ""
    """What the policy did wrong, if it is more than to lose to the rival."""
    wasted: tuple[Pair, ...] = ()
    """The policy's interviews that the rival, or Ω, does without."""
    rival_run: Run | None = None
    rival_tested_on: int = 0
    """On how many profiles the rival was run: all of a small market's, else only this one."""


@dataclass(frozen=True)
class Replay:
    """A witness that was reproduced, with what happened in each case."""

    witness: Witness
    order: Order
    scenes: tuple[Scene, ...]
    recorded: bool = False
    """Whether the transcripts were played, and not the policy."""


def replay(witness: Witness, subject: Subject, budget: Budget, *, recorded: bool = False) -> Replay:
    """Play the witness out. Raises NotReproduced unless it refutes its claim, or OutOfBudget if in doubt.

    If `recorded`, its transcripts stand in for the policy.
    """
    claim, meter = witness.claim, budget.start()
    if claim.is_denied:
        raise NotReproduced(f"{claim.id} says that some student side exists, which no one market can refute")
    for test in tests_behind(claim):
        if flaw := disagreement(test, witness.cases[0].truth):
            raise OutOfBudget(flaw)
    order = claim.order(witness.market)
    if order is None:
        premise = claim.premise
        raise NotReproduced(
            f"the market is not {premise.name}"
            if isinstance(premise, BuiltIn)
            else "the market does not meet the premise"
        )
    players = [_as_recorded(case, subject) if recorded else subject for case in witness.cases]
    scenes = tuple(_play(claim, order, *each, meter) for each in zip(witness.cases, players, strict=True))
    if claim.over is Over.SOME_POLICY and claim.rivals is None:
        if flaw := why_omega_may_do([case.truth for case in witness.cases]):
            raise NotReproduced(flaw)
    elif claim.over is Over.SOME_POLICY and claim.rivals:
        targets = {case.truth: len(case.rival or ()) for case in witness.cases}
        if Game(witness.market, claim.rivals, meter).can_meet(targets):
            raise NotReproduced("one policy does as well as the rivals on all of these profiles")
    elif claim.over is Over.SOME_SEQUENCE and subject.ordered:
        meter.allow(count_sequences(order))
        for sequence in set(sequences(order)) - {scene.case.sequence for scene in scenes}:
            meter.seconds_left()
            if recorded or not any(_fails(claim, scene, subject, sequence) for scene in scenes):
                raise NotReproduced(f"no case covers the sequence {', '.join(sequence)}")
    if not recorded:
        seen = [None if subject.is_lda else scene.case.transcript for scene in scenes]
        cases = (replace(case, transcript=own) for case, own in zip(witness.cases, seen, strict=True))
        witness = replace(witness, cases=tuple(cases), variation=None)
    return Replay(witness, order, scenes, recorded)


def _as_recorded(case: Case, subject: Subject) -> Subject:
    if case.transcript is None or case.transcript.matching is None:
        raise NotReproduced("the witness has no transcript that ends with a matching")
    return Subject(subject.name, case.transcript, ordered=False)


def _play(claim: Claim, order: Order, case: Case, subject: Subject, meter: Meter) -> Scene:
    optimal = _optimal(case.truth)
    rival_run, tested = _vet_rival(claim, case, optimal, meter) if case.rival is not None else (None, 0)
    if claim.over is Over.SOME_POLICY:
        if rival_run is None and claim.rivals:
            raise NotReproduced("a case has no rival")
        return Scene(case, optimal, rival_run=rival_run, rival_tested_on=tested)
    sequence = tuple(chain.from_iterable(order)) if case.sequence is None else case.sequence
    stage = {student: number for number, students in enumerate(order) for student in students}
    if [stage[student] for student in sequence] != sorted(stage.values()):
        raise NotReproduced("the order is not a sequence of the order that the claim is about")
    played, complaint, transcript = _complain(claim, case.truth, optimal, subject, sequence)
    if not complaint and not _loses(claim, played, case):
        against = f", and the rival holds {len(rival_run.interviews)}" if rival_run and claim.rivals else ""
        held = counted(len(played.interviews), "interview")
        raise NotReproduced(f"{subject.label} does nothing wrong: it holds {held}{against}")
    needed = (
        omega_by_definition(case.truth.market, optimal) if Mark.NOT_OMEGA in claim.forbids else case.rival
    )
    wasted = () if needed is None else _outside(played.interviews, needed)
    return Scene(
        Case(case.truth, sequence, case.rival, transcript),
        optimal,
        played,
        complaint,
        wasted,
        rival_run,
        tested,
    )


def _outside(pairs: Sequence[Pair], others: Sequence[Pair]) -> tuple[Pair, ...]:
    return tuple(filterfalse(set(others).__contains__, pairs))


def _fails(claim: Claim, scene: Scene, subject: Subject, sequence: Sequence[str]) -> bool:
    played, complaint, _ = _complain(claim, scene.case.truth, scene.optimal, subject, sequence)
    return bool(complaint) or _loses(claim, played, scene.case)


def _loses(claim: Claim, played: Run, case: Case) -> bool:
    """Losing to a rival refutes only a claim of minimality."""
    return claim.rivals is not None and case.rival is not None and len(played.interviews) > len(case.rival)


def _complain(
    claim: Claim, truth: Profile, optimal: Matching, subject: Subject, sequence: Sequence[str]
) -> tuple[Run, str, Transcript]:
    """Run the policy, and say which of the claim's requirements it breaks, if any."""
    try:
        with subject.watched():
            played = subject.play(truth, sequence)
    except PolicyError as error:
        return Run({}, error.interviews, error.interviews), str(error), Transcript.of(error)
    complaints = []
    if Mark.NOT_OPTIMAL in claim.forbids and played.matching != optimal:
        loser = next(student for student in optimal if optimal[student] != played.matching[student])
        why = instability(truth, played.matching) or f"{loser} gets {optimal[loser]} in another stable one"
        complaints.append(f"the matching is not student-optimal: {why}")
    if Mark.REAPPLIED in claim.forbids:
        applied = Counter(step for step in played.steps if isinstance(step, Step) and step.kind == "apply")
        complaints += [f"{s.student} applies to {s.school} twice" for s in applied if applied[s] > 1]
    if Mark.UNINTERVIEWED in claim.forbids:
        blind = _outside([(s, c) for s, c in played.matching.items() if c], played.interviews)
        complaints += [f"{s} is matched to {c} without an interview" for s, c in blind]
    if Mark.NOT_OMEGA in claim.forbids:
        held, needed = played.interviews, omega_by_definition(truth.market, optimal)
        complaints += [f"the interview of {s} with {c} is not in Ω" for s, c in _outside(held, needed)]
        complaints += [f"{s} with {c} is in Ω, but is never held" for s, c in _outside(needed, held)]
    return played, complaints[0] if complaints else claim.objection(truth, played), Transcript.of(played)


def _optimal(truth: Profile) -> Matching:
    if len(truth.students) <= _FEW_STUDENTS and count_assignments(truth) <= _FEW_ASSIGNMENTS:
        return _judged(truth)
    return optimal_by_elimination(truth)


_judged = lru_cache(maxsize=2 * _FEW_PROFILES)(student_optimal)


def _vet_rival(claim: Claim, case: Case, optimal: Matching, meter: Meter) -> tuple[Run, int]:
    """The rival's run on the case, if it belongs to the claim's class of rivals."""
    assert case.rival is not None
    market, rival = case.truth.market, Rival(case.rival, case.truth, optimal)
    if _leaves_open(case.truth, case.rival, optimal, meter):
        raise NotReproduced("the rival is not sound: its interviews leave the matching open")
    everywhere = list(profiles(market)) if market.count_profiles() <= _FEW_PROFILES else [case.truth]
    for truth in everywhere:
        played = run(truth, rival, sequence=tuple(market.students))
        if played.matching != _optimal(truth):
            raise NotReproduced("the rival is not sound: it returns a wrong matching on another profile")
        matched = {pair for pair in played.matching.items() if pair[1] is not None}
        if claim.rivals is not Rivals.SOUND and not matched <= set(played.interviews):
            raise NotReproduced("the rival is not cautious: it matches a pair that has not interviewed")
    return run(case.truth, rival, sequence=tuple(market.students)), len(everywhere)


def _leaves_open(truth: Profile, interviews: tuple[Pair, ...], optimal: Matching, meter: Meter) -> bool:
    """DA forks at every open comparison, but in a large market that would never end, and an audit decides."""
    if len(truth.market.pairs()) > _FEW_PAIRS:
        return Gaps(Record.of_truth(truth, interviews), optimal).first is not None
    return any(matching != optimal for matching in possible_matchings(truth, interviews, meter))
