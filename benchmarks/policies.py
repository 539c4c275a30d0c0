"""`adaptive` and `certain`: against the optimum on small markets, and against Ω on the markets named."""

import sys
import warnings
from collections import Counter
from collections.abc import Iterable
from statistics import mean

from benchmarks.measuring import timed
from enumerate.batches import LABELLED
from enumerate.markets import Space
from enumerate.shards import Sample, shard
from lda import Market, Profile, deferred_acceptance, omega, run, strong_consistency
from lda.formats import read_market
from lda.policies import adaptive, certain
from verify.rivals.classes import Rivals
from verify.rivals.game import Game
from verify.runtime.budget import Budget

SEEDS = range(5)


def against_optimum(markets: Iterable[Market]) -> Counter[str]:
    """Of the markets that are not strongly consistent, those in which each kind of policy is minimal."""
    counts: Counter[str] = Counter()
    for market in markets:
        counts["markets"] += 1
        if strong_consistency(market):
            continue
        game = Game(market, Rivals.CAUTIOUS, Budget().start())
        counts["not strongly consistent"] += 1
        if game.least_regret() == 0:
            counts["some policy"] += 1
            counts["adaptive"] += [len(run(t, adaptive).interviews) for t in game.profiles] == game.smallest
            counts["certain"] += [len(run(t, certain).interviews) for t in game.profiles] == game.smallest
            counts["lda"] += [len(run(t).interviews) for t in game.profiles] == game.smallest
    return counts


def against_omega(truth: Profile) -> tuple[float, ...]:
    """Ω, then for LDA in file order, LDA by standing, adaptive and certain the ratios to it and the rounds.

    The last two are the seconds of adaptive and of certain.
    """
    optimal = deferred_acceptance(truth)
    seconds, played = timed(lambda: run(truth, adaptive))
    if played.matching != optimal:
        raise RuntimeError("adaptive returned a wrong matching")
    bound = len(omega(truth.market, optimal))
    sure_seconds, sure = timed(lambda: run(truth, certain))
    runs = run(truth, sequence=list(truth.students)), run(truth), played, sure
    ratios = (len(each.interviews) / bound for each in runs)
    return bound, *ratios, *(each.rounds for each in runs), seconds, sure_seconds


def main() -> None:
    """Print one line for each measurement."""
    warnings.simplefilter("ignore")
    print("all of 2×2:", dict(against_optimum(Space(2, 2).markets())))
    drawn = (batch.market(0) for batch in shard(Space(3, 3), LABELLED, Sample(3000), 0, 1))
    print("3×3, up to 100 profiles:", dict(against_optimum(m for m in drawn if m.count_profiles() <= 100)))
    for path in sys.argv[1:]:
        market = read_market(path)
        print(path, "as listed:", *(f"{x:.3f}" for x in against_omega(Profile.as_listed(market))))
        columns = [
            *zip(*(against_omega(Profile.at_random(market, seed=seed)) for seed in SEEDS), strict=True)
        ]
        print(path, "at random:", *(f"{mean(c):.3f} ({min(c):.3f} to {max(c):.3f})" for c in columns))


if __name__ == "__main__":
    main()
