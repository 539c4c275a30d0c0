import json
import re
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import verify
from enumerate.relabelling import renamed
from lda import InputError, PolicyError, Profile, run
from tests.helpers import (
    COMMAND,
    ROOT,
    TOWN,
    eventually,
    example_path,
    have_ended,
    market,
    noted_pids,
    program,
    random_cases,
    verdicts,
)
from verify import Program
from verify.runtime import watchdog

OPPOSED = example_path("opposed")
NODE = shlex.join(["node", str(ROOT / "examples" / "lda.js")])
needs_node = pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")


def check(cli, mode, code):
    done = cli("check", OPPOSED, "--claim", "theorem-1", "--program", program(mode), "--json", code=code)
    assert noted_pids()
    assert have_ended(noted_pids())
    return done


@needs_node
def test_the_example_holds_the_interviews_of_lda_one_for_one():
    example = Program(NODE)
    odd = market(
        {"__proto__": [["null", "1"]], "market": ["1"]}, {"null": [], "1": [["market", "__proto__"]]}
    )
    cases = [renamed(*case, seed) for seed, case in enumerate(random_cases(4, 3, 300))]
    for truth, sequence in [*cases, (Profile.as_listed(odd), None)]:
        assert run(truth, example, sequence=sequence) == run(truth, sequence=sequence)
    example.close()


@pytest.mark.slow
@needs_node
def test_the_example_passes_the_gate(cli, fewer_large_markets, short_fuzz):
    claims = ["theorem-1", "cautious", "theorem-2-repaired", "theorem-2"]
    line = [word for claim in claims for word in ("--claim", claim)]
    printed = cli("verify", "--quick", "--program", NODE, *line, "--jobs", 1, "--json").stdout
    assert list(verdicts(printed).values()) == ["holds", "holds", "holds", "refuted"]
    assert json.loads(printed)["determinism"]["deterministic"]
    Path("w.json").write_text(json.dumps(json.loads(printed)["claims"]["theorem-2"]["witness"]))
    assert "Reproduced" in cli("replay", "w.json", "--program", NODE).stdout
    assert "name the policy with --program" in cli("replay", "w.json", code=2).stderr


def test_the_messages_are_those_of_the_protocol(tmp_path):
    script = (
        'import sys\nsaid = [\'{"interviews": [["a", "x"], ["a", "y"]]}\', \'{"matching": {"a": "x"}}\']\n'
        "for line in said: print(input(), file=open(sys.argv[1], 'a')); print(line, end='\\r\\n', flush=True)"
    )
    drawn = market({"a": [["y", "x"]], "b": []}, {"x": ["a", ["b", None]], "y": []}, y=2)
    scripted = Program([sys.executable, "-c", script, tmp_path / "heard"])
    played = run(Profile(drawn, {"a": ["x", "y"]}, {"x": ["a"]}), scripted, sequence=["b", "a"])
    scripted.close()
    schools = {
        "x": {"capacity": 1, "preferences": [["a"], ["b", None]]},
        "y": {"capacity": 2, "preferences": [[None]]},
    }
    assert [json.loads(line) for line in (tmp_path / "heard").read_text().splitlines()] == [
        {
            "market": {"students": {"a": [["y", "x"], [None]], "b": [[None]]}, "schools": schools},
            "sequence": ["b", "a"],
        },
        {"students": {"a": ["x", "y", None]}, "schools": {"x": ["a", None], "y": [None]}},
    ]
    assert played.matching == {"a": "x", "b": None}


@pytest.mark.slow
def test_each_worker_keeps_one_process(cli):
    line = ("--students", 2, "--schools", 1, "--claim", "theorem-1", "--jobs", 2, "--json")
    assert verdicts(cli("sweep", *line, "--program", program("behaves")).stdout) == {"theorem-1": "holds"}
    # Two more are for the other hash seeds.
    assert len(noted_pids()) <= 2 + 2
    assert have_ended(noted_pids())


def test_a_program_runs_and_interviews_a_market(cli):
    town, command = TOWN / "town.json", program("behaves")
    matching = json.loads(cli("run", town, "--program", command, "--json").stdout)["matching"]
    assert matching == json.loads(cli("run", town, "--json").stdout)["matching"]
    status = cli("interview", town, "--log", "log", "--status", "--program", command, "--json").stdout
    assert len(json.loads(status)["next"]) == 12
    assert have_ended(noted_pids()) is True


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "said"),
    [
        ("crashes", "exits with status 1 before it answers. Its standard error ends: last words .* boom"),
        ("is killed", "is ended by signal 9"),
        ("leaves a child", "exits with status 3"),
        ("repeats", "asks a second time"),
        ("idles", "never stops"),
    ],
)
def test_a_program_that_fails_on_some_markets_is_refuted(cli, mode, said):
    witness = json.loads(check(cli, mode, 1).stdout)["claims"]["theorem-1"]["witness"]
    assert re.search(said, witness["explanation"])


@pytest.mark.parametrize(
    ("mode", "said"),
    [
        ("cannot start", "on every market that was tried, it exits with status 1 before it answers"),
        ("strays", r"it writes 'thinking \x1b[31m', and not"),
        ("flat", 'and not {"interviews": [[STUDENT, SCHOOL], ...]}'),
        ("twice", "when no answer is due"),
        ("floods", "bytes with no end of line"),
        ("quits", "one process must serve runs until its input ends"),
    ],
)
def test_a_program_that_breaks_the_protocol_is_an_error_with_its_last_words(cli, mode, said):
    (message,) = check(cli, mode, 2).stderr.splitlines()
    assert said in message
    assert message.endswith("no such module" if mode == "cannot start" else "last words") or mode == "quits"


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["hangs", "floods its errors"])
def test_a_program_that_hangs_is_unknown(cli, monkeypatch, mode):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 1.0)
    note = json.loads(check(cli, mode, 3).stdout)["claims"]["theorem-1"]["engines"][0]["note"]
    assert re.search(r'within 1 s .* flush .* began with {"market".* Its standard error ends: ', note)
    assert len(note) < 1000


