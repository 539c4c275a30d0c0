"""The harness: it plays a policy, holds its interviews, counts them and checks that its result is feasible.

A *round* is the set of interviews that a policy asks for before it waits for their outcomes.
"""

from collections.abc import Coroutine, Generator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from traceback import walk_tb
from types import MappingProxyType
from typing import Any

from lda.errors import AdapterError, InputError, PolicyError, quote
from lda.knowledge import Knowledge, Outcome
from lda.market import Market, Matching, Option, Pair
from lda.mechanism import lazy_deferred_acceptance
from lda.orders import check_sequence, choose_order
from lda.policy import Policy, Step, accepts
from lda.profile import Profile

_PACKAGE = Path(__file__).parent


@dataclass(frozen=True, slots=True)
class Run:
    """What a policy did on one profile, as `run` or a finished `Session` gives it.

    Attributes:
        matching: Each student's school, or None.
        interviews: The pairs that interviewed, in order.
        steps: The interviews and the policy's own `Step`s in order. Empty without `keep_steps`.
        rounds: How many times the policy waited for outcomes. Equality ignores it.

    Example:
        >>> from lda import Market, Profile, run
        >>> played = run(Profile.as_listed(Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1})))
        >>> dict(played.matching), played.interviews, played.rounds
        ({'a': 'x'}, (('a', 'x'),), 1)
    """

    matching: Matching
    interviews: tuple[Pair, ...]
    steps: tuple[Step | Pair, ...] = ()
    rounds: int = field(default=0, compare=False)

    def __hash__(self) -> int:
        return hash((frozenset(self.matching.items()), self.interviews))


