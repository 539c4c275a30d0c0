"""Replaying a counterexample: checking it from the definitions, with no solver, kernel or DA from `lda`.

Nothing is `refuted` until `replay` has confirmed it, so this module shares no logic with the searches.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, filterfalse
from typing import assert_never

from enumerate.profiles import profiles
from enumerate.sequences import count_sequences, sequences
from lda import Matching, Order, Pair, PolicyError, Profile, Run, Step, consistency, run
from verify.claims import kinds
from verify.claims.claim import Claim
from verify.claims.cross_checks import consistency_tests_of, disagreement
from verify.claims.definitions import (
    Violation,
    count_assignments,
    instability,
    omega_by_definition,
    optimal_by_elimination,
    student_optimal,
)
from verify.claims.degree.rings import rings_of
from verify.claims.degree.student_sides import why_omega_may_suffice
from verify.claims.marks import Mark
from verify.claims.premises import BuiltIn
from verify.records.gaps import GapSearch
from verify.records.record import Record
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.rivals.rival import Rival, possible_matchings
from verify.runtime.budget import Budget, Meter, Undecided
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case, Counterexample, PlayedCase, Replay
from verify.wording import counted

# Up to these sizes the replay uses brute force. Beyond them it uses a method that scales.
_FEW_ASSIGNMENTS = 2_000
_FEW_PROFILES = 600
_FEW_STUDENTS = _FEW_PAIRS = 40


class NotReproduced(Exception):
    """A counterexample does not refute its claim. The message says why."""


def replay(suspect: Counterexample, subject: Subject, budget: Budget, *, recorded: bool = False) -> Replay:
    """Confirm a counterexample by playing its cases. If `recorded`, transcripts stand in for the policy.

    Raises NotReproduced if it does not refute its claim, and Undecided if that cannot be told.
    """
    claim, market, meter, rings = suspect.claim, suspect.market, budget.start(), None
    if isinstance(claim.kind, kinds.SomeStudentSideDefeats):
        raise NotReproduced(f"{claim.id} says that some student side exists, which no one market can refute")
    order = _order(suspect)

    def play_policy() -> tuple[PlayedCase, ...]:
        players = [_transcript_as_policy(case, subject) if recorded else subject for case in suspect.cases]
        return tuple(_play(claim, order, *each, meter) for each in zip(suspect.cases, players, strict=True))

    match claim.kind:
        case kinds.EveryRun():
            cases = play_policy()
        case kinds.SomeSequence():
            cases = play_policy()
            if subject.ordered:
                _check_other_sequences(claim, order, cases, None if recorded else subject, meter)
        case kinds.SomePolicyIsMinimal(rivals):
            cases = tuple(_play_rival(claim, case, meter) for case in suspect.cases)
            if any(case.rival is None for case in cases):
                raise NotReproduced("a case has no rival")
            if Game(market, rivals, meter).can_meet({case.truth: len(case.rival or ()) for case in cases}):
                raise NotReproduced("one policy does as well as the rivals on all of these profiles")
        case kinds.SomePolicyHoldsOmega():
            cases = tuple(_play_rival(claim, case, meter) for case in suspect.cases)
            if objection := why_omega_may_suffice([case.truth for case in cases]):
                raise NotReproduced(objection)
            cases = tuple(replace(case, omega=_omega(case)) for case in cases)
            rings = rings_of(market)
        case _:
            assert_never(claim.kind)
    variation = suspect.variation if recorded else None
    return Replay(
        claim,
        suspect.policy,
        market,
        variation=variation,
        cases=cases,
        order=order,
        consistency=consistency(market),
        rings=rings,
    )


def _order(suspect: Counterexample) -> Order:
    """Check that the market meets the premise, by consistency tests that are checked first."""
    claim = suspect.claim
    for test in consistency_tests_of(claim):
        if reason := disagreement(test, suspect.cases[0].truth):
            raise Undecided(reason)
    if (order := claim.order(suspect.market)) is not None:
        return order
    if isinstance(claim.premise, BuiltIn):
        raise NotReproduced(f"the market is not {claim.premise.name}")
    raise NotReproduced("the market does not meet the premise")


def _transcript_as_policy(case: Case, subject: Subject) -> Subject:
    if case.transcript is None or case.transcript.matching is None:
        raise NotReproduced("the witness has no transcript that ends with a matching")
    return Subject(subject.name, case.transcript, ordered=False)


def _play(claim: Claim, order: Order, case: Case, subject: Subject, meter: Meter) -> PlayedCase:
    """Run the rival and the policy on a case, and check that the policy fails there."""
    sequence = tuple(chain.from_iterable(order)) if case.sequence is None else case.sequence
    with_rival = _play_rival(claim, case, meter)
    stage = {student: number for number, students in enumerate(order) for student in students}
    if [stage[student] for student in sequence] != sorted(stage.values()):
        raise NotReproduced("the order is not a sequence of the order that the claim is about")
    played, violation, transcript = _run_policy(claim, with_rival, subject, sequence)
    if not violation and not _loses_to_rival(claim, played, case):
        held = counted(len(played.interviews), "interview")
        if with_rival.rival_run and claim.rivals:
            held += f", and the rival holds {len(with_rival.rival_run.interviews)}"
        raise NotReproduced(f"{subject.label} does nothing wrong: it holds {held}")
    needed: Sequence[Pair] | None = case.rival
    if Mark.NOT_OMEGA in claim.forbids or claim.sees_only_outcomes:
        needed = omega_by_definition(case.truth.market, with_rival.optimal)
    return replace(
        with_rival,
        sequence=sequence,
        transcript=None if subject.is_lda else transcript,
        run=played,
        violation=violation,
        omega=_omega(with_rival) if claim.sees_only_outcomes else None,
        wasted=() if needed is None else _without(played.interviews, needed),
    )


def _check_other_sequences(
    claim: Claim, order: Order, cases: Sequence[PlayedCase], subject: Subject | None, meter: Meter
) -> None:
    """Check that each sequence without a case fails on some case's truth. That needs the policy itself."""

    def fails(case: PlayedCase, subject: Subject, sequence: Sequence[str]) -> bool:
        played, violation, _ = _run_policy(claim, case, subject, sequence)
        return bool(violation) or _loses_to_rival(claim, played, case)

    meter.allow(count_sequences(order))
    for sequence in set(sequences(order)) - {case.sequence for case in cases}:
        meter.seconds_left()
        if subject is None or not any(fails(case, subject, sequence) for case in cases):
            raise NotReproduced(f"no case covers the sequence {', '.join(sequence)}")


