"""The policy under judgement, given as a function, as a program or by its name."""

import hashlib
import marshal
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from os import urandom
from typing import Any, SupportsIndex

from lda import InputError, Market, Play, Policy, PolicyError, Profile, Run, lazy_deferred_acceptance, run
from lda.errors import quote
from lda.policies import BUNDLED, bundled_name, bundled_policy
from lda.policies.few_rounds import AdaptiveWithin
from lda.policy import accepts
from verify.claims.catalog import CLAIMS, SIDE_CLAIMS, load_claim, within_rounds
from verify.claims.claim import Claim
from verify.runtime.loading import Origin, hashes_of, load, load_again, names_code
from verify.runtime.user_code import module_of, unwrapped
from verify.runtime.watchdog import Hung, watching
from verify.subjects.program import Program, ProgramError

PROGRAM = "program: "
"""What the name of a program begins with."""


@dataclass(eq=False)
class Subject:
    """A policy with its name."""

    name: str
    policy: Policy
    ordered: bool = True
    """False if the policy takes no sequence, so that one run covers them all."""
    origin: Origin | None = None
    """Where another process finds it again. Without one it travels by value."""
    key: str = field(default_factory=lambda: urandom(16).hex())
    """The same in every copy, so that a policy which has hung is not waited for again."""

    @classmethod
    def of(cls, name: str, function: Callable[..., Play], origin: Origin | None = None) -> "Subject":
        """Wrap a function of (market, known) or of (market, known, sequence)."""
        if not (accepts(function, 2) or accepts(function, 3)):
            flaw = "must take two or three arguments" if callable(function) else "is no function"
            raise no_policy(name, f"it {flaw}")
        return cls(name, function, accepts(function, 3), origin)

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        if self.origin is None:
            return super().__reduce_ex__(protocol)
        return _arrived, (self.origin, self.ordered, self.key)

    @property
    def is_lda(self) -> bool:
        """Whether the kernel and the proofs, which model LDA alone, apply."""
        return self.policy is lazy_deferred_acceptance

    @property
    def is_bundled(self) -> bool:
        """Whether it is this package's own."""
        return bundled_name(self.policy) == self.name

    @property
    def is_program(self) -> bool:
        """Whether another process plays it."""
        return isinstance(self.policy, Program)

    @property
    def is_object(self) -> bool:
        """Whether it was given as a function in memory, and not by a name or a command."""
        return self.origin is None and not self.is_program

    @property
    def label(self) -> str:
        """What a sentence calls it."""
        return policy_label(self.name)

    def digest(self) -> str:
        """A hash of a user's policy, so that a checkpoint does not outlive an edit."""
        from verify.runtime.serialization import fingerprint

        if isinstance(self.policy, Program):
            return self.version()
        return self.origin.digest if self.origin else "" if self.is_bundled else fingerprint(self.policy)

    def version(self) -> str:
        """A hash of its files and its name in them. Unlike `digest`, it ignores what is in memory."""
        return version_of(self.policy, self.name, self.origin)

    def play(self, truth: Profile, sequence: Sequence[str] | None = None, *, steps: bool = True) -> Run:
        """One run. A PolicyError from here is the policy's own fault."""
        try:
            played = run(truth, self.policy, sequence=sequence, keep_steps=steps)
        except PolicyError as error:
            raise self.cause_of(error) from error.__cause__
        self.is_no_policy = False
        return played

    def cause_of(self, error: PolicyError) -> Exception:
        """`error`, unless it comes from a hang or from how the policy is wired up, and so refutes nothing."""
        if isinstance(cause := error.__cause__, (ProgramError, Hung)):
            return type(cause)(*cause.args)
        if not (error.miswired and self.is_no_policy):
            return error
        what = f"on every market that was tried, it {error.conduct}"
        if isinstance(self.policy, Program):
            return ProgramError(f"program {quote(self.policy.command)}: {what}")
        return no_policy(self.name, what)

    @cached_property
    def is_no_policy(self) -> bool:
        """Whether it is miswired on the plainest markets too. One that works on some of them has a bug."""
        return is_always_miswired(self.policy)

    def close(self) -> None:
        """End any process that plays it."""
        if isinstance(self.policy, Program):
            self.policy.close()

    def watched(self) -> AbstractContextManager[None]:
        """A block in which a hang of the policy becomes Undecided."""
        return nullcontext() if self.is_lda else watching(self.key)

    def claims(self, given: Iterable[Claim | str] | None = None, *, sides: bool = False) -> list[Claim]:
        """The given claims, or else the built-in ones about this policy, and perhaps about school sides."""
        chosen = list(dict.fromkeys(map(load_claim, given or ())))
        for number, claim in enumerate(chosen):
            if not claim.kind.is_about_the_policy and not self.is_lda:
                raise InputError(
                    f"the claim {claim.id} is about no one policy in particular; leave out --policy"
                )
            if any(claim.id == other.id for other in chosen[:number]):
                raise InputError(f"two claims have the id {quote(claim.id)}; give each its own")
        if not chosen and isinstance(self.policy, AdaptiveWithin):
            # It gives up the fewest interviews for the fewest rounds.
            return [CLAIMS["theorem-1"], CLAIMS["cautious"], within_rounds(self.policy.rounds)]
        built_in = CLAIMS | SIDE_CLAIMS if sides else CLAIMS
        return chosen or [c for c in built_in.values() if self.is_lda or c.kind.is_about_the_policy]


