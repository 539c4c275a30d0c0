"""Relabelling: permuting the names of a market's students, and those of its schools."""

from collections.abc import Mapping, Sequence
from itertools import permutations

from lda import Market, Tiers


def _shape(tiers: Tiers, number: Mapping[str, int]) -> tuple[tuple[int, ...], ...]:
    """Write tiers with numbers for names, -1 for the outside option, and no order within a tier."""
    return tuple(tuple(sorted(-1 if name is None else number[name] for name in group)) for group in tiers)


def relabellings(tierings: Sequence[Tiers], names: Sequence[str]) -> dict[tuple[int, ...], list[int]]:
    """Map each permutation of `names` to a table: the index of the tiering that each tiering turns into."""
    identity = {name: number for number, name in enumerate(names)}
    index = {_shape(tiers, identity): position for position, tiers in enumerate(tierings)}
    return {
        image: [index[_shape(tiers, dict(zip(names, image, strict=True)))] for tiers in tierings]
        for image in permutations(range(len(names)))
    }


def canonical_form(market: Market) -> tuple[object, ...]:
    """Compute a value that two markets share exactly if one is a relabelling of the other.

    It tries every relabelling, so it is for small markets only.
    """
    forms = []
    for students in permutations(market.students):
        student_numbers = {name: n for n, name in enumerate(students)}
        shapes = {school: _shape(tiers, student_numbers) for school, tiers in market.schools.items()}
        for schools in permutations(market.schools):
            school_numbers = {name: n for n, name in enumerate(schools)}
            student_side = tuple(_shape(market.students[student], school_numbers) for student in students)
            school_side = tuple((market.capacities[school], shapes[school]) for school in schools)
            forms.append((student_side, school_side))
    return min(forms)
