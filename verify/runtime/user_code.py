"""A user's policy or claim as code: loading it by name, telling versions apart, and placing its errors."""

import hashlib
import importlib
import io
import sys
import sysconfig
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from traceback import walk_tb
from types import FunctionType, ModuleType
from typing import Any

from lda import InputError
from lda.errors import quote

_OURS = [Path(__file__).parents[2] / package for package in ("lda", "enumerate", "verify")]


@dataclass(frozen=True)
class Origin:
    """`file.py:name` or `module:name`, with a hash of the file."""

    name: str
    digest: str


_loaded: dict[Origin, object] = {}


def load(kind: str, name: str) -> tuple[Any, Origin]:
    """What `name` stands for. `file.py` alone stands for the name `kind` in that file."""
    source, _, attribute = (name, "", kind) if name.endswith(".py") else name.rpartition(":")
    try:
        found, digest = _import(source)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        raise InputError(f"{kind} {quote(name)}: cannot load it: {described(error)}") from None
    _loaded[origin := Origin(name, digest)] = found
    return found, origin


def load_again(kind: str, origin: Origin) -> Any:
    """The same version of it, in this process or another."""
    if origin not in _loaded and load(kind, origin.name)[1] != origin:
        raise InputError(f"{kind} {quote(origin.name)}: its file has changed")
    return _loaded[origin]


def _import(source: str) -> tuple[ModuleType, str]:
    path = Path(source).resolve()
    folder = str(path.parent if source.endswith(".py") else Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)
    if source.endswith(".py"):
        text = path.read_bytes()
        return _run_file(path, text), hashlib.sha256(text).hexdigest()
    module = importlib.import_module(source)
    file = getattr(module, "__file__", None)
    return module, hashlib.sha256(Path(file).read_bytes()).hexdigest() if file else ""


@lru_cache(maxsize=32)
def _run_file(path: Path, text: bytes) -> ModuleType:
    """Once for each version. Python's own cache of byte code would miss an edit within the same second."""
    module = sys.modules[f"_user_{path.stem}"] = ModuleType(f"_user_{path.stem}")
    module.__file__ = str(path)
    exec(compile(text, path, "exec", dont_inherit=True), vars(module))
    return module


def _is_ours(file: str) -> bool:
    return any(package in Path(file).parents for package in _OURS)


def _is_installed(file: str) -> bool:
    folders = (Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib"))
    return file.startswith("<frozen") or any(folder in Path(file).parents for folder in folders)


def described(error: BaseException) -> str:
    """The error, with the last line that it passed in the user's own code."""
    places = [(frame.f_code.co_filename, line) for frame, line in walk_tb(error.__traceback__)]
    foreign = [place for place in places if not _is_ours(place[0])]
    own = [place for place in foreign if not _is_installed(place[0])]
    own = own or [place for place in foreign[:1] if "importlib" not in place[0]]
    where = f" ({Path(own[-1][0]).name}, line {own[-1][1]})" if own else ""
    return f"{type(error).__name__}: {error}{where}"


def fingerprint(code: object) -> str:
    """A hash of functions with all that they refer to. A module that they use counts with its whole file."""
    import cloudpickle

    files: dict[str, None] = {}

    class Collector(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, value: object) -> object:
            if isinstance(value, (FunctionType, type, ModuleType)):
                name = value.__name__ if isinstance(value, ModuleType) else value.__module__
                file = getattr(sys.modules.get(name), "__file__", None)
                if file and name != "__main__" and not (_is_ours(file) or _is_installed(file)):
                    files[file] = None
            return super().reducer_override(value)

    written = io.BytesIO()
    try:
        Collector(written).dump(code)
        written.writelines(Path(file).read_bytes() for file in files)
    except Exception as error:
        raise InputError(
            f"a checkpoint must know the code that it is for, and this cannot be stored ({error}); "
            "give it as 'file.py:name'"
        ) from None
    return hashlib.sha256(written.getvalue()).hexdigest()
