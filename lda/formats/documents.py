"""Strict JSON, and the header that versions every file we write."""

import codecs
import json
import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from lda.errors import InputError, quote
from lda.formats.files import MAX_DEPTH, decode, note, some

LOG = "interview-log"
_VERSIONS = {"checkpoint": 2, LOG: 2}
"""What this release writes, where that is not version 1. It reads the earlier ones too."""
_LOG_FORMAT = re.compile(rb'"format"\s*:\s*"lda-%s"' % LOG.encode())
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"


class _Repeating(dict[str, Any]):
    """An object in which `key` appears more than once."""

    key: str


def parse_json(text: str) -> Any:
    """Like `json.loads`, but a repeated key is an error, and every error has its place."""
    repeating = []

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        built = dict(pairs)
        if len(built) < len(pairs):
            built = _Repeating(built)
            built.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            repeating.append(built)
        return built

    try:
        document = json.loads(text, object_pairs_hook=build)
        if repeating:
            raise InputError(_locate(document, ()))
    except json.JSONDecodeError as error:
        cause = "the file ends too early" if error.pos >= len(text.rstrip()) else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("not valid JSON: a number has too many digits") from None
    return document


def _locate(value: Any, path: tuple[str, ...]) -> str:
    if isinstance(value, _Repeating):
        return f"{'.'.join(path) or 'top level'}: duplicate key {quote(value.key)}"
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    return next(filter(None, (_locate(child, (*path, str(key))) for key, child in children)), "")


def header(kind: str) -> dict[str, Any]:
    """The keys that open a file of this kind."""
    return {"format": f"lda-{kind}", "version": _VERSIONS.get(kind, 1)}


def is_log(content: bytes) -> bool:
    """Whether `content` begins as an interview log does, in any encoding."""
    return bool(_LOG_FORMAT.search(content.partition(b"\n")[0].replace(b"\0", b"")))


def log_lines(content: bytes) -> list[bytes]:
    """In UTF-8. The last may be cut off inside a character, so only the first tells the encoding."""
    try:
        json.loads(content.partition(b"\n")[0].decode("utf-8-sig"))
    except (ValueError, RecursionError):
        content = decode(content).encode()
    return content.removeprefix(codecs.BOM_UTF8).split(b"\n")


def check_header(document: Any, kind: str) -> dict[str, Any]:
    """The rest of `document`, if it is of this kind and a version we know. People may omit the header."""
    body = dict(as_object(document, "top level"))
    found = body.pop("format", f"lda-{kind}")
    if found != f"lda-{kind}":
        raise InputError(f"format: expected 'lda-{kind}', found {quote(found)}")
    version, newest = body.pop("version", 1), header(kind)["version"]
    if str(version).removesuffix(".0") not in map(str, range(1, newest + 1)):
        known = f"versions 1 to {newest}" if newest > 1 else "version 1"
        raise InputError(f"version: this release reads {known}, found {quote(version)}; upgrade")
    return body


def as_object(value: Any, place: str) -> Mapping[Any, Any]:
    """`value`, if it is an object."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected an object with names as keys, found {value!r:.60}")
    return value


def as_list(value: Any, place: str) -> list[Any]:
    """`value`, if it is a list."""
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list, found {value!r:.60}")
    return value


def required(document: Mapping[str, Any], key: str) -> Any:
    """What is under `key`, which must be there."""
    if key not in document:
        raise InputError(f"the key {key!r} is missing")
    return document[key]


def fields(value: Any, place: str, keys: Collection[str]) -> Mapping[str, Any]:
    """An object that has each of `keys`, in any letter case. Other keys are noted and ignored."""
    if type(value) is dict and value.keys() == set(keys):
        return value
    found: dict[str, Any] = {}
    for key, item in as_object(value, place).items():
        if (folded := str(key).strip().lower()) in found:
            raise InputError(f"{place}: duplicate key {quote(key)}")
        found[folded] = item
    others = [quote(key) for key in found if key not in keys]
    for key in keys:
        if key not in found:
            raise InputError(
                f"{place}: the key {key!r} is missing" + f" (found {some(others)})" * bool(others)
            )
    if others:
        note(f"{place}: ignored {some(others)}")
    return found


def dump_json(document: Mapping[str, Any]) -> str:
    """JSON with one agent, or other small item, on each line."""

    def lines(value: Any, depth: int) -> str:
        flat = not isinstance(value, dict) or not value or "capacity" in value
        if flat or depth > 3:
            return json.dumps(value, ensure_ascii=False)
        indent = "\n" + "  " * (depth + 1)
        items = (f"{json.dumps(k, ensure_ascii=False)}: {lines(v, depth + 1)}" for k, v in value.items())
        return "{" + indent + f",{indent}".join(items) + indent[:-2] + "}"

    return lines(dict(document), 0) + "\n"
