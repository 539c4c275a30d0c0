"""Parse and write JSON documents, check their shape, and version them.

Every file that we write opens with a header: the keys "format", such as "lda-market", and "version".
A `place` argument says where in the document a value stands, for the error message.
"""

import codecs
import json
import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from lda.errors import InputError, quote
from lda.formats.files import MAX_DEPTH, decode, join_first, note

LOG_KIND = "interview-log"
_VERSIONS = {"checkpoint": 2, LOG_KIND: 2}
"""The version written for each kind of file, where that is not 1. Earlier versions are read too."""
_LOG_FORMAT = re.compile(rb'"format"\s*:\s*"lda-%s"' % LOG_KIND.encode())
_MOST_INDENTS = 3
"""An object that is nested deeper than this is written on one line."""
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"


class _ObjectWithDuplicate(dict[str, Any]):
    """A JSON object in which `key` appears more than once."""

    key: str


def parse_json(text: str) -> Any:
    """Parse JSON as `json.loads` does, but refuse a repeated key, and say where each error is."""
    duplicates = []

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        built = dict(pairs)
        if len(built) < len(pairs):
            built = _ObjectWithDuplicate(built)
            built.key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            duplicates.append(built)
        return built

    try:
        document = json.loads(text, object_pairs_hook=build)
        if duplicates:
            raise InputError(_duplicate_key_message(document, ()))
    except json.JSONDecodeError as error:
        cause = "the file ends too early" if error.pos >= len(text.rstrip()) else error.msg
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON: {cause}") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise  # It is a ValueError too, and has its own message.
    except ValueError:
        raise InputError("not valid JSON: a number has too many digits") from None
    return document


def _duplicate_key_message(value: Any, path: tuple[str, ...]) -> str:
    """Name the first duplicate key in `value`, which stands at `path`. Return "" if there is none."""
    if isinstance(value, _ObjectWithDuplicate):
        return f"{'.'.join(path) or 'top level'}: duplicate key {quote(value.key)}"
    if not isinstance(value, (dict, list)):
        return ""
    children = value.items() if isinstance(value, dict) else enumerate(value)
    messages = (_duplicate_key_message(child, (*path, str(key))) for key, child in children)
    return next(filter(None, messages), "")


def file_header(kind: str) -> dict[str, Any]:
    """Return the header for a file of this kind, such as "market"."""
    return {"format": f"lda-{kind}", "version": _VERSIONS.get(kind, 1)}


def is_log(content: bytes) -> bool:
    """Whether `content` begins as an interview log does, in any encoding."""
    # Without their zero bytes, UTF-16 and UTF-32 spell ASCII text as UTF-8 does.
    return bool(_LOG_FORMAT.search(content.partition(b"\n")[0].replace(b"\0", b"")))


def log_lines(content: bytes) -> list[bytes]:
    """Split an interview log into lines of UTF-8.

    We write logs in UTF-8, but an editor may have saved one in another encoding. A crash may have cut the
    last line off inside a character, so the log counts as UTF-8 if its first line is JSON in that.
    """
    try:
        json.loads(content.partition(b"\n")[0].decode("utf-8-sig"))
    except (ValueError, RecursionError):
        content = decode(content).encode()
    return content.removeprefix(codecs.BOM_UTF8).split(b"\n")


def parse_log_header(line: bytes) -> dict[str, Any]:
    """Parse the first line of an interview log, which holds the settings and must hold the "market"."""
    settings = check_header(parse_json(line.decode()), LOG_KIND)
    require_key(settings, "market")
    return settings


def check_header(document: Any, kind: str) -> dict[str, Any]:
    """Check that `document` is of this kind and of a known version, and return it without its header.

    The header may be absent, as it often is from a file that a person wrote.
    """
    body = dict(as_object(document, "top level"))
    found = body.pop("format", f"lda-{kind}")
    if found != f"lda-{kind}":
        raise InputError(f"format: expected 'lda-{kind}', found {quote(found)}")
    version, newest = body.pop("version", 1), file_header(kind)["version"]
    if str(version).removesuffix(".0") not in map(str, range(1, newest + 1)):
        known = f"versions 1 to {newest}" if newest > 1 else "version 1"
        raise InputError(f"version: this release reads {known}, found {quote(version)}; upgrade")
    return body


def as_object(value: Any, place: str) -> Mapping[Any, Any]:
    """Return `value` if it is a JSON object, and else raise InputError."""
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected an object with names as keys, found {value!r:.60}")
    return value


def as_list(value: Any, place: str) -> list[Any]:
    """Return `value` if it is a list, and else raise InputError."""
    if not isinstance(value, list):
        raise InputError(f"{place}: expected a list, found {value!r:.60}")
    return value


def require_key(document: Mapping[str, Any], key: str) -> Any:
    """Return `document[key]`, or raise InputError if the key is missing."""
    if key not in document:
        raise InputError(f"the key {key!r} is missing")
    return document[key]


def fields(value: Any, place: str, keys: Collection[str]) -> Mapping[str, Any]:
    """Return the object `value` with its keys in lower case, after checking that it has all of `keys`.

    Any other key is ignored, with a warning.
    """
    if type(value) is dict and value.keys() == set(keys):
        return value
    found: dict[str, Any] = {}
    for key, item in as_object(value, place).items():
        folded = str(key).strip().lower()
        if folded in found:
            raise InputError(f"{place}: duplicate key {quote(key)}")
        found[folded] = item
    others = [quote(key) for key in found if key not in keys]
    for key in keys:
        if key not in found:
            instead = f" (found {join_first(others)})" if others else ""
            raise InputError(f"{place}: the key {key!r} is missing{instead}")
    if others:
        note(f"{place}: ignored {join_first(others)}")
    return found


def dump_json(document: Mapping[str, Any]) -> str:
    """Return `document` as JSON, with one agent or other small item on each line."""

    def render(value: Any, depth: int) -> str:
        if not isinstance(value, dict) or not value or _is_school(value) or depth > _MOST_INDENTS:
            return json.dumps(value, ensure_ascii=False)
        indent = "\n" + "  " * (depth + 1)
        items = (f"{json.dumps(k, ensure_ascii=False)}: {render(v, depth + 1)}" for k, v in value.items())
        return "{" + indent + f",{indent}".join(items) + indent[:-2] + "}"

    return render(dict(document), 0) + "\n"


def _is_school(value: Mapping[str, Any]) -> bool:
    return "capacity" in value
