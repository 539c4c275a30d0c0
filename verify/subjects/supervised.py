"""A user's policy in a live season: it plays in a worker, and a stand-in here passes its requests on.

A search sends whole runs to a worker. A season cannot, since its outcomes arrive round by round.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import partial
from typing import TypeAlias

from lda import Knowledge, Market, Option, Pair, Play, Policy, PolicyError, Session
from lda.errors import AdapterError
from verify.runtime.budget import Undecided
from verify.runtime.supervisor import Supervisor, nearest_worker, run_isolated
from verify.runtime.watchdog import Hung, limit_for, watched
from verify.subjects.subject import Subject

_Orders: TypeAlias = Mapping[Pair, tuple[Sequence[Option], Sequence[Option]]]
"""For each interview of a round, the known orders of its student and its school after that round."""
_Reply: TypeAlias = list[Pair] | dict[str, Option]
"""The interviews of the next round, or the matching."""

_session: tuple[Subject, Market, Session]
"""In the worker, the run that is under way."""


@contextmanager
def supervised(subject: Subject) -> Iterator[Policy]:
    """Give a policy that plays as the subject does, one run at a time, and cannot stop this process."""
    if subject.is_bundled or subject.is_program:
        yield subject.policy
        return
    with closing(Supervisor(nearest_worker)) as supervisor:

        def stand_in(market: Market, known: Knowledge, sequence: Sequence[str]) -> Play:
            try:
                reply = run_isolated(supervisor, partial(_begin, subject, market, sequence))
                while isinstance(reply, list):
                    yield reply
                    orders = {(s, c): (known.students[s].order, known.schools[c].order) for s, c in reply}
                    reply = run_isolated(supervisor, partial(_resume, orders))
            except Undecided as error:
                raise Hung(error.reason) from None
            except PolicyError as error:
                raise AdapterError(error.conduct, breaks_interface=error.breaks_interface) from None
            return reply

        yield stand_in


def _begin(subject: Subject, market: Market, sequence: Sequence[str]) -> _Reply:
    global _session
    start = partial(Session, market, subject.policy, sequence=sequence)
    _session = subject, market, watched(start, subject.key, limit_for(market), market)
    return _resume({})


def _resume(orders: _Orders) -> _Reply:
    subject, market, session = _session
    for (student, school), (of_student, of_school) in orders.items():
        outcome = (
            session.known.students[student].place(school, of_student.index),
            session.known.schools[school].place(student, of_school.index),
        )
        watched(partial(session.answer, student, school, outcome), subject.key, limit_for(market), market)
    return dict(session.result.matching) if session.result else list(session.pending)
