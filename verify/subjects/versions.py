"""Knowing a policy again in a later process, by its files and not by what it holds in memory."""

import hashlib
import marshal
from contextlib import suppress
from functools import partial

from lda import Policy
from verify.runtime.loading import Origin, hashes_of
from verify.runtime.user_code import module_of, unwrapped
from verify.subjects.program import Program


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