class Session:
    """A run of a policy without a truth, paused until the interviews that it asks for are answered.

    Args:
        market: The market to match.
        policy: The policy to play. It starts at once, and runs until its first interviews.
        sequence: Every student once, for a policy that takes a sequence. By default that of `choose_order`.
        keep_steps: Whether the result is to have `steps`.

    Attributes:
        pending: The interviews to hold next, in any order.
        known: The `Knowledge` that the answers have given so far.
        result: The finished `Run`, or None while interviews are pending.
        rounds: The number of the round that is pending, or of the last one.

    Raises:
        InputError: If `sequence` does not name every student exactly once.
        PolicyError: If the policy breaks the rules before its first interviews.

    Example:
        >>> from lda import Market, Session
        >>> session = Session(Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}))
        >>> session.pending
        (('a', 'x'),)
        >>> session.answer("a", "x", (0, 0))
        >>> session.result.matching["a"]
        'x'
    """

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
        self._market = market
        self._pending: dict[Pair, None] = {}
        self._held: dict[Pair, None] = {}
        self._steps: list[Step | Pair] | None = [] if keep_steps else None
        self._patience = 21 * (len(market.students) + 2) * (len(market.schools) + 2)
        """How many more times the policy may yield before it is taken never to stop."""
        self._play: Any = None
        try:
            optional: tuple[Any, ...] = (sequence,) if accepts(policy, 3) else ()
            self._play = policy(market, self.known, *optional)
        except (Exception, SystemExit) as error:
            raise self._error_from(error, breaks_interface=not isinstance(error, InputError)) from error
        if not isinstance(self._play, Generator):
            given = "None" if self._play is None else quote(self._play)
            what = f"is not a generator: it must yield interviews, but gave {given}"
            raise self._abort(what, breaks_interface=True)
        self._advance()

    @property
    def pending(self) -> tuple[Pair, ...]:
        """The interviews to hold next, in any order. Empty once there is a result."""
        return tuple(self._pending)

    def answer(self, student: str, school: str, outcome: Outcome) -> None:
        """Record the outcome of a pending interview. After the last one of a round, the policy resumes.

        Args:
            student: The student of the interview.
            school: The school of the interview.
            outcome: For the student and then the school, how many entries of its known `order` it prefers to
                the new partner.

        Raises:
            InputError: If the interview is not pending, or the outcome contradicts the tiers.
            PolicyError: If the policy resumes and breaks the rules.

        Example:
            >>> from lda import Market, Session
            >>> session = Session(Market({"a": [["x", "y"]]}, {"x": ["a"], "y": ["a"]}, {"x": 1, "y": 1}))
            >>> session.answer("a", "x", (0, 0))
            >>> session.answer("a", "y", (1, 0))  # a prefers x to y
            >>> session.known.students["a"].order
            ('x', 'y', None)
        """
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
        """Answer every interview from `truth` until there is a result, a whole round at a time for speed."""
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
        """Resume the policy until it asks for interviews or returns."""
        play, pending, steps, patience = self._play, self._pending, self._steps, self._patience
        while not pending:
            try:
                request = next(play)
            except StopIteration as stop:
                matching = self._check_result(stop.value)
                self.result = Run(matching, tuple(self._held), tuple(steps or ()), self.rounds)
                return
            except (Exception, SystemExit) as error:
                raise self._error_from(error) from error
            patience -= 1
            if patience < 0:
                raise self._abort("never stops: it goes on without asking for a new interview")
            if type(request) is Step:
                if steps is not None:
                    steps.append(request)
            elif type(request) is list and not (request and isinstance(request[0], str)):
                # A list that begins with a name is one pair, and takes the other branch.
                for pair in request:
                    self._add_pending(pair)
            else:
                self._add_pending(request)
        self._patience = patience
        self.rounds += 1

    def _add_pending(self, request: Any) -> None:
        """Add a requested interview to this round. It must be a new pair of the market."""
        try:
            student, school = request
            is_in_market = student in self._market.students and school in self._market.schools
        except (TypeError, ValueError):
            is_in_market = False
        if not is_in_market or isinstance(request, str):
            raise self._abort(f"asks for {request!r:.80}, which is not a student and a school of the market")
        pair = (student, school)
        if pair in self._held or pair in self._pending:
            what = f"asks a second time for the interview of {quote(student)} with {quote(school)}"
            raise self._abort(what)
        self._pending[pair] = None

    def _check_result(self, returned: object) -> Matching:
        """Turn what the policy returned into a matching, or raise a PolicyError.

        The error carries an infeasible result along if that consists of names, so that reports can show it.
        """
        if not isinstance(returned, (dict, Mapping)):
            raise self._abort(f"returns {returned!r:.80}, which is not a mapping from students to schools")
        try:
            return self._check_feasible(returned)
        except PolicyError as error:
            if all(type(s) is str and (c is None or type(c) is str) for s, c in returned.items()):
                error.matching = dict(returned)
            raise

    def _check_feasible(self, returned: Mapping[Any, Any]) -> Matching:
        """Check the names and capacities of a returned mapping, and add the unmatched students to it."""
        matching: dict[str, Option] = dict.fromkeys(self._market.students)
        seats = dict(self._market.capacities.items())
        for student, school in returned.items():
            if student not in matching:
                raise self._abort(f"returns a matching with the unknown student {student!r:.80}")
            if school is None:
                continue
            if not isinstance(school, str) or school not in seats:
                raise self._abort(f"matches {quote(student)} to the unknown school {quote(school)}")
            if not seats[school]:
                raise self._abort(f"returns an infeasible matching: {quote(school)} is over capacity")
            seats[school] -= 1
            matching[student] = school
        return MappingProxyType(matching)

    def _error_from(self, error: BaseException, *, breaks_interface: bool = False) -> PolicyError:
        """End the run, and describe an exception of the policy's with its innermost line outside `lda`."""
        if isinstance(error, AdapterError):
            return self._abort(str(error), breaks_interface=breaks_interface or error.breaks_interface)
        places = [(Path(frame.f_code.co_filename), line) for frame, line in walk_tb(error.__traceback__)]
        outside = [f" ({path.name}, line {line})" for path, line in places if _PACKAGE not in path.parents]
        where = outside[-1] if outside else ""
        return self._abort(
            f"raises {type(error).__name__}: {error}{where}", breaks_interface=breaks_interface
        )

    def _abort(self, what: str, *, breaks_interface: bool = False) -> PolicyError:
        """End the run, and return the error that says "the policy" followed by `what`.

        Closing the policy releases whatever it holds, such as a process.
        """
        if isinstance(self._play, (Generator, Coroutine)):
            with suppress(Exception):
                self._play.close()
        error = PolicyError(f"the policy {what}", tuple(self._held))
        error.conduct, error.breaks_interface = what, breaks_interface
        return error


def run(
    truth: Profile,
    policy: Policy = lazy_deferred_acceptance,
    *,
    sequence: Sequence[str] | None = None,
    keep_steps: bool = False,
) -> Run:
    """Play a policy on a market, answering its interviews from a profile that it cannot see.

    Args:
        truth: Everyone's strict preferences, with their market.
        policy: The policy to play, LDA by default.
        sequence: Every student once, for a policy that takes a sequence. By default that of `choose_order`.
        keep_steps: Whether the result is to have `steps`.

    Returns:
        A `Run` with the matching, the interviews, the steps and the number of rounds.

    Raises:
        InputError: If `sequence` does not name every student exactly once.
        PolicyError: If the policy breaks the rules.

    Example:
        >>> from lda import Market, Profile, run
        >>> market = Market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]}, {"x": 1})
        >>> played = run(Profile(market, {}, {"x": ["b", "a"]}))
        >>> dict(played.matching), played.interviews
        ({'a': None, 'b': 'x'}, (('a', 'x'), ('b', 'x')))
    """
    session = Session(truth.market, policy, sequence=sequence, keep_steps=keep_steps)
    session._answer_from(truth)
    assert session.result is not None
    return session.result
