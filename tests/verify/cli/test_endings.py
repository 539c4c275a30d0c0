"""Nothing but a verdict exits 1, whatever is wrong with the machine or with this program."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import z3

from lda.formats import read_market
from tests.helpers import COMMAND, TOWN, example_path, in_a_process
from verify.runtime.budget import Budget, OutOfBudget
from verify.runtime.solver import satisfiable

MARKET = TOWN / "town.json"
RUN = [*COMMAND, "run", MARKET, "--as-listed"]
needs_dev = pytest.mark.skipif(not Path("/dev/full").exists(), reason="no /dev/full")


def after(setup, *arguments, **options):
    line = [sys.executable, "-c", f"{setup}\nfrom verify.cli import main; main()", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False, **options)


@needs_dev
@pytest.mark.parametrize("line", [[*RUN, "--json"], RUN, [*COMMAND, "--help"]], ids=["json", "text", "help"])
def test_a_full_disk_under_standard_output_is_one_message(line):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True, check=False)
    assert (done.returncode, done.stderr) == (2, "error: standard output: No space left on device\n")


@needs_dev
def test_a_full_disk_under_standard_error_loses_only_the_notes():
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*RUN[:-1], "--json"], stdout=subprocess.PIPE, stderr=full, check=False)
    assert (done.returncode, json.loads(done.stdout)["matches_da"]) == (0, True)


def test_a_reader_that_has_gone_ends_the_command_quietly():
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run(RUN, stdout=write, stderr=subprocess.PIPE, check=False)
    os.close(write)
    assert (done.returncode, done.stderr) == (141, b"")


@needs_dev
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/{}"])
def test_a_file_that_the_shell_appends_to_is_not_replaced(tmp_path, name):
    (path := tmp_path / "kept").write_text("earlier\n")
    with path.open("a") as file:
        line = [*RUN, "--csv", name.format(file.fileno())]
        subprocess.run(line, stdout=file, pass_fds=[file.fileno()], check=True)
    assert path.read_text().startswith("earlier\nstudent,school\n")
    assert "students matched" in path.read_text()


def test_a_terminal_without_unicode_gets_our_signs_spelled_out_and_whole_names(tmp_path):
    narrow = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    assert in_a_process("sweep", "--help", **narrow).returncode == 0
    assert "the lower bound Omega" in in_a_process("run", MARKET, **narrow).stdout
    (path := tmp_path / "in.json").write_text(MARKET.read_text().replace("ann", "Wałęsa Ω é 😀"), "utf-8")
    (tmp_path / "out.json").write_text(in_a_process("convert", path, **narrow).stdout, "ascii")
    assert read_market(tmp_path / "out.json") == read_market(path)


@pytest.mark.parametrize(
    ("setup", "said"),
    [
        ("import verify.runners.one_run as m; m.omega = None", "TypeError"),
        ("import sys, verify.runners.one_run as m; m.omega = lambda *_: sys.exit(1)", "SystemExit(1)"),
        ("import sys; sys.modules['typer'] = None", "ModuleNotFoundError"),
    ],
)
def test_a_fault_of_our_own_is_exit_70(setup, said):
    done = after(setup, "run", MARKET, "--as-listed")
    assert (done.returncode, len(done.stderr.splitlines())) == (70, 1)
    assert done.stderr.startswith(f"internal error: {said}")


@pytest.mark.parametrize(
    "line",
    [
        ("run", "n" * 300),
        ("run", MARKET, "--csv", "n" * 300),
        ("run", MARKET, "--csv", "/dev/fd/" + "9" * 20),
        ("sweep", "--students", 1, "--schools", 1, "--checkpoint", os.devnull),
    ],
)
def test_a_path_that_the_system_refuses_is_bad_input(cli, line):
    assert "error: " in cli(*line, code=2).stderr


def test_a_terminal_of_no_width_still_gets_the_answer(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "0")
    assert "students matched" in cli("run", MARKET).stdout


def test_a_verdict_is_still_exit_1():
    line = ("check", example_path("one-pair"), "--claim", "theorem-2-literal", "--fail-on-refuted")
    assert in_a_process(*line).returncode == 1


def test_compiled_code_runs_whether_its_cache_is_out_of_reach_or_damaged(tmp_path):
    source = "from verify.runtime.compiling import compiled\n@compiled\ndef one(): return 1\nprint(one())"
    (tmp_path / "one.py").write_text(source)
    (blocked := tmp_path / "__pycache__").touch()  # Not even root can make a folder here.
    env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "home"))

    def printed():
        return subprocess.check_output([sys.executable, tmp_path / "one.py"], env=env, text=True)

    assert printed() == "1\n"
    blocked.unlink()
    assert printed() == "1\n"
    (index,) = tmp_path.rglob("*.nbi")
    whole = index.read_bytes()
    index.write_bytes(whole[:20])
    assert (printed(), len(index.read_bytes()) > 20) == ("1\n", True)


def pigeons(solver, holes=14):
    seated = [[z3.Bool(f"{p} {h}", solver.ctx) for h in range(holes)] for p in range(holes + 1)]
    solver.add(*map(z3.Or, seated))
    for number, first in enumerate(seated):
        solver.add(*(z3.Or(~a, ~b) for other in seated[:number] for a, b in zip(first, other, strict=True)))
    return solver


@pytest.mark.parametrize("kind", [z3.Optimize, z3.Solver])
def test_ctrl_c_inside_z3_is_an_interrupt_and_a_spent_budget_is_not(kind, monkeypatch):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("only the main thread gets signals")
    with pytest.raises(OutOfBudget, match="rlimit"):
        satisfiable(pigeons(kind(ctx=z3.Context())), Budget(rlimit=1000).start())
    solver = pigeons(kind(ctx=z3.Context()))

    def check(real=solver.check):
        threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT)).start()
        return real()

    monkeypatch.setattr(solver, "check", check)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            satisfiable(solver, Budget(rlimit=2**32 - 1).start())
    finally:
        signal.signal(signal.SIGINT, handler)


def tied_side(students, schools, listed):
    names = [f"s{n}" for n in range(students)]
    side = {f"c{n}": {"capacity": 1, "preferences": listed(names, n)} for n in range(schools)}
    Path("side.json").write_text(json.dumps({"students": {name: [] for name in names}, "schools": side}))
    return "sweep", "--school-tiers", "side.json", "--force", "--jobs", 1


def test_a_sweep_past_64_bits_is_refused_even_if_it_is_forced(cli):
    tied = tied_side(6, 6, lambda names, _: [names])
    for line in (tied, (*tied, "--sample", 1), ("sweep", "--students", 5, "--schools", 5, "--force")):
        assert "even with --force" in cli(*line, code=2).stderr


def test_a_few_markets_that_stand_for_more_than_64_bits_are_counted_exactly():
    from enumerate.batches import Reductions
    from enumerate.markets import Space
    from enumerate.shards import shard
    from tests.helpers import market

    space = Space(6, 5, school_side=market(dict.fromkeys("abcdef", ()), dict.fromkeys("vwxyz", ())))
    (batch,) = shard(space, Reductions(), None, 0, 1)
    assert batch.count_profiles() == space.count_profiles() > 2**64
    assert batch.count_markets() == space.count_markets()
