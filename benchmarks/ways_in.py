"""`lda verify --quick` by each way in, and `lda audit` on the markets named."""

import json
import shlex
import sys
import tempfile
import warnings
from pathlib import Path

from benchmarks.measuring import command
from lda import Profile, run
from lda.formats import read_market, write_market

_IN_PYTHON = """
from lda import lazy_deferred_acceptance

def policy(market, known, sequence):
    return lazy_deferred_acceptance(market, known, sequence)
"""
_ROUNDS = 3


def gates(folder: Path) -> None:
    """The ways take turns, so that a slow minute of the machine hits them all."""
    (folder / "in_python.py").write_text(_IN_PYTHON)
    ways = {
        "LDA as a Python policy": ("--policy", folder / "in_python.py", 0),
        "LDA as a program": ("--program", shlex.join(["node", "examples/lda.js"]), 0),
        "my_policy.py": ("--policy", "examples/my_policy.py", 1),
        "my_function.py": ("--policy", "examples/my_function.py", 1),
    }
    for _ in range(_ROUNDS):
        for name, (*words, code) in ways.items():
            cost = command("verify", "--quick", *words, code=code)
            scope = json.loads(cost.output)["claims"]["theorem-1"]["engines"][-1]["scope"]
            print(f"{name}: {cost.seconds:.1f} s; {scope}", flush=True)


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
        gates(Path(folder))


if __name__ == "__main__":
    main()
