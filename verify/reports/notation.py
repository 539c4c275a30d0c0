"""The notation for tiers, orders, pairs and matchings within a line of text."""

from collections.abc import Iterable

from lda import Matching, Option, Order, Pair, Tiers

OUTSIDE = "∅"
MOST_LISTED = 50
"""The most entries of a list that the screen shows. A longer list is for a file."""


def clipped(text: str, most: int) -> str:
    """Cut the text at a space, and end it with an ellipsis, if it has more than `most` characters."""
    return text if len(text) <= most else f"{text[:most].rsplit(' ', 1)[0]} …"


def option_text(option: Option) -> str:
    """Write an agent's name, or ∅ for the outside option."""
    return OUTSIDE if option is None else option


def ranking_text(options: Iterable[Option]) -> str:
    """Write a strict ranking, best first, as `x > y > ∅`."""
    return " > ".join(map(option_text, options))


def tiers_text(tiers: Tiers) -> str:
    """Write tiers as `x > {y, z} > ∅`, with braces around a tie."""
    return " > ".join(_group(tier) for tier in tiers)


def _group(options: tuple[Option, ...]) -> str:
    names = ", ".join(map(option_text, options))
    return f"{{{names}}}" if len(options) > 1 else names


def order_text(order: Order) -> str:
    """Write the stages of an order as `a, then {b, d}`."""
    return ", then ".join(map(_group, order))


def pair_text(pair: tuple[str, Option]) -> str:
    """Write a student with a school or the outside option, as `a–x`."""
    return f"{pair[0]}–{option_text(pair[1])}"


def pairs_text(pairs: Iterable[Pair]) -> str:
    """Write pairs as `a–x, b–y`, or "none"."""
    return ", ".join(map(pair_text, pairs)) or "none"


def matching_text(matching: Matching) -> str:
    """Write a matching as `a–x, b–∅`, or "empty" if there are no students."""
    return ", ".join(map(pair_text, matching.items())) or "empty"
