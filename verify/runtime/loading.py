"""Loading a user's policy or claim by its name, here and again in other processes.

A *name* is `file.py:name`, `module:name`, or `file.py` alone. The *kind* is "policy" or "claim". An *origin*
is a name with hashes of the code behind it, and so stands for one version of that code. Another process
that gets an origin loads the same version: from its own disk, or on a cluster from a `CodeSnapshot`.
"""

import hashlib
import importlib
import os
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from lda import InputError, InputWarning
from lda.errors import quote
from verify.runtime.user_code import (
    Source,
    describe_error,
    imported_names,
    is_users,
    run_source,
    source_of,
    users_modules,
)

_FILE_PREFIX = "_user_"
"""Begins the name of each module that was loaded by its path."""


@dataclass(frozen=True)
class Origin:
    """The name that a policy or claim was loaded by, and the version of the code behind that name."""

    name: str
    digest: str
    """The hash of the file that the name is in."""
    imports: str
    """The hash of the user's modules which that file imports. It is empty if there are none."""


_loaded: dict[Origin, object] = {}
_modules: dict[Origin, ModuleType] = {}
_from_callers_modules: set[Origin] = set()
_executed_files: dict[Source, tuple[ModuleType, tuple[str, str]]] = {}
"""Each source that was loaded by its path, with its module and with what `hashes_of` gave for it then."""
_installed_snapshots: list["CodeSnapshot"] = []


def names_code(name: str) -> bool:
    """Whether this has the form of a name that `load` takes, and so is not that of a built-in."""
    return name.endswith(".py") or bool(name.rpartition(":")[0])


def load(kind: str, name: str) -> tuple[Any, Origin]:
    """Load what a name stands for, and give it with its origin. `file.py` alone means `file.py:{kind}`.

    Warns if a module that it rests on has been edited since it was imported.
    """
    was_imported = name.rpartition(":")[0] in sys.modules
    found, module = _find(kind, name)
    origin = Origin(name, *hashes_of(module))
    if was_imported:
        _from_callers_modules.add(origin)
    _loaded[origin], _modules[origin] = found, module
    sources = [source_of(module), *_imports_of(module).values()] if getattr(module, "__file__", None) else []
    for source in sources:
        with suppress(OSError):
            if Path(source.path).read_bytes() != source.text:
                stale = f"{source.path} has changed since it was imported, and the old version is judged"
                warnings.warn(f"{stale}; reload it, or start Python anew", InputWarning, stacklevel=1)
    return found, origin


def load_again(kind: str, origin: Origin) -> Any:
    """Give what was loaded with this origin, in any process. Raises InputError if its code has changed."""
    if origin not in _loaded and _installed_snapshots:
        _loaded[origin], _ = _find(kind, origin.name, _installed_snapshots[-1].files.get(origin))
    if origin not in _loaded and load(kind, origin.name)[1] != origin:
        raise InputError(f"{kind} {quote(origin.name)}: its code has changed")
    return _loaded[origin]


def module_behind(origin: Origin | None) -> ModuleType | None:
    """Give the module in which `load` found this origin's name, if it did so in this process."""
    return _modules.get(origin) if origin else None


def is_callers(origin: Origin | None) -> bool:
    """Whether the caller may have set this code up: it is an object, or its module was imported already."""
    return origin is None or origin in _from_callers_modules


def hashes_of(module: ModuleType) -> tuple[str, str]:
    """Give the `digest` and the `imports` of an `Origin` in this module. Both are empty if it has no file."""
    if not getattr(module, "__file__", None):
        return "", ""
    texts = sorted((name, source.text) for name, source in _imports_of(module).items())
    imports = hashlib.sha256(repr(texts).encode()).hexdigest() if texts else ""
    return hashlib.sha256(source_of(module).text).hexdigest(), imports


def _imports_of(module: ModuleType) -> dict[str, Source]:
    """Find the user's modules that a module of the user's imports, however indirectly."""
    if not is_users(str(module.__file__)):
        return {}
    held = [value.__name__ for value in vars(module).values() if type(value) is ModuleType]
    # These show what was imported by a computed name. A package also holds whatever was imported from it.
    computed = [name for name in held if not name.startswith(f"{module.__name__}.")]
    return users_modules([*imported_names(source_of(module).text, module.__package__ or ""), *computed])


def _find(kind: str, name: str, source: Source | None = None) -> tuple[Any, ModuleType]:
    """Give what a name stands for, and its module. A `source` takes the place of the file in the name."""
    place, _, attribute = (name, "", kind) if name.endswith(".py") else name.rpartition(":")
    try:
        module = _execute_file(source) if source else _import(place)
        return reduce(getattr, attribute.split("."), module), module
    except (Exception, SystemExit) as error:
        raise InputError(f"{kind} {quote(name)}: cannot load it: {describe_error(error)}") from None


def _import(place: str) -> ModuleType:
    """Import a file or a module, with the file's folder or else the current one on the search path."""
    path = Path(place).resolve()
    folder = str(path.parent if place.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if place.endswith(".py"):
        return _execute_file(Source(str(path), path.read_bytes()))
    return importlib.import_module(place)


def _execute_file(source: Source) -> ModuleType:
    """Give a file's module. The file is executed once for each version of it and of what it imports."""
    module, hashes = _executed_files.get(source, (None, None))
    if module is None or hashes_of(module) != hashes:
        name = _FILE_PREFIX + Path(source.path).stem
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = source.path
        run_source(module, source)
        _executed_files[source] = module, hashes_of(module)
    return module


@dataclass(frozen=True, eq=False)
class CodeSnapshot(MetaPathFinder, Loader):
    """The user's code as one process has it, for a process on a machine that has other files or none.

    It is also the importer that serves its modules there.
    """

    modules: Mapping[str, Source]
    """The sources of modules that can be imported, by their names."""
    files: Mapping[Origin, Source]
    """The sources of the files that were loaded by their paths."""
    folder: str
    """The working directory."""

    @classmethod
    def of_this_process(cls) -> "CodeSnapshot":
        """Take a snapshot of the user's code that is loaded, and of the user's modules that it may import."""
        found = users_modules(sys.modules)
        modules = {name: source for name, source in found.items() if source.path.endswith(".py")}
        files = {
            origin: source_of(module)
            for origin, module in _modules.items()
            if module.__name__.startswith(_FILE_PREFIX)
        }
        return cls(modules, files, str(Path.cwd()))

    def install(self) -> None:
        """Make this process load the user's code from the snapshot, and work in its folder if that exists."""
        with suppress(OSError):
            os.chdir(self.folder)
        sys.meta_path.insert(0, self)
        _installed_snapshots.append(self)

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        """Give the spec of one of `modules`, or of a folder above one that has no `__init__.py`."""
        if (source := self.modules.get(name)) is None:
            has_members = any(other.startswith(f"{name}.") for other in self.modules)
            return ModuleSpec(name, None, is_package=True) if has_members else None
        spec = ModuleSpec(name, self, origin=source.path)
        spec.has_location = True
        if source.is_package:
            spec.submodule_search_locations = [str(Path(source.path).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """Execute a module from its source in the snapshot."""
        run_source(module, self.modules[module.__name__])
