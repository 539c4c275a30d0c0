"""Interviews against rounds: on the generated markets that `--rounds` was tuned on, and on those named.

The first argument is the picture to write.
"""

import random
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median

from matplotlib.figure import Figure

from benchmarks.measuring import timed
from lda import Market, Policy, Profile, deferred_acceptance, lazy_deferred_acceptance, omega, run
from lda.formats import read_market
from lda.policies import adaptive, adaptive_within

LIMITS = (1, 2, 3, 4, 5, 10)
POLICIES: dict[str, Policy] = {f"at most {n}": adaptive_within(n) for n in LIMITS}
POLICIES |= {"adaptive": adaptive, "LDA": lazy_deferred_acceptance}
SEEDS, GENERATED = range(5), range(100, 112)
"""The constants were chosen on the generated markets of the seeds 0 to 23."""


def rated(seed: int) -> Profile:
    """Students with two tiers of schools, and schools that round a score. Popularity may decide the ties."""
    rng = random.Random(seed)
    count = rng.choice([600, 900, 1200])
    schools = [f"c{n}" for n in range(count // rng.choice([12, 20, 30]))]
    students = [f"s{n}" for n in range(count)]
    liking, agreement, grain = rng.choice([0.4, 0.7, 1]), rng.choice([0.5, 1, 2]), rng.choice([3, 10, 100])
    in_ties, slack = rng.choice([0, 0, 1, 4, 100]), rng.choice([1, 1, 1.08])
    seen, hidden = ({school: rng.gauss(0, spread) for school in schools} for spread in (liking, in_ties))
    merit = {student: rng.gauss(0, agreement) for student in students}
    tiers: tuple[dict[str, list[list[str]]], ...] = {}, {}
    truth: tuple[dict[str, list[str]], ...] = {}, {}
    for student in students:
        order = sorted(schools, key=lambda c: seen[c] + rng.gauss(0, 1))
        first, second = rng.randint(2, 8), rng.randint(3, 12)
        own = tiers[0][student] = [order[:first], order[first : first + second]]
        truth[0][student] = [
            c for tier in own for c in sorted(tier, key=lambda c: hidden[c] + rng.gauss(0, 1))
        ]
    for school in schools:
        scored: dict[int, list[str]] = {}
        for student in students:
            scored.setdefault(round((merit[student] + rng.gauss(0, 1)) * grain), []).append(student)
        own = tiers[1][school] = [scored[score] for score in sorted(scored)]
        truth[1][school] = [student for tier in own for student in rng.sample(tier, len(tier))]
    return Profile(Market(*tiers, dict.fromkeys(schools, round(count * slack / len(schools)))), *truth)


def measured(policy: Policy, truth: Profile) -> tuple[float, int, float]:
    """The interviews as a multiple of Ω, the rounds, and the seconds."""
    seconds, played = timed(lambda: run(truth, policy))
    if played.matching != deferred_acceptance(truth):
        raise RuntimeError("a policy returned a wrong matching")
    return len(played.interviews) / len(omega(truth.market, played.matching)), played.rounds, seconds


def main() -> None:
    """Print one line for each policy on each kind of truth, and draw them."""
    warnings.simplefilter("ignore")
    kinds = {}
    for path in map(Path, sys.argv[2:]):
        market = read_market(path)
        kinds[f"{path.name}, as listed"] = [Profile.as_listed(market)]
        kinds[f"{path.name}, at random"] = [Profile.at_random(market, seed=seed) for seed in SEEDS]
    kinds["generated"] = [*map(rated, GENERATED)]
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    panel = figure.subplots()
    with ProcessPoolExecutor() as pool:
        for number, (kind, truths) in enumerate(kinds.items()):
            points = []
            pending = {name: pool.map(partial(measured, policy), truths) for name, policy in POLICIES.items()}
            for name, results in pending.items():
                ratios, rounds, seconds = zip(*results, strict=True)
                spread = f"median {median(ratios):.3f}, worst {max(ratios):.3f}"
                print(f"{kind}, {name}: {mean(ratios):.3f} ({spread})", end=" ")
                print(f"in {mean(rounds):.1f} rounds and {mean(seconds):.1f} s", flush=True)
                points.append((getattr(POLICIES[name], "rounds", mean(rounds)), mean(ratios)))
            style = {"color": f"C{number // 2}", "linestyle": "--" if kind.endswith("listed") else "-"}
            panel.plot(*zip(*points[:-1], strict=True), marker="o", markersize=4, label=kind, **style)
            panel.plot(*points[-1], marker="x", **style)
    panel.plot([], [], "kx", label="LDA")
    panel.set(xscale="log", xlabel="rounds: the limit, or without one those taken", ylim=(1, 1.4))
    panel.set_xticks([*LIMITS[1:], 50, 200, 1000], [*map(str, LIMITS[1:]), "50", "200", "1,000"])
    panel.set(ylabel="interviews as a multiple of Ω", xlim=(2, None))
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(sys.argv[1], dpi=110)


if __name__ == "__main__":
    main()
