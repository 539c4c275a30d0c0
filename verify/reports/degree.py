"""The degree of a market's school side, its ring in words, and what follows."""

from lda import Market, strong_consistency
from verify.claims.degree.links import Ring, RingLink
from verify.claims.degree.rings import Degree, degree, loose_degree
from verify.wording import counted

_MOST_NAMED, _MOST_LINKS = 3, 12
_TERMS = (
    "(A ring is a rejection cycle, and a strict link is a step of it that crosses tiers. A student side is "
    "what the students list. Ω is the interviews that nobody can avoid.)"
)
_FOLLOWS = {
    "strong": "For every student side, LDA in the strong order holds exactly Ω (theorem-2-repaired).",
    "rule": "For every student side, `--policy certain` holds exactly Ω (degree-0-repaired). LDA may not.",
    "loose": "So nothing is guaranteed: for some such schools, Ω is out of reach (degree-0 is refuted).",
    "open": "The search for a loose ring reached its limit, so nothing is guaranteed.",
    "unknown": "So nothing is known to follow.",
    "at least 1": "So for some student side, no cautious policy holds just Ω (degree-1). Minimality is open.",
    1: "So for some student side, no cautious policy holds just Ω (degree-1). One may still be minimal.",
    2: "So for some student side, no cautious policy is minimal (degree-2). It need not be this one.",
}


def link_text(link: RingLink) -> str:
    """As in "x can fill its 2 seats with a and f, all above b"."""
    source, target, school, fillers, strict = link
    if not fillers:
        return f"{school} has {source} above {target}" if strict else f"{school} ties {source} with {target}"
    named = [source, *fillers] if len(fillers) <= _MOST_NAMED else [source, counted(len(fillers), "other")]
    seated, place = f"{', '.join(named[:-1])} and {named[-1]}", "all above" if strict else "none below"
    return f"school {school} can fill its {len(fillers) + 1:,} seats with {seated}, {place} {target}"


def shown_ring(market: Market) -> tuple[Ring, bool]:
    """The ring that gives the degree, or at degree 0 a loose one, and whether it is loose."""
    found, loose = degree(market), _loose(market)
    return (loose.ring, True) if loose and loose.ring else (found.ring, False)


def _loose(market: Market) -> Degree | None:
    return loose_degree(market) if degree(market).value == 0 and not strong_consistency(market) else None


def degree_summary(market: Market) -> tuple[dict[str, object], list[tuple[int, str]]]:
    """JSON keys, and the same as the lines of an outline."""
    found, loose = degree(market), _loose(market)
    ring = loose.ring if loose else found.ring
    strict = counted(sum(link.strict for link in ring), "strict link")
    said = f"Degree {('0', '1', '2 or more')[found.at_least]}"
    if not found.is_exact:
        said = f"Degree unknown{', but at least 1' * found.at_least}: the search reached its limit"
    follows = _FOLLOWS[found.value or ("at least 1" if found.ring else "unknown")]
    if found.value == 0:
        said += ": no ring has a strict link"
        follows = _FOLLOWS[
            "strong" if not loose else "loose" if ring else "rule" if loose.is_exact else "open"
        ]
    if ring:
        said += f". {'But this loose ring, whose fillers overlap,' if loose else 'This ring'} has {strict}"
    links = [(1, link_text(link) + " (strict)" * link.strict) for link in ring[:_MOST_LINKS]]
    links += [(1, f"and {counted(len(ring) - _MOST_LINKS, 'more link')}")] * (len(ring) > _MOST_LINKS)
    facts = {
        "degree": found.value,
        "ring": [link._asdict() for link in found.ring] or None,
        "loose_ring": [link._asdict() for link in ring if loose] or None,
        "degree_implies": follows,
    }
    return dict(facts), [(0, said + (":" if ring else ".")), *links, (0, follows), (0, _TERMS)]
