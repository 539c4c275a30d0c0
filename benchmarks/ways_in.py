"""`lda verify --quick` by each way in, a small `verify.check`, and `lda audit` on the markets named."""

import json
import shlex
import sys
import tempfile
import timeit
import warnings
from functools import partial
from pathlib import Path
from statistics import median

import verify
from benchmarks.measuring import command
from examples import my_policy
from lda import Market, Profile, run
from lda.formats import read_market, write_market

_IN_PYTHON = """
from lda import lazy_deferred_acceptance

def policy(market, known, sequence):
    return lazy_deferred_acceptance(market, known, sequence)
"""
_STRICT = """
from lda import from_strict
from tests.strict_matchers import right

policy = from_strict(right)
"""
_ROUNDS = 3


def gates(folder: Path) -> None:
    """The ways take turns, so that a slow minute of the machine hits them all."""
    (folder / "in_python.py").write_text(_IN_PYTHON)
    (folder / "strict.py").write_text(_STRICT)
    ways = {
        "LDA as a Python policy": ("--policy", folder / "in_python.py", 0),
        "LDA as a program": ("--program", shlex.join(["node", "examples/lda.js"]), 0),
        "my_policy.py": ("--policy", "examples/my_policy.py", 1),
        "my_function.py": ("--policy", "examples/my_function.py", 1),
        "my_policy.py, theorem-1 alone": ("--policy", "examples/my_policy.py", "--claim", "theorem-1", 0),
        "a strict matcher": ("--policy", folder / "strict.py", 0),
        "match.js": ("--strict-program", shlex.join(["node", "examples/match.js"]), 0),
    }
    for _ in range(_ROUNDS):
        for name, (*words, code) in ways.items():
            cost = command("verify", "--quick", *words, code=code)
            scope = json.loads(cost.output)["claims"]["theorem-1"]["engines"][-1]["scope"]
            print(f"{name}: {cost.seconds:.1f} s; {scope}", flush=True)


def small_checks() -> None:
    """With and without a user's code, which needs a worker."""
    market = Market({s: [["x", "y"]] for s in "ab"}, {c: [["a", "b"]] for c in "xy"}, {"x": 1, "y": 1})
    own = verify.Claim("own", "", holds=lambda truth, run: len(run.interviews) <= 4)
    for name, options in {
        "a built-in claim": {"claims": "theorem-1"},
        "a user's property": {"claims": own},
        "a user's policy": {"claims": "theorem-1", "policy": my_policy.policy},
    }.items():
        times = timeit.repeat(partial(verify.check, market, **options), number=1, repeat=21)
        print(f"verify.check of {name}: {1000 * median(times):.0f} ms", flush=True)


def audits(path: str, folder: Path) -> None:
    """Of LDA's own record, and of the same without every other interview."""
    played = run(truth := Profile.at_random(read_market(path), seed=0))
    market, outcomes, matching = (folder / f"{name}.json" for name in ("market", "outcomes", "matching"))
    write_market(truth.market, market)
    matching.write_text(json.dumps(dict(played.matching)))
    for code, held in enumerate((set(played.interviews), set(played.interviews[::2]))):
        students = {s: [c for c in p.options if not c or (s, c) in held] for s, p in truth.students.items()}
        schools = {c: [s for s in p.options if not s or (s, c) in held] for c, p in truth.schools.items()}
        outcomes.write_text(json.dumps({"students": students, "schools": schools}))
        cost = command("audit", market, "--outcomes", outcomes, "--matching", matching, code=code)
        print(
            f"{path}, {len(students):,} students, {len(held):,} interviews, exit {code}: {cost.seconds:.2f} s"
        )


def main() -> None:
    """Print one line for each measurement."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for path in sys.argv[1:]:
            audits(path, Path(folder))
        small_checks()
        gates(Path(folder))


if __name__ == "__main__":
    main()
