"""Running the policy's own code on given profiles and sequences, and noting the runs that fail."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, TypeAlias, TypeVar

from lda import Option, PolicyError, Profile, Run, deferred_acceptance, omega
from verify.claims.claim import Claim, Detail
from verify.claims.marks import FAULT, INTERVIEWS, Mark, marks_of
from verify.claims.plan import SequencesByClaim, StudentSequence
from verify.reasons import Reason
from verify.rivals.tree import answers, interviewees, true_orders
from verify.runtime.budget import Undecided
from verify.runtime.progress import Progress, silent
from verify.runtime.tasks import FailureLog, record_failure
from verify.runtime.watchdog import restart_timer
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case, market_size

_CRASH = "crash"


def record_failing_run(
    why: int | Claim, truth: Profile, sequence: Sequence[str], ended: Run | PolicyError
) -> None:
    """`why` is the run's marks, or the claim whose function objects to it."""
    keys = [why.key] if isinstance(why, Claim) else [str(mark.name) for mark in Mark(why)]
    case = Case(truth, tuple(sequence), transcript=Transcript.of(ended))
    rank = market_size(truth.market), case.sequence, repr(truth)
    for key in [_CRASH] if isinstance(ended, PolicyError) and ended.matching is None else keys:
        record_failure(key, rank, case)


def failing_runs(claims: Sequence[Claim], failure_log: FailureLog) -> list[Case]:
    """The runs that may refute one of the claims, smallest first."""
    keys = {_CRASH, *(claim.key for claim in claims), *(m.name for claim in claims for m in claim.forbids)}
    return [
        case
        for _, case in sorted((failure_log[key] for key in failure_log if key in keys), key=lambda s: s[0])
    ]


_MOST_REMEMBERED = 50_000


class PropertyFailures:
    """A function is asked only where its premise is met, in the sequences of its order, until it objects."""

    def __init__(
        self, wanted: SequencesByClaim, sequences: Sequence[StudentSequence], *, reduced: bool = False
    ) -> None:
        """If `reduced`, a claim that ignores the unasked truth is asked about each run only once."""
        self.found: dict[tuple[Claim, StudentSequence], Profile] = {}
        """The first truth on which a claim's function is false in a sequence."""
        self.undecided: dict[Claim, Reason] = {}
        column = {sequence: number for number, sequence in enumerate(sequences)}
        self._open = {
            claim: {sequence: column[sequence] for sequence in own}
            for claim, own in wanted.items()
            if claim.has_written_property
        }
        self._passed: dict[Claim, dict[int, Run]] = {
            claim: {} for claim in self._open if reduced and claim.is_blind_to(Detail.UNASKED_TRUTH)
        }

    def ask(self, truth: Profile, runs: Sequence[Run | None]) -> None:
        """`runs` has one for each sequence, and None after a fault, which is a failure already."""
        for claim, columns in self._open.items():
            try:
                for sequence, column in list(columns.items()):
                    if (played := runs[column]) and self._objects(claim, truth, played):
                        self.found[claim, sequence] = truth
                        del columns[sequence]
                        if claim.kind.one_run_refutes:
                            record_failing_run(claim, truth, sequence, played)
                            columns.clear()
                            break
            except Undecided as error:
                self.undecided[claim] = error.reason
                columns.clear()

    def _objects(self, claim: Claim, truth: Profile, played: Run) -> bool:
        # Profiles that the policy cannot tell apart share one Run object, which `passed` keeps alive.
        passed = self._passed.get(claim)
        if passed is not None and id(played) in passed:
            return False
        objects = claim.false_function(truth, played) is not None
        if passed is not None and not objects and len(passed) < _MOST_REMEMBERED:
            passed[id(played)] = played
        return objects


Options: TypeAlias = Sequence[tuple[Option, ...]]
T = TypeVar("T")
_Partners: TypeAlias = tuple[frozenset[str], ...]
_Played: TypeAlias = tuple[Run, dict[tuple[Option, ...], int]]
"""A run, and its marks under each student-optimal matching that it has been seen with."""
_MOST_REMEMBERED = 50_000


