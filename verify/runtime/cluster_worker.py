"""The Dask workers' side of running tasks on a cluster. `cluster.py` is the client's side.

A Dask worker outlives its clients and runs tasks on threads. So it only carries each task to a `Supervisor`
that serves one client alone, whose workers remember no earlier version of a user's code.

Before its first task, such a worker gets the user's own code from the client. This package and installed
libraries are not sent: the worker checks by their hashes that it has the same ones.
"""

import hashlib
import pickle
import threading
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from verify.runtime.supervisor import Supervisor
from verify.runtime.tasks import CannotSend
from verify.runtime.user_code import PACKAGES, is_installed, names_reached_from
from verify.runtime.worker import Worker

_IDLE_SECONDS = 60.0
"""A client's workers end after so long without a task, in case the client has died."""

_supervisors: dict[str, Supervisor] = {}
_timers: dict[str, threading.Timer] = {}
"""For each client, the timer that will end its idle workers."""


class OtherVersion(Exception):
    """A worker has another version of this package than the client, or none."""


def run_task(package_hash: str, client_id: str, setup: bytes, task: bytes) -> bytes:
    """Run a packed task under this client's supervisor. A new worker gets `setup` first.

    The outcome is a pickled pair of the packed result and the error, one of which is None. As bytes, it needs
    no code of a user's in the Dask worker or the scheduler.
    """
    supervisor = _supervisors.setdefault(client_id, Supervisor(partial(_start_worker, package_hash, setup)))
    try:
        return pickle.dumps((supervisor.run(task), None))
    except Exception as error:
        return pickle.dumps((None, error))
    finally:
        timer = threading.Timer(_IDLE_SECONDS, supervisor.end_idle)
        timer.daemon = True
        if earlier := _timers.get(client_id):
            earlier.cancel()
        _timers[client_id] = timer
        timer.start()


def end_processes(client_id: str) -> None:
    """End all of this client's workers, without waiting for the tasks that are under way."""
    if supervisor := _supervisors.pop(client_id, None):
        supervisor.close()


def _start_worker(package_hash: str, setup: bytes) -> Worker:
    worker = Worker()
    try:
        worker.call(_set_up, package_hash, setup)
    except BaseException:
        worker.end()
        raise
    return worker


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