def policy_label(name: str) -> str:
    """What a sentence calls the policy of this name."""
    return "LDA" if name == "lda" else "the program" if name.startswith(PROGRAM) else name.rpartition(":")[2]


def _arrived(origin: Origin, ordered: bool, key: str) -> Subject:
    return Subject(origin.name, load_again("policy", origin), ordered, origin, key)


def load_subject(policy: Policy | str) -> Subject:
    """A function, a bundled name, `module:name`, `file.py:name`, or `file.py` for its function `policy`."""
    if not (isinstance(policy, str) or callable(policy)):
        raise no_policy(None, f"expected a policy or the name of one, found {policy!r:.60}")
    if isinstance(policy, Program):
        policy.close()  # It may have been edited since its process began.
        return Subject(PROGRAM + policy.command, policy)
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


def _name_of(policy: object) -> str:
    """With its module, so that a function called `lda` is never taken for the bundled one."""
    function = policy.func if isinstance(policy, partial) else policy
    name = getattr(function, "__name__", type(function).__name__)
    return f"{getattr(function, '__module__', None) or ''}:{name}"


_FORMS = (
    "A policy is a generator function of (market, known) or (market, known, sequence) that yields "
    "interviews; or lda.from_callback(f), where f(market, interview) calls interview(student, school) and "
    "returns a dict from students to schools; or a program that is named with --program"
)


def no_policy(name: str | None, flaw: str) -> InputError:
    """The error for it, with the forms that are accepted."""
    return InputError(f"policy{f' {quote(name)}' * (name is not None)}: {flaw}. {_FORMS}")


def is_always_miswired(policy: Policy) -> bool:
    """Whether it is so on each of the plainest markets."""
    for market in (
        Market({"a": []}, {"x": []}, {"x": 1}),
        Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}),
        Market({s: [["x", "y"]] for s in "ab"}, {c: [["a", "b"]] for c in "xy"}, {"x": 1, "y": 1}),
    ):
        try:
            run(Profile.as_listed(market), policy)
        except PolicyError as error:
            if error.miswired:
                continue
        return False
    return True


def version_of(policy: Policy, name: str, origin: Origin | None) -> str:
    """A hash that is the same for a function and for its name in a file."""
    return hashlib.sha256(ascii(_identity(policy, name, origin)).encode()).hexdigest()


def _identity(policy: Policy, name: str, origin: Origin | None) -> object:
    if isinstance(policy, Program):
        files = policy.files()
        return [files.get(word, word) for word in policy.words], sorted(set(files.values()))
    if origin:
        return "policy" if name.endswith(".py") else name.rpartition(":")[2], origin.digest, origin.imports
    function, module = unwrapped(policy), module_of(policy)
    with suppress(OSError):
        if module and any(hashes := hashes_of(module)):
            names = (key for key, value in vars(module).items() if value is policy)
            return min(names, default="") or (name, _settings(policy, function)), *hashes
    code = getattr(function, "__code__", None)
    return name, _settings(policy, function), code and marshal.dumps(code, 2)


def _settings(policy: Policy, function: object) -> list[object]:
    """What tells two of one factory or class apart. A whole number may be a counter, and is left out."""
    held = [*getattr(getattr(function, "__self__", function), "__dict__", {}).values()]
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):
            held.append(cell.cell_contents)
    given = [*policy.args, *policy.keywords.values()] if isinstance(policy, partial) else []
    plain = (bool, float, str)
    return [v for v in held if type(v) in plain] + [v for v in given if type(v) in (*plain, int)]
