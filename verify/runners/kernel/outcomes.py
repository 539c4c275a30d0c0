"""Asking a property that sees only outcomes about those that the kernel finds, once for each.

An *outcome* is a run's matching and interviews, with Ω. The kernel writes it as one number, its *code*. A
student's *share* is its match, its set of interviews and its part of Ω, side by side in bits. A code has the
shares as its digits, with the first student's last. `compiled.py` numbers the students and the schools.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import permutations, product

import numpy as np

from enumerate.batches import Relabelling
from enumerate.relabelling import relabelled
from lda import Market, Pair
from verify.claims.claim import Claim
from verify.claims.narrow import RunOutcome, count_shares
from verify.claims.plan import Plan, SequencesByClaim, StudentSequence
from verify.runners.kernel.driver import Encoded, KernelEvidence, Walk
from verify.runtime.budget import Undecided
from verify.subjects.subject import Subject


class Questions:
    """What a claim's functions have answered about the outcomes of markets with these agents.

    With `relabels`, a market stands for all its relabellings. A function may read names, so it is then asked
    about each relabelling of an outcome.
    """

    def __init__(self, claim: Claim, students: Sequence[str], schools: Sequence[str], relabels: bool) -> None:
        self._claim, self._students, self._schools = claim, students, schools
        same = tuple(range(len(students))), tuple(range(len(schools)))
        self._relabellings = (
            list(product(permutations(same[0]), permutations(same[1]))) if relabels else [same]
        )
        self._base = count_shares(len(schools))
        self._is_false: dict[int, bool] = {}
        self._passed: set[int] = set()
        """The codes of which the functions are true under every relabelling."""

    def failures(
        self, cases: Mapping[int, int], market_in: Callable[[int], Market]
    ) -> dict[int, Relabelling]:
        """Find the codes of which a function is false, each with a relabelling under which it is.

        `cases` has for each code the number of a market with that outcome, which `market_in` builds. A
        message about a function that raises or hangs shows that market.
        """
        asked = (
            (code, self._ask(code, market_in(cases[code]))) for code in sorted(set(cases) - self._passed)
        )
        return {code: relabelling for code, relabelling in asked if relabelling}

    def _ask(self, code: int, market: Market) -> Relabelling | None:
        images = []
        for relabelling in self._relabellings:
            images.append(image := self._image(code, relabelling))
            if image not in self._is_false:
                self._is_false[image] = self._is_false_of(image, relabelled(market, *relabelling))
            if self._is_false[image]:
                return relabelling
        self._passed.update(images)
        return None

    def _is_false_of(self, code: int, market: Market) -> bool:
        return self._claim.is_false_of(market, lambda: (self._outcome(code),))

    def _shares(self, code: int) -> list[tuple[int, int, int]]:
        """Split a code into each student's match, set of interviews and part of Ω."""
        sets = 1 << len(self._schools)
        shares = (code // self._base**student % self._base for student in range(len(self._students)))
        return [(share // sets // sets, share // sets % sets, share % sets) for share in shares]

    def _image(self, code: int, relabelling: Relabelling) -> int:
        (students, schools), m = relabelling, len(self._schools)
        image = 0
        for student, (match, *sets) in zip(students, self._shares(code), strict=True):
            share = m if match == m else schools[match]
            for members in sets:
                share = share << m | sum(1 << schools[c] for c in range(m) if members >> c & 1)
            image += share * self._base**student
        return image

    def _outcome(self, code: int) -> RunOutcome:
        shares = dict(zip(self._students, self._shares(code), strict=True))

        def pairs(column: int) -> frozenset[Pair]:
            schools = list(enumerate(self._schools))
            return frozenset((s, name) for s in shares for c, name in schools if shares[s][column] >> c & 1)

        options = (*self._schools, None)
        return RunOutcome({s: options[match] for s, (match, _, _) in shares.items()}, pairs(1), pairs(2))


def questions_for(claim: Claim, market: Market, subject: Subject, *, is_symmetric: bool = False) -> Questions:
    """Give the questions about markets with these agents. They last as long as `subject`: for one call."""
    relabels = is_symmetric and claim.is_asked_under_all_names
    return _questions(subject.key, claim, tuple(market.students), tuple(market.schools), relabels)


@lru_cache(maxsize=64)
def _questions(
    _: str, claim: Claim, students: Sequence[str], schools: Sequence[str], relabels: bool
) -> Questions:
    return Questions(claim, students, schools, relabels)


def false_runs(
    markets: Encoded,
    sequences: Sequence[StudentSequence],
    questions: Questions,
    market_in: Callable[[int], Market],
    *,
    group: bool = True,
) -> dict[tuple[int, StudentSequence], tuple[int, Relabelling]]:
    """Find each row and sequence that has an outcome of which a function is false, with one such outcome.

    That is given by its code and the relabelling under which it fails. `market_in(row)` builds a market.
    """
    found: dict[tuple[int, StudentSequence], tuple[int, Relabelling]] = {}
    for rows, codes in Walk(markets, sequences, group=group).outcomes():
        distinct, first = np.unique(codes, return_index=True)
        cases = zip(distinct.tolist(), rows[first // len(sequences)].tolist(), strict=True)
        failing = questions.failures(dict(cases), market_in)
        leaves, numbers = np.nonzero(np.isin(codes, list(failing)))
        _, chosen = np.unique(rows[leaves] * len(sequences) + numbers, return_index=True)
        for leaf, number in zip(leaves[chosen], numbers[chosen], strict=True):
            code = int(codes[leaf, number])
            found.setdefault((int(rows[leaf]), sequences[number]), (code, failing[code]))
    return found


def false_runs_in(
    market: Market,
    claim: Claim,
    sequences: Sequence[StudentSequence],
    subject: Subject,
    *,
    is_symmetric: bool = False,
) -> dict[StudentSequence, tuple[int, Relabelling]]:
    """Do as `false_runs` does for a single market, and give what it finds by sequence."""
    questions = questions_for(claim, market, subject, is_symmetric=is_symmetric)
    found = false_runs(Encoded.of_market(market), sequences, questions, lambda _: market)
    return {sequence: outcome for (_, sequence), outcome in found.items()}


def failing_relabelling(market: Market, claim: Claim, subject: Subject) -> Market:
    """Relabel a market so that the claim's function is false of one of its outcomes, if that can be done."""
    sequences = Plan.of(market, [claim]).sequences[claim]
    for _, relabelling in false_runs_in(market, claim, sequences, subject, is_symmetric=True).values():
        return relabelled(market, *relabelling)
    return market


def ask_about_outcomes(
    market: Market, by_claim: SequencesByClaim, subject: Subject, evidence: KernelEvidence
) -> None:
    """Add to the kernel's evidence on one market the truths whose outcomes fail a claim's function."""
    failures = evidence.property_failures
    for claim in (claim for claim in by_claim if claim.sees_only_outcomes):
        try:
            found = false_runs_in(market, claim, by_claim[claim], subject)
        except Undecided as error:
            failures.undecided[claim], found = error.reason, {}
        for sequence, (code, _) in list(found.items())[: 1 if claim.kind.one_run_refutes else None]:
            failures.found[claim, sequence] = evidence.profile_with_outcome(sequence, code)
