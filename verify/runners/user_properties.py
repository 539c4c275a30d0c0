"""Putting the runs of one market to the properties that users wrote."""

from collections.abc import Sequence

from lda import Profile, Run
from verify.claims.claim import Claim, Detail
from verify.claims.plan import SequencesByClaim, StudentSequence
from verify.reasons import Reason
from verify.runners.failing_runs import record_failing_run
from verify.runtime.budget import Undecided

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
