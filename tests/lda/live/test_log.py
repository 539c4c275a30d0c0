import errno
import json
import multiprocessing
import os
import signal
import subprocess
from contextlib import suppress

import pytest

from lda import InputError, InputWarning, Profile, deferred_acceptance, run
from lda.formats import read_market
from lda.policies import adaptive
from tests.helpers import COMMAND, ROOT, TOWN, market, random_cases
from tests.lda.live.seasons import MARKET, TRUTH, answer, hold, on_disk, open_season

pytestmark = pytest.mark.filterwarnings("ignore::lda.InputWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "log"


def test_stopping_after_every_interview_changes_nothing(path):
    while (season := answer(path, most=1)).due:
        pass
    assert season.matching == deferred_acceptance(TRUTH)
    assert sorted(season.log.interviews) == sorted(run(TRUTH).interviews)


def test_a_log_that_was_cut_at_any_byte_resumes_with_all_its_whole_lines(path):
    answer(path)
    whole = path.read_bytes()
    for size in range(start := whole.index(b"\n"), len(whole), 7):
        path.write_bytes(whole[:size])
        assert len(answer(path, most=0).log.interviews) == whole[start:size].count(b"}")
        assert answer(path).matching == deferred_acceptance(TRUTH)
        assert path.read_bytes() == whole


def test_a_cut_off_line_is_reported(path):
    answer(path, most=1)
    with path.open("ab") as file:
        file.write('{"student": "é'.encode()[:-1])
    with pytest.warns(InputWarning, match="line 3 was cut off"):
        answer(path, most=0)


def test_another_policy_can_go_on_from_the_log(tmp_path):
    for number, (truth, _) in enumerate(random_cases(4, 4, 20)):
        answer(tmp_path / str(number), truth, most=3)
        assert answer(tmp_path / str(number), truth, policy=adaptive).matching == deferred_acceptance(truth)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: "notes, not a log", "not an interview log"),
        (lambda text: text.replace('"version": 2', '"version": 3'), "upgrade"),
        (lambda text: text.replace('"capacity": 2', '"capacity": 3'), "has changed.*--carry-over"),
        (lambda text: text.replace('"rounds": []', '"rounds": [7]'), "line 1: damaged: 7 is not a round"),
        (lambda text: text.replace('"school_place"', '"x"', 1), "line 2: damaged"),
        (lambda text: text.replace('"school_place": 0', '"school_place": 9', 1), "line 2: .* contradicts"),
        (
            lambda text: text.replace(text.splitlines()[1], ""),
            "line 3: damaged: expected interview 1, found 2",
        ),
    ],
)
def test_a_log_that_cannot_be_trusted_is_refused_and_left_alone(path, damage, cause):
    answer(path)
    path.write_text(damaged := damage(path.read_text()))
    with pytest.raises(InputError, match=cause):
        answer(path)
    assert path.read_text() == damaged


def test_names_stand_in_the_log_as_they_are_written(path):
    names = ["Zoë", "山田\u2028", 'a "b"\n', "\ud800"]
    odd = market({name: ["École"] for name in names}, {"École": [names]}, École=4)
    answer(path, Profile.as_listed(odd))
    assert path.read_text(encoding="utf-8").count('"student": "Zoë", "school": "École"') == 1
    assert sorted(on_disk(path, odd).interviews) == sorted(odd.pairs())
    assert read_market(path) == odd


@pytest.mark.parametrize(("encoding", "end"), [("utf-16", "\r\n"), ("cp1252", "\n"), ("utf-8-sig", "\r")])
def test_a_log_that_an_editor_saved_in_its_own_way_opens_whole(path, encoding, end):
    truth = Profile.as_listed(market({"Zoë": ["x"]}, {"x": ["Zoë"]}))
    answer(path, truth)
    ours = path.read_bytes()
    path.write_bytes(ours.decode().replace("\n", end).encode(encoding))
    assert on_disk(path, read_market(path)).interviews == [("Zoë", "x")]
    answer(path, truth, most=0)
    assert path.read_bytes() == ours


