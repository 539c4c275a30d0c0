"""The files that make up a program, as far as that can be told without knowing its language."""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

_CODE = re.compile(r"\.(py|[mc]?js|ts|rb|p[lm]|php|lua|r|jl|sh|tcl|java|class|jar|so|dylib|wasm)", re.I)
_ENTRIES = frozenset({"__init__", "__main__", "index"})
_LONGEST_SCRIPT, _DEPTH = 2**20, 4
_WORD = re.compile(r"\w+")


def hashes_of_files(words: Sequence[str], folder: Path) -> dict[str, str]:
    """By path: the executable, the files among the words, and the code that they or such scripts mention."""
    named = {
        word: folder / (word if n or os.sep in word else shutil.which(word) or word)
        for n, word in enumerate(words)
    }
    due = [*named.items(), *_mentioned(_words_in(" ".join(words[1:])), folder, "")]
    hashes, done = {}, set()
    for name, path in due:
        with suppress(OSError, ValueError):  # A word need not be a path.
            if path.is_file() and (name in named or path.resolve() not in done):
                done.add(path.resolve())
                with path.open("rb") as file:
                    hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
                # What is found on the search path has a great many neighbours, and none of them its own.
                is_local = name != words[0] or os.sep in name
                if (
                    is_local
                    and path.stat().st_size <= _LONGEST_SCRIPT
                    and b"\0" not in (text := path.read_bytes())
                ):
                    mentions = _words_in(text.decode(errors="replace"))
                    due += _mentioned(mentions, path.parent, os.path.dirname(name))  # noqa: PTH120
    return hashes


def _words_in(text: str) -> set[str]:
    return set(_WORD.findall(text))


def _mentioned(words: set[str], folder: Path, name: str, depth: int = 0) -> Iterator[tuple[str, Path]]:
    with suppress(OSError):
        for path in sorted(folder.iterdir()):
            parts, own = _words_in(path.stem), str(Path(name, path.name))
            if (
                path.name.startswith(".")
                or not parts
                or not (parts <= words or (depth and path.stem in _ENTRIES))
            ):
                continue
            if path.is_dir() and depth < _DEPTH:
                yield from _mentioned(words, path, own, depth + 1)
            elif _CODE.fullmatch(path.suffix) or (not path.suffix and os.access(path, os.X_OK)):
                yield own, path
