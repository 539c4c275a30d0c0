"""The time of each command that has a target."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import command, timed
from enumerate.families import Mallows
from lda import Market
from lda.formats import write_market
from verify.rivals.certificates import smallest_certificate
from verify.rivals.classes import Rivals
from verify.runtime.budget import Budget

MARKETS = {
    "3×3, 432 profiles": (
        "optimal",
        Market(
            {student: [[*"xyz"]] for student in "abd"},
            {"x": [["a", "b"], "d"], "y": [*"bda"], "z": [*"dab"]},
            dict.fromkeys("xyz", 1),
        ),
    ),
    "4×4, 764,411,904 profiles": (
        "check",
        Market(
            {student: [[*"wxyz"]] for student in "abde"},
            {"w": [[*"abde"]], "x": [[*"abd"], "e"], "y": [[*"ab"], [*"de"]], "z": [[*"de"], [*"ab"]]},
            dict.fromkeys("wxyz", 1),
        ),
    ),
}
LINES = [
    "verify",
    "fuzz",
    "prove",
    "prove --cvc5",
    *(f"find {claim}" for claim in ("theorem-2-literal", "no-consistency", "theorem-2", "dominant-policy")),
    "find degree-0",
    "find theorem-1",
    "prove --students 3 --schools 3 --claim theorem-1 --claim theorem-2-repaired",
    "prove --students 3 --schools 3 --claim theorem-2",
    "sweep --students 2 --schools 2 --claim examples/misreporting.py",
]
REFUTING = ["find examples/ties_of_two.py", "find examples/new_order.py"]


def main() -> None:
    """Print one line for each measurement."""
    helping = partial(subprocess.run, [Path(sys.executable).with_name("lda"), "--help"], capture_output=True)
    print(f"lda --help: {min(timed(helping)[0] for _ in range(5)):.2f} s")
    for students, schools in ((10, 5), (20, 8)):
        sizes = {"students": students, "schools": schools, "choices": schools, "capacity": 2}
        family = Mallows(**sizes, student_tier=3, school_tier=4, school_agreement=0.3)
        for rivals in Rivals:
            searches = (
                partial(smallest_certificate, family.draw(n), rivals, Budget().start()) for n in range(20)
            )
            worst = max(timed(search)[0] for search in searches)
            print(f"{rivals} certificate, {students}×{schools}, worst of 20: {worst:.2f} s")
    for line in (*LINES, *REFUTING):
        print(f"lda {line}: {command(*line.split(), code=int(line in REFUTING)).seconds:.1f} s")
    with tempfile.TemporaryDirectory() as folder:
        for size, (name, market) in MARKETS.items():
            write_market(market, path := Path(folder, "market.json"))
            cost = command(name, path)
            print(f"lda {name}, {size}: {cost.seconds:.1f} s")


if __name__ == "__main__":
    main()
