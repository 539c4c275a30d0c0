"""No logic reads English: with its messages reworded, the suite gives the same verdicts and layout."""

import ast
import os
import re
import shutil
import string
from itertools import count

import pytest

from tests.helpers import ROOT, example_path, in_a_process

pytestmark = pytest.mark.slow

INPUTS = ROOT / "tests" / "compare" / "inputs.py"
WITH_MESSAGES = ("wording.py", "claims", "library", "reports", "results", "search", "witnesses")
OPPOSED, DISPLACED = example_path("opposed"), example_path("displaced")
LARGE = ("--policy", f"{ROOT / 'tests' / 'large_bugs.py'}:mask_of_64_bits")


class Rewording(ast.NodeTransformer):
    """Shifts the letters of each text of three words or more, by another amount at each place."""

    shifts = count()

    def visit_Constant(self, node):
        if isinstance(node.value, str) and re.search(r"\S+ \S+ \S", node.value):
            letters, shift = string.ascii_lowercase, next(self.shifts) % 25 + 1
            table = str.maketrans(f"{letters}Ω", f"{letters[shift:]}{letters[:shift]}W")
            # What is in braces is a field to fill in.
            node.value = re.sub(
                r"(\{\w+\})|[^{]+", lambda part: part[1] or part[0].translate(table), node.value
            )
        return node


@pytest.fixture(scope="module")
def reworded(tmp_path_factory):
    copy = tmp_path_factory.mktemp("reworded")
    for package in ("lda", "enumerate", "verify"):
        shutil.copytree(ROOT / package, copy / package, ignore=shutil.ignore_patterns("__pycache__"))
    for path in sorted((copy / "verify").rglob("*.py")):
        if path.relative_to(copy / "verify").parts[0] in WITH_MESSAGES:
            tree = Rewording().visit(ast.parse(path.read_text(encoding="utf-8")))
            path.write_text(ast.unparse(tree), encoding="utf-8")
    return copy


@pytest.mark.parametrize(
    "command",
    [
        ("check", DISPLACED),
        ("check", DISPLACED, "--timeout", 0),
        ("check", example_path("overlapping-fillers"), "--claim", "degree-0"),
        ("check", OPPOSED, "--policy", f"{INPUTS}:fails_once", "--claim", "theorem-1", "--claim", "cautious"),
        ("verify", "--quick", "--claim", "theorem-2", "--policy", "interview-everyone"),
        ("verify", "--quick", "--claim", "theorem-1", *LARGE),
    ],
    ids=["witnesses", "unknown", "omega", "not deterministic", "brief", "large"],
)
def test_rewording_changes_no_verdict_and_no_layout(reworded, tmp_path, command):
    def run_from(source):
        environment = os.environ | {"PYTHONPATH": str(source), "PYTHONHASHSEED": "0"}
        return in_a_process(*command, "--jobs", 1, "--junit", "out.xml", cwd=tmp_path, env=environment)

    def verdicts():
        return re.findall(r'name="[\w-]+"|message="\w+"', (tmp_path / "out.xml").read_text(encoding="utf-8"))

    before, verdicts_before = run_from(ROOT), verdicts()
    after = run_from(reworded)
    assert after.stdout != before.stdout
    assert after.returncode == before.returncode
    assert verdicts() == verdicts_before
    assert re.sub(r"[^\W\d]", "x", after.stdout) == re.sub(r"[^\W\d]", "x", before.stdout)
