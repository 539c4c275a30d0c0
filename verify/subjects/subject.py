"""The subject: the policy that is judged, given as a function, as a program or by its name.

A policy that fails in a run refutes a claim. But what was given may be no policy at all, such as a function
that is not a generator. That is bad input, and this module tells the two apart.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import urandom
from typing import Any, SupportsIndex, TypeVar

from lda import InputError, Market, Play, Policy, PolicyError, Profile, Run, lazy_deferred_acceptance, run
from lda.errors import quote
from lda.policies import BUNDLED, bundled_name, bundled_policy
from lda.policies.few_rounds import AdaptiveWithin
from lda.policy import accepts
from lda.strict_lists import StrictMatcher
from verify.claims.catalog import CLAIMS, SIDE_CLAIMS, STUDENT_OPTIMAL, load_claim, within_rounds
from verify.claims.claim import Claim
from verify.runtime.loading import Origin, is_callers, load, load_again, names_code
from verify.runtime.supervisor import has_crashed, run_watched
from verify.runtime.watchdog import Hung, limit_for, limited_to
from verify.subjects.program import Program, ProgramError
from verify.subjects.versions import version_of_loaded, version_of_object, version_of_program

T = TypeVar("T")
PROGRAM_PREFIX = "program: "
"""Begins the name of a subject that is a program. Its command follows."""

_POLICY_FORMS = (
    "A policy is a generator function of (market, known) or (market, known, sequence) that yields "
    "interviews; or lda.from_callback(f), where f(market, interview) calls interview(student, school) and "
    "returns a dict from students to schools; or lda.from_strict(f), where f(students, schools, capacities) "
    "takes strict lists and returns such a dict; or a program that is named with --program"
)


@dataclass(eq=False)
class Subject:
    """A policy that is to be judged, with the name that reports and stored files give it."""

    name: str
    policy: Policy
    ordered: bool = True
    """Whether the policy takes a sequence. If it does not, one run covers all sequences."""
    origin: Origin | None = None
    """Where another process loads the policy from. Without an origin, the policy itself is pickled."""
    key: str = field(default_factory=lambda: urandom(16).hex())
    """Identifies the subject to the watchdog, also in other processes, so that a hang is waited for once."""

    @classmethod
    def of(cls, name: str, function: Callable[..., Play], origin: Origin | None = None) -> "Subject":
        """Make the subject for a function of (market, known) or of (market, known, sequence)."""
        if not (accepts(function, 2) or accepts(function, 3)):
            problem = "it must take two or three arguments" if callable(function) else "it is no function"
            raise _no_policy_error(name, problem)
        return cls(name, function, accepts(function, 3), origin)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self.origin is None:
            return super().__reduce_ex__(protocol)
        return _load_again, (self.origin, self.ordered, self.key)

    @property
    def is_lda(self) -> bool:
        """Whether the policy is LDA itself, the only one that the compiled kernel and the proofs model."""
        return self.policy is lazy_deferred_acceptance

    @cached_property
    def is_bundled(self) -> bool:
        """Whether the policy is one that comes with this package, as LDA does."""
        return bundled_name(self.policy) == self.name

    @property
    def is_program(self) -> bool:
        """Whether the policy is a `Program`, and so is played by another process."""
        return isinstance(self.policy, Program)

    @property
    def is_strict(self) -> bool:
        """Whether the policy is an ordinary matcher, which sees nothing of a market but its strict lists."""
        return (
            self.policy.is_strict
            if isinstance(self.policy, Program)
            else isinstance(self.policy, StrictMatcher)
        )

    @property
    def has_costly_faults(self) -> bool:
        """Whether a run that fails may cost a new process, so that a search should not make many such."""
        return self.is_program or has_crashed()

    @property
    def is_object(self) -> bool:
        """Whether the policy is a function in memory, and neither loaded from a user's name nor a program."""
        return self.origin is None and not self.is_program

    @property
    def label(self) -> str:
        """The short name by which a sentence refers to the policy."""
        return policy_label(self.name)

    def version(self) -> str:
        """Hash the policy's files and its name in them, for a witness file to recognise it by."""
        if isinstance(self.policy, Program):
            return version_of_program(self.policy.words, self.policy.files())
        return version_of_loaded(self.origin) if self.origin else version_of_object(self.policy, self.name)

    def digest(self) -> str:
        """Hash a user's policy, so that a checkpoint does not outlive an edit. A bundled one gives "".

        Unlike `version`, this covers all the data in memory that a function without an origin refers to.
        """
        from verify.runtime.serialization import fingerprint

        if self.is_program:
            return self.version()
        if self.origin:
            return self.origin.digest
        return "" if self.is_bundled else fingerprint(self.policy)

    def claims(self, given: Iterable[Claim | str] | None = None, *, sides: bool = False) -> list[Claim]:
        """Load the `given` claims, or if there are none choose the built-in ones that apply to this policy.

        With `sides`, that choice includes the claims about school sides.
        """
        chosen = list(dict.fromkeys(map(load_claim, given or ())))
        for number, claim in enumerate(chosen):
            if not claim.kind.is_about_the_policy and not self.is_lda:
                raise InputError(
                    f"the claim {claim.id} is about no one policy in particular; leave out --policy"
                )
            if any(claim.id == other.id for other in chosen[:number]):
                raise InputError(f"two claims have the id {quote(claim.id)}; give each its own")
        if self.is_strict:  # The other default claims are about interviews.
            return [STUDENT_OPTIMAL if c == STUDENT_OPTIMAL else c for c in chosen] or [STUDENT_OPTIMAL]
        if not chosen and isinstance(self.policy, AdaptiveWithin):
            # It promises few rounds, and not the fewest interviews.
            return [CLAIMS["theorem-1"], CLAIMS["cautious"], within_rounds(self.policy.rounds)]
        built_in = CLAIMS | SIDE_CLAIMS if sides else CLAIMS
        return chosen or [c for c in built_in.values() if self.is_lda or c.kind.is_about_the_policy]

    def users_objects(self, claims: Sequence[Claim] = ()) -> list[object] | None:
        """List the user's functions, in the policy and the claims, that the caller may have set up.

        Give None if none of the code is a user's.
        """
        written = [claim for claim in claims if claim.functions and not claim.is_built_in]
        objects: list[object] = [each for c in written if is_callers(c.origin) for each in c.functions]
        if self.is_bundled:
            return objects if written else None
        return [self.policy, *objects] if is_callers(self.origin) and not self.is_program else objects

    def watched(self, code: Callable[[], T], market: Market, purpose: str = "") -> T:
        """Call code that runs the policy in this market. A hang raises Undecided, and a crash PolicyError.

        A hang is remembered for later calls with the same `purpose`.
        """
        return code() if self.is_lda else run_watched(code, self.key + purpose, market)

    def play(self, truth: Profile, sequence: Sequence[str] | None = None, *, steps: bool = True) -> Run:
        """Run the policy once, keeping its `steps` or not. A PolicyError from here is the policy's fault."""
        return self.watched(partial(self._play, truth, sequence, steps), truth.market)

    def play_at_length(
        self,
        truth: Profile,
        sequence: Sequence[str] | None = None,
        *,
        steps: bool,
        seconds: float | None = None,
    ) -> Run:
        """Run the policy once on a market of any size. Unless `seconds` is given, the limit grows with it."""
        if self.is_bundled:
            return self._play(truth, sequence, steps)
        with limited_to(seconds or limit_for(truth.market)):
            return self.play(truth, sequence, steps=steps)

    def _play(self, truth: Profile, sequence: Sequence[str] | None, steps: bool) -> Run:
        try:
            played = run(truth, self.policy, sequence=sequence, keep_steps=steps)
        except PolicyError as error:
            raise self.exception_for(error) from error.__cause__
        self.is_no_policy = False  # It has just played a run.
        return played

    def exception_for(self, error: PolicyError) -> Exception:
        """Give what to raise for a run that ended in `error`: itself, unless it can refute no claim.

        It cannot if it comes from a hang, from a program that breaks the protocol, or from what is no policy.
        """
        if isinstance(cause := error.__cause__, (ProgramError, Hung)):
            return type(cause)(*cause.args)
        if not (error.breaks_interface and self.is_no_policy):
            return error
        problem = f"on every market that was tried, it {error.conduct}"
        if isinstance(self.policy, Program):
            return ProgramError(f"program {quote(self.policy.command)}: {problem}")
        if self.is_strict:
            return InputError(f"policy {quote(self.name)}: {problem}")
        return _no_policy_error(self.name, problem)

    @cached_property
    def is_no_policy(self) -> bool:
        """Whether it breaks a policy's interface even on all the plainest markets. If not, it has a bug."""
        markets = (
            Market({"a": []}, {"x": []}, {"x": 1}),
            Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}),
            Market({s: [["x", "y"]] for s in "ab"}, {c: [["a", "b"]] for c in "xy"}, {"x": 1, "y": 1}),
        )
        return all(_breaks_interface(self.policy, market) for market in markets)

    def close(self) -> None:
        """End any process that plays the policy."""
        if isinstance(self.policy, Program):
            self.policy.close()


