import json

import pytest

from tests.helpers import TOWN, example_path, in_a_process, verdicts

MARKET, TRUTH = TOWN / "town.json", TOWN / "town-truth.json"
DISPLACED = example_path("displaced")


@pytest.mark.slow
def test_a_policys_prints_stay_out_of_the_json_on_all_cores(tmp_path):
    source = "from lda.policies import interview_everyone\nprint('loaded')\n"
    (tmp_path / "chatty.py").write_text(
        source + "def mine(m, k):\n    print('hi')\n    return interview_everyone(m, k)\n"
    )
    done = in_a_process(
        "sweep", "--students", 2, "--schools", 1, "--policy", "chatty:mine", "--json", cwd=tmp_path
    )
    assert (done.returncode, json.loads(done.stdout)["markets"]) == (1, 198)
    assert (verdicts(done.stdout)["theorem-1"], verdicts(done.stdout)["theorem-2-repaired"]) == (
        "holds",
        "refuted",
    )
    assert sorted(path.name for path in tmp_path.iterdir() if path.name != "__pycache__") == ["chatty.py"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "absent.json"], "absent.json: No such file"),
        (["run", MARKET, "--as-listed", "--seed", 1], "only one of"),
        (["run", MARKET, "--order", "ann,bo"], "misses the student 'cy'"),
        (["run", MARKET, "--explain", "zed"], "no student 'zed'"),
        (["run", DISPLACED, "--truth", TRUTH], "town-truth.json: "),
        (["run", MARKET, "--csv", MARKET], "also uses that file"),
        (["run", TOWN / "choices", "--csv", TOWN / "choices/students.csv"], "also uses that file"),
        (["check", MARKET, "--markdown", "my_policy.py"], "no output is Python source"),
        (["run", MARKET, "--as-listed", "--policy", "lazy-gale-shapley"], "needs a one-to-one market"),
        (["sweep", "--students", 1, "--schools", 1, "--checkpoint", MARKET], "town.json: not a checkpoint"),
        (["check", MARKET, "--report", "no/such/r.html"], "its folder does not exist"),
        (["check", MARKET, "--claim", "theorem-3"], "the claims are theorem-1"),
        (["find", "dominant-policy", "--policy", "adaptive"], "about no one policy"),
        (["find", "theorem-1", "--students", 9], "stops at 5 agents"),
        (["sweep", "--students", 2], "--schools M"),
        (["sweep", "--students", 4, "--schools", 4], "4×4 has about 1.6 × 10^22 markets"),
        (["sweep", "--students", 10**9, "--schools", 1], "too large to sweep"),
        (["prove", "--students", 3], "both --students and --schools"),
        (["replay", MARKET], "the key 'claim' is missing"),
        (["interview", MARKET, "--log", TRUTH], "not an interview log"),
        (["experiment", "--capacity", "2,x"], "--capacity: expected whole numbers"),
        (["experiment", "--agreement", "1.5"], "from 0 to 1"),
    ],
)
def test_bad_input_gets_one_message_and_exit_code_2(cli, arguments, cause):
    result = cli(*arguments, "--json", code=2)
    assert (result.stdout, result.stderr.count("\n")) == ("", 1)
    assert cause in result.stderr
