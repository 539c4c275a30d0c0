"""School sides for the tests of rings and of student sides."""

from enumerate.batches import Reductions
from enumerate.shards import reduced_space
from tests.helpers import crowded_sides, random_markets

SIDES = [*crowded_sides(700), *random_markets(4, 3, 200)]


def sides_of(space):
    whole = reduced_space(space, Reductions())
    return [whole.grid(side).market(0) for side in whole.sides()]
