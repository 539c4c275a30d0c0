"""Finding a user's own code: which files are theirs, what their text is, and which others they import.

Code is of four kinds: Python's, this package's, an installed *library's*, and the *user's*, which is all the
rest. Only the user's may be edited between two commands, and only it is sent to other processes.
"""

import ast
import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache, partial
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from inspect import unwrap
from pathlib import Path
from traceback import walk_tb
from types import ModuleType
from typing import Any, NamedTuple

# Texts and not paths, since each of a few thousand modules is looked at for every task.
PACKAGES = tuple(
    f"{Path(__file__).parents[2] / package}{os.sep}" for package in ("lda", "enumerate", "verify")
)
"""The folders of this package's own code."""
_STANDARD_LIBRARY = ("<frozen", f"{Path(os.__file__).parent}{os.sep}")


class Source(NamedTuple):
    """A file's path, and its text at the time when it was read."""

    path: str
    text: bytes

    @property
    def is_package(self) -> bool:
        """Whether the file is the `__init__` of a package."""
        return Path(self.path).stem == "__init__"


_sources: dict[int, tuple[object, Source]] = {}
"""The source of each module, by the id of its spec. The spec is kept too, so that its id is not reused."""


def is_users(file: str) -> bool:
    """Whether this file is a user's own: not Python's, this package's or a library's."""
    is_python_or_ours = file.startswith(PACKAGES + _STANDARD_LIBRARY)
    return not (is_python_or_ours or "site-packages" in file or "dist-packages" in file)


def is_installed(file: str) -> bool:
    """Whether this file is an installed library's, other than this package."""
    return ("site-packages" in file or "dist-packages" in file) and not file.startswith(PACKAGES)


def unwrapped(function: Any) -> Any:
    """Give the function that is behind a `partial` and any decorators."""
    return unwrap(function.func if isinstance(function, partial) else function)


def module_of(function: Any) -> ModuleType | None:
    """Give the module that defines the unwrapped function, if that module is loaded."""
    return sys.modules.get(getattr(unwrapped(function), "__module__", None) or "")


def describe_error(error: BaseException) -> str:
    """Put an error into words, with its last line in a user's code, or else its first in a library."""
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    foreign = [
        (file, line) for file, line in places if not file.startswith(PACKAGES) and "importlib" not in file
    ]
    in_users = [(file, line) for file, line in foreign if is_users(file)]
    in_libraries = [(file, line) for file, line in foreign if "site-packages" in file]
    if not (in_users or in_libraries):
        return f"{type(error).__name__}: {error}"
    file, line = in_users[-1] if in_users else in_libraries[0]
    return f"{type(error).__name__}: {error} ({Path(file).name}, line {line})"


def source_of(module: ModuleType) -> Source:
    """Give a module's source as it was when first asked for, since a loaded module does not follow edits.

    A reload gives the module a new spec, and then its file is read again.
    """
    spec = module.__spec__ or module
    if id(spec) not in _sources:
        file = str(module.__file__)
        _sources[id(spec)] = spec, Source(file, Path(file).read_bytes())
    return _sources[id(spec)][1]


def run_source(module: ModuleType, source: Source) -> None:
    """Execute a source as this module. Python's own cache of byte code would miss an edit within a second."""
    spec = module.__spec__ or module
    _sources[id(spec)] = spec, source
    exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))


def users_modules(names: Iterable[str]) -> dict[str, Source]:
    """Find the user's modules among these names, and those that they import, however indirectly."""
    found: dict[str, Source] = {}
    queue = list(names)
    for name in queue:
        if name not in found and (source := _users_source(name)):
            found[name], parent = source, name.rpartition(".")[0]
            queue += [parent, *imported_names(source.text, name if source.is_package else parent)]
    return found


def names_reached_from(module: ModuleType) -> set[str]:
    """Give a module's name and, if it is a user's, all that it and the user's modules behind it import."""
    sources = users_modules([module.__name__]).values()
    return {module.__name__, *(name for source in sources for name in imported_names(source.text, ""))}


@lru_cache(maxsize=1024)
def imported_names(text: bytes, package: str) -> tuple[str, ...]:
    """List the names that may be modules in a text's import statements, even in those inside functions.

    Relative imports are resolved against `package`, or left out if it is empty. A compiled module has none.
    """
    names: list[str] = []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    names += [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return tuple(names)


def _users_source(name: str) -> Source | None:
    """Give the source of the module with this name, loaded or not, if there is one and it is a user's."""
    with suppress(OSError, ImportError, ValueError):
        if (module := sys.modules.get(name)) is not None:
            file = vars(module).get("__file__") if type(module) is ModuleType else None
            return source_of(module) if isinstance(file, str) and is_users(file) else None
        if (spec := _find_spec(name)) and spec.has_location and is_users(path := str(spec.origin)):
            return Source(path, Path(path).read_bytes())
    return None


def _find_spec(name: str) -> ModuleSpec | None:
    """Find a module as an import would, but without running the packages above it."""
    parent, _, last = name.rpartition(".")
    if not parent:
        return find_spec(name) if name else None
    above = getattr(sys.modules[parent], "__spec__", None) if parent in sys.modules else _find_spec(parent)
    folders = above and above.submodule_search_locations
    # By its last part alone, since a folder with no __init__.py would look its parent up.
    return PathFinder.find_spec(last, list(folders)) if folders else None
