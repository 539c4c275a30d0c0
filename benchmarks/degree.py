"""The degree beyond the sweeps: five or six students, and candidates for the dividing line in degree 1."""

import json
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import combinations, permutations

from benchmarks.measuring import timed
from enumerate.batches import Grid, Reductions, SchoolSide
from enumerate.markets import Space
from enumerate.shards import reduced_space
from lda import Market
from lda.formats import market_to_dict
from tests.helpers import rings_by_definition
from verify.claims.catalog import SIDE_CLAIMS
from verify.claims.degree.links import Ring
from verify.claims.degree.rings import degree
from verify.claims.marks import NOT_OMEGA
from verify.rivals.compiled_game import CompiledGame
from verify.runners.kernel.variations import GridMarks
from verify.runtime.workers import Workers, workers
from verify.search.judge import Context
from verify.search.school_sides import RandomSides, search_sides
from verify.subjects.subject import load_subject

SPACES = {
    Space(3, 2, max_seats=2): None,
    Space(3, 3, one_to_one=True, outside_ties=False): None,
    Space(4, 2, max_seats=3, outside_ties=False): None,
    Space(3, 3, max_seats=2, outside_ties=False): 400,
    Space(4, 3, max_seats=2, outside_ties=False): 100,
}
"""School sides, with the number of degree 1 to draw where not all are taken. Students have any tiers."""
MOST_SUSPECTS = MOST_PROFILES = 2_000
"""For each side of 4×3, the markets drawn and the profiles of each. So there a side may fail unseen."""


def _between(market: Market, rings: Sequence[Ring], *, outside: bool = True, tied: bool = False) -> bool:
    """A strict link's school has a student between its ends, or two there or tied with its target."""
    for ring in rings:
        link, level = ring[0], market.schools[ring[0].school].level
        used = {student for each in ring for student in (each.source, *each.fillers)} if outside else set()
        top = max(level[student] for student in (link.source, *link.fillers))
        if sum(top < level[s] < level[link.target] + tied for s in level.keys() - used - {None}) > tied:
            return True
    return False


def _two_keys(_: Market, rings: Sequence[Ring]) -> bool:
    return len({(ring[0].target, ring[0].school) for ring in rings}) > 1


def _fork(_: Market, rings: Sequence[Ring]) -> bool:
    """Two rings leave their strict targets by otherwise equal links, and each avoids the other's."""

    def avoids(ring: Ring, other: Ring) -> bool:
        return all(other[0].target not in (link.source, *link.fillers) for link in ring)

    return any(a[1][1:] == b[1][1:] and avoids(a, b) and avoids(b, a) for a, b in combinations(rings, 2))


_crowd = partial(_between, tied=True)
LINES: dict[str, Callable[[Market, Sequence[Ring]], bool]] = {
    "any student between": partial(_between, outside=False),
    "strict links to two pairs": _two_keys,
    "a bystander": _between,
    "a bystander or a fork": lambda *side: _between(*side) or _fork(*side),
    "a bystander, a fork or a crowd": lambda *side: _between(*side) or _fork(*side) or _crowd(*side),
}
"""Each says whether some student side has no minimal policy, from the rings, strict link first."""
*_, LAST = LINES


def _suspects(grid: Grid) -> Iterator[Market]:
    sequences = list(permutations(grid.space.student_names))
    marks = GridMarks(grid, sequences)
    batch = grid.only(marks.beyond_omega_adaptively(marks.having(NOT_OMEGA, sequences, in_each=True)))
    rows = list(range(len(batch)))
    random.Random(0).shuffle(rows)
    if (grid.space.students, grid.space.schools) != (4, 3):
        return map(batch.market, rows)
    return (m for m in map(batch.market, rows[:MOST_SUSPECTS]) if m.count_profiles() <= MOST_PROFILES)


def _errors(space: Space, side: SchoolSide) -> list[tuple[str, bool]]:
    grid = reduced_space(Space(space.students, space.schools), Reductions()).grid(side)
    fails = not all(CompiledGame(market).has_minimal_policy for market in _suspects(grid))
    rings = [ring for ring in rings_by_definition(grid.market(0)) if ring[0].strict]
    wrong = [name for name, line in LINES.items() if line(grid.market(0), rings) != fails]
    if LAST in wrong:
        print(
            "  missed:" if fails else "  wrongly named:",
            json.dumps(market_to_dict(grid.market(0))["schools"]),
        )
    return [(name, fails) for name in ("sides", *wrong)]


def dividing_lines(pool: Workers) -> None:
    """For each candidate, the sides that it wrongly says have no minimal policy, and those that it misses."""
    for space, drawn in SPACES.items():
        whole = reduced_space(space, Reductions(capacities=False))
        sides = [side for side in whole.sides() if degree(whole.grid(side).market(0)).value == 1]
        sides = random.Random(1).sample(sides, drawn or len(sides))
        results = pool.all(str(space), [partial(_errors, space, side) for side in sides])
        counts = Counter(error for errors in results for error in errors)
        print(
            space, {name: (counts[name, False], counts[name, True]) for name in ("sides", *LINES)}, flush=True
        )


def beyond(pool: Workers) -> None:
    """The fuzzer's search, with only five or six students."""
    draws = RandomSides(count=2_000, students=range(5, 7), schools=range(3, 6), seed=0)
    for claim in SIDE_CLAIMS.values():
        seconds, (found,) = timed(
            partial(search_sides, draws, [claim], Context(load_subject("lda"), workers=pool))
        )
        print(
            claim.id,
            found.verdict,
            found.counts,
            f"{seconds:.0f} s",
            *(w.market for w in found.witnesses),
            flush=True,
        )


if __name__ == "__main__":
    with workers() as local:
        dividing_lines(local)
        beyond(local)
