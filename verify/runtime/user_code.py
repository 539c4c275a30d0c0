"""A user's own code: telling it from what is installed, finding what it imports, and importing copies."""

import ast
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from importlib.abc import Loader, MetaPathFinder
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


def describe_error(error: BaseException) -> str:
    """The error, with the last line that it passed in the user's own code."""
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    foreign = [
        (file, line) for file, line in places if not file.startswith(PACKAGES) and "importlib" not in file
    ]
    own = [(file, line) for file, line in foreign if is_users(file)]
    own = own or [(file, line) for file, line in foreign if "site-packages" in file][:1]
    where = f" ({Path(own[-1][0]).name}, line {own[-1][1]})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


class Source(NamedTuple):
    """A file, as it was when it was read."""

    path: str
    text: bytes


_seen: dict[int, tuple[object, Source]] = {}


def source_of(module: ModuleType) -> Source:
    """As it was when first seen, since an import does not follow an edit. A reload makes a new spec."""
    if id(spec := module.__spec__ or module) not in _seen:
        _seen[id(spec)] = spec, Source(file := str(module.__file__), Path(file).read_bytes())
    return _seen[id(spec)][1]


def imported_by(source: Source, package: str, also: Iterable[str] = ()) -> dict[str, Source]:
    """The user's modules that `source` imports, by way of others too, and even if only in a function."""
    found: dict[str, Source] = {}
    due = [*_names_in(source.text, package), *also]
    for name in due:
        if name not in found and (other := _users_source(name)):
            found[name], parent = other, name.rpartition(".")[0]
            due += [parent, *_names_in(other.text, name if _is_package(other) else parent)]
    return found


def names_reached_from(module: ModuleType) -> set[str]:
    """Its own name and, if it is a user's, every name that it and the user's modules behind it import."""
    found = imported_by(Source("", b""), "", [module.__name__])
    return {module.__name__, *(name for source in found.values() for name in _names_in(source.text, ""))}


def all_of_users() -> dict[str, Source]:
    """Every module of a user's that is loaded, or that a loaded one may import."""
    return imported_by(Source("", b""), "", list(sys.modules))


def _is_package(source: Source) -> bool:
    return Path(source.path).stem == "__init__"


def _users_source(name: str) -> Source | None:
    with suppress(OSError, ImportError, ValueError):
        if (module := sys.modules.get(name)) is not None:
            file = vars(module).get("__file__") if type(module) is ModuleType else None
            return source_of(module) if isinstance(file, str) and is_users(file) else None
        if (spec := _spec(name)) and spec.has_location and is_users(path := str(spec.origin)):
            return Source(path, Path(path).read_bytes())
    return None


def _spec(name: str) -> ModuleSpec | None:
    """Where an import would find it, without running any package on the way."""
    parent = name.rpartition(".")[0]
    if not parent:
        return find_spec(name) if name else None
    above = getattr(sys.modules[parent], "__spec__", None) if parent in sys.modules else _spec(parent)
    folders = above and above.submodule_search_locations
    # Under its last part alone, since a folder with no __init__.py would look its parent up.
    return PathFinder.find_spec(name.rpartition(".")[2], list(folders)) if folders else None


@lru_cache(maxsize=1024)
def _names_in(text: bytes, package: str) -> tuple[str, ...]:
    return tuple(_imported(text, package))


def _imported(text: bytes, package: str) -> Iterator[str]:
    """The names in the import statements that may be modules. A compiled module has none to be read."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


class Copies(MetaPathFinder, Loader):
    """Imports these modules from their text, whatever this machine has under their names."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._sources = {name: source for name, source in sources.items() if source.path.endswith(".py")}

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        """A folder with no __init__.py is a package too."""
        if (source := self._sources.get(name)) is None:
            has_members = any(other.startswith(f"{name}.") for other in self._sources)
            return ModuleSpec(name, None, is_package=True) if has_members else None
        spec = ModuleSpec(name, self, origin=source.path)
        spec.has_location = True
        if _is_package(source):
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """Run its text."""
        run_source(module, self._sources[module.__name__])


def run_source(module: ModuleType, source: Source) -> None:
    """Python's own cache of byte code would miss an edit within the same second."""
    spec = module.__spec__ or module
    _seen[id(spec)] = spec, source
    exec(compile(source.text, source.path, "exec", dont_inherit=True), vars(module))
