"""Running a policy's own code on the profiles of one market, and gathering what the runs show.

`play_all` makes the runs and gives each its marks. `PropertyFailures` asks the properties that users wrote as
functions, which have no marks. `PythonEvidence` gathers both for the judge.

A run of a user's policy that may refute a claim also goes into the *failure log* of `runtime.tasks`, which
keeps the smallest for each way to fail. If the policy proves not to be deterministic, such a run may never
come again, and its transcript is the only witness.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeAlias

from lda import Option, PolicyError, Profile, Run, deferred_acceptance, omega
from verify.claims.claim import Claim, Detail
from verify.claims.marks import FAULT, INTERVIEWS, Mark, marks_of
from verify.claims.plan import SequencesByClaim, StudentSequence
from verify.reasons import Reason
from verify.rivals.tree import answers, interviewees, true_orders
from verify.runtime.budget import Undecided
from verify.runtime.progress import Progress, silent
from verify.runtime.tasks import FailureLog, record_failure
from verify.subjects.subject import Subject
from verify.witnesses.transcript import Transcript
from verify.witnesses.witness import Case, market_size

_MOST_REMEMBERED = 50_000
"""The most runs that one cache holds."""
_CRASH = "crash"
"""The failure log's key for a run that ended without a matching, which fails every claim."""

_Orders: TypeAlias = Sequence[tuple[Option, ...]]
"""Every agent's true order in one profile, as `true_orders` lists them."""
_MarkedRun: TypeAlias = tuple[Run, dict[tuple[Option, ...], int]]
"""A run, and its marks under each student-optimal matching that it has been seen with."""


def play_once(subject: Subject, truth: Profile, sequence: StudentSequence) -> Run | None:
    """Run the policy once, or log its fault and return None."""
    try:
        return subject.play(truth, sequence)
    except PolicyError as error:
        record_failing_run(FAULT, truth, sequence, error)
        return None


def play_all(
    subject: Subject, truths: Iterable[Profile], sequences: Sequence[StudentSequence], *, group: bool = True
) -> Iterator[tuple[Profile, list[Run | None], list[int]]]:
    """Yield each of these profiles of one market, with a run and its marks for each sequence.

    A run is None after a fault. With `group`, profiles that the policy cannot tell apart share one `Run`
    object.
    """
    # A policy that takes no sequence is run once, and that run is copied.
    distinct = sequences if subject.ordered else sequences[:1]
    copies = len(sequences) // max(len(distinct), 1)
    caches = [(sequence, _RunCache() if group else None) for sequence in distinct]
    omegas = {}
    marks_to_log = 0 if subject.is_bundled else ~(FAULT | INTERVIEWS)
    abandoned: set[StudentSequence] = set()
    for truth in truths:
        optimal, orders = deferred_acceptance(truth), true_orders(truth)
        key, marks = tuple(optimal.values()), []
        runs: list[Run | None] = []
        if key not in omegas:
            omegas[key] = omega(truth.market, optimal)
        for sequence, cache in caches:
            known = cache.get(orders) if cache and sequence not in abandoned else None
            if known is None and sequence not in abandoned and (new := play_once(subject, truth, sequence)):
                known = new, {}
                if cache:
                    cache.add(truth, orders, known)
            if known is None:
                runs.append(None)
                marks.append(FAULT)
                if subject.has_costly_faults:
                    # One fault in a sequence decides every claim there, and each costs a new process.
                    abandoned.add(sequence)
                continue
            played, marks_by_matching = known
            if (earned := marks_by_matching.get(key)) is None:
                earned = marks_by_matching[key] = marks_of(played, optimal, omegas[key])
            if earned & marks_to_log:
                record_failing_run(earned & marks_to_log, truth, sequence, played)
                marks_to_log &= ~earned
            runs.append(played)
            marks.append(earned)
        yield truth, runs * copies, marks * copies


class _RunCache:
    """The runs so far in one market and sequence.

    A policy sees only the answers to its interviews, so a profile that gives the same ones has the same run.
    """

    def __init__(self) -> None:
        self._room = _MOST_REMEMBERED
        self._runs: dict[tuple[frozenset[str], ...], dict[object, _MarkedRun]] = {}
        """The runs, by whom each agent met, and then by what each agent learnt."""

    def get(self, orders: _Orders) -> _MarkedRun | None:
        """Return the run that a profile with these orders would repeat, if there is one."""
        for partners, by_answers in self._runs.items():
            if (found := by_answers.get(tuple(map(answers, orders, partners)))) is not None:
                return found
        return None

    def add(self, truth: Profile, orders: _Orders, marked: _MarkedRun) -> None:
        """Remember a run on `truth`, whose orders are given, unless the cache is full."""
        if self._room:
            self._room -= 1
            played, _ = marked
            partners = interviewees(truth.market, played.interviews)
            self._runs.setdefault(partners, {})[tuple(map(answers, orders, partners))] = marked


