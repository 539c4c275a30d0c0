"""The degree of a school side in words: its ring, and what follows. docs/degree.md has the theory."""

from verify.claims.degree.links import RingLink, Rings
from verify.wording import counted

_MOST_NAMED, _MOST_LINKS = 3, 12
_TERMS = (
    "(A ring is a rejection cycle, and a strict link is a step of it that crosses tiers. A student side is "
    "what the students list. Ω is the interviews that nobody can avoid.)"
)


def link_text(link: RingLink) -> str:
    """Describe a link, as in "school x can fill its 2 seats with a and f, all above b"."""
    source, target, school, fillers, strict = link
    if not fillers:
        return f"{school} has {source} above {target}" if strict else f"{school} ties {source} with {target}"
    named = [source, *fillers] if len(fillers) <= _MOST_NAMED else [source, counted(len(fillers), "other")]
    seated, place = f"{', '.join(named[:-1])} and {named[-1]}", "all above" if strict else "none below"
    return f"school {school} can fill its {len(fillers) + 1:,} seats with {seated}, {place} {target}"


def degree_to_dict(rings: Rings) -> dict[str, object]:
    """Give the keys on the degree that `lda check --json` has."""
    return {
        "degree": rings.degree.value,
        "ring": [link._asdict() for link in rings.degree.ring] or None,
        "loose_ring": [link._asdict() for link in rings.shown if rings.loose] or None,
        "degree_implies": _consequence(rings),
    }


def degree_lines(rings: Rings) -> list[tuple[int, str]]:
    """Give the lines of an outline: the degree, the links of its ring, and what follows."""
    degree, ring = rings.degree, rings.shown
    if not degree.is_exact:
        text = f"Degree unknown{', but at least 1' if degree.at_least else ''}: the search reached its limit"
    else:
        text = ("Degree 0: no ring has a strict link", "Degree 1", "Degree 2 or more")[degree.at_least]
    if ring:
        which = "But this loose ring, whose fillers overlap," if rings.loose else "This ring"
        text += f". {which} has {counted(sum(link.strict for link in ring), 'strict link')}"
    links = [f"{link_text(link)} (strict)" if link.strict else link_text(link) for link in ring[:_MOST_LINKS]]
    if len(ring) > _MOST_LINKS:
        links.append(f"and {counted(len(ring) - _MOST_LINKS, 'more link')}")
    first = f"{text}:" if ring else f"{text}."
    return [(0, first), *((1, link) for link in links), (0, _consequence(rings)), (0, _TERMS)]


def _consequence(rings: Rings) -> str:
    """Say what the claims about school sides guarantee, or rule out, for a side with these rings."""
    degree, loose = rings.degree, rings.loose
    if degree.value == 2:
        return "So for some student side, no cautious policy is minimal (degree-2). It need not be this one."
    if degree.ring:
        minimality = "One may still be minimal." if degree.is_exact else "Minimality is open."
        return f"So for some student side, no cautious policy holds just Ω (degree-1). {minimality}"
    if not degree.is_exact:
        return "So nothing is known to follow."
    if loose is None:
        return "For every student side, LDA in the strong order holds exactly Ω (theorem-2-repaired)."
    if loose.ring:
        return "So nothing is guaranteed: for some such schools, Ω is out of reach (degree-0 is refuted)."
    if loose.is_exact:
        return "For every student side, `--policy certain` holds exactly Ω (degree-0-repaired). LDA may not."
    return "The search for a loose ring reached its limit, so nothing is guaranteed."
