"""All the interviews that could still matter: once they are held, any outcomes settle the matching.

Some tiers of a school are below its worst student under every truth that is still possible. DA gives the same
matching without them, and what could matter is every application that it might then make.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from math import inf, nextafter

from lda.knowledge import Knowledge
from lda.market import Option, Pair
from lda.policies.outlook import Outlook
from lda.policies.seating import Seating

_MOST_CUTS = 30
_MOST_WORK = 10_000_000
"""A search that is cut short finds lower cut-offs, which only costs interviews."""


def could_matter(outlook: Outlook, known: Knowledge) -> list[Pair]:
    """Those that have not been held."""
    outlook = outlook.within(_cutoffs(outlook, known))
    # Shorter lists only bring a school fewer applications, so its true cut-off is at least as high.
    outlook = outlook.within(_cutoffs(_short_of_gaps(outlook), known))
    options, _ = _applications(outlook)
    return [
        (s, c) for s, own in options.items() for c in own if c is not None and not known.interviewed(s, c)
    ]


def _short_of_gaps(outlook: Outlook) -> Outlook:
    """With each student's list cut off before any tier in which a guess misses an interview."""
    for _ in range(_MOST_CUTS):
        if not (missing := outlook.missing(outlook.any_guess())):
            break
        outlook = outlook.cut({s: outlook.market.students[s].level[c] for s, c in reversed(missing)})
    return outlook


def _cutoffs(outlook: Outlook, known: Knowledge) -> dict[str, float]:
    """For each school, a standing beyond which it is sure to hold nobody, and to want nobody.

    The true matching seats everyone within `_applications`. So where no such seating serves all of a school's
    best applicants and leaves it room, the school is full of them.
    """
    options, applicants = _applications(outlook)
    start = outlook.any_guess().matching
    seating = Seating(options, outlook.market.capacities, start)
    bar = dict.fromkeys(applicants, inf)
    is_rising = True
    while is_rising:
        is_rising = False
        for school, standings in applicants.items():
            highest = min(bar[school], outlook.standing[school][None])
            if seating.work < _MOST_WORK:
                highest = _full_at(school, standings, highest, seating, known)
            if highest < bar[school]:
                bar[school], is_rising = highest, True
                for student in (s for s, standing in standings.items() if standing > highest):
                    seating.narrow(student, [c for c in seating.options[student] if c != school])
    return bar


def _full_at(
    school: str, applicants: Mapping[str, float], bar: float, seating: Seating, known: Knowledge
) -> float:
    """Serve the applicants from the best down, each with this school or one that it may prefer."""
    served: dict[str, list[Option]] = {}
    for worst, student in sorted((_at_worst(standing), s) for s, standing in applicants.items()):
        if worst >= bar:
            break
        options = served[student] = seating.options[student]
        if not seating.narrow(
            student, [c for c in options if not known.students[student].prefers(school, c)]
        ):
            bar = nextafter(worst, 0)
        elif not seating.could_seat(school, lambda other: other not in served):
            bar = worst
    seating.options.update(served)
    return bar


def _applications(outlook: Outlook) -> tuple[dict[str, list[Option]], dict[str, dict[str, float]]]:
    """Where each student may apply in DA, and where each school's possible applicants stand.

    A student may apply wherever no school that it knows to be better is sure to keep it.
    """
    seats = outlook.market.capacities
    options: dict[str, list[Option]] = {}
    applicants: dict[str, dict[str, float]] = {school: {} for school in seats}
    unsafe: dict[str, set[Option]] = {student: set() for student in outlook.tiers}
    students = dict.fromkeys(outlook.tiers)
    while students:
        grown: dict[str, None] = {}
        for student in students:
            own = options[student] = []
            for met, unmet in outlook.tiers[student]:
                safe = next((n for n, (c, _) in enumerate(met) if c not in unsafe[student]), len(met))
                for school, standing in (*unmet, *met[: safe + 1]):
                    own.append(school)
                    if school is not None and student not in applicants[school]:
                        applicants[school][student], grown[school] = standing, None
                if not unsafe[student].issuperset(own):
                    break
        students = {}
        for school in grown:
            for student in _at_risk(applicants[school], seats[school], outlook.standing[school][None]):
                if school not in unsafe[student]:
                    unsafe[student].add(school)
                    students[student] = None
    return options, applicants


def _at_risk(applicants: Mapping[str, float], seats: int, outside: float) -> Iterator[str]:
    """Those who may be below the outside option, or below as many others as there are seats."""
    at_best = sorted(applicants.values())
    for student, standing in applicants.items():
        worst = _at_worst(standing)
        if worst > outside or bisect_left(at_best, worst) - (worst > standing) >= seats:
            yield student


def _at_worst(standing: float) -> float:
    """Before the interview, a student may be last in its tier."""
    return standing if standing % 1 else nextafter(standing + 1, 0)