def test_a_hang_is_noticed_where_there_is_no_alarm(cli, monkeypatch):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.3)
    found, hanging = [], Program(program("hangs"))
    thread = threading.Thread(target=lambda: found.append(verify.check(OPPOSED, policy=hanging).verdict))
    thread.start()
    thread.join()
    line = ("interview", OPPOSED, "--log", "log", "--program", hanging.command)
    assert "did not answer" in cli(*line, code=3).stderr
    assert found == ["unknown"]
    assert have_ended(noted_pids()) is True


def test_a_program_may_write_any_amount_to_its_standard_error(cli):
    assert json.loads(cli("run", OPPOSED, "--program", program("chatters"), "--json").stdout)["matches_da"]


@pytest.mark.slow
def test_a_program_that_closes_its_output_is_not_waited_for(cli):
    assert "closes its standard output" in cli("run", OPPOSED, "--program", program("closes"), code=1).stderr
    assert have_ended(noted_pids())


@pytest.mark.slow
def test_a_sweep_does_not_start_a_crashing_program_for_every_market(cli):
    line = ("--students", 2, "--schools", 1, "--claim", "theorem-1", "--jobs", 1, "--json")
    assert verdicts(cli("sweep", *line, "--program", program("is killed"), code=1).stdout) == {
        "theorem-1": "refuted"
    }
    assert len(noted_pids()) < 198


@pytest.mark.slow
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_a_command_that_is_stopped(tmp_path, ending):
    line = [*COMMAND, "verify", "--jobs", "2", "--program", program("hangs")]
    with subprocess.Popen(line, cwd=tmp_path, stderr=subprocess.DEVNULL) as command:
        has_hung = eventually(lambda: len(noted_pids(tmp_path)) >= 4)
        command.send_signal(ending)
    assert has_hung is True
    assert have_ended(noted_pids(tmp_path)) is True


@pytest.mark.slow
def test_a_random_program_is_refuted_by_its_transcript(cli):
    witness = json.loads(check(cli, "gambles", 1).stdout)["claims"]["theorem-1"]["witness"]
    assert "random numbers" in witness["nondeterministic"]["cause"]
    Path("w.json").write_text(json.dumps(witness))
    assert "Reproduced" in cli("replay", "w.json", "--program", program("gambles")).stdout


@pytest.mark.slow
def test_a_checkpoint_does_not_outlive_an_edit_of_the_program(cli):
    shutil.copy(ROOT / "tests" / "programs.py", "mine.py")
    line = [
        "sweep",
        "--students",
        1,
        "--schools",
        1,
        "--claim",
        "theorem-1",
        "--checkpoint",
        "c",
        "--jobs",
        1,
    ]
    line += ["--program", shlex.join([sys.executable, "mine.py", "behaves"])]
    cli(*line)
    assert "from a checkpoint" in cli(*line).stdout
    Path("mine.py").write_text(Path("mine.py").read_text() + "# edited\n")
    assert "the policy source has changed" in cli(*line, code=2).stderr


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("", "is empty"),
        ("node 'lda.js", "not a command"),
        ("./absent", "is not found"),
        (str(OPPOSED), "not executable"),
    ],
)
def test_a_command_that_cannot_be_run_is_bad_input(command, said):
    with pytest.raises(InputError, match=said):
        Program(command)


def test_a_policy_and_a_program_are_not_both_taken(cli):
    assert "only one of" in cli("fuzz", "--policy", "lda", "--program", "true", code=2).stderr


def test_an_exit_with_status_0_on_some_markets_is_a_crash(cli):
    giving_up = Program(program("gives up"))
    run(Profile.as_listed(market({}, {})), giving_up)
    with pytest.raises(PolicyError, match="exits with status 0 before it answers"):
        run(Profile.as_listed(market({"a": [], "b": []}, {"x": []})), giving_up)
    assert have_ended(noted_pids())


@pytest.mark.slow
def test_a_crash_after_many_runs_is_unknown_and_shown(cli):
    engines = json.loads(check(cli, "leaks", 3).stdout)["claims"]["theorem-1"]["engines"]
    assert all(re.search("not deterministic.*exits with status 1.*out of memory", e["note"]) for e in engines)


def test_a_script_that_cannot_start_gets_advice(cli):
    Path("w.sh").write_bytes(b"#!/bin/sh\r\n")
    Path("w.sh").chmod(0o755)
    assert "write './w.sh'" in cli("run", OPPOSED, "--program", "w.sh", code=2).stderr
    assert "Unix line ends" in cli("run", OPPOSED, "--program", "./w.sh", code=2).stderr


@pytest.mark.parametrize("command", ["./start", "sh -c 'node app/main.js'"])
def test_a_program_is_known_by_the_code_that_its_scripts_mention(cli, command):
    texts = {
        "start": "#!/bin/sh\nexec node app/main.js 2>> errors.log",
        "app/main.js": "require('./core-logic'); require('./lib')",
        "app/core-logic.js": "",
        "app/lib/index.js": "",
        "app/other.js": "",
        "errors.log": "",
    }
    Path("app/lib").mkdir(parents=True)
    for name, text in texts.items():
        Path(name).write_text(text)
    Path("start").chmod(0o755)
    known = list(Program(command).files())
    assert sorted(known[1:]) == ["app/core-logic.js", "app/lib/index.js", "app/main.js"]
