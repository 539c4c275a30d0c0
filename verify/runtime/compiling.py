"""Compiling with Numba. Its cache only saves time, so no fault of the cache may stop a command."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from numba import njit
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache on disk, except that a damaged one is emptied and a failure to write is ignored."""

    def _index_key(self, *arguments: Any) -> object:
        """Add the constants of the function's module to the key of its compiled code.

        Numba builds them into the code, but watches only the module's own file, and not those it imports.
        """
        names = self._py_func.__globals__.items()
        constants = tuple((name, value) for name, value in names if type(value) in (bool, int, float))
        return super()._index_key(*arguments), constants

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: F) -> F:
    """Have Numba compile a function at its first call, and cache it if there is a folder to write in."""
    dispatcher = njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)