class RunCache(Generic[T]):
    """What came of runs in one market and sequence.

    A policy sees only the answers, so profiles that give the same ones share a run.
    """

    def __init__(self) -> None:
        self._room = _MOST_REMEMBERED
        self._kept: dict[_Partners, dict[object, T]] = {}

    def recall(self, options: Options) -> T | None:
        """What was kept for a run that a profile with these preferences would repeat."""
        for partners, kept in self._kept.items():
            if (found := kept.get(tuple(map(answers, options, partners)))) is not None:
                return found
        return None

    def keep(self, truth: Profile, options: Options, played: Run, value: T) -> None:
        """Remember `value` for this run."""
        if self._room:
            self._room -= 1
            partners = interviewees(truth.market, played.interviews)
            self._kept.setdefault(partners, {})[tuple(map(answers, options, partners))] = value


def play_once(subject: Subject, truth: Profile, sequence: StudentSequence) -> Run | None:
    """One run with its steps, or None after a fault. Use it inside `watched`."""
    restart_timer()
    try:
        return subject.play(truth, sequence)
    except PolicyError as error:
        record_failing_run(FAULT, truth, sequence, error)
        return None


def play_all(
    subject: Subject, truths: Iterable[Profile], sequences: Sequence[StudentSequence], *, group: bool = True
) -> Iterator[tuple[Profile, list[Run | None], list[int]]]:
    """For each profile of one market, its run and its marks in each sequence. Use it inside `watched`."""
    distinct = sequences if subject.ordered else sequences[:1]
    memories: list[tuple[StudentSequence, RunCache[_Played] | None]] = [
        (sequence, RunCache() if group else None) for sequence in distinct
    ]
    copies = len(sequences) // max(len(distinct), 1)
    bounds, unseen = {}, 0 if subject.is_bundled else ~(FAULT | INTERVIEWS)
    failed: set[StudentSequence] = set()
    for truth in truths:
        optimal, options = deferred_acceptance(truth), true_orders(truth)
        key, marks = tuple(optimal.values()), []
        runs: list[Run | None] = []
        if key not in bounds:
            bounds[key] = omega(truth.market, optimal)
        for sequence, memory in memories:
            known = memory.recall(options) if memory and sequence not in failed else None
            if known is None and sequence not in failed and (new := play_once(subject, truth, sequence)):
                known = new, {}
                if memory:
                    memory.keep(truth, options, new, known)
            if known is None:
                runs.append(None)
                marks.append(FAULT)
                if subject.is_program:
                    # One fault in a sequence decides every claim there, and each costs a new process.
                    failed.add(sequence)
                continue
            played, marked = known
            if (earned := marked.get(key)) is None:
                earned = marked[key] = marks_of(played, optimal, bounds[key])
            if earned & unseen:
                record_failing_run(earned & unseen, truth, sequence, played)
                unseen &= ~earned
            runs.append(played)
            marks.append(earned)
        yield truth, runs * copies, marks * copies


class PythonEvidence:
    """The marks that a policy earns in one market, in each sequence."""

    def __init__(
        self,
        subject: Subject,
        truths: Callable[[], Iterable[Profile]],
        sequences: Sequence[StudentSequence],
        wanted: SequencesByClaim | None = None,
        *,
        progress: Progress = silent,
    ) -> None:
        """The functions of the `wanted` claims are asked about the runs too."""
        self._subject, self._truths = subject, truths
        self.property_failures = PropertyFailures(wanted or {}, sequences)
        earned = [0] * len(sequences)
        with subject.watched():
            for done, (truth, runs, marks) in enumerate(play_all(subject, truths(), sequences), start=1):
                earned = list(map(int.__or__, earned, marks))
                self.property_failures.ask(truth, runs)
                if not done % 1000:
                    progress("profiles", done, truth.market.count_profiles())
        self.marks = dict(zip(sequences, earned, strict=True))

    def profiles_with(self, sequence: StudentSequence, wanted: int) -> Iterator[Profile]:
        """The profiles on which the run in `sequence` has one of the `wanted` marks."""
        plays = play_all(self._subject, self._truths(), [sequence])
        while True:
            with self._subject.watched():
                truth = next((truth for truth, _, marks in plays if marks[0] & wanted), None)
            if truth is None:
                return
            yield truth