def _loses_to_rival(claim: Claim, played: Run, case: Case) -> bool:
    """Whether the run holds more interviews than the case's rival, under a claim of minimality."""
    return claim.rivals is not None and case.rival is not None and len(played.interviews) > len(case.rival)


def _run_policy(
    claim: Claim, case: PlayedCase, subject: Subject, sequence: Sequence[str]
) -> tuple[Run, Violation | None, Transcript]:
    """Run the policy. Give its run, the first requirement that it breaks if any, and its transcript."""
    try:
        played = subject.play(case.truth, sequence)
    except PolicyError as error:
        return Run({}, error.interviews, error.interviews), Violation(str(error)), Transcript.of(error)
    return played, next(_violations(claim, case.truth, case.optimal, played), None), Transcript.of(played)


def _violations(claim: Claim, truth: Profile, optimal: Matching, played: Run) -> Iterator[Violation]:
    """Describe each way in which a finished run breaks the claim's property, apart from minimality."""
    if Mark.NOT_OPTIMAL in claim.forbids and played.matching != optimal:
        loser = next(student for student in optimal if optimal[student] != played.matching[student])
        better = f"{loser} could do better, and gets {optimal[loser]} in another stable one"
        why = instability(truth, played.matching) or Violation(better, (loser, str(optimal[loser])))
        yield Violation(f"the matching is not student-optimal: {why.text}", why.agents, Mark.NOT_OPTIMAL)
    if Mark.REAPPLIED in claim.forbids:
        applied = Counter(step for step in played.steps if isinstance(step, Step) and step.kind == "apply")
        for _, s, c in (step for step in applied if applied[step] > 1):
            yield Violation(f"{s} applies to {c} twice", (s, str(c)), Mark.REAPPLIED)
    if Mark.UNINTERVIEWED in claim.forbids:
        for s, c in _without([(s, c) for s, c in played.matching.items() if c], played.interviews):
            yield Violation(f"{s} is matched to {c} without an interview", (s, c), Mark.UNINTERVIEWED)
    if Mark.NOT_OMEGA in claim.forbids:
        needed = omega_by_definition(truth.market, optimal)
        for s, c in _without(played.interviews, needed):
            yield Violation(f"the interview of {s} with {c} is not in Ω", (s, c), Mark.NOT_OMEGA)
        for s, c in _without(needed, played.interviews):
            yield Violation(f"{s} with {c} is in Ω, but is never held", (s, c), Mark.NOT_OMEGA)
    if violation := claim.violation(truth, played):
        yield violation


