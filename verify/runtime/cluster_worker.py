"""The part of a sweep that a Dask worker runs: it hands each task to a process that is this sweep's alone.

That process remembers no earlier version of anything, and can be stopped by an alarm, as no thread can.
"""

import hashlib
import pickle
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from verify.runtime.children import GRACE
from verify.runtime.interpreter import Interpreter
from verify.runtime.tasks import CannotSend, run_packed
from verify.runtime.user_code import PACKAGES, is_installed, names_reached_from

_IDLE_SECONDS = 60.0
"""A process ends after so long without a task, in case its client has died."""

_lock = threading.Lock()
_idle: dict[Interpreter, tuple[str, threading.Timer]] = {}
_busy: dict[Interpreter, str] = {}


class OtherVersion(Exception):
    """A worker has another version of this package than the client, or none."""


def package_digest() -> str:
    """The version of this package."""
    return digest_of(PACKAGES)


def run(version: str, token: str, briefing: bytes, parcel: bytes) -> bytes:
    """The task's result and its error, as bytes that neither the worker nor the scheduler need understand."""
    with _lock:
        idle = next((each for each, (own, _) in _idle.items() if own == token), None)
        if idle:
            _idle.pop(idle)[1].cancel()
        _busy[interpreter := idle or Interpreter()] = token
    try:
        if not idle:
            interpreter.ask(_arrive, version, briefing)
            interpreter.answer()
        interpreter.ask(run_packed, parcel)
        result = interpreter.answer()
    except Exception as error:
        with _lock:
            _busy.pop(interpreter, None)
        interpreter.end(GRACE)
        return pickle.dumps((None, error))
    timer = threading.Timer(_IDLE_SECONDS, _retire, [interpreter])
    timer.daemon = True
    with _lock:
        del _busy[interpreter]
        _idle[interpreter] = token, timer
        timer.start()
    return pickle.dumps((result, None))


def _arrive(version: str, briefing: bytes) -> None:
    if package_digest() != version:
        raise OtherVersion
    shipment, arrival = pickle.loads(briefing)
    shipment.install()
    if arrival:
        arrival()


def _retire(interpreter: Interpreter) -> None:
    with _lock:
        entry = _idle.pop(interpreter, None)
    if entry:
        entry[1].cancel()
        interpreter.end(GRACE)


def dismiss(token: str) -> None:
    """End this sweep's processes. Nobody waits for the tasks that are under way."""
    with _lock:
        busy = [each for each, own in _busy.items() if own == token]
        idle = [each for each, (own, _) in _idle.items() if own == token]
    for interpreter in busy:
        with suppress(OSError):
            interpreter.process.terminate()
    for interpreter in idle:
        _retire(interpreter)


def digest_of(places: Iterable[str]) -> str:
    """A hash of the Python source in these folders or files. It says more than a version number."""
    digest = hashlib.sha256()
    for place in map(Path, places):
        files = (
            {f.relative_to(place).as_posix(): f for f in place.rglob("[!.]*.py")}
            if place.is_dir()
            else {"": place}
        )
        for name in sorted(files):
            digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def libraries_of(modules: Iterable[ModuleType]) -> dict[str, str]:
    """A hash of each library that one of these modules is part of, or that a user's code in them imports."""
    names = {name.partition(".")[0] for module in modules for name in names_reached_from(module)}
    places = {name: _places(name) for name in sorted(names)}
    return {name: digest_of(own) for name, own in places.items() if any(map(is_installed, own))}


def require_libraries(libraries: Mapping[str, str]) -> None:
    """Send the work back unless this machine has these."""
    for name, digest in libraries.items():
        if digest_of(places := _places(name)) != digest:
            raise CannotSend(f"a worker {'has another version of' if places else 'lacks'} the library {name}")


def _places(name: str) -> list[str]:
    with suppress(ImportError, ValueError):
        if spec := find_spec(name):
            folders = spec.submodule_search_locations
            return [f"{folder}/" for folder in folders] if folders else [str(spec.origin)] * spec.has_location
    return []