class PropertyFailures:
    """The runs in one market of which a property that a user wrote as a function is false.

    A claim's function is asked only in the sequences that `wanted` has for it, and in each only until it is
    false. If one run refutes the claim, the first such run ends the asking in all sequences.
    """

    def __init__(
        self, wanted: SequencesByClaim, sequences: Sequence[StudentSequence], *, reduced: bool = False
    ) -> None:
        """If `reduced`, a claim that reads only what interviews reveal is asked about a shared run once."""
        self.found: dict[tuple[Claim, StudentSequence], Profile] = {}
        """The first truth on which a claim's function is false in a sequence."""
        self.undecided: dict[Claim, Reason] = {}
        """The claims whose function gave no answer, and why."""
        column = {sequence: number for number, sequence in enumerate(sequences)}
        self._to_ask = {
            claim: {sequence: column[sequence] for sequence in of_claim}
            for claim, of_claim in wanted.items()
            if claim.has_written_property
        }
        """For each claim, the sequences in which it is still asked, with their positions in `sequences`."""
        self._passed: dict[Claim, dict[int, Run]] = {
            claim: {} for claim in self._to_ask if reduced and claim.is_blind_to(Detail.UNASKED_TRUTH)
        }
        """The runs that need no second asking, by `id`. Holding a run keeps its id from being reused."""

    def ask(self, truth: Profile, runs: Sequence[Run | None]) -> None:
        """Ask the functions about the runs on `truth`, one for each sequence. A fault, None, is skipped."""
        for claim, columns in self._to_ask.items():
            try:
                for sequence, column in list(columns.items()):
                    if (played := runs[column]) and self._is_false(claim, truth, played):
                        self.found[claim, sequence] = truth
                        del columns[sequence]
                        if claim.kind.one_run_refutes:
                            record_failing_run(claim, truth, sequence, played)
                            columns.clear()
                            break
            except Undecided as error:
                self.undecided[claim] = error.reason
                columns.clear()

    def _is_false(self, claim: Claim, truth: Profile, played: Run) -> bool:
        passed = self._passed.get(claim)
        if passed is not None and id(played) in passed:
            return False
        is_false = claim.violation(truth, played) is not None
        if passed is not None and not is_false and len(passed) < _MOST_REMEMBERED:
            passed[id(played)] = played
        return is_false


class PythonEvidence:
    """The marks that a policy earns in one market in each sequence, found by running its own code."""

    def __init__(
        self,
        subject: Subject,
        truths: Callable[[], Iterable[Profile]],
        sequences: Sequence[StudentSequence],
        wanted: SequencesByClaim | None = None,
        *,
        progress: Progress = silent,
    ) -> None:
        """Run on each profile that `truths()` gives, and ask the functions of the `wanted` claims too."""
        self._subject, self._truths = subject, truths
        self.property_failures = PropertyFailures(wanted or {}, sequences)
        earned = [0] * len(sequences)
        for done, (truth, runs, marks) in enumerate(play_all(subject, truths(), sequences), start=1):
            earned = list(map(int.__or__, earned, marks))
            self.property_failures.ask(truth, runs)
            if not done % 1000:
                progress("profiles", done, truth.market.count_profiles())
        self.marks = dict(zip(sequences, earned, strict=True))

    def profiles_with(self, sequence: StudentSequence, wanted: int) -> Iterator[Profile]:
        """Yield the profiles on which the run in `sequence` has one of the `wanted` marks."""
        plays = play_all(self._subject, self._truths(), [sequence])
        return (truth for truth, _, marks in plays if marks[0] & wanted)


def record_failing_run(
    why: int | Claim, truth: Profile, sequence: Sequence[str], ended: Run | PolicyError
) -> None:
    """Put a run in the failure log, under `why`: its marks, or the claim whose function is false of it."""
    if isinstance(ended, PolicyError) and ended.matching is None:
        keys = [_CRASH]
    elif isinstance(why, Claim):
        keys = [why.key]
    else:
        keys = [str(mark.name) for mark in Mark(why)]
    case = Case(truth, tuple(sequence), transcript=Transcript.of(ended))
    size = market_size(truth.market), case.sequence, repr(truth)
    for key in keys:
        record_failure(key, size, case)


def failing_runs(claims: Sequence[Claim], failure_log: FailureLog) -> list[Case]:
    """List the runs in the failure log that may refute one of the claims, smallest first."""
    keys = {_CRASH, *(claim.key for claim in claims), *(m.name for claim in claims for m in claim.forbids)}
    ranked = (failure_log[key] for key in failure_log if key in keys)
    return [case for _, case in sorted(ranked, key=lambda entry: entry[0])]
