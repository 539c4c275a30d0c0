"""A policy fed from a log. The log holds facts, not a policy's state, so any policy can go on from it."""

from collections.abc import Sequence
from math import inf

from lda.knowledge import KnownOrder, Outcome
from lda.live.log import Log
from lda.market import Market, Matching, Option, Pair, Tiers
from lda.policy import Policy
from lda.profile import Profile
from lda.session import Session


class Desk:
    """Says which interviews are due, and takes their outcomes."""

    def __init__(self, market: Market, log: Log, policy: Policy, sequence: Sequence[str] | None) -> None:
        self.market, self.log = market, log
        self._session = Session(market, policy, sequence=sequence)
        self._due: dict[Pair, None] = {}
        self._catch_up()

    @property
    def due(self) -> tuple[Pair, ...]:
        """The interviews to hold next, in any order."""
        return tuple(self._due)

    @property
    def matching(self) -> Matching | None:
        """The result, once no interview is due."""
        return self._session.result.matching if self._session.result else None

    def possible_truth(self) -> Profile:
        """A profile that agrees with the log, and in which a student prefers only what it knows to be better.

        Within a tier, a student has the schools it has not met last, and a school has such students first.
        """
        known = self.log.known
        students = {s: _completed(tiers, known.students[s], inf) for s, tiers in self.market.students.items()}
        schools = {c: _completed(tiers, known.schools[c], -inf) for c, tiers in self.market.schools.items()}
        return Profile(self.market, students, schools)

    def record(self, student: str, school: str, outcome: Outcome) -> None:
        """Log the outcome of an interview that is due."""
        self.log.record(student, school, outcome)
        del self._due[student, school]
        self._catch_up()

    def _catch_up(self) -> None:
        session, logged = self._session, self.log.known
        while not self._due and session.result is None:
            for student, school in session.pending:
                if not logged.interviewed(student, school):
                    self._due[student, school] = None
                    continue
                outcome = (
                    session.known.students[student].place(school, logged.students[student].key),
                    session.known.schools[school].place(student, logged.schools[school].key),
                )
                session.answer(student, school, outcome)


def _completed(tiers: Tiers, known: KnownOrder, unmet: float) -> list[Option]:
    return sorted(tiers.level, key=lambda o: (tiers.level[o], known.key(o) if o in known else unmet))
