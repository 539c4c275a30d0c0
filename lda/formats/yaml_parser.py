"""Parse YAML so that names stay text: `no`, `007` and `1.10` are names. Only a capacity is a number."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml

from lda.errors import InputError, quote
from lda.formats.documents import TOO_DEEP
from lda.formats.files import MAX_DEPTH

MAX_ALIASED = 10_000_000
"""How many values aliases may stand for in all. Nested aliases can make a tiny file expand without end."""
_NULLS = ("null", "Null", "NULL", "~")


def parse_yaml(text: str) -> Any:
    """Parse the one document in `text`. PyYAML supplies the events, and `_Builder` makes the values."""
    events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    documents: list[Any] = []
    try:
        for event in events:
            if isinstance(event, yaml.DocumentStartEvent):
                if documents:
                    raise _error_at(event, "a second document starts here, and a file holds one")
                documents.append(_Builder(events).value(next(events), 0))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise InputError(f"line {mark.line + 1 if mark else 1}: not valid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}") from None
    if not documents:
        raise InputError("the file is empty")
    return documents[0]


def _error_at(event: Any, cause: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {cause}")


class _Builder:
    """A builder of lists, dictionaries and strings from PyYAML's events, within limits of depth and size."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}  # Each anchor's value, and how many values it holds.
        self._size = 0  # How many values there are so far, with aliases expanded.
        self._aliased = 0  # How many of them came from aliases.

    def value(self, event: Any, depth: int) -> Any:
        """Build the value that begins with `event`, consuming the rest of its events."""
        if depth > MAX_DEPTH:
            raise _error_at(event, TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        before, self._size = self._size, self._size + 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            if event.implicit[0] and not event.value:
                raise _error_at(event, "a value is missing; write [] for an empty list")
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self._events_until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._size - before
        return value

    def _events_until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self._events), end):
            yield event

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            cause = f"the alias {quote(event.anchor)} refers to nothing that is complete above it"
            raise _error_at(event, cause)
        value, size = self._anchors[event.anchor]
        self._size, self._aliased = self._size + size, self._aliased + size
        if self._aliased > MAX_ALIASED:
            raise _error_at(event, f"aliases stand for more than the limit of {MAX_ALIASED:,} entries")
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._events_until(yaml.MappingEndEvent):
            key = self.value(event, depth + 1)
            key = event.value if isinstance(event, yaml.ScalarEvent) else key
            if not isinstance(key, str):
                raise _error_at(event, "a key must be a name")
            if key in mapping:
                raise _error_at(event, f"duplicate key {quote(key)}")
            value = mapping[key] = self.value(next(self._events), depth + 1)
            if key.strip().lower() == "capacity" and isinstance(value, str):
                with suppress(ValueError):
                    mapping[key] = int(value) if value.lstrip("+-").isdigit() else float(value)
        if isinstance(mapping.get("<<"), dict):  # YAML's merge key, which supplies defaults.
            return dict(mapping.pop("<<")) | mapping
        return mapping
