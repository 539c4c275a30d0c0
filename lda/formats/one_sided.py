"""Schools that rank nobody, and other reasons why a market can match nobody."""

from collections.abc import Iterable, Mapping

from lda.market import Entries, Market, Tiers


def applicants(students: Mapping[str, Tiers], schools: Iterable[str]) -> dict[str, list[str]]:
    """For each school, the students who list it."""
    listing: dict[str, list[str]] = {school: [] for school in schools}
    for student, tiers in students.items():
        for school in tiers.listed:
            listing[school].append(student)
    return listing


def indifferent(applying: Mapping[str, Iterable[str]]) -> dict[str, Entries]:
    """Each school has all who apply to it in one tier."""
    return {school: [tier] if (tier := [*students]) else [] for school, students in applying.items()}


def made_indifferent(market: Market) -> Market:
    """The market with such schools."""
    return Market(
        market.students, indifferent(applicants(market.students, market.schools)), market.capacities
    )


def why_nobody(market: Market) -> str | None:
    """The likely reason, if no student and school could be matched."""
    seated = {school for school, seats in market.capacities.items() if seats}
    mutual = (c for s, tiers in market.students.items() for c in tiers.listed if s in market.schools[c])
    if (first := next(mutual, None)) in seated or not seated.isdisjoint(mutual):
        return None
    if not (market.students and market.schools):
        return f"there are no {'schools' if market.students else 'students'}"
    if not seated or first is not None:
        return "no school that a student could get has a seat; are the capacities right?"
    if not any(tiers.listed for tiers in market.students.values()):
        return "no student lists a school, and whoever is unlisted, or scored 0, is unacceptable"
    if any(tiers.listed for tiers in market.schools.values()):
        return "no school lists a student who lists it; do both sides go by the same names?"
    return (
        "no school lists a student, and whoever is unlisted is unacceptable. If the schools are indifferent, "
        'pass --school-layout indifferent, or write one tier, as in [["ann", "bo"]]. If they share a score '
        "or lottery, give each that order, or in tables name its column with --common-order"
    )
