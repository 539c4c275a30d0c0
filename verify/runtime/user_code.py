"""Telling a user's own code from this package's and from what is installed."""

import os
import sys
from functools import partial
from inspect import unwrap
from pathlib import Path
from traceback import walk_tb
from types import ModuleType
from typing import Any

# Texts and not paths, since each of a few thousand modules is looked at for every task.
PACKAGES = tuple(
    f"{Path(__file__).parents[2] / package}{os.sep}" for package in ("lda", "enumerate", "verify")
)
_STANDARD = ("<frozen", f"{Path(os.__file__).parent}{os.sep}")


def is_users(file: str) -> bool:
    """Whether this is code that a user may edit."""
    return not ("site-packages" in file or "dist-packages" in file or file.startswith(PACKAGES + _STANDARD))


def is_installed(file: str) -> bool:
    """Whether this is a library: neither a user's own, nor this package's, nor Python's."""
    return ("site-packages" in file or "dist-packages" in file) and not file.startswith(PACKAGES)


def unwrapped(function: Any) -> Any:
    """What is behind a partial and any decorators."""
    return unwrap(function.func if isinstance(function, partial) else function)


def module_of(function: Any) -> ModuleType | None:
    """The module that defines it, behind any wrapper."""
    return sys.modules.get(getattr(unwrapped(function), "__module__", None) or "")


def described(error: BaseException) -> str:
    """The error, with the last line that it passed in the user's own code."""
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    foreign = [
        (file, line) for file, line in places if not file.startswith(PACKAGES) and "importlib" not in file
    ]
    own = [(file, line) for file, line in foreign if is_users(file)]
    own = own or [(file, line) for file, line in foreign if "site-packages" in file][:1]
    where = f" ({Path(own[-1][0]).name}, line {own[-1][1]})" if own else ""
    return f"{type(error).__name__}: {error}{where}"