def _omega(case: PlayedCase) -> tuple[Pair, ...]:
    """List Ω for the reader: student by student, and each one's schools as it has them written."""
    market = case.truth.market
    needed = set(omega_by_definition(market, case.optimal))
    return tuple((s, c) for s, tiers in market.students.items() for c in tiers.listed if (s, c) in needed)


def _without(pairs: Sequence[Pair], others: Sequence[Pair]) -> tuple[Pair, ...]:
    return tuple(filterfalse(set(others).__contains__, pairs))


def _optimal(truth: Profile) -> Matching:
    if len(truth.students) <= _FEW_STUDENTS and count_assignments(truth) <= _FEW_ASSIGNMENTS:
        return _optimal_by_brute_force(truth)
    return optimal_by_elimination(truth)


_optimal_by_brute_force = lru_cache(maxsize=2 * _FEW_PROFILES)(student_optimal)


def _play_rival(claim: Claim, case: Case, meter: Meter) -> PlayedCase:
    """Work out the case's matching, and check that its rival, if it has one, is of the claim's class."""
    optimal = _optimal(case.truth)
    played_case = PlayedCase(case.truth, case.sequence, case.rival, optimal=optimal)
    if case.rival is None:
        return played_case
    market, rival = case.truth.market, Rival(case.rival, case.truth, optimal)
    if _leaves_matching_open(case.truth, case.rival, optimal, meter):
        raise NotReproduced("the rival is not sound: its interviews leave the matching open")
    truths = list(profiles(market)) if market.count_profiles() <= _FEW_PROFILES else [case.truth]
    for truth in truths:
        played = run(truth, rival, sequence=tuple(market.students))
        if played.matching != _optimal(truth):
            raise NotReproduced("the rival is not sound: it returns a wrong matching on another profile")
        matched = {pair for pair in played.matching.items() if pair[1] is not None}
        if claim.rivals is not Rivals.SOUND and not matched <= set(played.interviews):
            raise NotReproduced("the rival is not cautious: it matches a pair that has not interviewed")
    rival_run = run(case.truth, rival, sequence=tuple(market.students))
    return replace(played_case, rival_run=rival_run, rival_tested_on=len(truths))


def _leaves_matching_open(
    truth: Profile, interviews: tuple[Pair, ...], optimal: Matching, meter: Meter
) -> bool:
    """Whether some profile that gives these interviews the same outcomes has another optimal matching.

    In a small market, DA is followed down both ways at every open comparison. In a large one that would
    never end, so the interviews are audited instead.
    """
    if len(truth.market.pairs()) > _FEW_PAIRS:
        return GapSearch(Record.from_truth(truth, interviews), optimal).gap is not None
    return any(matching != optimal for matching in possible_matchings(truth, interviews, meter))
