"""Kinds of market that the model has no place for. Each is refused by its name."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lda.errors import InputError, quote
from lda.formats.tables.headings import Words, role_in

LECTURERS = Words(r"lecturer|supervisor")
COUPLES = Words(r"\bcouples?\b(?! of)")

_KINDS = {
    "lecturers": "lecturers (student-project allocation) are not supported, as no capacity spans schools",
    "couples": "couples are not supported, as each student applies alone",
    "roommates": "roommates are not supported, as a market has two sides",
}
_PREFLIB = re.compile(r"^# *(DATA TYPE|NUMBER (ALTERNATIVES|VOTERS)) *:", re.M)


def refusal(kind: str, sign: str, flag: str | None = None) -> InputError:
    """`sign` says what shows the kind, and `flag` has the market read without that."""
    way_out = f", which {flag} would leave out" if flag else ""
    return InputError(f"{sign}{way_out}: {_KINDS[kind]}")


def kind_of(name: str) -> str | None:
    """The kind that a key, or the name of a table, speaks of."""
    return None if role_in(name) else "couples" if COUPLES(name) else "lecturers" if LECTURERS(name) else None


def refuse_preflib(file: Path, text: str) -> None:
    """No flag can make a market of it."""
    if file.suffix.lower() in (".soc", ".soi", ".toc", ".toi") or _PREFLIB.search(text[:10_000]):
        raise InputError(
            "PrefLib's orders are not supported: they are one-sided, with no names for the voters and no "
            "capacities. Write a table with a row of choices for each student, and a table of capacities"
        )


def refuse_keys(document: Any) -> None:
    """Refuse a JSON or YAML market that has lecturers or couples beside its two sides."""
    for key, value in document.items() if isinstance(document, Mapping) else ():
        if value and (kind := kind_of(key)):
            raise refusal(kind, f"the key {quote(key)}")
