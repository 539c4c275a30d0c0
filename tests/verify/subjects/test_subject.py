import json
from pathlib import Path

import pytest

from lda import InputError
from tests.helpers import example_path, verdicts
from verify.subjects.subject import load_subject


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("fastest", "unknown policy"),
        ("no.such:thing", "cannot load"),
        ("absent.py", "cannot load"),
        ("os:getcwd", "must take"),
    ],
)
def test_a_policy_that_cannot_be_loaded_is_bad_input(name, cause):
    with pytest.raises(InputError, match=cause):
        load_subject(name)


NO_POLICIES = {
    "a callback": "def policy(market, interview): return interview('a', 'x')",
    "a plain result": "def policy(market, known): return {}",
    "other arguments": "def policy(students, schools, interview): return dict.fromkeys(students)",
    "too few": "def policy(market): yield",
    "a coroutine": "async def policy(market, known): return {}",
    "data": "policy = {}",
    "a list of pairs": "import lda\npolicy = lda.from_callback(lambda m, f: [f(*p) for p in m.pairs()])",
}


@pytest.mark.parametrize("source", NO_POLICIES.values(), ids=NO_POLICIES)
@pytest.mark.parametrize(
    "line", [["check"], ["run", "--as-listed"], ["interview", "--log", "log", "--status"]], ids=str
)
def test_what_cannot_be_a_policy_is_bad_input_with_the_forms_that_can(cli, source, line):
    Path("mine.py").write_text(source)
    if "from_callback" in source and line[0] == "interview":
        line = [*line, "--outcomes", "all.json"]
        ranked = {"students": dict.fromkeys("ab", ("x", "y")), "schools": {"x": ["a", "b"], "y": ["b", "a"]}}
        Path("all.json").write_text(json.dumps(ranked))
    done = cli(*line, example_path("opposed"), "--policy", "mine.py", code=2)
    (message,) = done.stderr.splitlines()
    assert all(form in message for form in ("generator function", "lda.from_callback", "--program"))


def test_a_policy_that_fails_to_start_only_on_some_markets_is_refuted(cli):
    Path("mine.py").write_text(
        "from lda.policies import interview_everyone\n"
        "def policy(market, known):\n"
        "    return interview_everyone(market, known) if len(market.students) < 2 else {}"
    )
    line = ("check", example_path("opposed"), "--policy", "mine.py", "--claim", "theorem-1", "--json")
    assert verdicts(cli(*line, code=1).stdout) == {"theorem-1": "refuted"}
