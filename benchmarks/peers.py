"""The time to a first counterexample: this suite, plain Hypothesis and CrossHair, each on one core.

Each is a whole process. CrossHair is left out if it is not installed.
"""

import json
import os
import subprocess
import sys
from importlib.util import find_spec
from statistics import median

from benchmarks import plain_claims
from benchmarks.measuring import command, timed

CUT_OFFS = {"theorem-2-literal": 120, "theorem-2": 120, "theorem-1": 30}
SEEDS = range(5)


def hypothesis_search(claim: str, seed: int) -> None:
    """Exit 1 at the first failure, before any shrinking."""
    import hypothesis
    from hypothesis import strategies as st

    def rows(most: int) -> st.SearchStrategy[plain_claims.Rows]:
        return st.tuples(*[st.tuples(*[st.integers(0, most)] * 3)] * 6)

    @hypothesis.seed(seed)
    @hypothesis.settings(max_examples=10**9, deadline=None, database=None, phases=["generate"])
    @hypothesis.given(rows(3), rows(2))
    def holds(levels: plain_claims.Rows, noise: plain_claims.Rows) -> None:
        if not getattr(plain_claims, claim.replace("-", "_"))(levels, noise):
            print(f"false when calling {claim}{levels, noise}", flush=True)
            os._exit(1)

    holds()


def _seconds(arguments: list[str], cut_off: int) -> float | None:
    """None if nothing was found in time."""
    line = [sys.executable, *arguments]
    try:
        seconds, done = timed(lambda: subprocess.run(line, capture_output=True, text=True, timeout=cut_off))
    except subprocess.TimeoutExpired:
        return None
    if "false when calling" not in done.stdout:
        raise RuntimeError(f"{' '.join(line)} stopped with no counterexample: {done.stdout}{done.stderr}")
    return seconds


def _told(times: list[float | None], cut_off: int) -> str:
    found = sorted(seconds for seconds in times if seconds is not None)
    if not found:
        return f"none in {cut_off} s"
    spread = f"median {median(found):.1f} s, from {found[0]:.1f} to {found[-1]:.1f}"
    return f"{len(found)} of {len(times)} within {cut_off} s; {spread}"


def main() -> None:
    """Print one line for each claim and tool."""
    for claim, cut_off in CUT_OFFS.items():
        same = ["--students", 3, "--schools", 3, "--one-to-one", "--no-outside-ties"]
        for line in (["prove", "--claim"],) if claim == "theorem-1" else (["find"], ["find", *same]):
            cost = command(*line, claim, "--jobs", 1)
            verdict = json.loads(cost.output)["claims"][claim]["verdict"]
            print(f"lda {' '.join(map(str, line))} {claim}: {verdict} in {cost.seconds:.1f} s")
        seeds = SEEDS[:1] if claim == "theorem-1" else SEEDS
        times = [_seconds(["-m", "benchmarks.peers", claim, str(seed)], cut_off) for seed in seeds]
        print(f"Hypothesis, {claim}: {_told(times, cut_off)}")
        if find_spec("crosshair"):
            target = f"{plain_claims.__name__}.{claim.replace('-', '_')}"
            limits = [f"--per_condition_timeout={2 * cut_off}", "--max_uninteresting_iterations=1000000000"]
            seconds = _seconds(["-m", "crosshair", "check", *limits, target], cut_off)
            print(f"CrossHair, {claim}: {_told([seconds], cut_off)}")


if __name__ == "__main__":
    hypothesis_search(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
