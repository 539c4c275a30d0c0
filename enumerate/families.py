"""Random markets with their truths, from Mallows models."""

import random
from collections.abc import Sequence
from dataclasses import dataclass

from lda import InputError, Market, Profile

__all__ = ["Mallows"]


@dataclass(frozen=True, kw_only=True)
class Mallows:
    """Each side's true orders are drawn around a common one, and cut into tiers of equal size."""

    students: int
    schools: int
    capacity: int
    student_tier: int
    school_tier: int
    choices: int
    """How many schools a student finds acceptable. A school finds every student acceptable."""
    school_agreement: float
    """1 for identical orders, 0 for independent ones: one less the normalised Mallows dispersion."""
    student_agreement: float = 0.3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("agreement") and not 0 <= value <= 1:
                raise InputError(f"{name.replace('_', ' ')} must be from 0 to 1, found {value}")
            if not name.endswith("agreement") and value < 1:
                raise InputError(f"{name.replace('_', ' ')} must be at least 1, found {value}")

    def draw(self, seed: int) -> Profile:
        """A truth, with its market. Neither names nor written order say anything about the truth."""
        rng = random.Random(seed)
        students = [f"s{number + 1}" for number in range(self.students)]
        schools = [f"c{number + 1}" for number in range(self.schools)]
        of_students = _orders(students, schools, self.student_agreement, rng)
        of_students = {student: order[: self.choices] for student, order in of_students.items()}
        of_schools = _orders(schools, students, self.school_agreement, rng)
        market = Market(
            {student: _cut(order, self.student_tier) for student, order in of_students.items()},
            {school: _cut(order, self.school_tier) for school, order in of_schools.items()},
            dict.fromkeys(schools, self.capacity),
        )
        return Profile(market, of_students, of_schools)


def _orders(
    agents: Sequence[str], options: Sequence[str], agreement: float, rng: random.Random
) -> dict[str, list[str]]:
    from prefsampling.ordinal import mallows

    centre = rng.sample(options, len(options))
    normalise = 0 < agreement < 1 and len(options) > 1
    votes = mallows(len(agents), len(options), 1 - agreement, normalise, seed=rng.getrandbits(32))
    return {agent: [centre[number] for number in vote] for agent, vote in zip(agents, votes, strict=True)}


def _cut(order: Sequence[str], size: int) -> list[list[str]]:
    return [sorted(order[start : start + size]) for start in range(0, len(order), size)]
