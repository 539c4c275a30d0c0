"""The Dask workers' side of running tasks on a cluster. `cluster.py` is the client's side.

A Dask worker outlives its clients and runs tasks on threads. So it hands each task to a `PythonProcess` that
serves one client alone, remembers no earlier version of a user's code, and can be stopped by the watchdog.

Before its first task, such a process gets the user's own code from the client. This package and installed
libraries are not sent: the process checks by their hashes that it has the same ones.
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
from verify.runtime.new_processes import PythonProcess
from verify.runtime.tasks import CannotSend, run_packed
from verify.runtime.user_code import PACKAGES, is_installed, names_reached_from

_IDLE_SECONDS = 60.0
"""A process ends after so long without a task, in case its client has died."""

_lock = threading.Lock()
_busy: dict[PythonProcess, str] = {}
"""The processes that are running a task, each with the id of its client."""
_idle: dict[PythonProcess, tuple[str, threading.Timer]] = {}
"""The processes that wait for a task, each with the id of its client and the timer that will end it."""


class OtherVersion(Exception):
    """A worker has another version of this package than the client, or none."""


def run_task(package_hash: str, client_id: str, setup: bytes, task: bytes) -> bytes:
    """Run a packed task in an idle process of this client's, or else in a new one that gets `setup` first.

    The outcome is a pickled pair of the packed result and the error, one of which is None. As bytes, it needs
    no code of a user's in the Dask worker or the scheduler.
    """
    with _lock:
        idle = next((each for each, (owner, _) in _idle.items() if owner == client_id), None)
        if idle:
            _, timer = _idle.pop(idle)
            timer.cancel()
        process = idle or PythonProcess()
        _busy[process] = client_id
    try:
        if not idle:
            process.submit(_set_up, package_hash, setup)
            process.result()
        process.submit(run_packed, task)
        result = process.result()
    except Exception as error:
        with _lock:
            _busy.pop(process, None)
        process.end(GRACE)
        return pickle.dumps((None, error))
    timer = threading.Timer(_IDLE_SECONDS, _end_if_idle, [process])
    timer.daemon = True
    with _lock:
        del _busy[process]
        _idle[process] = client_id, timer
        timer.start()
    return pickle.dumps((result, None))


def end_processes(client_id: str) -> None:
    """End all of this client's processes, without waiting for the tasks that are under way."""
    with _lock:
        busy = [each for each, owner in _busy.items() if owner == client_id]
        idle = [each for each, (owner, _) in _idle.items() if owner == client_id]
    for each in busy:
        with suppress(OSError):
            each.process.terminate()
    for each in idle:
        _end_if_idle(each)


def _end_if_idle(process: PythonProcess) -> None:
    with _lock:
        _, timer = _idle.pop(process, (None, None))
    if timer:
        timer.cancel()
        process.end(GRACE)


def _set_up(package_hash: str, setup: bytes) -> None:
    """In a new process, check this package's version, install the user's code, and check the machine."""
    if hash_of_sources(PACKAGES) != package_hash:
        raise OtherVersion
    snapshot, check_machine = pickle.loads(setup)
    snapshot.install()
    if check_machine:
        check_machine()


def libraries_of(modules: Iterable[ModuleType]) -> dict[str, str]:
    """Hash each library that one of these modules is part of, or that a user's module among them imports."""
    names = {name.partition(".")[0] for module in modules for name in names_reached_from(module)}
    paths = {name: _paths_of(name) for name in sorted(names)}
    return {name: hash_of_sources(own) for name, own in paths.items() if any(map(is_installed, own))}


def require_libraries(libraries: Mapping[str, str]) -> None:
    """Raise CannotSend, so that the client does the work itself, unless these libraries have these hashes."""
    for name, expected in libraries.items():
        if hash_of_sources(paths := _paths_of(name)) != expected:
            raise CannotSend(f"a worker {'has another version of' if paths else 'lacks'} the library {name}")


def _paths_of(name: str) -> list[str]:
    """List the folders of a top-level package, or the file of a top-level module, if this machine has it."""
    with suppress(ImportError, ValueError):
        spec = find_spec(name)
        if spec and spec.submodule_search_locations:
            return [f"{folder}/" for folder in spec.submodule_search_locations]
        if spec and spec.has_location:
            return [str(spec.origin)]
    return []


def hash_of_sources(paths: Iterable[str]) -> str:
    """Hash the Python source in these folders or files. Unlike a version number, this shows every edit."""
    digest = hashlib.sha256()
    for path in map(Path, paths):
        files = {"": path}
        if path.is_dir():
            files = {file.relative_to(path).as_posix(): file for file in path.rglob("[!.]*.py")}
        for name in sorted(files):
            digest.update(name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()
