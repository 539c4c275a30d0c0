"""Tiers, orders and matchings in a line of text."""

from collections.abc import Iterable

from lda import Matching, Option, Order, Pair, Tiers

OUTSIDE = "∅"
MOST_LISTED = 50
"""A longer list is for a file, and not for the screen."""


def clipped(text: str, most: int) -> str:
    """`text`, cut at a space if it has more than `most` characters."""
    return text if len(text) <= most else f"{text[:most].rsplit(' ', 1)[0]} …"


def option_text(option: Option) -> str:
    """A name, or ∅."""
    return OUTSIDE if option is None else option


def ranking_text(options: Iterable[Option]) -> str:
    """`x > y > ∅`."""
    return " > ".join(map(option_text, options))


def tiers_text(tiers: Tiers) -> str:
    """`x > {y, z} > ∅`, with braces around a tie."""
    return " > ".join(_group(tier) for tier in tiers)


def _group(options: tuple[Option, ...]) -> str:
    names = ", ".join(map(option_text, options))
    return f"{{{names}}}" if len(options) > 1 else names


def order_text(order: Order) -> str:
    """`a, then {b, d}`."""
    return ", then ".join(map(_group, order))


def pair_text(pair: tuple[str, Option]) -> str:
    """`a–x`."""
    return f"{pair[0]}–{option_text(pair[1])}"


def pairs_text(pairs: Iterable[Pair]) -> str:
    """`a–x, b–y`."""
    return ", ".join(map(pair_text, pairs)) or "none"


def matching_text(matching: Matching) -> str:
    """`a–x, b–∅`."""
    return ", ".join(map(pair_text, matching.items())) or "empty"
