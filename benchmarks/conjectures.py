"""How far a user's property reaches, and how high the search for a worst case gets."""

import json
import time
from contextlib import suppress

import hypothesis
from hypothesis import strategies as st

from benchmarks.measuring import command
from enumerate.strategies import merely_consistent_markets, profiles_of
from lda import Market
from verify.claims.catalog import minimal_under
from verify.search.guided import Scorer
from verify.search.judge import Context
from verify.search.options import Measure
from verify.subjects.subject import load_subject
from verify.witnesses.witness import Case

TEXTBOOK = {"strategy_proof": 0, "rural_hospitals": 0, "efficient": 1, "no_cutting": 1, "no_hiding": 1}
SWEEPS = {
    **{
        f"--students 3 --schools 2 --claim examples/textbook.py:{name}": code
        for name, code in TEXTBOOK.items()
    },
    "--students 3 --schools 3": 0,
    "--students 3 --schools 3 --claim examples/omega.py:all_of": 0,
    "--students 3 --schools 3 --claim examples/omega.py:no_more": 1,
}
"""The options of each sweep, with its exit code."""
WORST = [("any_market", 2, 2), ("any_market", 3, 1), *(("consistent", n, 3) for n in (3, 4, 5, 8, 12))]
TARGET_SECONDS = 30


def by_hypothesis(students: int, schools: int, seed: int) -> float:
    """The excess under consistency that Hypothesis's own `target` reaches, from our best strategy."""
    scorer = Scorer(Measure.EXCESS, minimal_under("consistent"), Context(load_subject("lda")))
    best, deadline = 0.0, time.monotonic() + TARGET_SECONDS

    @hypothesis.seed(seed)
    @hypothesis.settings(
        max_examples=5_000, deadline=None, database=None, suppress_health_check=list(hypothesis.HealthCheck)
    )
    @hypothesis.given(merely_consistent_markets(max_students=students, max_schools=schools), st.data())
    def explore(market: Market, data: st.DataObject) -> None:
        nonlocal best
        if time.monotonic() > deadline:
            raise KeyboardInterrupt
        if scored := scorer(Case(data.draw(profiles_of(market))), best):
            hypothesis.target(scored.score)
            best = max(best, scored.score)

    with suppress(KeyboardInterrupt):
        explore()
    return best


def main() -> None:
    """Print one line for each measurement."""
    for premise, students, schools in WORST:
        for measure in Measure:
            cost = command(
                "worst", measure, "--premise", premise, "--students", students, "--schools", schools
            )
            found = json.loads(cost.output)
            value = f"{'' if found['exact'] else 'at least '}{found['value']:.3g}"
            print(f"{measure}, {premise}, {students}×{schools}: {value} in {cost.seconds:.0f} s", flush=True)
    for students in (8, 12):
        print(
            f"Hypothesis alone, {students}×3: {[by_hypothesis(students, 3, seed) for seed in range(3)]}",
            flush=True,
        )
    for options, code in SWEEPS.items():
        print(
            f"lda sweep {options}: {command('sweep', *options.split(), code=code).seconds:.0f} s", flush=True
        )


if __name__ == "__main__":
    main()
