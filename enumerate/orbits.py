"""Counting markets up to relabelling, by Burnside's lemma.

A set of markets that relabelling keeps has as many classes as its members have symmetries, divided by the
number of relabellings. Symmetries add up over shards and representatives, as labelled counts do.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from math import factorial
from typing import TypeAlias

import numpy as np

from enumerate.batches import Batch, Permutation, Reductions, Side
from enumerate.markets import Space
from enumerate.reduced import reduced
from enumerate.symmetry import relabellings
from lda import Tiers

_Images: TypeAlias = Mapping[Permutation, Sequence[int]]
_Kinds: TypeAlias = Sequence[Collection[tuple[int, int]]]
"""For each agent of a side, the tierings that it may have, by number, each with a capacity."""


def count_classes(space: Space, symmetries: int) -> int:
    """The number of classes among markets, or school sides, that have so many symmetries together."""
    return symmetries // (factorial(space.students) * factorial(space.schools))


def symmetries_of_side(space: Space, reductions: Reductions, side: Side) -> int:
    """Those of all the labelled school sides that `side` stands for."""
    fixed = _fixing(space, reductions, side).values()
    return side.weight * sum(fixed) // max(fixed)


def symmetries_of_batch(reductions: Reductions, batch: Batch) -> int:
    """Those of all the labelled markets that `batch` stands for."""
    space, total = batch.space, 0
    fixing, images = (
        _fixing(space, reductions, batch.side),
        _images(space.student_tierings, space.school_names),
    )
    choices = reduced(space, reductions).grid(batch.side).choices
    for number, row in enumerate(batch.rows):
        alike = (np.flatnonzero(c.class_of == c.class_of[own]) for c, own in zip(choices, row, strict=True))
        kinds = [{(tiering, 0) for tiering in own.tolist()} for own in alike]
        fixed = [sides * _count_fixed(kinds, of_s, images[of_c]) for (of_s, of_c), sides in fixing.items()]
        total += batch.count_markets([number]) * sum(fixed) // max(fixed)
    return total


@lru_cache(maxsize=8)
def _images(tierings: tuple[Tiers, ...], names: tuple[str, ...]) -> _Images:
    return relabellings(tierings, names)


def _fixing(space: Space, reductions: Reductions, side: Side) -> dict[tuple[Permutation, Permutation], int]:
    """For each relabelling, how many of the sides that differ from this one only in spare seats it keeps."""
    whole, tierings = reduced(space, reductions), space.school_tierings
    kinds = [
        {(tierings.index(tiers), own) for own in space.capacities if whole.merged_seats(tiers, own) == seats}
        for tiers, seats in side.schools
    ]
    counts = {
        (of_students, of_schools): _count_fixed(kinds, of_schools, image)
        for of_students, image in _images(tierings, space.student_names).items()
        for of_schools in _images(space.student_tierings, space.school_names)
    }
    return {relabelling: count for relabelling, count in counts.items() if count}


def _count_fixed(kinds: _Kinds, moves: Permutation, image: Sequence[int]) -> int:
    """In how many ways each agent can have a kind whose image is that of the agent that it moves to."""
    ways, left = 1, set(range(len(kinds)))
    while left and ways:
        first = left.pop()
        chains, agent = [(kind, (image[kind[0]], kind[1])) for kind in kinds[first]], moves[first]
        while agent != first:
            chains = [(start, (image[now[0]], now[1])) for start, now in chains if now in kinds[agent]]
            left.remove(agent)
            agent = moves[agent]
        ways *= sum(start == now for start, now in chains)
    return ways
