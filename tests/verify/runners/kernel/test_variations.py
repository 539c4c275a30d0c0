"""The reduction `tiers`, and what a sweep counts up to relabelling."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from enumerate.batches import LABELLED, Reductions
from enumerate.markets import Space
from enumerate.orbits import count_classes, symmetries_of_batch, symmetries_of_side
from enumerate.relabelling import canonical_form
from enumerate.shards import reduced_space
from lda import Market
from tests.helpers import EXAMPLES, market
from verify.claims.catalog import SIDE_CLAIMS
from verify.claims.marks import NOT_OMEGA
from verify.rivals.compiled_game import CompiledGame
from verify.runners.kernel import variations
from verify.runners.kernel.driver import Encoded, Walk
from verify.runners.kernel.variations import GridMarks
from verify.search.judge import Context
from verify.search.sweep.coordinator import comparison_on_two_by_two, run_shards
from verify.search.sweep.job import Job
from verify.search.sweep.shard import count_shard
from verify.subjects.subject import load_subject
from verify.wording import reason_text

LDA = load_subject("lda")
JOB = Job(space=Space(3, 3), context=Context(LDA), claims=tuple(LDA.claims(sides=True)))


def grid_of(drawn):
    space = Space(len(drawn.students), len(drawn.schools), school_side=drawn)
    whole = reduced_space(space, Reductions())
    return whole.grid(next(whole.sides()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("space", "reductions", "step"),
    [
        (Space(2, 2), LABELLED, 1),
        (Space(2, 3), Reductions(), 7),
        (Space(3, 2), Reductions(), 11),
        (Space(3, 3, complete_lists=True), Reductions(), 50),
        (Space(3, 3, outside_ties=False), Reductions(), 700),
        (Space(4, 2, one_to_one=True, outside_ties=False), Reductions(), 60),
        (Space(1, 4, one_to_one=True), Reductions(), 1),
    ],
    ids=str,
)
def test_every_market_has_the_marks_that_a_walk_through_its_own_profiles_finds(
    monkeypatch, space, reductions, step
):
    monkeypatch.setattr(variations, "_LEAVES_PER_CALL", 100)
    whole, sequences = reduced_space(space, reductions), list(permutations(space.student_names))
    for grid in map(whole.grid, whole.sides(step - 1, step)):
        marks = GridMarks(grid, sequences)
        for batch in grid.batches():
            walked = Walk(Encoded.of_batch(batch), sequences).finish()
            assert np.array_equal(marks.table(grid.numbers(batch.rows)), walked)


def test_a_shard_of_three_by_three_has_the_same_totals_without_the_reduction():
    def totals(job):
        counts = count_shard(job, 4_321, 15_001).counts
        del counts["representatives"]
        return {key: bool(count) if key.startswith("suspects/") else count for key, count in counts.items()}

    assert JOB.varies_tiers
    assert (varied := totals(JOB)) == totals(replace(JOB, reductions=Reductions(tiers=False)))
    assert varied["markets"] > 10**6


def test_a_sequence_that_adapts_clears_only_markets_in_which_omega_is_attainable():
    sequences = list(permutations("abd"))
    third = {"x": ["a", "d", "b"], "y": [["a", "b"], "d"], "z": ["b", "d"]}
    for drawn in (EXAMPLES["overlapping-fillers"], market(dict.fromkeys("abd", ()), third, x=2, y=2)):
        grid = grid_of(drawn)
        marks = GridMarks(grid, sequences)
        suspects = marks.having(NOT_OMEGA, sequences, in_each=True)
        cleared = np.setdiff1d(suspects, left := marks.beyond_omega_adaptively(suspects))
        assert len(cleared)
        assert all(
            CompiledGame(grid.market(number)).attains_omega for number in cleared[:: len(cleared) // 150 + 1]
        )
        assert not all(CompiledGame(grid.market(number)).attains_omega for number in left)


def test_wrong_marks_from_the_reduction_make_every_pass_unknown(monkeypatch):
    monkeypatch.setattr(variations, "combine_words", lambda *_: None)
    job = replace(comparison_on_two_by_two([], Reductions(), JOB.context), space=Space(2, 1))
    (finding,) = run_shards(job).results
    assert finding.verdict == "unknown"
    assert "each student's tiers" in reason_text(finding.coverage[0].reason)


def test_runs_that_do_not_allow_the_reduction_make_every_pass_unknown(monkeypatch):
    monkeypatch.setattr(variations, "walk_variations", lambda *_: -1)
    assert {f.verdict for f in run_shards(replace(JOB, space=Space(2, 1))).results} == {"unknown"}


@pytest.mark.slow
@pytest.mark.parametrize("reductions", [Reductions(), LABELLED, Reductions(symmetry=False)], ids=str)
@pytest.mark.parametrize("space", [Space(2, 2, outside_ties=False), Space(3, 1)], ids=str)
def test_symmetries_count_the_classes_that_canonical_forms_count(space, reductions):
    whole = reduced_space(space, reductions)
    sides, empty = list(whole.sides()), dict.fromkeys(space.student_names, ())
    of_markets = sum(
        symmetries_of_batch(reductions, batch) for side in sides for batch in whole.batches(side)
    )
    of_sides = sum(symmetries_of_side(space, reductions, side) for side in sides)
    markets = list(space.markets())
    bare = {Market(empty, each.schools, each.capacities) for each in markets}
    assert count_classes(space, of_markets) == len(set(map(canonical_form, markets)))
    assert count_classes(space, of_sides) == len(set(map(canonical_form, bare)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("space", "row"),
    [(Space(2, 3, one_to_one=True), [99, 32, 0, 23]), (Space(3, 2, max_seats=2), [771, 128, 12, 118])],
    ids=["2×3", "3×2"],
)
def test_the_census_by_degree_is_the_independently_computed_one(space, row):
    done = run_shards(replace(JOB, space=space, claims=tuple(SIDE_CLAIMS.values()), full_census=True))
    assert [count for key, count in done.summary.census.items() if key.startswith("degree")] == row
    assert {finding.verdict for finding in done.results} == {"holds"}
