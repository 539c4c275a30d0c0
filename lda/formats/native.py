"""Our own market and truth documents, as plain dictionaries."""

from typing import Any

from lda.errors import quote
from lda.formats.documents import as_object, check_header, fields
from lda.market import Market, Option, Tiers
from lda.profile import Profile


def market_from_dict(document: Any) -> Market:
    """The market that a parsed market file describes."""
    sides = fields(check_header(document, "market"), "top level", ("students", "schools"))
    schools = {
        name: fields(school, f"school {quote(name)}", ("capacity", "preferences"))
        for name, school in as_object(sides["schools"], "schools").items()
    }
    return Market(
        as_object(sides["students"], "students"),
        {name: school["preferences"] for name, school in schools.items()},
        {name: whole(school["capacity"]) for name, school in schools.items()},
    )


def whole(number: Any) -> Any:
    """2 for 2.0, as spreadsheets and data frames write it. Anything else is left for validation."""
    return int(number) if isinstance(number, float) and number.is_integer() else number


def market_to_dict(market: Market) -> dict[str, Any]:
    """The body of a market file."""
    return {
        "students": {name: _entries(tiers) for name, tiers in market.students.items()},
        "schools": {
            name: {"capacity": market.capacities[name], "preferences": _entries(tiers)}
            for name, tiers in market.schools.items()
        },
    }


def _entries(tiers: Tiers) -> list[Option | list[Option]]:
    return [group[0] if len(group) == 1 else list(group) for group in tiers if group != (None,)]


def truth_from_dict(document: Any, market: Market) -> Profile:
    """The profile of `market` that a parsed truth file describes."""
    sides = fields(check_header(document, "truth"), "top level", ("students", "schools"))
    return Profile(market, as_object(sides["students"], "students"), as_object(sides["schools"], "schools"))


def truth_to_dict(truth: Profile) -> dict[str, Any]:
    """The body of a truth file. A final None goes without saying."""
    return {
        key: {name: list(p.options[:-1] if p.options[-1] is None else p.options) for name, p in side.items()}
        for key, side in (("students", truth.students), ("schools", truth.schools))
    }
