"""What a user can choose about a search. The command line imports this, so it must not import NumPy."""

from dataclasses import dataclass, field
from enum import StrEnum
from itertools import product

from enumerate.large_markets import Size
from enumerate.markets import Space
from enumerate.shapes import Shape
from lda import InputError, Market, consistency

MAX_AGENTS = 5


class Runner(StrEnum):
    """The values of `--engine`: what runs the policy, the compiled LDA or the policy's own code in Python."""

    KERNEL = "kernel"
    READABLE = "readable"


class Reduction(StrEnum):
    """The values of `--without`: the fields of `enumerate.batches.Reductions`, and all of them."""

    SYMMETRY = "symmetry"
    CAPACITIES = "capacities"
    UNREQUITED = "unrequited"
    PROFILES = "profiles"
    TIERS = "tiers"
    ALL = "all"


class Measure(StrEnum):
    """The ways to score a run's interviews against those of a smallest cautious certificate."""

    EXCESS = "excess"
    RATIO = "ratio"

    def of(self, held: int, needed: int) -> float:
        """Score a run. In a ratio, a certificate with no interviews counts as having one."""
        return held - needed if self is Measure.EXCESS else held / max(needed, 1)


class SchoolTiers(StrEnum):
    """The values of `--tiers`: how the schools' tiers must relate."""

    ANY = "any"
    INCONSISTENT = "inconsistent"
    CYCLIC = "cyclic"
    DISAGREEING = "disagreeing"
    """Inconsistent without a cycle: one school ties two students whom another ranks."""


@dataclass(frozen=True, kw_only=True)
class Restriction:
    """The markets among which `find` looks for a counterexample, and to which it may shrink one."""

    students: range = range(1, 4)
    schools: range = range(1, 4)
    shape: Shape = field(default_factory=Shape)
    """What the user has asked for. An ordinary matcher is not kept to strict markets here."""
    outside_ties: bool = True
    tiers: SchoolTiers = SchoolTiers.ANY

    def __post_init__(self) -> None:
        if not self.students or not self.schools:
            raise InputError("the least size is above the greatest, so there is nothing to search")
        if max(self.students[-1], self.schools[-1]) > MAX_AGENTS:
            raise InputError(f"the search stops at {MAX_AGENTS} agents a side; use `lda fuzz` beyond that")

    def spaces(self) -> list[Space]:
        """List the sizes to search, each after all that fit inside it."""
        sizes = sorted(product(self.students, self.schools), key=lambda size: (max(size), min(size), size))
        shape = self.shape
        fitting = (size for size in sizes if shape.size_within(Size(*size)) == size)
        return [
            Space(
                *size,
                one_to_one=shape.one_to_one,
                complete_lists=shape.complete_lists,
                outside_ties=self.outside_ties,
            )
            for size in fitting
        ]

    def admits_schools(self, market: Market) -> bool:
        """Whether the schools' seats are as required, and their tiers relate so."""
        if not self.shape.admits_seats(len(market.students), market.capacities.values()):
            return False
        if self.tiers is SchoolTiers.ANY:
            return True
        obstacles = {SchoolTiers.CYCLIC: ["cycle"], SchoolTiers.DISAGREEING: ["disagreement"]}
        return consistency(market).obstacle in obstacles.get(self.tiers, ["cycle", "disagreement"])

    def admits(self, market: Market) -> bool:
        """Whether a market that has been fitted to the shape is within the restriction."""
        everyone = (*market.students.values(), *market.schools.values())
        return (
            len(market.students) in self.students
            and len(market.schools) in self.schools
            and (self.outside_ties or all(tiers.groups[-1] == (None,) for tiers in everyone))
            and self.admits_schools(market)
        )
