"""The harness: it plays a policy, holds its interviews, counts them and checks its result's form."""

from collections.abc import Coroutine, Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from traceback import walk_tb
from types import MappingProxyType
from typing import Any

from lda.errors import Breach, InputError, PolicyError, quote
from lda.knowledge import Knowledge, Outcome
from lda.market import Market, Matching, Option, Pair
from lda.mechanism import lazy_deferred_acceptance
from lda.orders import check_sequence, choose_order
from lda.policy import Policy, Step, accepts
from lda.profile import Profile

_PACKAGE = Path(__file__).parent


@dataclass(frozen=True, slots=True)
class Run:
    """A finished run. `steps` has the interviews and the policy's own steps in order, if they were kept."""

    matching: Matching
    interviews: tuple[Pair, ...]
    steps: tuple[Step | Pair, ...] = ()
    rounds: int = field(default=0, compare=False)
    """How many times the policy waited for outcomes."""

    def __hash__(self) -> int:
        return hash((frozenset(self.matching.items()), self.interviews))


class Session:
    """A policy, paused until the interviews in `pending` are answered. It ends with `result`."""

    def __init__(
        self,
        market: Market,
        policy: Policy = lazy_deferred_acceptance,
        *,
        sequence: Sequence[str] | None = None,
        keep_steps: bool = False,
    ) -> None:
        sequence = choose_order(market).sequence if sequence is None else check_sequence(market, sequence)
        self.known = Knowledge(market)
        self.result: Run | None = None
        self.rounds = 0
        """The number of the round that is pending, or of the last one."""
        self._market = market
        self._pending: dict[Pair, None] = {}
        self._held: dict[Pair, None] = {}
        self._steps: list[Step | Pair] | None = [] if keep_steps else None
        self._patience = 20 * (len(market.students) + 2) * (len(market.schools) + 2)
        arguments: tuple[Any, ...] = (market, self.known, sequence)
        self._play: Any = None
        try:
            self._play = policy(*arguments[: 2 + accepts(policy, 3)])
        except (Exception, SystemExit) as error:
            raise self._raised(error, miswired=not isinstance(error, InputError)) from error
        if not isinstance(self._play, Generator):
            given = "None" if self._play is None else quote(self._play)
            raise self._fault(
                f"is not a generator: it must yield interviews, but gave {given}", miswired=True
            )
        self._advance()

    @property
    def pending(self) -> tuple[Pair, ...]:
        """The interviews to hold next, in any order. Empty once there is a result."""
        return tuple(self._pending)

    def answer(self, student: str, school: str, outcome: Outcome) -> None:
        """Tell the policy the outcome of a pending interview."""
        pair = (student, school)
        if pair not in self._pending:
            raise InputError(f"no interview of {quote(student)} with {quote(school)} is pending")
        self.known.record(student, school, outcome)
        del self._pending[pair]
        self._held[pair] = None
        if self._steps is not None:
            self._steps.append(pair)
        if not self._pending:
            self._advance()

    def _answer_from(self, truth: Profile) -> None:
        """Answer every interview, until there is a result."""
        known, pending, steps = self.known, self._pending, self._steps
        while pending:
            for student, school in pending:
                outcome = (
                    known.students[student].place(school, truth.students[student].key()),
                    known.schools[school].place(student, truth.schools[school].key()),
                )
                known.record(student, school, outcome)
            self._held |= pending
            if steps is not None:
                steps += pending
            pending.clear()
            self._advance()

    def _advance(self) -> None:
        play, pending, steps, patience = self._play, self._pending, self._steps, self._patience
        while not pending:
            try:
                request = next(play)
            except StopIteration as stop:
                matching = self._feasible(stop.value)
                self.result = Run(matching, tuple(self._held), tuple(steps or ()), self.rounds)
                return
            except (Exception, SystemExit) as error:
                raise self._raised(error) from error
            patience -= 1
            if patience < 0:
                raise self._fault("never stops: it goes on without asking for a new interview")
            if type(request) is Step:
                if steps is not None:
                    steps.append(request)
            elif type(request) is list and not (request and isinstance(request[0], str)):
                for pair in request:
                    self._request(pair)
            else:
                self._request(request)
        self._patience = patience
        self.rounds += 1

    def _request(self, request: Any) -> None:
        try:
            student, school = request
            known = student in self._market.students and school in self._market.schools
        except (TypeError, ValueError):
            known = False
        if not known or isinstance(request, str):
            raise self._fault(f"asks for {request!r:.80}, which is not a student and a school of the market")
        pair = (student, school)
        if pair in self._held or pair in self._pending:
            raise self._fault(
                f"asks a second time for the interview of {quote(student)} with {quote(school)}"
            )
        self._pending[pair] = None

    def _feasible(self, returned: object) -> Matching:
        if not isinstance(returned, (dict, Mapping)):
            raise self._fault(f"returns {returned!r:.80}, which is not a mapping from students to schools")
        try:
            return self._seated(returned)
        except PolicyError as error:
            if all(type(s) is str and (c is None or type(c) is str) for s, c in returned.items()):
                error.matching = dict(returned)
            raise

    def _seated(self, returned: Mapping[Any, Any]) -> Matching:
        matching: dict[str, Option] = dict.fromkeys(self._market.students)
        seats = dict(self._market.capacities.items())
        for student, school in returned.items():
            if student not in matching:
                raise self._fault(f"returns a matching with the unknown student {student!r:.80}")
            if school is None:
                continue
            if not isinstance(school, str) or school not in seats:
                raise self._fault(f"matches {quote(student)} to the unknown school {quote(school)}")
            if not seats[school]:
                raise self._fault(f"returns an infeasible matching: {quote(school)} is over capacity")
            seats[school] -= 1
            matching[student] = school
        return MappingProxyType(matching)

    def _raised(self, error: BaseException, *, miswired: bool = False) -> PolicyError:
        if isinstance(error, Breach):
            return self._fault(str(error), miswired=miswired or error.miswired)
        places = [(Path(frame.f_code.co_filename), line) for frame, line in walk_tb(error.__traceback__)]
        own = [f" ({path.name}, line {line})" for path, line in places if _PACKAGE not in path.parents]
        return self._fault(
            f"raises {type(error).__name__}: {error}{own[-1] if own else ''}", miswired=miswired
        )

    def _fault(self, what: str, *, miswired: bool = False) -> PolicyError:
        """The run is over, so whatever the policy holds, such as a process, is let go."""
        if isinstance(self._play, (Generator, Coroutine)):
            with suppress(Exception):
                self._play.close()
        error = PolicyError(f"the policy {what}", tuple(self._held))
        error.miswired = miswired
        return error


def run(
    truth: Profile,
    policy: Policy = lazy_deferred_acceptance,
    *,
    sequence: Sequence[str] | None = None,
    keep_steps: bool = False,
) -> Run:
    """Play `policy` on `truth.market`, answering its interviews from `truth`."""
    session = Session(truth.market, policy, sequence=sequence, keep_steps=keep_steps)
    session._answer_from(truth)
    assert session.result is not None
    return session.result
