"""Random markets with their truths, from Mallows models."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from lda import InputError, Market, Profile

__all__ = ["Mallows"]


@dataclass(frozen=True, kw_only=True)
class Mallows:
    """A family of random markets with their truths.

    A Mallows model draws each side's true orders around a common one. They are cut into tiers of equal size.

    Args:
        students: The number of students.
        schools: The number of schools.
        capacity: The number of seats at each school.
        student_tier: How many schools are in a student's tier. The last tier may have fewer.
        school_tier: How many students are in a school's tier. The last tier may have fewer.
        choices: How many schools a student finds acceptable. A school finds every student acceptable.
        school_agreement: 1 if the schools' orders are identical, 0 if they are independent. It is one less
            the normalised Mallows dispersion.
        student_agreement: The same measure for the students' orders.

    Raises:
        InputError: If an agreement is outside 0 to 1, or another argument is below 1.

    Example:
        >>> from enumerate.families import Mallows
        >>> sizes = {"students": 6, "schools": 3, "capacity": 2, "student_tier": 2, "school_tier": 3}
        >>> family = Mallows(**sizes, choices=3, school_agreement=1)
        >>> [len(tier) for tier in family.draw(0).market.schools["c1"]]
        [3, 3, 1]
    """

    students: int
    schools: int
    capacity: int
    student_tier: int
    school_tier: int
    choices: int
    school_agreement: float
    student_agreement: float = 0.3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("agreement") and not 0 <= value <= 1:
                raise InputError(f"{name.replace('_', ' ')} must be from 0 to 1, found {value}")
            if not name.endswith("agreement") and value < 1:
                raise InputError(f"{name.replace('_', ' ')} must be at least 1, found {value}")

    def draw(self, seed: int) -> Profile:
        """Draw one market with its truth. Neither names nor written order say anything about the truth.

        Args:
            seed: The seed of the draw. The same seed gives the same market and truth.

        Returns:
            The truth, whose `market` has the students s1, s2, ... and the schools c1, c2, ...

        Example:
            >>> from enumerate.families import Mallows
            >>> sizes = {"students": 3, "schools": 2, "capacity": 1, "student_tier": 1, "school_tier": 2}
            >>> list(Mallows(**sizes, choices=2, school_agreement=0.5).draw(7).market.students)
            ['s1', 's2', 's3']
        """
        rng = random.Random(seed)
        students = [f"s{number + 1}" for number in range(self.students)]
        schools = [f"c{number + 1}" for number in range(self.schools)]
        of_students = _draw_orders(students, schools, self.student_agreement, rng)
        of_students = {student: order[: self.choices] for student, order in of_students.items()}
        of_schools = _draw_orders(schools, students, self.school_agreement, rng)
        market = Market(
            {student: _cut_into_tiers(order, self.student_tier) for student, order in of_students.items()},
            {school: _cut_into_tiers(order, self.school_tier) for school, order in of_schools.items()},
            dict.fromkeys(schools, self.capacity),
        )
        return Profile(market, of_students, of_schools)


def _draw_orders(
    agents: Sequence[str], options: Sequence[str], agreement: float, rng: random.Random
) -> dict[str, list[str]]:
    """Draw each agent's strict order of `options`, around one random central order."""
    from prefsampling.ordinal import mallows

    centre = rng.sample(options, len(options))
    normalise = 0 < agreement < 1 and len(options) > 1
    votes = mallows(len(agents), len(options), 1 - agreement, normalise, seed=rng.getrandbits(32))
    return {agent: [centre[number] for number in vote] for agent, vote in zip(agents, votes, strict=True)}


def _cut_into_tiers(order: Sequence[str], size: int) -> list[list[str]]:
    """Cut a strict order into tiers of `size`, each sorted by name to hide the order within it."""
    return [sorted(order[start : start + size]) for start in range(0, len(order), size)]
