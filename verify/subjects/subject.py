"""The policy under judgement, and how to find it from its name."""

import hashlib
import importlib
import importlib.util
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from lda import InputError, Play, Policy, lazy_deferred_acceptance
from lda.errors import quote
from lda.policies import BUNDLED
from lda.policy import accepts
from verify.claims.catalog import CLAIMS, Claim, Over, claim_named


@dataclass(eq=False)
class Subject:
    """A policy with its name. Another process finds it again by that name."""

    name: str
    policy: Policy
    ordered: bool = True
    """False if the policy takes no sequence, so that one run covers them all."""
    digest: str = ""
    """A hash of the file that holds a user's policy, so that a checkpoint does not outlive an edit."""
    stalled: str = ""
    """Set once the policy has hung, so that it is not waited for again."""

    @classmethod
    def of(cls, name: str, function: Callable[..., Play]) -> "Subject":
        """Wrap a function of (market, known) or of (market, known, sequence)."""
        if not (accepts(function, 2) or accepts(function, 3)):
            raise InputError(
                f"policy {quote(name)}: it must take (market, known) or (market, known, sequence)"
            )
        return cls(name, function, ordered=accepts(function, 3))

    def __reduce__(self) -> tuple[Any, ...]:
        return load_subject, (self.name,)

    @property
    def is_lda(self) -> bool:
        """Whether the kernel and the proofs, which model LDA alone, apply."""
        return self.policy is lazy_deferred_acceptance

    @property
    def label(self) -> str:
        """What a sentence calls it."""
        return policy_label(self.name)

    def claims(self, names: Iterable[str] | None = None) -> list[Claim]:
        """The named claims, or else all that are about this policy."""
        fitting = [claim for claim in CLAIMS.values() if self.is_lda or claim.over is not Over.SOME_POLICY]
        chosen = [claim_named(name) for name in dict.fromkeys(names or ())]
        for claim in chosen:
            if claim not in fitting:
                raise InputError(f"the claim {claim.id} is about no one policy; leave out --policy")
        return chosen or fitting


def policy_label(name: str) -> str:
    """What a sentence calls the policy of this name."""
    return "LDA" if name == "lda" else name.rpartition(":")[2]


@cache
def load_subject(name: str) -> Subject:
    """A bundled policy, `module:name`, `file.py:name`, or `file.py` for the function `policy` in it."""
    if name in BUNDLED:
        return Subject.of(name, BUNDLED[name])
    source, _, attribute = (name, "", "policy") if name.endswith(".py") else name.rpartition(":")
    if not source:
        raise InputError(
            f"unknown policy {quote(name)}; give one of {', '.join(BUNDLED)}, or module:name, or file.py:name"
        )
    try:
        found = module = _import(source)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        raise InputError(f"policy {quote(name)}: cannot load it: {type(error).__name__}: {error}") from None
    subject = Subject.of(name, found)
    if file := getattr(module, "__file__", None):
        subject.digest = hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return subject


def _import(source: str) -> Any:
    path = Path(source).resolve()
    folder = str(path.parent if source.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if not source.endswith(".py"):
        return importlib.import_module(source)
    spec = importlib.util.spec_from_file_location(f"_policy_{path.stem}", path)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
