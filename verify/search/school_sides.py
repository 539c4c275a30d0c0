"""The claims about school sides on random ones whose fillers overlap, each against likely student sides."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

from enumerate.markets import school_names, student_names
from lda import Market, Option, Profile
from verify.claims.claim import Claim
from verify.claims.degree.links import Links
from verify.claims.degree.rings import loose_degree
from verify.runtime.budget import Budget
from verify.runtime.workers import Workers
from verify.search.one_market import rule_on_suspect, some_policy_serves
from verify.subjects.subject import Subject
from verify.verdicts.findings import Counts, Finding, Ruling
from verify.witnesses.shrink import shrink
from verify.witnesses.witness import Case, Witness

_PARTS = 4
_TRIES = 300
"""Draws for one school side, after which the last that met the premise will do."""
_STUDENT_SIDES = 25
_MOST_PROFILES = 20_000


@dataclass(frozen=True, kw_only=True)
class Draws:
    """Which school sides to draw."""

    count: int
    students: range
    schools: range
    seed: int
    admits: Callable[[Market], bool] = lambda _: True

    def side(self, rng: random.Random) -> Market:
        """One to three seats at each school, and one or two students too many. The students list nothing."""
        students, schools = student_names(rng.choice(self.students)), school_names(rng.choice(self.schools))
        most = rng.choice((1, 2, 2, 3, 3))
        seats = {c: max(min(most - (rng.random() < 0.3), len(students) - 1), 1) for c in schools}
        lists = {
            c: rng.sample(students, min(seats[c] + rng.choice((1, 1, 2)), len(students))) for c in schools
        }
        return Market(
            dict.fromkeys(students, ()), {c: _tiered(own, rng, 0.25, 0.5) for c, own in lists.items()}, seats
        )


def _tiered(names: Sequence[str], rng: random.Random, tie: float, outside_tie: float) -> list[list[Option]]:
    tiers: list[list[Option]] = []
    for option in (*names, None):
        if not tiers or rng.random() >= (tie if option else outside_tie):
            tiers.append([])
        tiers[-1].append(option)
    return tiers


def with_students(side: Market, rng: random.Random) -> Market:
    """Most begin where they can be displaced, and cannot yet tell apart the schools that would come next."""
    links, students = Links(side), {}
    for student in side.students:
        listing = [school for school, tiers in side.schools.items() if student in tiers]
        risky = [c for c in links.schools_of[student] if links.ends_at(c, student, strict=False)]
        place = {school: rng.random() - 0.8 * (school in risky) for school in listing}
        listing.sort(key=place.__getitem__)
        first = rng.choice((1, 1, 2))
        students[student] = [listing[:first]] * bool(listing) + [*_tiered(listing[first:], rng, 0.8, 0.1)]
    return Market(students, side.schools, side.capacities)


def search_sides(
    claims: Sequence[Claim], draws: Draws, subject: Subject, budget: Budget, workers: Workers
) -> list[Finding]:
    """A finding for each claim."""
    tasks = [partial(_search, c, draws, part, subject, budget) for c in claims for part in range(_PARTS)]
    results, findings = iter(workers.all("school sides", tasks) if tasks else ()), []
    for claim in claims:
        counts, ruling = Counts(), Ruling()
        for own, found in islice(results, _PARTS):
            counts, ruling = counts + own, ruling | found
        students = "the student side built for it" if claim.is_denied else "some random student sides"
        size = f"{draws.students[-1]}×{draws.schools[-1]}"
        scope = f"random school sides up to {size}, seed {draws.seed}, each with {students}"
        findings.append(Finding.of(claim, "fuzz", scope, counts, ruling))
    return findings


def _search(claim: Claim, draws: Draws, part: int, subject: Subject, budget: Budget) -> tuple[Counts, Ruling]:
    counts, ruling = Counts(), Ruling()
    for number in range(part, draws.count, _PARTS):
        rng = random.Random(f"{draws.seed}/{number}")
        if (side := _likely_side(claim, draws, rng)) is None:
            continue
        markets = [side] if claim.is_denied else [with_students(side, rng) for _ in range(_STUDENT_SIDES)]
        for market in dict.fromkeys(markets):
            if market.count_profiles() > _MOST_PROFILES or not draws.admits(market):
                continue
            counts += Counts.of(1, market.count_profiles(), met=True)
            if not some_policy_serves(claim, market):
                market = market if claim.is_denied else _shrunk(claim, market, draws.admits)
                ruling |= rule_on_suspect(market, claim, subject, budget)
            if ruling.witness:
                return counts, ruling
    return counts, ruling


def _likely_side(claim: Claim, draws: Draws, rng: random.Random) -> Market | None:
    """One that meets the premise only because its fillers overlap, if such a one comes up."""
    last = None
    for _ in range(_TRIES):
        side = draws.side(rng)
        is_close = claim.is_denied or any(Links(side).strict_on_walks())
        if (is_close or not last) and draws.admits(side) and claim.order(side) is not None:
            last = side
            if is_close and (claim.expected_to_hold or loose_degree(side).ring):
                break
    return last


def _shrunk(claim: Claim, market: Market, admits: Callable[[Market], bool]) -> Market:
    def suspect(market: Market) -> Witness:
        return Witness(claim, "", market, (Case(Profile.as_listed(market), tuple(market.students)),))

    def fails(market: Market, _: Case) -> Witness | None:
        is_about = admits(market) and claim.order(market) is not None
        return suspect(market) if is_about and not some_policy_serves(claim, market) else None

    return shrink(suspect(market), fails).market
