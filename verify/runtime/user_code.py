"""Telling a user's own code from this package's and from what is installed."""

import sysconfig
from functools import cache
from pathlib import Path
from traceback import walk_tb

_OURS = [Path(__file__).parents[2] / package for package in ("lda", "enumerate", "verify")]


def _is_ours(file: str) -> bool:
    return any(package in Path(file).parents for package in _OURS)


@cache
def is_users(file: str) -> bool:
    """Whether this is code that a user may edit."""
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    standard = file.startswith("<frozen") or Path(sysconfig.get_path("stdlib")) in path.parents
    return not (installed or standard or _is_ours(file))


def described(error: BaseException) -> str:
    """The error, with the last line that it passed in the user's own code."""
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    foreign = [(file, line) for file, line in places if not _is_ours(file) and "importlib" not in file]
    own = [(file, line) for file, line in foreign if is_users(file)]
    own = own or [(file, line) for file, line in foreign if "site-packages" in file][:1]
    where = f" ({Path(own[-1][0]).name}, line {own[-1][1]})" if own else ""
    return f"{type(error).__name__}: {error}{where}"
