"""Five textbook results, as in `lda sweep --students 3 --schools 2 --claim examples/textbook.py:efficient`.

The first two are true of student-proposing DA, and so of LDA. The other three are false. They try every lie
or every matching, so they are for `sweep`, `find` and `check`, and too slow for the fuzzer's large markets.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import permutations, product
from math import inf

from lda import Market, Matching, Option, Profile, Tiers, deferred_acceptance
from verify import Claim, Fails
from verify.parts import of_matching


def rank(truth: Profile, student: str, school: Option) -> float:
    """Lower is better. A school that is not listed is worse than none."""
    return truth.students[student].rank.get(school, inf)


def matchings(truth: Profile) -> Iterator[Matching]:
    """Every matching of pairs who accept each other, within the capacities."""
    choices = (
        [c for c in own.options if c is None or s in truth.schools[c].rank]
        for s, own in truth.students.items()
    )
    for schools in product(*choices):
        if all(schools.count(c) <= seats for c, seats in truth.market.capacities.items()):
            yield dict(zip(truth.students, schools, strict=True))


def is_stable(truth: Profile, matching: Matching) -> bool:
    for school, taste in truth.schools.items():
        held = [taste.rank[s] for s in matching if matching[s] == school]
        bar = max(held) if len(held) == truth.market.capacities[school] else taste.rank[None]
        if any(s and rank(truth, s, school) < rank(truth, s, matching[s]) for s in taste.options[:bar]):
            return False
    return True


@lru_cache(maxsize=1_000)
def within_reach(others: Market, student: str) -> set[Option]:
    """What the student gets with one list or another."""
    lies = (lie for n in range(len(others.schools) + 1) for lie in permutations(others.schools, n))
    markets = (Market({**others.students, student: lie}, others.schools, others.capacities) for lie in lies)
    return {deferred_acceptance(Profile.as_listed(market))[student] for market in markets}


def school_gains(
    truth: Profile, matching: Matching, school: str, listed: Sequence[Option], seats: int
) -> bool:
    """Whether the school's best student gets better if it reports this list and so many seats."""
    market = truth.market
    lie = Market(market.students, {**market.schools, school: listed}, {**market.capacities, school: seats})
    before, after = (
        min((truth.schools[school].rank[s] for s in each if each[s] == school), default=inf)
        for each in (matching, deferred_acceptance(Profile.as_listed(lie)))
    )
    return after < before


def no_student_gains(truth: Profile, matching: Matching) -> bool | Fails:
    market = truth.market
    for student, own in matching.items():
        others = Market({**market.students, student: Tiers([])}, market.schools, market.capacities)
        for school in within_reach(others, student):
            if rank(truth, student, school) < rank(truth, student, own):
                return Fails(f"{student} can get {school} by lying")
    return True


def same_students(truth: Profile, matching: Matching) -> bool | Fails:
    for other in matchings(truth):
        if any(bool(other[s]) != bool(matching[s]) for s in matching) and is_stable(truth, other):
            return Fails(f"{other} is stable too")
    return True


def none_is_better(truth: Profile, matching: Matching) -> bool | Fails:
    for other in matchings(truth):
        if other != matching and all(
            rank(truth, s, other[s]) <= rank(truth, s, matching[s]) for s in matching
        ):
            return Fails(f"no student is worse off in {other}")
    return True


def no_gain_by_cutting(truth: Profile, matching: Matching) -> bool | Fails:
    for school, taste in truth.schools.items():
        for length in range(taste.rank[None]):
            if school_gains(truth, matching, school, taste.options[:length], truth.market.capacities[school]):
                return Fails(f"{school} gains by listing only its first {length}")
    return True


def no_gain_by_hiding(truth: Profile, matching: Matching) -> bool | Fails:
    for school, seats in truth.market.capacities.items():
        if seats > 1 and school_gains(truth, matching, school, truth.schools[school].options, seats - 1):
            return Fails(f"{school} gains by hiding one of its {seats} seats")
    return True


# Dubins and Freedman 1981; Roth 1982.
strategy_proof = Claim(
    "strategy-proof", "No student gains by misreporting.", holds=of_matching(no_student_gains)
)
# Roth 1986.
rural_hospitals = Claim(
    "rural-hospitals", "Every stable matching matches the same students.", holds=of_matching(same_students)
)
# False, as is the next: Roth 1982.
efficient = Claim(
    "efficient",
    "No other matching is better for some student and worse for none.",
    holds=of_matching(none_is_better),
)
no_cutting = Claim(
    "no-cutting", "No school gains by cutting its list short.", holds=of_matching(no_gain_by_cutting)
)
# False: Sönmez 1997.
no_hiding = Claim("no-hiding", "No school gains by hiding a seat.", holds=of_matching(no_gain_by_hiding))
