"""Fuzzing the claims about school sides. docs/degree.md defines their rings, links and fillers.

A plain random market almost never comes close to refuting these claims. So the sides are drawn with few seats
to spare, and the students' lists so that displacements are likely.
"""

import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from enumerate.large_markets import Size
from enumerate.markets import school_names, student_names
from lda import Market, Option, Profile
from verify.claims.claim import Claim
from verify.claims.degree.links import Links
from verify.claims.degree.rings import loose_degree
from verify.results.scopes import RandomSchoolSides
from verify.results.verdicts import ClaimResult, Counts, Engine, Tally
from verify.search.judge import Context
from verify.search.loop import MarketFilter, any_market
from verify.search.one_market import holds_by_compiled_game, rule_on_suspect
from verify.witnesses.shrink import shrink_by_single_removals
from verify.witnesses.witness import Case, Counterexample

_PARTS = 4
_TRIES = 300
"""Draws for one school side, after which the last that met the premise will do."""
_STUDENT_SIDES = 25
_MOST_PROFILES = 20_000


@dataclass(frozen=True, kw_only=True)
class RandomSides:
    """Which school sides to draw."""

    count: int
    students: range
    schools: range
    seed: int
    admits: MarketFilter = any_market

    def draw(self, rng: random.Random) -> Market:
        """Draw schools that have one to three seats and list one or two students more.

        Students list nothing.
        """
        students, schools = student_names(rng.choice(self.students)), school_names(rng.choice(self.schools))
        most = rng.choice((1, 2, 2, 3, 3))
        wanted = {c: most - 1 if rng.random() < 0.3 else most for c in schools}
        seats = {c: max(min(wanted[c], len(students) - 1), 1) for c in schools}
        lists = {
            c: rng.sample(students, min(seats[c] + rng.choice((1, 1, 2)), len(students))) for c in schools
        }
        tiers = {c: _tiered(lists[c], rng, tie=0.25, outside_tie=0.5) for c in schools}
        return Market(dict.fromkeys(students, ()), tiers, seats)


def _tiered(names: Sequence[str], rng: random.Random, tie: float, outside_tie: float) -> list[list[Option]]:
    """Cut a list into tiers, with these chances that a name, or ∅ at the end, ties with the one before."""
    tiers: list[list[Option]] = []
    for option in (*names, None):
        if not tiers or rng.random() >= (tie if option else outside_tie):
            tiers.append([])
        tiers[-1].append(option)
    return tiers


def with_students(side: Market, rng: random.Random) -> Market:
    """Draw lists for the students of a school side.

    Most begin where they can be displaced, and cannot yet tell apart the schools that would come next.
    """
    links, students = Links(side), dict[str, Sequence[Sequence[Option]]]()
    for student in side.students:
        listing = [school for school, tiers in side.schools.items() if student in tiers]
        risky = [c for c in links.schools_of[student] if links.ends_at(c, student, strict=False)]
        place = {school: rng.random() - (0.8 if school in risky else 0) for school in listing}
        listing.sort(key=place.__getitem__)
        first = rng.choice((1, 1, 2))
        later = _tiered(listing[first:], rng, tie=0.8, outside_tie=0.1)
        students[student] = [listing[:first], *later] if listing else later
    return Market(students, side.schools, side.capacities)


def search_sides(sides: RandomSides, claims: Sequence[Claim], context: Context) -> list[ClaimResult]:
    """Judge each claim on random school sides that meet its premise."""
    tasks = [partial(_search_part, sides, claim, part, context) for claim in claims for part in range(_PARTS)]
    tally, largest = Tally(claims), Size(sides.students[-1], sides.schools[-1])
    for found in context.workers.all("school sides", tasks) if tasks else ():
        tally.merge(found)
    scopes = {
        c: RandomSchoolSides(largest, sides.seed, is_built=not c.kind.one_market_refutes) for c in claims
    }
    return [tally.result(claim, Engine.FUZZ, scopes[claim]) for claim in claims]


def _search_part(sides: RandomSides, claim: Claim, part: int, context: Context) -> Tally:
    tally = Tally([claim])
    for market in _markets(sides, claim, part):
        tally.count(claim, Counts.of(1, market.count_profiles(), met=True))
        if not holds_by_compiled_game(claim, market):
            suspect = _shrunk(claim, market, sides.admits) if claim.kind.one_market_refutes else market
            tally.rule(claim, rule_on_suspect(suspect, claim, context))
        if not tally.unrefuted:
            break
    return tally


def _markets(sides: RandomSides, claim: Claim, part: int) -> Iterator[Market]:
    """Yield one part's school sides, each with many student sides unless the claim builds its own."""
    for number in range(part, sides.count, _PARTS):
        rng = random.Random(f"{sides.seed}/{number}")
        if (side := _borderline_side(sides, claim, rng)) is None:
            continue
        markets = [side]
        if claim.kind.one_market_refutes:
            markets = list(dict.fromkeys(with_students(side, rng) for _ in range(_STUDENT_SIDES)))
        yield from (m for m in markets if m.count_profiles() <= _MOST_PROFILES and sides.admits(m))


def _borderline_side(sides: RandomSides, claim: Claim, rng: random.Random) -> Market | None:
    """Draw a side that meets the premise, if possible one that does so only because its fillers overlap."""
    last = None
    for _ in range(_TRIES):
        side = sides.draw(rng)
        is_close = not claim.kind.one_market_refutes or any(Links(side).strict_on_walks())
        if (is_close or not last) and sides.admits(side) and claim.order(side) is not None:
            last = side
            if is_close and (claim.expected_to_hold or loose_degree(side).ring):
                break
    return last


def _shrunk(claim: Claim, market: Market, admits: MarketFilter) -> Market:
    """Shrink a suspect market by the compiled game alone, which is far quicker than the judge."""

    def as_suspect(market: Market) -> Counterexample:
        return Counterexample(claim, "", market, (Case(Profile.as_listed(market), tuple(market.students)),))

    def search_in(case: Case) -> Counterexample | None:
        smaller = case.truth.market
        is_met = admits(smaller) and claim.order(smaller) is not None
        return as_suspect(smaller) if is_met and not holds_by_compiled_game(claim, smaller) else None

    return shrink_by_single_removals(as_suspect(market), search_in).market
