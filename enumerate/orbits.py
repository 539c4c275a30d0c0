"""Counting markets up to relabelling, by Burnside's lemma. `enumerate.batches` has the terms.

A *symmetry* of a market is a relabelling that leaves it as it is. Take a set of markets that is closed under
relabelling. Its number of classes is the total of its members' symmetries, divided by the number of
relabellings. That total can be added up part by part, as counts of labelled markets can.

A sweep runs one *representative* for many markets, whose number is its *weight*. Under the reductions
`capacities` and `unrequited` those are not all its relabellings, and may have other symmetries. So we count
how many of them each relabelling fixes. The largest count is the identity's, which fixes them all, and so the
sum of the counts over the largest is their mean number of symmetries.

For example, leave the students aside, and let two schools list nobody and have one or two seats each. One
representative stands for the four choices of seats. The identity fixes all four, and swapping the schools
fixes two. So the mean is (4 + 2) / 4, the total is 6, and with two relabellings there are 3 classes.
"""

from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from enumerate.batches import Batch, Permutation, Reductions, Relabelling, SchoolSide
from enumerate.markets import Space
from enumerate.relabelling import relabellings
from enumerate.shards import count_relabellings, reduced_space

_images = lru_cache(maxsize=8)(relabellings)
"""For each permutation of some names, the index of the tiering that it turns each tiering into."""
_Kinds: TypeAlias = Sequence[Collection[tuple[int, int]]]
"""For each agent of a side, its possible kinds: a tiering's index and a capacity (0 for a student)."""


def count_classes(space: Space, symmetries: int) -> int:
    """Count the classes up to relabelling among markets, or school sides, with this total of symmetries."""
    return symmetries // count_relabellings(space)


def symmetries_of_side(space: Space, reductions: Reductions, side: SchoolSide) -> int:
    """Total the symmetries of all the labelled school sides that `side` stands for."""
    fixed = _fixed_sides(space, reductions, side).values()
    return side.weight * sum(fixed) // max(fixed)


def symmetries_of_batch(reductions: Reductions, batch: Batch) -> int:
    """Total the symmetries of all the labelled markets that `batch` stands for."""
    space, total = batch.space, 0
    fixed_sides = _fixed_sides(space, reductions, batch.side)
    images = _images(space.student_tierings, space.school_names)
    choices = reduced_space(space, reductions).grid(batch.side).choices
    for number, row in enumerate(batch.rows):
        classes = (np.flatnonzero(c.class_of == c.class_of[t]) for c, t in zip(choices, row, strict=True))
        kinds = [{(tiering, 0) for tiering in tierings.tolist()} for tierings in classes]
        fixed = [
            sides * _count_fixed(kinds, of_students, images[of_schools])
            for (of_students, of_schools), sides in fixed_sides.items()
        ]
        total += batch.count_markets([number]) * sum(fixed) // max(fixed)
    return total


def _fixed_sides(space: Space, reductions: Reductions, side: SchoolSide) -> dict[Relabelling, int]:
    """Count how many of the sides that differ from `side` only in spare seats each relabelling fixes.

    Relabellings that fix none are left out.
    """
    merged_seats, tierings = reduced_space(space, reductions).merged_seats, space.school_tierings
    kinds = [
        {(tierings.index(tiers), seats) for seats in space.capacities if merged_seats(tiers, seats) == merged}
        for tiers, merged in side.schools
    ]
    counts = {
        (of_students, of_schools): _count_fixed(kinds, of_schools, image)
        for of_students, image in _images(tierings, space.student_names).items()
        for of_schools in _images(space.student_tierings, space.school_names)
    }
    return {relabelling: count for relabelling, count in counts.items() if count}


def _count_fixed(kinds: _Kinds, moves: Permutation, image: Sequence[int]) -> int:
    """Count the ways to give each agent of one side one of its kinds, so that a relabelling changes nothing.

    The relabelling `moves` these agents, and turns each tiering into its `image`. Along a cycle of `moves`,
    the kind of the first agent determines those of the others, and must come back to itself.
    """
    ways, unvisited = 1, set(range(len(kinds)))
    while unvisited and ways:
        first = unvisited.pop()
        # Each kind of the first agent, with the kind that it forces on the current one.
        forced = [((tiering, seats), (image[tiering], seats)) for tiering, seats in kinds[first]]
        agent = moves[first]
        while agent != first:
            forced = [(start, (image[t], q)) for start, (t, q) in forced if (t, q) in kinds[agent]]
            unvisited.remove(agent)
            agent = moves[agent]
        ways *= sum(start == end for start, end in forced)
    return ways
