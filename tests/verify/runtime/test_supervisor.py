"""No hang or crash of a user's code keeps a command from ending, or leaves a process behind."""

import ctypes
import faulthandler
import itertools
import json
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import verify
from lda import from_strict
from lda.policies import interview_everyone
from tests.helpers import COMMAND, eventually, example_path, have_ended, market, noted_pids
from tests.strict_matchers import never_ends, right
from verify.runtime import watchdog

pytestmark = pytest.mark.slow
MARKET = market({"a": ["x"]}, {"x": ["a"]})
HANGS = """
import itertools, os, subprocess, time

def note_processes():
    with open("pids", "a") as file:
        print(os.getpid(), subprocess.Popen(["sleep", "600"]).pid, file=file)

def retries(market, known):
    yield []
    note_processes()
    while True:
        try:
            time.sleep(0.2)
        except:
            pass

def loops_in_c(market, known):
    yield []
    note_processes()
    return 2 in itertools.cycle([0, 1])
"""


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.5)
    before = psutil.Process().children(recursive=True)
    yield
    assert have_ended(
        [child.pid for child in psutil.Process().children(recursive=True) if child not in before]
    )


def loops_in_c(*_):
    return 2 in itertools.cycle([0, 1])


def swallows_the_alarm(*_):
    with suppress(BaseException):
        time.sleep(600)
    return True


def segfault():
    faulthandler.disable()
    ctypes.string_at(0)


@pytest.mark.parametrize("name", ["retries", "loops_in_c"])
@pytest.mark.parametrize(
    "command",
    [
        ["check", example_path("displaced"), "--jobs", "1"],
        ["verify", "--quick", "--jobs", "2"],
        ["run", example_path("displaced")],
        ["interview", example_path("displaced"), "--log", "my.log"],
    ],
    ids=lambda command: command[0],
)
def test_a_hang_that_no_alarm_stops_is_exit_3_and_leaves_no_process(cli, command, name):
    Path("hangs.py").write_text(HANGS)
    output = cli(*command, "--policy", f"hangs.py:{name}", code=3).output
    assert "did not end within 0.5 s" in " ".join(output.split())
    assert noted_pids()
    assert have_ended(noted_pids())


@pytest.mark.parametrize("hangs", [loops_in_c, swallows_the_alarm])
@pytest.mark.parametrize("role", ["policy", "property"])
@pytest.mark.parametrize("on_a_thread", [False, True])
def test_a_hang_is_unknown_on_any_thread(hangs, role, on_a_thread):
    def policy(market, known):
        hangs()
        return (yield from interview_everyone(market, known))

    def judge():
        if role == "policy":
            return verify.check(MARKET, claims="theorem-1", policy=policy)
        return verify.check(MARKET, claims=verify.Claim("mine", "", holds=hangs))

    with ThreadPoolExecutor(1) as threads:
        (finding,) = (threads.submit(judge).result() if on_a_thread else judge()).values()
    assert finding.verdict == "unknown"
    assert "did not end within 0.5 s" in finding.notes[0]


def test_a_premise_that_loops_in_c_ends_the_search():
    claim = verify.Claim("mine", "", premise=loops_in_c, holds=lambda truth, run: True)
    with pytest.raises(verify.OutOfBudget, match="premise"):
        verify.verify(claims=claim, quick=True)


def test_code_that_cannot_leave_this_process_runs_here_and_a_swallowed_alarm_is_unknown():
    lock, pids = threading.Lock(), set()

    def holds(truth, run):
        with lock:
            pids.add(os.getpid())
            return swallows_the_alarm()

    assert verify.check(MARKET, claims=verify.Claim("mine", "", holds=holds)).verdict == "unknown"
    assert pids == {os.getpid()}


def test_what_a_property_keeps_in_a_list_of_the_callers_is_there_once():
    seen = []
    claim = verify.Claim("mine", "", holds=lambda truth, run: not seen.append(run.matching["a"]))
    assert verify.check(MARKET, claims=claim).verdict == "holds"
    assert seen == ["x"]


def hangs_from_two_students_on(students, schools, capacities):
    return right(students, schools, capacities) if len(students) < 2 else loops_in_c()


@pytest.mark.parametrize(("matcher", "students"), [(never_ends, 1), (hangs_from_two_students_on, 2)])
def test_a_hang_shows_the_smallest_market_that_was_seen_to_hang(matcher, students):
    finding = verify.verify(policy=from_strict(matcher), quick=True, jobs=2)["theorem-1"]
    assert finding.verdict == "unknown"
    shown = json.loads(finding.notes[0].partition("on the market ")[2])
    assert (len(shown["students"]), len(shown["schools"])) == (students, 1)


@pytest.mark.parametrize(
    ("crash", "said"), [(segfault, "Segmentation fault"), (lambda: os._exit(7), "status 7")]
)
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_crash_refutes_the_policy_on_a_shrunk_market(crash, said, jobs):
    def match(students, schools, capacities):
        return right(students, schools, capacities) if len(students) < 4 else crash()

    findings = verify.fuzz(policy=from_strict(match), examples=3, max_students=6, max_schools=2, jobs=jobs)
    assert findings.exit_code == 1
    assert said in str(findings.witness)
    assert (len(findings.witness.market.students), findings.witness.market.pairs()) == (4, [])


def test_a_crash_of_a_property_is_exit_3_and_names_the_claim(cli):
    Path("mine.py").write_text(
        "import os, verify\nclaim = verify.Claim('c', '', holds=lambda *_: os._exit(0))"
    )
    said = " ".join(cli("check", example_path("displaced"), "--claim", "mine.py", code=3).output.split())
    assert "the property of c exits with status 0" in said


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_a_command_that_is_ended_during_a_hang(tmp_path, ending):
    (tmp_path / "hangs.py").write_text(HANGS)
    line = [*COMMAND, "check", example_path("displaced"), "--policy", "hangs.py:loops_in_c"]
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL) as command:
        assert eventually(lambda: noted_pids(tmp_path))
        command.send_signal(ending)
    assert have_ended(noted_pids(tmp_path))
