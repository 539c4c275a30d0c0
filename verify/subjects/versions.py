"""Recognising a policy in a later process, by hashes of its files and not by what it holds in memory.

A policy's *version* is one hash of those files and of its name in them. Witness files store versions, so what
is hashed must not change. A program may be in any language, so its files are guessed from the words in them.
"""

import hashlib
import marshal
import os
import re
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from lda import Policy
from verify.runtime.loading import Origin, hashes_of
from verify.runtime.user_code import module_of, unwrapped

_CODE_SUFFIX = re.compile(
    r"\.(py|[mc]?js|ts|rb|p[lm]|php|lua|r|jl|sh|tcl|java|class|jar|so|dylib|wasm)", re.I
)
_ENTRY_FILES = frozenset({"__init__", "__main__", "index"})
"""The stems of files that are loaded when only their folder is named."""
_MAX_SCRIPT_BYTES, _MAX_FOLDER_DEPTH = 2**20, 4
_WORD = re.compile(r"\w+")


def version_of_loaded(origin: Origin) -> str:
    """Give the version of a policy that was loaded by its name."""
    attribute = "policy" if origin.name.endswith(".py") else origin.name.rpartition(":")[2]
    return _hash(attribute, origin.digest, origin.imports)


def version_of_object(policy: Policy, name: str) -> str:
    """Give the version of a policy in memory. It is the same as when that policy is loaded by name."""
    function, module = unwrapped(policy), module_of(policy)
    with suppress(OSError):
        if module and any(hashes := hashes_of(module)):
            attributes = (key for key, value in vars(module).items() if value is policy)
            return _hash(min(attributes, default="") or (name, _settings(policy, function)), *hashes)
    code = getattr(function, "__code__", None)
    return _hash(name, _settings(policy, function), code and marshal.dumps(code, 2))


def version_of_program(words: Sequence[str], files: Mapping[str, str]) -> str:
    """Give the version of a program, from the words of its command and the result of `program_files`."""
    return _hash([files.get(word, word) for word in words], sorted(set(files.values())))


def _hash(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _settings(policy: Policy, function: object) -> list[object]:
    """List the plain values that tell a policy from others which the same factory or class has made.

    A whole number in an attribute or a closure may be a counter that changes with each run, and is left out.
    """
    held = [*getattr(getattr(function, "__self__", function), "__dict__", {}).values()]
    for cell in getattr(function, "__closure__", None) or ():
        with suppress(ValueError):
            held.append(cell.cell_contents)
    given = [*policy.args, *policy.keywords.values()] if isinstance(policy, partial) else []
    plain = (bool, float, str)
    return [v for v in held if type(v) in plain] + [v for v in given if type(v) in (*plain, int)]


def program_files(words: Sequence[str], folder: Path) -> dict[str, str]:
    """Hash the files of a command that runs in `folder`, each under the path by which it was reached.

    They are the executable, the files among the arguments, and the code that the arguments or any script
    among these files mention.
    """
    executable, *arguments = words
    is_on_search_path = os.sep not in executable
    found_at = shutil.which(executable) if is_on_search_path else None
    named = {executable: folder / (found_at or executable)} | {word: folder / word for word in arguments}
    queue = [*named.items(), *_mentioned_code(_words_in(" ".join(arguments)), folder, "")]
    hashes, seen = {}, set()
    for name, path in queue:
        with suppress(OSError, ValueError):  # A word need not be a path.
            if not path.is_file() or (name not in named and path.resolve() in seen):
                continue
            seen.add(path.resolve())
            with path.open("rb") as file:
                hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
            # What is found on the search path has a great many neighbours, and none of them its own.
            if not (name == executable and is_on_search_path) and (mentions := _words_in_script(path)):
                queue += _mentioned_code(mentions, path.parent, os.path.dirname(name))  # noqa: PTH120
    return hashes


def _words_in(text: str) -> set[str]:
    return set(_WORD.findall(text))


def _words_in_script(path: Path) -> set[str]:
    """Give the words in a file, or none if it is too long for a script or is binary."""
    if path.stat().st_size > _MAX_SCRIPT_BYTES or b"\0" in (text := path.read_bytes()):
        return set()
    return _words_in(text.decode(errors="replace"))


def _mentioned_code(words: set[str], folder: Path, prefix: str, depth: int = 0) -> Iterator[tuple[str, Path]]:
    """Yield the files of code in and below `folder` whose names, like their folders', are made of `words`.

    Each comes as its name, which begins with `prefix` in place of `folder`, and its path.
    """
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            stem_words, name = _words_in(path.stem), str(Path(prefix, path.name))
            is_mentioned = stem_words <= words or (depth > 0 and path.stem in _ENTRY_FILES)
            if path.name.startswith(".") or not stem_words or not is_mentioned:
                continue
            if path.is_dir() and depth < _MAX_FOLDER_DEPTH:
                yield from _mentioned_code(words, path, name, depth + 1)
            elif _CODE_SUFFIX.fullmatch(path.suffix) or (not path.suffix and os.access(path, os.X_OK)):
                yield name, path
