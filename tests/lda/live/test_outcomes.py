import json

import pytest

from lda import InputError, InputWarning, Run, deferred_acceptance, lazy_deferred_acceptance, run
from lda.formats import read_market, read_truth
from lda.formats.native import truth_to_dict
from lda.live.desk import Desk
from lda.live.log import open_log
from lda.live.rankings import enter_outcomes
from lda.policies import adaptive
from tests.helpers import EXAMPLES, TOWN, market, random_cases
from verify.reports.runs import reasons

pytestmark = pytest.mark.filterwarnings("ignore::lda.InputWarning")

MARKET = read_market(TOWN / "town.json")
TRUTH = read_truth(TOWN / "town-truth.json", MARKET)


def answer(path, truth, *, most=10**6, policy=lazy_deferred_acceptance):
    with open_log(path, truth.market, {}) as log:
        desk = Desk(truth.market, log, policy, None)
        while desk.due and most:
            student, school = desk.due[-1]
            places = (
                log.known.students[student].place(school, truth.students[student].key()),
                log.known.schools[school].place(student, truth.schools[school].key()),
            )
            desk.record(student, school, places)
            most -= 1
    return desk


def enter(folder, content, name="outcomes.json", market=MARKET):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    with open_log(folder / "log", market, {}) as log:
        desk = Desk(market, log, lazy_deferred_acceptance, None)
        enter_outcomes(folder / name, desk)
    return desk


def test_stopping_after_every_interview_changes_nothing(tmp_path):
    while (desk := answer(tmp_path / "log", TRUTH, most=1)).due:
        pass
    assert desk.matching == deferred_acceptance(TRUTH)
    assert sorted(desk.log.interviews) == sorted(run(TRUTH).interviews)


def test_a_log_that_was_cut_at_any_byte_resumes_with_all_its_whole_lines(tmp_path):
    path = tmp_path / "log"
    answer(path, TRUTH)
    whole = path.read_bytes()
    for size in range(whole.index(b"\n"), len(whole), 3):
        path.write_bytes(whole[:size])
        assert len(answer(path, TRUTH, most=0).log.interviews) == whole[:size].count(b"}") - 1
        assert answer(path, TRUTH).matching == deferred_acceptance(TRUTH)
        assert path.read_bytes() == whole


def test_a_torn_line_is_reported(tmp_path):
    answer(tmp_path / "log", TRUTH, most=1)
    with (tmp_path / "log").open("a") as file:
        file.write('{"stud')
    with pytest.warns(InputWarning, match="line 3 was cut off"):
        answer(tmp_path / "log", TRUTH, most=0)


def test_another_policy_can_go_on_from_the_log(tmp_path):
    for number, (truth, _) in enumerate(random_cases(4, 4, 20)):
        answer(tmp_path / str(number), truth, most=3)
        assert answer(tmp_path / str(number), truth, policy=adaptive).matching == deferred_acceptance(truth)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "notes, not a log", "not an interview log"),
        (lambda text: text.replace('"version": 1', '"version": 2'), "upgrade"),
        (lambda text: text.replace('"market": "', '"market": "0'), "another market"),
        (lambda text: text.replace('"school_place"', '"x"', 1), "line 2: damaged"),
        (
            lambda text: text.replace('"school_place": 0', '"school_place": 9', 1),
            "line 2: .* contradicts the tiers",
        ),
        (lambda text: text + text.splitlines()[1] + "\n", "has already interviewed"),
    ],
)
def test_a_log_that_cannot_be_trusted_is_refused_and_left_alone(tmp_path, damage, cause):
    path = tmp_path / "log"
    answer(path, TRUTH)
    path.write_text(damaged := damage(path.read_text()))
    with pytest.raises(InputError, match=cause):
        answer(path, TRUTH)
    assert path.read_text() == damaged


def test_two_processes_cannot_share_a_log(tmp_path):
    with open_log(tmp_path / "log", MARKET, {}), pytest.raises(InputError, match="has this log open"):
        answer(tmp_path / "log", TRUTH)


def test_complete_rankings_settle_the_matching_with_ldas_interviews(tmp_path):
    for number, (truth, _) in enumerate(random_cases(4, 3, 30)):
        (folder := tmp_path / str(number)).mkdir()
        desk = enter(folder, truth_to_dict(truth), market=truth.market)
        assert (desk.matching, tuple(desk.log.interviews)) == (run(truth).matching, run(truth).interviews)


def test_rankings_can_come_round_by_round_as_csv(tmp_path):
    desk = enter(
        tmp_path, "side;name;1\nStudent;a;y;x\nschool;x;a\nschool;y;a\n", "r.csv", EXAMPLES["opposed"]
    )
    assert (desk.log.interviews, desk.due) == ([("a", "x"), ("a", "y")], (("b", "x"), ("b", "y")))
    desk = enter(tmp_path, "student,b,x,y,∅\nschool,x,b\nschool,y,b\n", "r.csv", EXAMPLES["opposed"])
    assert desk.matching == {"a": "y", "b": "x"}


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
    ("rankings", "said"),
    [
        ("school,north,cy\n", "until each of the two ranks the other: 'cy' does not rank 'north'"),
        ("student,bo,south\nschool,south,bo\n", "not due, so not recorded: 'bo' with 'south'"),
    ],
)
def test_a_ranking_that_records_nothing_is_reported(tmp_path, rankings, said):
    (tmp_path / "r.csv").write_text(rankings)
    with open_log(tmp_path / "log", MARKET, {}) as log, pytest.warns(InputWarning, match=said):
        enter_outcomes(tmp_path / "r.csv", Desk(MARKET, log, lazy_deferred_acceptance, None))
    assert log.interviews == []


@pytest.mark.parametrize("policy", [lazy_deferred_acceptance, adaptive])
def test_every_reason_given_from_a_log_is_true_of_the_real_preferences(tmp_path, policy):
    given = 0
    for number, (truth, _) in enumerate(random_cases(4, 3, 60)):
        desk = answer(tmp_path / str(number), truth, policy=policy)
        played = Run(desk.matching, tuple(desk.log.interviews))
        for student in truth.students:
            for school, reason in reasons(desk.possible_truth(), played, student).items():
                given += 1
                assert school in reasons(truth, played, student)
                assert not reason.startswith("no reason")
                assert "no interview" not in reason
    assert given > 50
