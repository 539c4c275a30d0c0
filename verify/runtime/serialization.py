"""Functions as bytes, for another process or for a hash. A user's code goes by value, as it is in memory."""

import hashlib
import io
import marshal
import pickle
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dis import get_instructions
from functools import cache, lru_cache
from os import urandom
from threading import RLock
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from lda import InputError
from verify.runtime.user_code import is_users

_CACHED = type(cache(len))
_REGISTRY = RLock()
"""cloudpickle has one list of the modules that go by value, for all threads."""

_RELEASED_MODULES = {
    "lda.consistency_checks": "lda.contest",
    "verify.runtime.serialization": "verify.runtime.parcels",
}
"""Modules that were renamed after a release. A hash uses the old names, so that stored checkpoints match."""
_RELEASED_LINES = {
    ("from_callback.<locals>.unordered", "_start"): 26,
    ("from_callback.<locals>.ordered", "_start"): 29,
    ("_premise.<locals>.find_order", "any_market", "order"): 24,
    ("<lambda>", "_reaches", "degree"): 30,
    ("<lambda>", "_reaches", "loose_degree"): 35,
}
"""The released first lines of our inner functions, which are pickled with their code, line numbers included.

Each is known by its own name and the names that it uses.
"""


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Without a `batch` the bytes are for a hash, and must not depend on where or when they are made."""

    def __init__(self, file: io.BytesIO, batch: str) -> None:
        super().__init__(file)
        self._batch = batch

    def reducer_override(self, value: Any) -> Any:
        # A function with a cache would go by its name, which may mean other code where it arrives.
        code = getattr(value.__wrapped__, "__code__", None) if type(value) is _CACHED else None
        if code and is_users(code.co_filename):
            key = self._batch and f"{self._batch} {id(value)}"
            return _cached, (key, value.__wrapped__, value.cache_parameters())
        # cloudpickle drops the file's name, which the message of an error needs.
        if self._batch and type(value) is CodeType:
            return marshal.loads, (marshal.dumps(value),)
        if type(value) is CodeType and (line := _RELEASED_LINES.get((value.co_qualname, *value.co_names))):
            return self.dispatch_table[CodeType](value.replace(co_firstlineno=line))
        reduced = super().reducer_override(value)
        # cloudpickle misses the globals that only the body of a class inside the function reads.
        if type(value) is FunctionType and reduced is not NotImplemented:
            names = [name for name in _read_by_classes(value.__code__) if name in value.__globals__]
            reduced[2][1]["__globals__"].update((name, value.__globals__[name]) for name in names)
        return reduced


@lru_cache(maxsize=4096)
def _read_by_classes(code: CodeType) -> list[str]:
    own = [step.argval for step in get_instructions(code) if step.opname == "LOAD_NAME"]
    return own + [
        name for part in code.co_consts if type(part) is CodeType for name in _read_by_classes(part)
    ]


@lru_cache(maxsize=256)
def _slot(key: str) -> dict[str, Any]:
    return {}


def _cached(key: str, function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """The tasks of one batch share a cache, as they would in the process that sent them."""
    return _slot(key).setdefault("function", lru_cache(**parameters)(function))


def packed(values: Sequence[object], *, for_hash: bool = False) -> list[bytes]:
    """Each as a pickle."""
    written, batch = [io.BytesIO() for _ in values], "" if for_hash else urandom(16).hex()
    with _REGISTRY, ExitStack() as registered:
        for module in _users_modules():
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        for value, file in zip(values, written, strict=True):
            _Packer(file, batch).dump(value)
    return [file.getvalue() for file in written]


def _users_modules() -> list[ModuleType]:
    registered = cloudpickle.list_registry_pickle_by_value()
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and vars(module).get("__name__") == name and name not in registered
        if (file := str(vars(module).get("__file__"))).endswith(".py") and is_users(file)
    ]


def _with_released_names(pickled: bytes) -> bytes:
    """Rewrite a pickle as the last release would have written it."""

    def encoded(name: str) -> bytes:
        return pickle.SHORT_BINUNICODE + bytes([len(name)]) + name.encode()

    # A pickle begins with its protocol, the opcode FRAME, and the length of the frame in eight bytes.
    header, length, body = pickled[:3], int.from_bytes(pickled[3:11], "little"), pickled[11:]
    frame, rest = body[:length], body[length:]
    for name, released in _RELEASED_MODULES.items():
        frame = frame.replace(encoded(name), encoded(released))
    return header + len(frame).to_bytes(8, "little") + frame + rest


def fingerprint(code: object) -> str:
    """A hash of functions, with all of the user's code and data that they refer to."""
    try:
        return hashlib.sha256(_with_released_names(packed([code], for_hash=True)[0])).hexdigest()
    except Exception as error:
        raise InputError(
            f"a checkpoint must know the code that it is for, and this cannot be stored ({error}); "
            "give it as 'file.py:name'"
        ) from None
