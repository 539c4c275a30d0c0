"""Matching problems other than the two-sided school choice that the model describes.

A one-sided problem, in which only the students rank, becomes a market whose schools are indifferent.
Problems with lecturers, couples or roommates cannot be expressed, and are refused by name.
"""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lda.errors import InputError, quote
from lda.formats.tables import keywords
from lda.market import Entries, Market, Tiers

_UNSUPPORTED = {
    "lecturers": "lecturers (student-project allocation) are not supported, as no capacity spans schools",
    "couples": "couples are not supported, as each student applies alone",
    "roommates": "roommates are not supported, as a market has two sides",
}
_PREFLIB_HEADER = re.compile(r"^# *(DATA TYPE|NUMBER (ALTERNATIVES|VOTERS)) *:", re.M)


def applicants_by_school(students: Mapping[str, Tiers], schools: Iterable[str]) -> dict[str, list[str]]:
    """Return, for each school, the students who list it."""
    applicants: dict[str, list[str]] = {school: [] for school in schools}
    for student, tiers in students.items():
        for school in tiers.listed:
            applicants[school].append(student)
    return applicants


def indifferent_lists(applicants: Mapping[str, list[str]]) -> dict[str, Entries]:
    """Return, for each school, a preference list with all its applicants in one tier."""
    return {school: [students] if students else [] for school, students in applicants.items()}


def with_indifferent_schools(market: Market) -> Market:
    """Return a copy of `market` in which each school is indifferent among the students who list it."""
    applicants = applicants_by_school(market.students, market.schools)
    return Market(market.students, indifferent_lists(applicants), market.capacities)


def unsupported_error(problem: str, evidence: str, flag: str | None = None) -> InputError:
    """Return the error that refuses a problem with "lecturers", "couples" or "roommates".

    `evidence` says what in the input shows the problem. `flag`, if given, would read the input without it.
    """
    way_out = f", which {flag} would leave out" if flag else ""
    return InputError(f"{evidence}{way_out}: {_UNSUPPORTED[problem]}")


def unsupported_problem(name: str) -> str | None:
    """Return "couples" or "lecturers" if the name of a key or table mentions them, and neither side."""
    if keywords.role_in(name):
        return None
    if keywords.COUPLES(name):
        return "couples"
    return "lecturers" if keywords.LECTURERS(name) else None


def refuse_preflib(file: Path, text: str) -> None:
    """Refuse a file of PrefLib's orders, which no flag can turn into a market."""
    if file.suffix.lower() in (".soc", ".soi", ".toc", ".toi") or _PREFLIB_HEADER.search(text[:10_000]):
        raise InputError(
            "PrefLib's orders are not supported: they are one-sided, with no names for the voters and no "
            "capacities. Write a table with a row of choices for each student, and a table of capacities"
        )


def refuse_unsupported_keys(document: Mapping[str, Any]) -> None:
    """Refuse a JSON or YAML market that has lecturers or couples beside its two sides."""
    for key, value in document.items():
        if value and (problem := unsupported_problem(key)):
            raise unsupported_error(problem, f"the key {quote(key)}")
