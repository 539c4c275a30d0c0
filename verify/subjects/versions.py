"""Knowing a policy again in a later process, by its files and not by what it holds in memory."""

import hashlib
import marshal
import sys
from contextlib import suppress
from functools import partial
from inspect import unwrap

from lda import Policy
from verify.runtime.loading import Origin, hashes_of
from verify.subjects.program import Program


def version_of(policy: Policy, name: str, origin: Origin | None) -> str:
    """A hash that is the same for a function and for its name in a file."""
    return hashlib.sha256(ascii(_identity(policy, name, origin)).encode()).hexdigest()


def _identity(policy: Policy, name: str, origin: Origin | None) -> object:
    if isinstance(policy, Program):
        files = policy.files()
        return [files.get(word, word) for word in policy.words]
    if origin:
        return "policy" if name.endswith(".py") else name.rpartition(":")[2], origin.digest, origin.imports
    function = unwrap(policy.func if isinstance(policy, partial) else policy)
    with suppress(OSError):
        if (module := sys.modules.get(getattr(function, "__module__", ""))) and any(
            hashes := hashes_of(module)
        ):
            return min((key for key, value in vars(module).items() if value is policy), default=name), *hashes
    code = getattr(function, "__code__", None)
    return name, code and marshal.dumps(code, 2)
