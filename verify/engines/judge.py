"""From the marks that runs earned in one market to a ruling on each claim, with z3 to find the rivals."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Protocol

from enumerate.sequences import count_sequences, sequences
from lda import Market, Order, Pair, Profile, strong_consistency
from verify.budget import Budget, OutOfBudget
from verify.claims.catalog import Claim, Over, Rivals
from verify.claims.marks import FAULT, NOT_OMEGA, Mark
from verify.claims.verdicts import Ruling
from verify.engines.optimum.game import Game
from verify.engines.readable import Lineup, play_all
from verify.subject import Subject
from verify.watchdog import watching
from verify.witnesses.replay import NotReproduced, replay
from verify.witnesses.witness import Case, Witness


class Evidence(Protocol):
    """What an engine found by running a policy on a market's profiles."""

    @property
    def marks(self) -> Mapping[Lineup, int]:
        """For each sequence that was run, every mark that some profile earned."""

    def offenders(self, sequence: Lineup, wanted: int) -> Iterator[Profile]:
        """The profiles on which the run in `sequence` has one of the `wanted` marks."""


def orders_met(market: Market, claims: Sequence[Claim]) -> dict[Claim, Order]:
    """The claims whose premise the market meets, each with the order in which to run the policy."""
    by_premise = {premise: premise.order(market) for premise in {claim.premise for claim in claims}}
    met = {claim: order for claim in claims if (order := by_premise[claim.premise]) is not None}
    for claim, order in met.items():
        if claim.over is Over.SOME_POLICY:
            # LDA is only a first candidate for the minimal policy here, and this order is its best hope.
            met[claim] = strong_consistency(market).order or order
    return met


def lineups(orders: Mapping[Claim, Order], subject: Subject) -> dict[Claim, list[Lineup]]:
    """The sequences to run for each claim. One is enough for a policy that takes none."""
    listed = {
        order: list(sequences(order)) if subject.ordered else [tuple(chain.from_iterable(order))]
        for order in set(orders.values())
    }
    return {claim: listed[order] for claim, order in orders.items()}


def count_lineups(orders: Mapping[Claim, Order], subject: Subject) -> int:
    """At least the number of distinct sequences in `lineups`, without listing them."""
    if not subject.ordered:
        return 1
    counts = {order: count_sequences(order) for order in orders.values()}
    whole = [count for order, count in counts.items() if len(order) <= 1]
    return whole[0] if whole else sum(counts.values())


def distinct(wanted: Mapping[Claim, Sequence[Lineup]]) -> list[Lineup]:
    """Each sequence that some claim wants, once."""
    return list(dict.fromkeys(chain.from_iterable(wanted.values())))


def confirm(look: Callable[[], Witness | None], subject: Subject, budget: Budget) -> Ruling:
    """The ruling that `look` leads to. What it finds counts only once it has been replayed."""
    try:
        witness = look()
        if witness is not None:
            replay(witness, subject, budget)
    except OutOfBudget as error:
        return Ruling(doubt=str(error))
    except NotReproduced as error:
        cause = "the policy is not deterministic, or this suite has a bug"
        return Ruling(doubt=f"a failure was seen, but its re-check says: {error}. Either {cause}")
    return Ruling(witness)


class Judge:
    """Rules on claims in one market."""

    def __init__(self, market: Market, evidence: Evidence, subject: Subject, budget: Budget) -> None:
        self._market, self._evidence, self._subject, self._budget = market, evidence, subject, budget
        self._meter = budget.start()
        self._certificates: dict[tuple[Profile, Rivals], tuple[Pair, ...]] = {}

    def rule_all(self, wanted: Mapping[Claim, Sequence[Lineup]]) -> dict[Claim, Ruling]:
        """A ruling on each claim, over its sequences."""
        return {claim: self.rule(claim, sequences) for claim, sequences in wanted.items()}

    def rule_on_sample(self, claim: Claim, sequences: Sequence[Lineup]) -> Ruling:
        """A ruling from only some of the runs. They can refute only a claim about every run."""
        return self.rule(claim, sequences) if claim.over is Over.EVERY_SEQUENCE else Ruling()

    def rule(self, claim: Claim, sequences: Sequence[Lineup]) -> Ruling:
        """A ruling on one claim, over these sequences."""
        return confirm(lambda: self.suspect(claim, sequences), self._subject, self._budget)

    def suspect(self, claim: Claim, sequences: Sequence[Lineup]) -> Witness | None:
        """A witness that has not been replayed yet, if there is one."""
        self._meter = self._budget.start()
        cases = self._cases(claim, sequences)
        return Witness(claim, self._subject.name, self._market, cases) if cases else None

    def _cases(self, claim: Claim, sequences: Sequence[Lineup]) -> tuple[Case, ...]:
        suspects = [sequence for sequence in sequences if self._evidence.marks[sequence] & claim.suspicious]
        if claim.over is Over.EVERY_SEQUENCE:
            return next(((case,) for sequence in suspects if (case := self._failure(claim, sequence))), ())
        if len(suspects) < len(sequences):
            return ()
        if claim.over is Over.SOME_POLICY:
            return self._conflict(claim.rivals or Rivals.CAUTIOUS)
        cases: list[Case] = []
        for sequence in suspects:
            if not any(self._case(claim, case.truth, sequence) for case in cases):
                if (case := self._failure(claim, sequence)) is None:
                    return ()
                cases.append(case)
        return tuple(cases)

    def _failure(self, claim: Claim, sequence: Lineup) -> Case | None:
        broken = self._evidence.marks[sequence] & claim.forbids
        for truth in self._evidence.offenders(sequence, int(broken or claim.suspicious)):
            if case := self._case(claim, truth, sequence):
                return case
        if broken:
            raise NotReproduced("the same run no longer fails")
        return None

    def _case(self, claim: Claim, truth: Profile, sequence: Lineup) -> Case | None:
        self._meter.seconds_left()
        with watching(self._subject):
            _, (played,), (marks,) = next(play_all(self._subject, [truth], [sequence], group=False))
        if played is None or marks & claim.forbids & ~(NOT_OMEGA | FAULT):
            return Case(truth, sequence)
        if not marks & claim.suspicious:
            return None
        rival = self._certificate(truth, claim.rivals or Rivals.CAUTIOUS)
        if len(rival) < len(played.interviews):
            return Case(truth, sequence, rival)
        return Case(truth, sequence) if Mark.NOT_OMEGA in claim.forbids else None

    def _certificate(self, truth: Profile, rivals: Rivals) -> tuple[Pair, ...]:
        from verify.engines.optimum.certificates import smallest_certificate

        if (truth, rivals) not in self._certificates:
            self._certificates[truth, rivals] = smallest_certificate(truth, rivals, self._meter)
        return self._certificates[truth, rivals]

    def _conflict(self, rivals: Rivals) -> tuple[Case, ...]:
        """The game search decides, being the quicker. Where no policy is minimal, z3 must say so too."""
        from verify.engines.optimum.synthesis import Synthesis

        if Game(self._market, rivals, self._meter).least_regret() == 0:
            return ()
        found = Synthesis(self._market, rivals, self._meter).within(0)
        if not isinstance(found, tuple):
            raise NotReproduced("z3 finds a minimal policy")
        return found
