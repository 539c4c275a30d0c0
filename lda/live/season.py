"""A policy fed from a log. The log holds facts, not a policy's state, so any policy can go on from it.

Most policies are played again from their start. `adaptive` asks for interviews that take days to arrange, so
its rounds are kept in the log, and it can begin from whatever is known.
"""

from collections.abc import Sequence
from itertools import islice
from math import inf
from pathlib import Path

from lda.consistency_checks import strong_consistency
from lda.knowledge import Knowledge, KnownOrder, Outcome
from lda.live.log import Log, Round
from lda.live.revisions import Revision, outcome_from
from lda.market import Market, Matching, Option, Pair, Tiers
from lda.policies import adaptive, bundled_name, bundled_policy
from lda.policies.few_rounds import AdaptiveWithin, settled_matching
from lda.policy import Play, Policy
from lda.profile import Profile
from lda.session import Session


class Season:
    """Says which interviews are due, and takes their outcomes. A change is saved before it returns."""

    def __init__(self, log: Log, policy: Policy, sequence: Sequence[str] | None = None) -> None:
        self.log, self._policy, self._sequence = log, policy, sequence
        self.most_rounds = policy.rounds if isinstance(policy, AdaptiveWithin) else None
        self._session: Session | None
        self._matching: Matching | None
        if self.most_rounds and self.most_rounds != self._promised():
            if not (self._promised() or self._left()):
                log.rounds = []
            log.policy = str(bundled_name(policy))
            if self._left() and (log.rounds[-1].after == len(log.outcomes) or self._is_last_round()):
                log.rounds.pop()
        self._start_again()

    @property
    def due(self) -> tuple[Pair, ...]:
        """The interviews to hold next, in any order."""
        self._catch_up()
        return tuple(self._due)

    @property
    def matching(self) -> Matching | None:
        """The result, once no interview is due."""
        self._catch_up()
        return self._matching

    def possible_truth(self) -> Profile:
        """A profile that agrees with the log, and in which a student prefers only what it knows to be better.

        Within a tier, a student has the schools it has not met last, and a school has such students first.
        """
        market, known = self.log.market, self.log.known
        students = {s: _completed(tiers, known.students[s], inf) for s, tiers in market.students.items()}
        schools = {c: _completed(tiers, known.schools[c], -inf) for c, tiers in market.schools.items()}
        return Profile(market, students, schools)

    def record(self, student: str, school: str, outcome: Outcome) -> None:
        """Log the outcome of an interview, due or not."""
        self.log.add(student, school, outcome)
        if (student, school) in self._due:
            del self._due[student, school]
        elif self._keeps_rounds:
            self.log.is_revised, self._session = True, None
        self.log.save()

    def undo(self) -> Pair:
        """Take back the last outcome."""
        log, last = self.log, self.log.interviews[-1]
        log.reset(log.market, dict(islice(log.outcomes.items(), len(log.outcomes) - 1)))
        log.forget_later_rounds()
        log.save()
        self._start_again()
        return last

    def revise(self, revision: Revision) -> Path:
        """Returns the file that has the log as it was."""
        revision.apply(self.log)
        if self._left() and self._is_last_round():
            self.log.rounds.pop()  # It must hold all that could matter now.
        self._start_again()
        return self.log.save_keeping_the_old()

    def _start_again(self) -> None:
        # Where it has a strong order, `adaptive` is LDA, with a round for nearly every student.
        self._keeps_rounds = bool(self.most_rounds) or (
            self._policy is adaptive and not strong_consistency(self.log.market)
        )
        self._due = dict.fromkeys(self._left() if self._keeps_rounds else ())
        self._session = self._matching = None

    def _promised(self) -> int | None:
        """The log's own limit of rounds."""
        policy = bundled_policy(self.log.policy)
        return policy.rounds if isinstance(policy, AdaptiveWithin) else None

    def _is_last_round(self) -> bool:
        return len(self.log.rounds) >= (self._promised() or inf)

    def _left(self) -> list[Pair]:
        """Of the round that was last announced."""
        log = self.log
        return [pair for pair in log.rounds[-1].due if pair not in log.outcomes] if log.rounds else []

    def _catch_up(self) -> None:
        log = self.log
        if self._keeps_rounds and not (self._due or self._session) and self._matching is None:
            self._matching = settled_matching(log.market, log.known)
        if self._due or self._matching is not None:
            return
        session = self._session = self._session or self._new_session()
        while not self._due and session.result is None:
            for pair in session.pending:
                if pair in log.outcomes:
                    session.answer(*pair, outcome_from(session.known, log.known, pair))
                else:
                    self._due[pair] = None
        if session.result is not None:
            self._matching = session.result.matching
        elif self._keeps_rounds:
            earlier = log.rounds if self._promised() else []
            log.rounds = [*earlier, Round(len(log.outcomes), tuple(self._due))]
            log.save()

    def _new_session(self) -> Session:
        log = self.log
        if not (self._keeps_rounds and (self.most_rounds or log.is_revised)):
            return Session(log.market, self._policy, sequence=self._sequence or log.order)
        policy = AdaptiveWithin(max(self.most_rounds - len(log.rounds), 1)) if self.most_rounds else adaptive

        def going_on(market: Market, known: Knowledge) -> Play:
            yield [pair for pair in market.pairs() if pair in log.outcomes]
            return (yield from policy(market, known))

        return Session(log.market, going_on, sequence=tuple(log.market.students))


def _completed(tiers: Tiers, known: KnownOrder, unmet: float) -> list[Option]:
    return sorted(tiers.level, key=lambda o: (tiers.level[o], known.key(o) if o in known else unmet))