def test_a_log_of_version_1_is_migrated_only_with_its_own_market(path):
    path.write_bytes(old := (ROOT / "tests" / "stored" / "v1" / "interviews.jsonl").read_bytes())
    with (
        pytest.raises(InputError, match="open it once with the market as it was"),
        open_season(path, market({}, {})),
    ):
        pass
    assert path.read_bytes() == old
    with pytest.warns(InputWarning, match=r"moved to version 2.*log\.1\.bak"):
        answer(path, most=0)
    assert path.with_name("log.1.bak").read_bytes() == old
    assert read_market(path) == MARKET
    assert on_disk(path).interviews == [("cy", "north"), ("ann", "north")]


def test_a_log_is_locked_under_any_name_and_after_it_is_replaced(path):
    (link := path.with_name("link")).symlink_to(path)
    with open_season(path):
        path.unlink()
        with pytest.raises(InputError, match="has this log open"):
            answer(link)
    assert answer(link).matching == deferred_acceptance(TRUTH)
    assert link.is_symlink()


def race(folder, pair, barrier, saved):
    for number in range(len(saved)):
        barrier.wait(60)
        try:
            with open_season(folder / str(number)) as season:
                hold(season, TRUTH, pair)
                saved[number] = True
        except InputError:
            pass


def test_two_processes_that_begin_a_log_together_lose_no_outcome(tmp_path):
    context = multiprocessing.get_context("fork")
    saved = {pair: context.Array("b", 25) for pair in (("cy", "north"), ("bo", "south"))}
    barrier = context.Barrier(2)
    racers = [context.Process(target=race, args=(tmp_path, pair, barrier, saved[pair])) for pair in saved]
    for racer in racers:
        racer.start()
    for racer in racers:
        racer.join()
    assert [racer.exitcode for racer in racers] == [0, 0]
    for number in range(25):
        acknowledged = {pair for pair in saved if saved[pair][number]}
        assert set(on_disk(tmp_path / str(number)).interviews) == acknowledged != set()


def replace(path, content):
    (other := path.with_name("draft")).write_bytes(content)
    other.replace(path)


@pytest.mark.parametrize("answers", [0, 1, 100])
@pytest.mark.parametrize("meddle", [replace, type(ROOT).write_bytes, lambda path, _: path.unlink()])
def test_a_log_that_is_replaced_while_it_is_open_is_written_again(path, meddle, answers):
    with open_season(path) as season:
        stale = path.read_bytes()
        hold(season, TRUTH, season.due[0])
        meddle(path, stale)
        while season.due and len(season.log.interviews) <= answers:
            hold(season, TRUTH, season.due[0])
            assert on_disk(path).outcomes == season.log.outcomes
    assert on_disk(path).outcomes == season.log.outcomes != {}
    assert not path.with_name("log.1.bak").exists()


def test_a_replaced_log_is_written_again_when_the_command_is_interrupted(path):
    with suppress(KeyboardInterrupt), open_season(path) as season:
        stale = path.read_bytes()
        hold(season, TRUTH, season.due[0])
        replace(path, stale)
        raise KeyboardInterrupt
    assert len(on_disk(path).interviews) == 1


def test_what_another_program_wrote_there_is_set_aside(path):
    with open_season(path) as season:
        replace(path, b"my notes")
        with pytest.warns(InputWarning, match=r"the other version is in .*log\.1\.bak"):
            hold(season, TRUTH, season.due[0])
    assert path.with_name("log.1.bak").read_bytes() == b"my notes"
    assert len(on_disk(path).interviews) == 1


def test_an_outcome_that_cannot_be_synced_is_not_left_in_the_log(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    answer(path, most=1)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"No space left on device\. The last change was not saved"):
        answer(path)
    assert path.read_bytes() == before


def test_a_full_disk_is_one_message_and_exit_2(path):
    import resource

    answer(path, most=1)
    before = path.read_bytes()
    done = subprocess.run(
        [*COMMAND, "interview", TOWN / "town.json", "--log", path],
        input="1\n1\n",
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 20,) * 2),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    assert "Saved" not in done.stderr
    assert f"error: {path}: File too large" in done.stderr
    assert path.read_bytes() == before


def test_a_killed_command_keeps_what_it_acknowledged_and_leaves_no_lock(path):
    line = [*COMMAND, "interview", TOWN / "town.json", "--log", path]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        print(file=process.stdin, flush=True)
        assert any("Saved." in output for output in process.stderr)
        process.send_signal(signal.SIGKILL)
    assert answer(path, most=0).log.interviews == [("cy", "north")]
    assert json.loads(path.read_text().splitlines()[1])["student"] == "cy"
