"""Installed code, which is not sent to another machine, and so must be the same there."""

import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from verify.runtime.sources import names_reached_from
from verify.runtime.tasks import Stranded
from verify.runtime.user_code import is_installed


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


def insist_on(libraries: Mapping[str, str]) -> None:
    """Send the work back unless this machine has these."""
    for name, digest in libraries.items():
        if digest_of(places := _places(name)) != digest:
            raise Stranded(f"a worker {'has another version of' if places else 'lacks'} the library {name}")


def _places(name: str) -> list[str]:
    with suppress(ImportError, ValueError):
        if spec := find_spec(name):
            folders = spec.submodule_search_locations
            return [f"{folder}/" for folder in folders] if folders else [str(spec.origin)] * spec.has_location
    return []
