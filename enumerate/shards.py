"""Shards: deterministic shares of a space, or of a seeded sample from it, for workers to take.

Checkpoints depend on which market goes into which shard.
"""

import random
from collections.abc import Iterator
from dataclasses import dataclass
from math import prod

import numpy as np

from enumerate.batches import Batch, Grid, Reductions, Side
from enumerate.markets import Space
from enumerate.reduced import reduced


@dataclass(frozen=True)
class Sample:
    """A request for `size` markets, drawn uniformly from a space with replacement."""

    size: int
    seed: int = 0


def shard(
    space: Space, reductions: Reductions, sample: Sample | None, part: int, parts: int
) -> Iterator[Batch]:
    """Generate the batches of shard number `part` out of `parts`.

    The shards are disjoint, and together stand for the space, or for the sample if one is given.
    """
    if sample is not None:
        yield from sampled(space, sample, part, parts)
        return
    reduced_space = reduced(space, reductions)
    if space.school_side is not None:
        yield from reduced_space.batches(next(reduced_space.sides()), part, parts)
        return
    for grid in grids(space, reductions, part, parts):
        yield from grid.batches()


def grids(space: Space, reductions: Reductions, part: int, parts: int) -> Iterator[Grid]:
    """Generate the markets of a `shard` as one grid for each school side, so that they need not be listed.

    The space must not have a given `school_side`.
    """
    reduced_space = reduced(space, reductions)
    return map(reduced_space.grid, reduced_space.sides(part, parts))


def sampled(space: Space, sample: Sample, part: int, parts: int) -> Iterator[Batch]:
    """Generate shard number `part` of a sample, as batches of one market."""
    choices, tierings = space.school_choices(), space.student_tierings
    for number in range(part, sample.size, parts):
        # A generator per market makes the sample the same however it is shared out.
        rng = random.Random(f"{sample.seed}/{number}")
        side = Side(tuple(rng.choice(options) for options in choices), 1)
        row = [rng.randrange(len(tierings)) for _ in range(space.students)]
        profiles = np.array([prod(tierings[index].count_refinements() for index in row)], object)
        yield Batch(space, side, np.array([row], np.int64), np.ones(1, np.int64), profiles)
