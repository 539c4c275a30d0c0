"""Loading a user's policy or claim by its name, and knowing which version was loaded."""

import ast
import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

from lda import InputError
from lda.errors import quote
from verify.runtime.user_code import described, is_users


@dataclass(frozen=True)
class Origin:
    """A name such as `file.py:name`, with hashes of the file and of the user's modules that it imports."""

    name: str
    digest: str
    imports: str


_loaded: dict[Origin, object] = {}
_sources: dict[int, tuple[object, bytes]] = {}


def names_code(name: str) -> bool:
    """Whether `name` is for `load`, and so no built-in one."""
    return name.endswith(".py") or bool(name.rpartition(":")[0])


def load(kind: str, name: str) -> tuple[Any, Origin]:
    """What `name` stands for. `file.py` alone stands for the name `kind` in that file."""
    source, _, attribute = (name, "", kind) if name.endswith(".py") else name.rpartition(":")
    try:
        found, digest, imports = _import(source)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        raise InputError(f"{kind} {quote(name)}: cannot load it: {described(error)}") from None
    _loaded[origin := Origin(name, digest, imports)] = found
    return found, origin


def load_again(kind: str, origin: Origin) -> Any:
    """The same version of it, in this process or another."""
    if origin not in _loaded and load(kind, origin.name)[1] != origin:
        raise InputError(f"{kind} {quote(origin.name)}: its code has changed")
    return _loaded[origin]


def _import(source: str) -> tuple[Any, str, str]:
    path = Path(source).resolve()
    folder = str(path.parent if source.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if source.endswith(".py"):
        return _run_file(path, path.read_bytes())
    module = importlib.import_module(source)
    return _with_hashes(module, _source_of(module)) if getattr(module, "__file__", None) else (module, "", "")


@lru_cache(maxsize=32)
def _run_file(path: Path, text: bytes) -> tuple[ModuleType, str, str]:
    """Once for each version. Python's own cache of byte code would miss an edit within the same second."""
    module = sys.modules[f"_user_{path.stem}"] = ModuleType(f"_user_{path.stem}")
    module.__file__ = str(path)
    exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    return _with_hashes(module, text)


def _source_of(module: ModuleType) -> bytes:
    """As it was when first seen, since an import does not follow an edit. A reload makes a new spec."""
    if id(spec := module.__spec__ or module) not in _sources:
        _sources[id(spec)] = spec, Path(str(module.__file__)).read_bytes()
    return _sources[id(spec)][1]


def _with_hashes(module: ModuleType, text: bytes) -> tuple[ModuleType, str, str]:
    folder, sources = Path(str(module.__file__)).parent, dict[str, bytes]()
    due = [(text, module.__package__ or "")] * is_users(str(module.__file__))
    for name in (name for source, package in due for name in _imported(source, package)):
        other = sys.modules.get(name)
        # A module that only a function imports has not been loaded yet.
        loaded = getattr(other, "__file__", None)
        file = loaded or str(folder / f"{name.replace('.', '/')}.py")
        if name not in sources and is_users(file) and Path(file).is_file():
            sources[name] = _source_of(other) if other and loaded else Path(file).read_bytes()
            due.append((sources[name], getattr(other, "__package__", None) or name.rpartition(".")[0]))
    imports = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest() if sources else ""
    return module, hashlib.sha256(text).hexdigest(), imports


def _imported(source: bytes, package: str) -> Iterator[str]:
    """The names in the import statements that may be modules. A compiled module has none to be read."""
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (base, *(f"{base}.{alias.name}" for alias in node.names))