def load_subject(policy: Policy | str) -> Subject:
    """Make the subject for a function, a `Program`, a bundled policy's name, or the name of a user's.

    That is `module:name`, `file.py:name`, or `file.py` for its function `policy`.
    """
    if not (isinstance(policy, str) or callable(policy)):
        raise _no_policy_error(None, f"expected a policy or the name of one, found {policy!r:.60}")
    if isinstance(policy, Program):
        policy.close()  # It may have been edited since its process began.
        return Subject(PROGRAM_PREFIX + policy.command, policy, ordered=not policy.is_strict)
    if not isinstance(policy, str):
        return Subject.of(bundled_name(policy) or _name_of(policy), policy)
    if bundled := bundled_policy(policy):
        return Subject.of(policy, bundled)
    if not names_code(policy):
        raise InputError(
            f"unknown policy {quote(policy)}; "
            f"give one of {', '.join(BUNDLED)}, or module:name, or file.py:name"
        )
    return Subject.of(policy, *load("policy", policy))


def policy_label(name: str) -> str:
    """Give the short name by which a sentence refers to the subject that has this `name`."""
    if name == "lda":
        return "LDA"
    return "the program" if name.startswith(PROGRAM_PREFIX) else name.rpartition(":")[2]


def _load_again(origin: Origin, ordered: bool, key: str) -> Subject:
    """Unpickle a subject that has an origin."""
    return Subject(origin.name, load_again("policy", origin), ordered, origin, key)


def _name_of(policy: object) -> str:
    """Name a function with its module, so that one called `lda` is never taken for the bundled policy."""
    function = policy.func if isinstance(policy, partial) else policy
    name = getattr(function, "__name__", type(function).__name__)
    return f"{getattr(function, '__module__', None) or ''}:{name}"


def _breaks_interface(policy: Policy, market: Market) -> bool:
    """Whether a run on this market fails in a way which suggests that the function is no policy at all."""
    try:
        run(Profile.as_listed(market), policy)
    except PolicyError as error:
        return error.breaks_interface
    return False


def _no_policy_error(name: str | None, problem: str) -> InputError:
    """Make the error for what is no policy. It lists the forms that a policy may have."""
    what = "policy" if name is None else f"policy {quote(name)}"
    return InputError(f"{what}: {problem}. {_POLICY_FORMS}")
