"""Loading a user's policy or claim by its name, and knowing which version was loaded."""

import hashlib
import importlib
import os
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from lda import InputError, InputWarning
from lda.errors import quote
from verify.runtime.user_code import (
    Copies,
    Source,
    all_of_users,
    describe_error,
    imported_by,
    is_users,
    run_source,
    source_of,
)


@dataclass(frozen=True)
class Origin:
    """A name such as `file.py:name`, with hashes of the file and of the user's modules that it imports."""

    name: str
    digest: str
    imports: str


@dataclass(frozen=True)
class Shipment:
    """A user's code as this process has it, for a machine that has other files or none."""

    modules: Mapping[str, Source]
    files: Mapping[Origin, Source]
    folder: str

    @classmethod
    def of_this_process(cls) -> "Shipment":
        """All that has been loaded, with what it may yet import."""
        files = {
            origin: source_of(module)
            for origin, module in _modules.items()
            if module.__name__.startswith(_FILE)
        }
        return cls(all_of_users(), files, str(Path.cwd()))

    def install(self) -> None:
        """From now on this process loads that code from here, and works in the same folder if it can."""
        with suppress(OSError):
            os.chdir(self.folder)
        sys.meta_path.insert(0, Copies(self.modules))
        _received.append(self)


_FILE = "_user_"
"""What the name of a module begins with that was loaded by its path."""

_loaded: dict[Origin, object] = {}
_modules: dict[Origin, ModuleType] = {}
_files: dict[Source, tuple[ModuleType, tuple[str, str]]] = {}
_received: list[Shipment] = []


def names_code(name: str) -> bool:
    """Whether `name` is for `load`, and so no built-in one."""
    return name.endswith(".py") or bool(name.rpartition(":")[0])


def load(kind: str, name: str) -> tuple[Any, Origin]:
    """What `name` stands for. `file.py` alone stands for the name `kind` in that file."""
    found, module = _find(kind, name)
    _loaded[origin := Origin(name, *hashes_of(module))] = found
    _modules[origin] = module
    for source in _users_sources(module):
        with suppress(OSError):
            if Path(source.path).read_bytes() != source.text:
                stale = f"{source.path} has changed since it was imported, and the old version is judged"
                warnings.warn(f"{stale}; reload it, or start Python anew", InputWarning, stacklevel=1)
    return found, origin


def module_behind(origin: Origin | None) -> ModuleType | None:
    """The module that this process loaded it from."""
    return _modules.get(origin) if origin else None


def load_again(kind: str, origin: Origin) -> Any:
    """The same version of it, in this process or another."""
    if origin not in _loaded and _received:
        _loaded[origin] = _find(kind, origin.name, _received[-1].files.get(origin))[0]
    if origin not in _loaded and load(kind, origin.name)[1] != origin:
        raise InputError(f"{kind} {quote(origin.name)}: its code has changed")
    return _loaded[origin]


def _find(kind: str, name: str, copy: Source | None = None) -> tuple[Any, ModuleType]:
    place, _, attribute = (name, "", kind) if name.endswith(".py") else name.rpartition(":")
    try:
        module = _run_file(copy) if copy else _import(place)
        return reduce(getattr, attribute.split("."), module), module
    except (Exception, SystemExit) as error:
        raise InputError(f"{kind} {quote(name)}: cannot load it: {describe_error(error)}") from None


def _import(place: str) -> ModuleType:
    path = Path(place).resolve()
    folder = str(path.parent if place.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if place.endswith(".py"):
        return _run_file(Source(str(path), path.read_bytes()))
    return importlib.import_module(place)


def _run_file(source: Source) -> ModuleType:
    """Once for each version of it and of what it imports."""
    if source not in _files or hashes_of(_files[source][0]) != _files[source][1]:
        name = _FILE + Path(source.path).stem
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = source.path
        run_source(module, source)
        _files[source] = module, hashes_of(module)
    return _files[source][0]


def hashes_of(module: ModuleType) -> tuple[str, str]:
    """One of its own source, and one of the user's modules that it imports."""
    if not getattr(module, "__file__", None):
        return "", ""
    texts = sorted((name, source.text) for name, source in _imports(module).items())
    imports = hashlib.sha256(repr(texts).encode()).hexdigest() if texts else ""
    return hashlib.sha256(source_of(module).text).hexdigest(), imports


def _imports(module: ModuleType) -> dict[str, Source]:
    if not is_users(str(module.__file__)):
        return {}
    held = [value.__name__ for value in vars(module).values() if type(value) is ModuleType]
    # These show what was imported by a computed name. A package also holds whatever was imported from it.
    computed = [name for name in held if not name.startswith(f"{module.__name__}.")]
    return imported_by(source_of(module), module.__package__ or "", computed)


def _users_sources(module: ModuleType) -> list[Source]:
    return [source_of(module), *_imports(module).values()] if getattr(module, "__file__", None) else []
