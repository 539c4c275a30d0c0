"""`lda sweep` up to 3×3, and slower ways to cover 2×3. Those use one core, and are scaled up."""

import warnings
from dataclasses import replace
from functools import partial

from benchmarks.measuring import command, timed
from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.profiles import profiles
from enumerate.shards import Sample, shard
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.sweep.job import Job
from verify.search.sweep.shard import count_shard
from verify.subjects.subject import load_subject

SPACE = Space(2, 3)
NONE = Reductions(symmetry=False, capacities=False, unrequited=False, profiles=False, tiers=False)


def by_engine(job: Job, parts: int) -> int:
    """The number of profiles in one of `parts` shares of the job."""
    return count_shard(job, 0, parts).counts["profiles"]


def by_matching(markets: int) -> int:
    """DA alone, once for each profile of a sample, with the `matching` package."""
    from matching.games import HospitalResident

    count = 0
    for batch in shard(SPACE, NONE, Sample(markets), 0, 1):
        for truth in profiles(batch.market(0)):
            students, schools = (
                {name: taste.options[: taste.rank[None]] for name, taste in side.items()}
                for side in (truth.students, truth.schools)
            )
            mutual = {s: [c for c in own if s in schools[c]] for s, own in students.items()}
            wanted = {c: [s for s in own if c in mutual[s]] for c, own in schools.items()}
            lists = ({name: own for name, own in side.items() if own} for side in (mutual, wanted))
            HospitalResident.create_from_dictionaries(*lists, truth.market.capacities).solve()
            count += 1
    return count


def main() -> None:
    """Print one line for each measurement."""
    warnings.simplefilter("ignore")
    command("sweep", "--students", 1, "--schools", 1)  # Fills the kernel's cache.
    for students, schools in ((3, 2), (2, 3)):
        line = ("sweep", "--students", students, "--schools", schools)
        whole, megabytes = min(command(*line) for _ in range(3)), command(*line, watch_memory=True).megabytes
        print(f"lda sweep, {students}×{schools}: {whole.seconds:.1f} s, {megabytes:.0f} MB")
    largest = command("sweep", "--students", 3, "--schools", 3, watch_memory=True)
    print(f"lda sweep, 3×3: {largest.seconds:.0f} s, {largest.megabytes:.0f} MB")
    subject = load_subject("lda")
    job = Job(space=SPACE, context=Context(subject), claims=tuple(subject.claims(sides=True)))
    by_engine(job, 1000)
    ways = {"kernel, all reductions": partial(by_engine, job, 1)}
    for name in vars(NONE):
        ways[f"kernel without {name}"] = partial(
            by_engine, replace(job, reductions=Reductions(**{name: False})), 1
        )
    ways["kernel, unreduced"] = partial(by_engine, replace(job, reductions=NONE), 37)
    ways["readable engine"] = partial(
        by_engine, replace(job, runner=Runner.READABLE, reductions=NONE, sample=Sample(2000)), 1
    )
    ways["matching package"] = partial(by_matching, 400)
    for name, way in ways.items():
        seconds, covered = timed(way)
        scaled = seconds * SPACE.count_profiles() / covered
        print(
            f"{name}: {covered:,} profiles in {seconds:.1f} s; "
            f"all in {scaled:,.1f} s, {scaled / whole.seconds:,.1f} ×"
        )


if __name__ == "__main__":
    main()
