"""Pickling functions, to send them to another process or to hash them.

A user's code is pickled *by value*: with its byte code and the data that it refers to, as they are in memory.
All other code is pickled by its name, unless it has none that can be imported, as an inner function has not.

A *fingerprint* is the hash of such a pickle. Checkpoints store fingerprints, so these must not change between
releases. Where our code has moved since the first release, it is hashed as if it had not.
"""

import hashlib
import io
import linecache
import marshal
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dis import get_instructions
from functools import cache, lru_cache
from os import urandom
from threading import RLock
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from lda import InputError
from verify.runtime.user_code import PACKAGES, is_users

_RELEASED_MODULES = {
    "lda.consistency_checks": "lda.contest",
    "verify.runtime.serialization": "verify.runtime.parcels",
}
"""The released name of each renamed module that a fingerprint may refer to."""
_RELEASED_LINES = {
    # lda/callbacks.py
    "def unordered(": 26,
    "def ordered(": 29,
    # verify/claims/degree/premises.py
    "def find_order(": 24,
    "degree_0 =": 30,
    "degree_1 =": 31,
    "degree_2 =": 32,
    "lambda market: not _reaches(loose_degree(": 35,
    "lambda market: has_one_seat_each(": 39,
}
"""The released line number of each function of ours that is pickled by value, by how its line begins."""

inherited: dict[int, object] = {}
"""Objects that a process shares with its fork, by their ids. Between the two they are sent by reference."""

_CACHE_WRAPPER = type(cache(len))
_lock = RLock()
"""Held while pickling changes what all threads share: cloudpickle's registry, and the names of modules."""


def pickle_each(values: Sequence[object]) -> list[bytes]:
    """Pickle each value for another process. The values of one call are a *batch*."""
    return _pickle_each(values, batch=urandom(16).hex())


def fingerprint(value: object) -> str:
    """Hash a value, such as a function, with all of the user's code and data that it refers to."""
    try:
        with _lock, _released_module_names():
            (pickled,) = _pickle_each([value], batch=None)
    except Exception as error:
        raise InputError(
            f"a checkpoint must know the code that it is for, and this cannot be stored ({error}); "
            "give it as 'file.py:name'"
        ) from None
    return hashlib.sha256(pickled).hexdigest()


def _pickle_each(values: Sequence[object], batch: str | None) -> list[bytes]:
    files = [io.BytesIO() for _ in values]
    with _lock, ExitStack() as undo:
        registered = cloudpickle.list_registry_pickle_by_value()
        loaded = tuple(sys.modules), tuple(map(id, list(sys.modules.values())))
        for module in (module for module in _users_modules(loaded) if module.__name__ not in registered):
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        for value, file in zip(values, files, strict=True):
            _Pickler(file, batch).dump(value)
    return [file.getvalue() for file in files]


@lru_cache(maxsize=2)
def _users_modules(loaded: object) -> list[ModuleType]:
    """List the user's modules. That is slow, so it is done anew only when what is `loaded` has changed."""
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and vars(module).get("__name__") == name
        if (file := str(vars(module).get("__file__"))).endswith(".py") and is_users(file)
    ]


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle's pickler, with what it would lose of a user's functions.

    `batch` is a random id of the batch. It is None for a fingerprint, which must have nothing random in it.
    """

    def __init__(self, file: io.BytesIO, batch: str | None) -> None:
        super().__init__(file)
        self._batch = batch

    def reducer_override(self, value: Any) -> Any:
        if self._batch and id(value) in inherited:
            return _inherited, (id(value),)
        # A function with a cache would go by its name, which may mean other code in another process.
        code = getattr(value.__wrapped__, "__code__", None) if type(value) is _CACHE_WRAPPER else None
        if code and is_users(code.co_filename):
            key = f"{self._batch} {id(value)}" if self._batch else ""
            return _cached, (key, value.__wrapped__, value.cache_parameters())
        # cloudpickle drops the file's name, which the message of an error needs.
        if type(value) is CodeType and self._batch:
            return marshal.loads, (marshal.dumps(value),)
        if type(value) is CodeType and (line := _released_line(value)):
            return self.dispatch_table[CodeType](value.replace(co_firstlineno=line))
        reduced = super().reducer_override(value)
        # cloudpickle misses the globals that only the body of a class inside the function reads.
        if type(value) is FunctionType and reduced is not NotImplemented:
            _, attributes = reduced[2]
            names = [name for name in _read_by_classes(value.__code__) if name in value.__globals__]
            attributes["__globals__"].update((name, value.__globals__[name]) for name in names)
        return reduced


def _inherited(key: int) -> object:
    return inherited[key]


@lru_cache(maxsize=4096)
def _read_by_classes(code: CodeType) -> list[str]:
    """List the names that are read in the bodies of the classes within this code."""
    own = [step.argval for step in get_instructions(code) if step.opname == "LOAD_NAME"]
    inner = [constant for constant in code.co_consts if type(constant) is CodeType]
    return own + [name for part in inner for name in _read_by_classes(part)]


def _cached(key: str, function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    """Give an unpickled function its `lru_cache` back. Fingerprints include this function's name.

    All copies with one `key` share a cache, as the tasks of a batch would in the process that sent them.
    """
    return _shared_by(key).setdefault("function", lru_cache(**parameters)(function))


@lru_cache(maxsize=256)
def _shared_by(key: str) -> dict[str, Any]:
    """Give the same dictionary to all callers with this key, until it has been out of use for long."""
    return {}


@contextmanager
def _released_module_names() -> Iterator[None]:
    """Within the block, make the functions and classes of renamed modules pickle under the released names.

    Replacing the names in the finished pickle would not do: their lengths decide where its frames end.
    """
    with ExitStack() as undo:
        for name, released in _RELEASED_MODULES.items():
            sys.modules[released] = module = sys.modules[name]
            undo.callback(sys.modules.pop, released)
            for member in vars(module).values():
                if isinstance(member, (type, FunctionType)) and member.__module__ == name:
                    undo.callback(setattr, member, "__module__", member.__module__)
                    member.__module__ = released
        yield


def _released_line(code: CodeType) -> int | None:
    """Give the line on which this code began in the release, if it is ours and in `_RELEASED_LINES`."""
    if not code.co_filename.startswith(PACKAGES):
        return None
    text = linecache.getline(code.co_filename, code.co_firstlineno).lstrip()
    return next((line for start, line in _RELEASED_LINES.items() if text.startswith(start)), None)
