import json

import pytest

from lda import InputError, InputWarning, Run, lazy_deferred_acceptance, run
from lda.formats.native import truth_to_dict
from lda.live.outcomes import enter_outcomes
from lda.policies import adaptive
from tests.helpers import EXAMPLES, market, random_cases
from tests.lda.live.seasons import MARKET, TRUTH, answer, on_disk, open_season
from verify.reports.runs import missed_school_texts
from verify.results.missed_schools import missed_schools

pytestmark = pytest.mark.filterwarnings("ignore::lda.InputWarning")


def enter(folder, content, name="outcomes.json", market=MARKET):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    with open_season(folder / "log", market) as season:
        enter_outcomes(folder / name, season)
    return season


def test_complete_rankings_settle_the_matching_with_ldas_interviews(tmp_path):
    for number, (truth, _) in enumerate(random_cases(4, 3, 30)):
        (folder := tmp_path / str(number)).mkdir()
        season = enter(folder, truth_to_dict(truth), market=truth.market)
        assert season.matching == run(truth).matching
        assert tuple(season.log.interviews) == run(truth).interviews


def test_rankings_can_come_round_by_round_as_csv(tmp_path):
    season = enter(
        tmp_path, "side;name;1\nStudent;a;y;x\nschool;x;a\nschool;y;a\n", "r.csv", EXAMPLES["opposed"]
    )
    assert season.log.interviews == [("a", "x"), ("a", "y")]
    assert season.due == (("b", "x"), ("b", "y"))
    season = enter(tmp_path, "student,b,x,y,∅\nschool,x,b\nschool,y,b\n", "r.csv", EXAMPLES["opposed"])
    assert season.matching == {"a": "y", "b": "x"}


@pytest.mark.parametrize(
    ("students", "source"),
    [({"ann": ["north", "south"]}, "an earlier outcome"), ({"cy": ["east", "north"]}, "the tiers")],
)
def test_rankings_that_contradict_what_is_known_are_refused(tmp_path, students, source):
    answer(tmp_path / "log", TRUTH)
    with pytest.raises(InputError, match=f"but below it in {source}"):
        enter(tmp_path, {"students": students, "schools": {}})


def test_a_ranking_that_leaves_a_comparison_open_is_not_guessed_at(tmp_path):
    tied = market({"a": ["x"], "b": ["x"]}, {"x": [["a", "b"]]})
    enter(tmp_path, {"students": {"a": ["x"]}, "schools": {"x": ["a"]}}, market=tied)
    with pytest.raises(InputError, match="school 'x': the ranking must also place 'a' against 'b'"):
        enter(tmp_path, {"students": {"b": ["x"]}, "schools": {"x": ["b"]}}, market=tied)


@pytest.mark.parametrize(
    ("rankings", "warning"),
    [
        ("school,north,cy\n", "until each of the two ranks the other: 'cy' does not rank 'north'"),
        ("student,di,∅,east\nschool,east,di\n", "not recorded: 'di' and 'east' do not list"),
    ],
)
def test_a_ranking_that_records_nothing_is_reported(tmp_path, rankings, warning):
    with pytest.warns(InputWarning, match=warning):
        assert enter(tmp_path, rankings, "r.csv").log.interviews == []


def test_an_interview_that_was_held_before_it_was_due_is_kept_and_never_asked_for(tmp_path):
    with pytest.warns(InputWarning, match="kept, though not due: 'bo' with 'south'"):
        enter(tmp_path, "student,bo,south\nschool,south,bo\n", "r.csv")
    assert on_disk(tmp_path / "log").interviews == [("bo", "south")]
    season = answer(tmp_path / "log")
    assert season.matching == run(TRUTH).matching
    assert set(season.log.interviews) == set(run(TRUTH).interviews)


@pytest.mark.slow
@pytest.mark.parametrize("policy", [lazy_deferred_acceptance, adaptive])
def test_every_reason_given_from_a_log_is_true_of_the_real_preferences(tmp_path, policy):
    given = 0
    for number, (truth, _) in enumerate(random_cases(4, 3, 60)):
        season = answer(tmp_path / str(number), truth, policy=policy)
        played = Run(season.matching, tuple(season.log.interviews))
        from_log = missed_school_texts(missed_schools(season.possible_truth(), played, truth.students))
        really_missed = missed_schools(truth, played, truth.students)
        for student in truth.students:
            for school, reason in from_log[student].items():
                given += 1
                assert school in really_missed[student]
                assert not reason.startswith("no reason")
                assert "no interview" not in reason
    assert given > 50
