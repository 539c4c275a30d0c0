"""Compares the translation of many random programs with their real runs. The tests take the first few."""

import sys
from collections import Counter
from functools import partial

from tests.verify.translator.test_fuzz import compare
from verify.runtime.workers import workers


def main() -> None:
    """Print what became of so many programs, by default 1,000. Exit 1 if a translation differs."""
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 1_000)
    with workers() as pool:
        outcomes = Counter(pool.all("programs", [partial(compare, seed) for seed in seeds]))
    for outcome, count in outcomes.most_common():
        print(f"{count:5} {outcome}")
    sys.exit(1 if outcomes.keys() - {"refused", "faults", "agrees"} else 0)


if __name__ == "__main__":
    main()
