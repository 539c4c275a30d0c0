"""Functions as bytes, for another process or for a hash. A user's code goes by value, as it is in memory."""

import hashlib
import io
import marshal
import sys
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from lda import InputError
from verify.runtime.user_code import is_users

_CACHED = type(cache(len))


class _Hashed(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        """A function with a cache would go by its name, which may mean other code where it arrives."""
        code = getattr(value.__wrapped__, "__code__", None) if type(value) is _CACHED else None
        if code and is_users(code.co_filename):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


class _Sent(_Hashed):
    def reducer_override(self, value: Any) -> Any:
        """cloudpickle drops the file's name, which suits a hash but not the message of an error."""
        return (
            (marshal.loads, (marshal.dumps(value),))
            if type(value) is CodeType
            else super().reducer_override(value)
        )


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def packed(values: Sequence[object], pickler: type[_Hashed] = _Sent) -> list[bytes]:
    """Each as a pickle."""
    own, written = _users_modules(), [io.BytesIO() for _ in values]
    try:
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        for value, file in zip(values, written, strict=True):
            pickler(file).dump(value)
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)
    return [file.getvalue() for file in written]


def _users_modules() -> list[ModuleType]:
    registered = cloudpickle.list_registry_pickle_by_value()
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and vars(module).get("__name__") == name and name not in registered
        if (file := str(vars(module).get("__file__"))).endswith(".py") and is_users(file)
    ]


def fingerprint(code: object) -> str:
    """A hash of functions, with all of the user's code and data that they refer to."""
    try:
        return hashlib.sha256(packed([code], _Hashed)[0]).hexdigest()
    except Exception as error:
        raise InputError(
            f"a checkpoint must know the code that it is for, and this cannot be stored ({error}); "
            "give it as 'file.py:name'"
        ) from None
