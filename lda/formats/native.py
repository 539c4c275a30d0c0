"""Convert markets and truths to and from the dictionaries that our own JSON and YAML files hold."""

from typing import Any

from lda.errors import InputError, quote
from lda.formats.documents import as_object, check_header, fields, log_lines, parse_log_header
from lda.market import Market, Option, Tiers
from lda.profile import Profile


def market_from_dict(document: Any) -> Market:
    """Build a market from the parsed content of a market file.

    Args:
        document: `{"students": {name: list}, "schools": {name: {"capacity": n, "preferences": list}}}`.
            Lists are best first, an inner list is a tier, and None is the outside option. The keys
            "format" and "version" are optional. Any other key is ignored with an `InputWarning`.

    Returns:
        The market.

    Raises:
        InputError: If a key is missing, the format or version is wrong, or the market is not valid.

    Example:
        >>> from lda.formats import market_from_dict
        >>> schools = {"x": {"capacity": 1, "preferences": ["a"]}}
        >>> market_from_dict({"students": {"a": ["x"]}, "schools": schools}).pairs()
        [('a', 'x')]
    """
    sides = fields(check_header(document, "market"), "top level", ("students", "schools"))
    lists, capacities = split_schools(sides["schools"], "school")
    seats = {name: int_if_whole(capacity) for name, capacity in capacities.items()}
    return Market(as_object(sides["students"], "students"), lists, seats)


def split_schools(side: Any, noun: str) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """Split `{name: {"capacity": n, "preferences": list}}` into the lists and the capacities, by name.

    `noun` is what the document calls a school, for an error.
    """
    lists, capacities = {}, {}
    for name, value in as_object(side, f"{noun}s").items():
        school = fields(value, f"{noun} {quote(name)}", ("capacity", "preferences"))
        lists[name], capacities[name] = school["preferences"], school["capacity"]
    return lists, capacities


def market_from_log(content: bytes) -> Market:
    """Return the market that the first line of an interview log holds."""
    market = parse_log_header(log_lines(content)[0])["market"]
    if isinstance(market, str):
        raise InputError("this is an interview log of version 1, which does not hold its market")
    return market_from_dict(market)


def int_if_whole(number: Any) -> Any:
    """Return 2 for 2.0, as spreadsheets and data frames write it. Leave anything else for validation."""
    return int(number) if isinstance(number, float) and number.is_integer() else number


def market_to_dict(market: Market) -> dict[str, Any]:
    """Convert a market to the body of a market file, which `market_from_dict` reads back.

    Args:
        market: The market to convert.

    Returns:
        A dictionary with the keys "students" and "schools", ready for `json.dumps`.

    Example:
        >>> from lda import Market
        >>> from lda.formats import market_to_dict
        >>> market_to_dict(Market({"a": ["x"]}, {"x": ["a"]}, {"x": 1}))
        {'students': {'a': ['x']}, 'schools': {'x': {'capacity': 1, 'preferences': ['a']}}}
    """
    return {
        "students": {name: _tiers_to_list(tiers) for name, tiers in market.students.items()},
        "schools": {
            name: {"capacity": market.capacities[name], "preferences": _tiers_to_list(tiers)}
            for name, tiers in market.schools.items()
        },
    }


def _tiers_to_list(tiers: Tiers) -> list[Option | list[Option]]:
    """Return tiers as a file has them: a tier of one as a bare name, and no lone outside option."""
    return [group[0] if len(group) == 1 else list(group) for group in tiers if group != (None,)]


def truth_from_dict(document: Any, market: Market) -> Profile:
    """Return the profile of `market` that a parsed truth file describes."""
    sides = fields(check_header(document, "truth"), "top level", ("students", "schools"))
    return Profile(market, as_object(sides["students"], "students"), as_object(sides["schools"], "schools"))


def truth_to_dict(truth: Profile) -> dict[str, Any]:
    """Return the body of a truth file. An outside option at the end of a list is left out."""
    return {
        key: {name: list(p.options[:-1] if p.options[-1] is None else p.options) for name, p in side.items()}
        for key, side in (("students", truth.students), ("schools", truth.schools))
    }
