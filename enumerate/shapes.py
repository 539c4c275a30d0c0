"""Shapes: the conditions on a market that a matcher may assume, such as complete lists.

Few example or random markets have a given shape, so they are *fitted* to it: changed until they have it.
"""

import random
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, permutations, product, starmap
from math import factorial, inf, prod

from enumerate.large_markets import Size
from enumerate.markets import school_names, student_names
from enumerate.neighbours import restrict_profile
from enumerate.tierings import count_strict_lists
from lda import Market, Profile, Tiers, deferred_acceptance
from lda.strict_lists import StrictLists

SMALL_SIZES = sorted(starmap(Size, product(range(1, 7), repeat=2)), key=sum)
"""The sizes whose markets may be few enough to list, from the fewest agents up."""


@dataclass(frozen=True, kw_only=True)
class Shape:
    """Some conditions on a market. It is false if it has none."""

    strict: bool = False
    """Nobody has a tie, and whoever is listed lists back."""
    complete_lists: bool = False
    """Everyone has the whole other side above the outside option."""
    one_to_one: bool = False
    balanced: bool = False
    """There are as many seats as students."""

    def __str__(self) -> str:
        names = {
            "strict, mutual lists": self.strict,
            "complete lists": self.complete_lists,
            "one-to-one": self.one_to_one,
            "as many seats as students": self.balanced,
        }
        return ", ".join(name for name, is_on in names.items() if is_on)

    def __bool__(self) -> bool:
        return self.strict or self.complete_lists or self.one_to_one or self.balanced

    def admits_seats(self, students: int, seats: Collection[int]) -> bool:
        """Whether the schools may have these capacities in a market with so many students."""
        return not (self.one_to_one and set(seats) - {1}) and not (self.balanced and sum(seats) != students)

    def size_within(self, size: Size) -> Size:
        """Give the size to which a market of this size is fitted."""
        schools = min(size) if self.balanced else size.schools
        return Size(schools if self.balanced and self.one_to_one else size.students, schools)

    def fit(self, truth: Profile) -> Profile:
        """Change a truth and its market, which has agents on both sides, until they have this shape."""
        market = truth.market
        size = self.size_within(Size(len(market.students), len(market.schools)))
        students, schools = market.students, market.schools
        if size != (len(students), len(schools)):
            # The unmatched go first, so that a failure is likely to stay.
            pairs = {s: c for s, c in deferred_acceptance(truth).items() if c}
            students, schools = _some(students, size[0], pairs), _some(schools, size[1], {*pairs.values()})
        seats = {c: 1 if self.one_to_one else market.capacities[c] for c in schools}
        sides = (
            {name: self._fit_tiers(name, tiers, other) for name, tiers in side.items()}
            for side, other in ((students, schools), (schools, students))
        )
        market = Market(next(sides), next(sides), _balanced(seats, size.students) if self.balanced else seats)
        truth = restrict_profile(truth, market)
        return Profile.as_listed(Market(*StrictLists.of(truth))) if self.strict else truth

    def _fit_tiers(self, name: str, tiers: Tiers, other: Mapping[str, Tiers]) -> Tiers:
        """Keep the tiers to the `other` side. For complete lists, add the rest of it in a random order."""
        if not self.complete_lists:
            return tiers if tiers.level.keys() - {None} <= other.keys() else tiers.restricted_to(other)
        groups = ([option for option in group if option in other] for group in tiers)
        missing = [option for option in other if option not in tiers]
        return Tiers([*filter(None, groups), *random.Random(name).sample(missing, len(missing))])

    def strict_markets(self, size: Size, part: int = 0, parts: int = 1) -> Iterator[Market]:
        """Generate one of so many `parts` of this size's markets with strict, mutual lists and this shape.

        A school has from one seat to as many as there are students.
        """
        capacities = self._capacities(size)
        for students, applicants in islice(self._student_sides(size), part, None, parts):
            for orders in product(*map(permutations, applicants.values())):
                schools = {c: Tiers(order) for c, order in zip(applicants, orders, strict=True)}
                yield from (Market(students, schools, dict(zip(schools, q, strict=True))) for q in capacities)

    def count_strict_markets(self, size: Size, most: float = inf) -> int:
        """Count the markets that `strict_markets` generates. Beyond `most`, give any number above that."""
        student_sides = int(count_strict_lists(size.schools, complete=self.complete_lists) ** size.students)
        if student_sides > most:
            return student_sides
        capacities = len(self._capacities(size))
        if not 0 < capacities * student_sides <= most:
            return capacities * student_sides
        sides = (applicants.values() for _, applicants in self._student_sides(size))
        return capacities * sum(prod(factorial(len(a)) for a in side) for side in sides)

    def _capacities(self, size: Size) -> list[tuple[int, ...]]:
        every = product(range(1, size.students + 1), repeat=size.schools)
        return [seats for seats in every if self.admits_seats(size.students, seats)]

    def _student_sides(self, size: Size) -> Iterator[tuple[dict[str, Tiers], dict[str, list[str]]]]:
        """Generate all students' strict lists, with the students who then list each school."""
        schools = school_names(size.schools)
        lengths = range(size.schools if self.complete_lists else 0, size.schools + 1)
        lists = [Tiers(order) for length in lengths for order in permutations(schools, length)]
        for chosen in product(lists, repeat=size.students):
            students = dict(zip(student_names(size.students), chosen, strict=True))
            yield students, {c: [s for s in students if c in students[s]] for c in schools}


def random_strict_market(largest: Size, rng: random.Random) -> Market:
    """Draw a market with strict lists. Most are small, with long lists and few seats."""
    counts = (rng.randint(1, min(most, rng.choice((5, 8, most)))) for most in largest)
    students, schools = student_names(next(counts)), school_names(next(counts))
    share = rng.choice((0.5, 0.8, 1))
    sides = (
        {name: [o for o in rng.sample(other, len(other)) if rng.random() < share] for name in side}
        for side, other in ((students, schools), (schools, students))
    )
    most = rng.choice((1, 2, len(students) // len(schools) + 2))
    seats = {school: rng.randint(1, most) if rng.random() < 0.98 else 0 for school in schools}
    return Market(next(sides), next(sides), seats)


def _some(side: Mapping[str, Tiers], count: int, preferred: Collection[str]) -> dict[str, Tiers]:
    """Keep so many agents of a side, the `preferred` ones if possible, in their order."""
    kept = set(sorted(side, key=lambda name: name not in preferred)[:count])
    return {name: tiers for name, tiers in side.items() if name in kept}


def _balanced(seats: Mapping[str, int], students: int) -> dict[str, int]:
    """Take seats from the largest schools, or add to the smallest, until each student has one."""
    left = {school: min(max(count, 1), students) for school, count in seats.items()}
    excess = sum(left.values()) - students
    choose, change = (max, -1) if excess > 0 else (min, 1)
    for _ in range(abs(excess)):
        left[choose(left, key=left.__getitem__)] += change
    return left
