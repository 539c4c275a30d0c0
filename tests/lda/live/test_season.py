from lda import Market, deferred_acceptance
from lda.live.revisions import carried_over
from lda.policies import adaptive_within
from tests.lda.live.seasons import MARKET, TRUTH, desk_at, hold, on_disk

FEWER_SEATS = Market(MARKET.students, MARKET.schools, {**MARKET.capacities, "north": 0})


def test_an_undo_goes_back_into_the_round_before(tmp_path):
    with desk_at(tmp_path / "log", policy=adaptive_within(9)) as desk:
        for pair in desk.due:
            hold(desk, TRUTH, pair)
        assert (bool(desk.due), len(desk.log.rounds)) == (True, 2)
        assert (desk.undo(), desk.due, len(desk.log.rounds)) == (pair, (pair,), 1)


def test_a_change_of_the_market_keeps_an_open_round_as_far_as_it_can_be_held(tmp_path):
    with desk_at(tmp_path / "log", policy=adaptive_within(2)) as desk:
        due = desk.due
        desk.revise(carried_over(desk.log, FEWER_SEATS))
        assert due != desk.due == tuple(pair for pair in due if pair[1] != "north")


def test_an_open_last_round_is_planned_again_for_the_new_market(tmp_path):
    with desk_at(tmp_path / "log", FEWER_SEATS, adaptive_within(1)) as desk:
        hold(desk, TRUTH, desk.due[0])
        desk.revise(carried_over(desk.log, MARKET))
        for pair in desk.due:
            hold(desk, TRUTH, pair)
        assert desk.matching == deferred_acceptance(TRUTH)
    assert len(on_disk(tmp_path / "log").rounds) == 1
