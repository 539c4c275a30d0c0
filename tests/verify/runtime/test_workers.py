import functools
import importlib
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import pytest

from tests.helpers import ROOT
from verify.runtime.loading import load, load_again
from verify.runtime.workers import cores_for, workers

SCRIPT = """
import os
from lda.policies import interview_everyone
from verify import Claim, ClaimError, sweep

print("started")
parent, most = os.getpid(), 1

def few(truth, run):
    return len(run.interviews) <= most

claims = [
    Claim("few", "", holds=few),
    Claim("elsewhere", "", premise=lambda market: os.getpid() != parent, holds=lambda truth, run: True),
]
policy = lambda market, known: interview_everyone(market, known)
alone, several = (sweep(2, 1, claims=claims, policy=policy, jobs=jobs) for jobs in (1, 2))
print(alone["few"] == several["few"], several["few"].verdict)
print(alone["elsewhere"].verdict, several["elsewhere"].verdict)
try:
    sweep(2, 1, claims=Claim("raises", "", holds=lambda truth, run: 1 / 0), jobs=2)
except ClaimError as error:
    print(str(error).partition(", on the")[0])
"""


@pytest.mark.slow
@pytest.mark.parametrize("typed", [False, True], ids=["a script with no main guard", "code in no file"])
def test_lambdas_run_in_other_processes_and_give_the_same_finding(tmp_path, typed):
    (tmp_path / "mine.py").write_text(SCRIPT)
    done = subprocess.run(
        [sys.executable, *(["-c", SCRIPT] if typed else [tmp_path / "mine.py"])],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        check=False,
    )
    line = len(SCRIPT[: SCRIPT.index("1 / 0")].splitlines())
    place = f"({'<string>' if typed else 'mine.py'}, line {line})"
    raised = f"claim 'raises': its property raises ZeroDivisionError: division by zero {place}"
    assert (done.stdout.splitlines(), done.stderr) == (
        ["started", "True refuted", "holds holds", raised],
        "",
    )


def test_workers_run_a_module_as_it_is_in_memory_and_not_as_it_is_on_disk(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = (
        "from functools import cache\nLIMIT = 5\n@cache\ndef down(n): return down(n - 1) if n else LIMIT\n"
    )
    (tmp_path / "changed_since.py").write_text(source + "def task(): return down(2), LIMIT\n")
    module = importlib.import_module("changed_since")
    module.LIMIT = 1
    with workers(2) as pool:
        assert pool.all("", [module.task, lambda: module.task()]) == [(1, 1)] * 2


def test_the_tasks_of_one_batch_share_a_cache_and_a_later_batch_does_not():
    drawn = functools.cache(lambda: os.urandom(8))
    with workers(2) as pool:
        first, second = (set(pool.all("", [drawn] * 8)) for _ in range(2))
    assert len(first) <= 2
    assert first & second == set()


class Loaded:
    """It is loaded again wherever it arrives."""

    def __init__(self, origin):
        self.origin = origin

    def __reduce__(self):
        return load_again, ("claim", self.origin)


def test_what_cannot_travel_runs_here_with_one_warning(tmp_path):
    lock, file = threading.Lock(), tmp_path / "edited.py"
    file.write_text("claim = 1")
    edited = Loaded(load("claim", str(file))[1])
    file.write_text("claim = 2")
    with workers(2) as pool, pytest.warns(RuntimeWarning, match="so it runs on one core") as warned:
        found = [
            pool.all("", [task] * 2)
            for task in (lambda: lock and os.getpid(), lambda: edited and os.getpid(), os.getpid)
        ]
    assert [pids == [os.getpid()] * 2 for pids in found] == [True, True, False]
    assert len(warned) == 1


def test_a_class_inside_a_function_finds_its_globals_in_another_process():
    def task():
        class Local:
            place = ROOT

        return Local.place

    with workers(2) as pool:
        assert pool.all("", [task]) == [ROOT]


def test_more_workers_than_a_process_pool_may_have_on_windows(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        with pytest.raises(ValueError, match="61"):
            ProcessPoolExecutor(64)
        with workers(64) as pool:
            pids = pool.all("", [os.getpid] * 2)
    assert len(pids) == 2
    assert os.getpid() not in pids


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        (None, {}, 64),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "1000 100000"}, 1),
        ("0::/", {"cpu.max": "9000000 100000"}, 64),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000", "c/cpu.max": "1 1"}, 3),
        (
            "4:cpu,cpuacct:/of/the/host",
            {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"},
            4,
        ),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
        ("nonsense", {"cpu.max": "100000 0"}, 64),
    ],
)
def test_the_default_number_of_jobs_keeps_to_the_quota(tmp_path, monkeypatch, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    written = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (written | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert (cores_for(None, tmp_path), cores_for(7, tmp_path)) == (cores, 7)
