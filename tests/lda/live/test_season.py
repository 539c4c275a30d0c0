from lda import Market, deferred_acceptance
from lda.live.revisions import carry_over_log
from lda.policies import adaptive_within
from tests.lda.live.seasons import MARKET, TRUTH, hold, on_disk, open_season

FEWER_SEATS = Market(MARKET.students, MARKET.schools, {**MARKET.capacities, "north": 0})


def test_an_undo_goes_back_into_the_round_before(tmp_path):
    with open_season(tmp_path / "log", policy=adaptive_within(9)) as season:
        for pair in season.due:
            hold(season, TRUTH, pair)
        assert season.due
        assert len(season.log.rounds) == 2
        assert season.undo() == pair
        assert season.due == (pair,)
        assert len(season.log.rounds) == 1


def test_a_change_of_the_market_keeps_an_open_round_as_far_as_it_can_be_held(tmp_path):
    with open_season(tmp_path / "log", policy=adaptive_within(2)) as season:
        due = season.due
        season.revise(carry_over_log(season.log, FEWER_SEATS))
        assert due != season.due == tuple(pair for pair in due if pair[1] != "north")


def test_an_open_last_round_is_planned_again_for_the_new_market(tmp_path):
    with open_season(tmp_path / "log", FEWER_SEATS, adaptive_within(1)) as season:
        hold(season, TRUTH, season.due[0])
        season.revise(carry_over_log(season.log, MARKET))
        for pair in season.due:
            hold(season, TRUTH, pair)
        assert season.matching == deferred_acceptance(TRUTH)
    assert len(on_disk(tmp_path / "log").rounds) == 1
