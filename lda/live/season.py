"""A policy that is fed from the interview log, and says which interviews are due.

The log holds facts, not a policy's state, so any policy can go on from it. Most policies are played again
from their start. `adaptive` asks for interviews that take days to arrange, so its rounds are kept in the log,
and it can begin from whatever is known. The **open round** is the last one that was announced, for as long as
some of its interviews are not held.
"""

from collections.abc import Sequence
from itertools import islice
from math import inf
from pathlib import Path

from lda.consistency_checks import strong_consistency
from lda.knowledge import Knowledge, KnownOrder, Outcome
from lda.live.log import Log, Round
from lda.live.revisions import Revision, translate_outcome
from lda.market import Market, Matching, Option, Pair, Tiers
from lda.policies import adaptive, bundled_name, bundled_policy
from lda.policies.few_rounds import AdaptiveWithin, settled_matching
from lda.policy import Play, Policy
from lda.profile import Profile
from lda.session import Session


class Season:
    """A policy at work on a log. It says which interviews are due, and saves each change before it returns.

    Attributes:
        log: The outcomes so far.
        most_rounds: The policy's limit of rounds, if it has one.
    """

    def __init__(self, log: Log, policy: Policy, sequence: Sequence[str] | None = None) -> None:
        self.log, self._policy, self._sequence = log, policy, sequence
        self.most_rounds = _round_limit(policy)
        if self.most_rounds and self.most_rounds != self._logged_limit():
            self._adopt_limit()
        self._restart()

    def _adopt_limit(self) -> None:
        """Give the log the policy's limit of rounds. A first limit counts from the open round, if any."""
        log = self.log
        if not self._logged_limit() and not self._open_round():
            log.rounds = []
        log.policy = str(bundled_name(self._policy))
        if self._open_round() and (log.rounds[-1].after == len(log.outcomes) or self._is_last_round()):
            log.rounds.pop()  # It has not begun, or it is now the last: plan it again.

    def _restart(self) -> None:
        """Drop the policy's state, so that it is worked out from the log when it is next needed."""
        # Where it has a strong order, `adaptive` is LDA, with a round for nearly every student.
        self._keeps_rounds = bool(self.most_rounds) or (
            self._policy is adaptive and not strong_consistency(self.log.market)
        )
        self._due = dict.fromkeys(self._open_round() if self._keeps_rounds else ())
        self._session: Session | None = None
        self._matching: Matching | None = None

    @property
    def due(self) -> tuple[Pair, ...]:
        """The interviews to hold next, in any order."""
        self._catch_up()
        return tuple(self._due)

    @property
    def matching(self) -> Matching | None:
        """The student-optimal matching, once no interview is due."""
        self._catch_up()
        return self._matching

    def possible_truth(self) -> Profile:
        """Build a profile that agrees with the log, where a student prefers only what it knows to be better.

        Within a tier, those whom an agent has not interviewed come last for a student and first for a school.
        """
        market, known = self.log.market, self.log.known
        students = {s: _complete_order(tiers, known.students[s], inf) for s, tiers in market.students.items()}
        schools = {c: _complete_order(tiers, known.schools[c], -inf) for c, tiers in market.schools.items()}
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
        """Take back the last outcome, and return its pair."""
        log, last = self.log, self.log.interviews[-1]
        log.reset(log.market, dict(islice(log.outcomes.items(), len(log.outcomes) - 1)))
        log.forget_later_rounds()
        log.save()
        self._restart()
        return last

    def revise(self, revision: Revision) -> Path:
        """Apply a correction or a change of the market, and return the backup of the log as it was."""
        revision.apply(self.log)
        if self._open_round() and self._is_last_round():
            self.log.rounds.pop()  # It must hold all that could matter now.
        self._restart()
        return self.log.save_with_backup()

    def _logged_limit(self) -> int | None:
        """Return the limit of rounds of the policy that the log names, if it has one."""
        return _round_limit(bundled_policy(self.log.policy))

    def _is_last_round(self) -> bool:
        return len(self.log.rounds) >= (self._logged_limit() or inf)

    def _open_round(self) -> list[Pair]:
        """List the interviews of the last announced round that have not been held."""
        log = self.log
        return [pair for pair in log.rounds[-1].due if pair not in log.outcomes] if log.rounds else []

    def _catch_up(self) -> None:
        """Play the policy on the log's outcomes, until it asks for a new interview or returns a matching."""
        log = self.log
        if self._keeps_rounds and not (self._due or self._session) and self._matching is None:
            self._matching = settled_matching(log.market, log.known)
        if self._due or self._matching is not None:
            return
        session = self._session = self._session or self._new_session()
        while not self._due and session.result is None:
            for pair in session.pending:
                if pair in log.outcomes:
                    session.answer(*pair, translate_outcome(log.known, session.known, pair))
                else:
                    self._due[pair] = None
        if session.result is not None:
            self._matching = session.result.matching
        elif self._keeps_rounds:
            earlier = log.rounds if self._logged_limit() else []
            log.rounds = [*earlier, Round(len(log.outcomes), tuple(self._due))]
            log.save()

    def _new_session(self) -> Session:
        """Start the policy. If its rounds cannot be replayed, it is handed all the outcomes first."""
        log = self.log
        if not (self._keeps_rounds and (self.most_rounds or log.is_revised)):
            return Session(log.market, self._policy, sequence=self._sequence or log.order)
        policy = AdaptiveWithin(max(self.most_rounds - len(log.rounds), 1)) if self.most_rounds else adaptive

        def resumed(market: Market, known: Knowledge) -> Play:
            yield [pair for pair in market.pairs() if pair in log.outcomes]
            return (yield from policy(market, known))

        return Session(log.market, resumed, sequence=tuple(log.market.students))


def _round_limit(policy: object) -> int | None:
    return policy.rounds if isinstance(policy, AdaptiveWithin) else None


def _complete_order(tiers: Tiers, known: KnownOrder, unknown_key: float) -> list[Option]:
    """Extend an agent's known order to all whom it lists. Within a tier, the others sort as `unknown_key`."""
    return sorted(tiers.level, key=lambda o: (tiers.level[o], known.key(o) if o in known else unknown_key))
