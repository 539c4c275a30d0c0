"""Nothing but a verdict exits 1, whatever is wrong with the machine or with this program."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from lda.formats import read_market
from tests.helpers import COMMAND, TOWN, example_path, in_a_process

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
    assert done.returncode == 0
    assert json.loads(done.stdout)["matches_da"] is True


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


@pytest.mark.slow
def test_a_terminal_without_unicode_gets_our_signs_spelled_out_and_whole_names(tmp_path):
    narrow = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}, "encoding": "cp1252"}
    assert in_a_process("sweep", "--help", **narrow).returncode == 0
    assert "the lower bound Omega" in in_a_process("run", MARKET, **narrow).stdout
    (path := tmp_path / "in.json").write_text(MARKET.read_text().replace("ann", "Wałęsa Ω é 😀"), "utf-8")
    (tmp_path / "out.json").write_text(in_a_process("convert", path, **narrow).stdout, "ascii")
    assert read_market(tmp_path / "out.json") == read_market(path)


@pytest.mark.slow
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
