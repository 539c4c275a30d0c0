"""Relabelling: markets that differ only in their agents' names."""

from collections.abc import Mapping, Sequence
from itertools import permutations
from typing import TypeAlias

from lda import Market, Tiers

Shape: TypeAlias = tuple[tuple[int, ...], ...]


def shape(tiers: Tiers, number: Mapping[str, int]) -> Shape:
    """The tiers with numbers for names, -1 for the outside option, and no order within a tier."""
    return tuple(
        tuple(sorted(-1 if option is None else number[option] for option in group)) for group in tiers
    )


def relabellings(tierings: Sequence[Tiers], names: Sequence[str]) -> dict[tuple[int, ...], list[int]]:
    """For each permutation of `names`, the index of the tiering that each of `tierings` turns into."""
    index = {shape(tiers, {name: n for n, name in enumerate(names)}): i for i, tiers in enumerate(tierings)}
    return {
        image: [index[shape(tiers, dict(zip(names, image, strict=True)))] for tiers in tierings]
        for image in permutations(range(len(names)))
    }


def canonical_form(market: Market) -> tuple[object, ...]:
    """A value that two small markets share exactly if one is a relabelling of the other."""
    forms = []
    for students in permutations(market.students):
        of_student = {name: n for n, name in enumerate(students)}
        for schools in permutations(market.schools):
            of_school = {name: n for n, name in enumerate(schools)}
            forms.append(
                (
                    tuple(shape(market.students[name], of_school) for name in students),
                    tuple((market.capacities[c], shape(market.schools[c], of_student)) for c in schools),
                )
            )
    return min(forms)
