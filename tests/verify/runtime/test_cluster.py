"""Sweeps on Dask. The workers run in another folder, and outlive each sweep."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import verify
from lda import InputError
from tests.helpers import COMMAND, ROOT, eventually, have_ended, noted_pids, program, verdicts
from verify.runtime import cluster as clusters
from verify.runtime import watchdog

distributed = pytest.importorskip("distributed")
OPTIONS = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
SIZE = ["sweep", "--students", "2", "--schools", "1", "--json"]
POLICY = """
from lda.policies import interview_everyone

def policy(market, known):
    matching = yield from interview_everyone(market, known)
    {}
"""


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(**OPTIONS, processes=False, protocol="tcp://") as cluster:
        yield cluster.scheduler_address


def sweep(folder, address, *more):
    line = [*COMMAND, *SIZE, "--scheduler", address, *more]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_workers_run_the_files_as_they_are_now_and_need_none_of_them(tmp_path, address):
    (tmp_path / "helpers").mkdir()
    (tmp_path / "mine.py").write_text(
        POLICY.format("from helpers.last import step; return step(matching, open('most.py'))")
    )
    (tmp_path / "most.py").write_text("MOST = 2")
    (tmp_path / "few.py").write_text(
        "import verify\ndef few(truth, run):\n    from most import MOST\n"
        "    return len(run.interviews) <= MOST\n"
        "claim = verify.Claim('few', '', holds=few)"
    )
    line, found = ["--policy", "mine.py", "--claim", "theorem-1", "--claim", "few.py"], []
    for returned, most in (("matching", 2), ("{}", 1)):
        (tmp_path / "helpers" / "last.py").write_text(f"def step(matching, data): return {returned}")
        (tmp_path / "most.py").write_text(f"MOST = {most}")
        done = sweep(tmp_path, address, *line, "--checkpoint", f"{most}.json")
        found.append((done.returncode, done.stderr, *verdicts(done.stdout).values()))
    assert found == [(0, "", "holds", "holds"), (1, "", "refuted", "refuted")]
    saved = json.loads((tmp_path / "1.json").read_text())["done"].values()
    assert any(totals.get("suspects/theorem-1") for totals in saved)


@pytest.mark.slow
def test_an_edit_of_the_policy_itself_is_seen_though_its_file_is_gone_by_then(tmp_path, address):
    def remove(*_):
        file.unlink(missing_ok=True)

    file, found = tmp_path / "edited_policy.py", []
    for last in ("return matching", "return {}"):
        file.write_text(POLICY.format(last))
        options = {"claims": "theorem-1", "scheduler": address, "progress": remove}
        found.append(verify.sweep(2, 1, policy=str(file), **options).verdict)
    assert found == ["holds", "refuted"]


@pytest.mark.slow
def test_a_policy_that_hangs_or_kills_its_process_ends_as_it_does_locally(cli, monkeypatch, address):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", watchdog.TIME_LIMIT)
    impatient = "from verify.runtime import watchdog\nwatchdog.TIME_LIMIT = 0.3\n"
    Path("hangs.py").write_text(impatient + POLICY.format("while True: pass"))
    Path("exits.py").write_text(POLICY.format("import os; os._exit(0)"))
    Path("in_c.py").write_text(impatient + POLICY.format("import itertools; 2 in itertools.cycle([0])"))
    line = [*SIZE, "--claim", "theorem-1", "--scheduler", address, "--policy"]
    for file in ("hangs.py", "in_c.py"):
        assert "did not end within 0.3 s" in cli(*line, file, code=3).stdout
    assert "the policy exits with status 0" in cli(*line, "exits.py", code=1).stdout


@pytest.mark.slow
def test_a_program_runs_on_a_cluster_only_if_the_workers_have_the_same_one(tmp_path, monkeypatch, address):
    def edit(*_):
        Path("mine.py").write_text("")

    monkeypatch.chdir(tmp_path)
    options = {"claims": "theorem-1", "scheduler": address}
    assert verify.sweep(2, 1, policy=verify.Program(program("behaves")), **options).verdict == "holds"
    assert have_ended(noted_pids())
    shutil.copy(ROOT / "tests" / "programs.py", "mine.py")
    with pytest.raises(InputError, match=r"a worker has another version of 'mine\.py'"):
        verify.sweep(
            2, 1, policy=verify.Program([sys.executable, "mine.py", "behaves"]), progress=edit, **options
        )


@pytest.mark.slow
def test_workers_refuse_another_version_of_the_package(tmp_path, address):
    for package in ("lda", "enumerate", "verify"):
        shutil.copytree(ROOT / package, tmp_path / package)
    with (tmp_path / "lda" / "mechanism.py").open("a") as file:
        file.write("# edited\n")
    done = sweep(tmp_path, address, "--checkpoint", "c.json")
    said = f"error: --scheduler {address}: a worker has another version of lda-verify, or none"
    assert (done.returncode, done.stderr.partition(";")[0]) == (2, said)
    assert json.loads((tmp_path / "c.json").read_text())["done"] == {}


def test_a_worker_without_the_package_says_so(monkeypatch):
    monkeypatch.setitem(sys.modules, "verify.runtime", None)
    answer = clusters._dispatcher()("run_task")
    with pytest.raises(InputError, match="another version of lda-verify, or none"):
        clusters._result_or_raise(answer, "")


@pytest.mark.slow
def test_a_cluster_with_no_worker_is_not_waited_for_for_ever(cli, monkeypatch):
    monkeypatch.setattr(clusters, "TIME_LIMIT", 1.0)
    with distributed.LocalCluster(**OPTIONS | {"n_workers": 0}) as empty:
        assert "has had no worker" in cli(*SIZE, "--scheduler", empty.scheduler_address, code=3).stderr


SERVER = """
import distributed, sys
with distributed.LocalCluster(**{}, processes=False, protocol="tcp://") as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


@pytest.mark.slow
def test_a_scheduler_that_dies_is_one_message_and_unknown(tmp_path):
    pids = str(tmp_path / "pids")
    waits = f"import os, time; print(os.getpid(), file=open({pids!r}, 'a'), flush=True); time.sleep(600)"
    (tmp_path / "mine.py").write_text(POLICY.format(waits))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    environment = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
    with subprocess.Popen(
        [sys.executable, "-c", SERVER.format(OPTIONS)], stdin=subprocess.PIPE, **pipes
    ) as server:
        line = [*COMMAND, *SIZE, "--policy", "mine.py", "--scheduler", server.stdout.readline().strip()]
        with subprocess.Popen(line, cwd=tmp_path, env=environment, **pipes) as command:
            eventually(lambda: noted_pids(tmp_path))
            server.kill()
            printed, errors = command.communicate()
    (message,) = (line for line in errors.splitlines() if "%" not in line)
    assert command.returncode == 3
    assert printed == ""
    assert "was lost" in message
    assert have_ended(noted_pids(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("there", ["return matching", None], ids=["another version", "none"])
def test_an_installed_policy_that_a_worker_does_not_have_runs_here(tmp_path, monkeypatch, address, there):
    for folder, last in (("here", "return {}"), ("there", there)):
        (packages := tmp_path / folder / "site-packages").mkdir(parents=True)
        if last:
            (packages / "installed_policy.py").write_text(POLICY.format(last))
    monkeypatch.syspath_prepend(packages)
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path / 'here' / 'site-packages'}{os.pathsep}{ROOT}")
    done = sweep(tmp_path, address, "--policy", "installed_policy:policy", "--claim", "theorem-1")
    assert verdicts(done.stdout) == {"theorem-1": "refuted"}
    assert "the library installed_policy), so it runs on one core" in done.stderr
