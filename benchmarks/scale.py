"""Large markets from file to result, beside the `matching` and `algmatch` packages."""

import csv
import gc
import json
import random
import sys
import tempfile
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import accumulate
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from benchmarks.measuring import command, timed
from lda import Market, Matching, Option, Profile, choose_order, lazy_deferred_acceptance, run
from lda.formats import from_matching, write_market
from lda.profile import Preference
from verify.runners.fast_engine import run_lda

SIZES = ((2_000, 50), (10_000, 100), (20_000, 200), (100_000, 1_000))
COMPARED = ((2_000, 50), (20_000, 200))
CHOICES = 12

Lists = dict[str, list[str]]


def generate(students: int, schools: int, *, common: bool = False) -> Market:
    """Students list 12 schools in tiers of 3, popular ones more often; schools tier their applicants by tens.

    A school goes by the student's merit, plus noise of its own unless the tiers are `common`.
    """
    rng = random.Random(0)
    names = [str(number + 1) for number in range(schools)]
    weights = list(accumulate(1 / (1 + 3 * number / schools) for number in range(schools)))
    lists: dict[str, list[list[str]]] = {}
    applicants: dict[str, dict[int, list[str]]] = {name: {} for name in names}
    for student in map(str, range(1, students + 1)):
        chosen = list(dict.fromkeys(rng.choices(names, cum_weights=weights, k=3 * CHOICES)))[:CHOICES]
        lists[student], merit = [chosen[n : n + 3] for n in range(0, len(chosen), 3)], rng.random()
        for school in chosen:
            score = merit if common else (merit + rng.random()) / 2
            applicants[school].setdefault(int(score * students * CHOICES / schools / 10), []).append(student)
    tiers = {school: [tier for _, tier in sorted(found.items())] for school, found in applicants.items()}
    return Market(lists, tiers, dict.fromkeys(names, students * 9 // (10 * schools)))


def write_tables(market: Market, folder: Path, layout: str) -> Path:
    """The market as CSV. A row of `choices` has the ties broken as listed, and `pairs` keep them."""

    def write(name: str, header: list[str], rows: Iterable[Iterable[object]]) -> None:
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows([header, *rows])

    folder.mkdir()
    write("capacities", ["school", "capacity"], market.capacities.items())
    for role, other, side in (("student", "school", market.students), ("school", "student", market.schools)):
        if layout == "pairs":
            rows = ((name, o, tiers.level[o] + 1) for name, tiers in side.items() for o in tiers.listed)
            write(role, [role, other, "rank"], rows)
        else:
            places = range(1, max(len(tiers.level) for tiers in side.values()))
            write(role, [role, *map("choice {}".format, places)], ([n, *t.listed] for n, t in side.items()))
    return folder


def by_lda(students: Lists, schools: Lists, seats: dict[str, int]) -> Matching:
    """From dictionaries to the matching, with this package."""
    return run(Profile.as_listed(from_matching(students, schools, seats))).matching


def by_matching(students: Lists, schools: Lists, seats: dict[str, int]) -> Matching:
    """The same with `matching`."""
    from matching.games import HospitalResident

    solved = HospitalResident.create_from_dictionaries(students, schools, seats).solve(optimal="resident")
    return dict.fromkeys(students) | {s.name: c.name for c, seated in solved.items() for s in seated}


def by_algmatch(students: Lists, schools: Lists, seats: dict[str, int]) -> Matching:
    """The same with `algmatch`."""
    from algmatch import HospitalResidentsProblem

    dictionary = {
        "residents": {int(s): list(map(int, own)) for s, own in students.items()},
        "hospitals": {
            int(c): {"capacity": seats[c], "preferences": list(map(int, own))} for c, own in schools.items()
        },
    }
    solved = HospitalResidentsProblem(dictionary=dictionary, optimised_side="residents").get_stable_matching()
    return {s[1:]: c[1:] or None for s, c in solved["resident_sided"].items()}


def ways_to_run(market: Market) -> Iterator[tuple[str, float]]:
    """The best of three. With the truth for its knowledge the mechanism needs no harness."""
    truth, sequence = Profile.as_listed(market), choose_order(market).sequence

    def all_known(tastes: Mapping[str, Preference]) -> dict[str, Any]:
        return {name: _AllKnown(taste.key()) for name, taste in tastes.items()}

    def bare() -> None:
        known: Any = SimpleNamespace(students=all_known(truth.students), schools=all_known(truth.schools))
        deque(lazy_deferred_acceptance(market, known, sequence), maxlen=0)

    ways = {
        "fast engine": partial(run_lda, truth, sequence),
        "the mechanism with no harness": bare,
        "the mechanism": partial(run, truth, sequence=sequence),
    }
    gc.disable()
    yield from ((name, min(timed(way)[0] for _ in range(3))) for name, way in ways.items())
    gc.enable()


class _AllKnown(NamedTuple):
    key: Callable[[Option], int]

    def prefers(self, first: Option, second: Option) -> bool:
        return self.key(first) < self.key(second)


def main() -> None:
    """Print one line for each measurement."""
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "market.json")
        for size, common in [*((size, False) for size in SIZES), (SIZES[-1], True)]:
            write_market(market := generate(*size, common=common), path)
            cost = min(command("run", path, "--as-listed") for _ in range(3))
            megabytes = command("run", path, "--as-listed", watch_memory=True).megabytes
            result = json.loads(cost.output)
            print(f"{size}, {result['order_kind']} order: lda run {cost.seconds:.2f} s, {megabytes:.0f} MB")
            if size == SIZES[-1]:
                proved = min(command("run", path, "--as-listed", "--proved") for _ in range(3))
                megabytes = command("run", path, "--as-listed", "--proved", watch_memory=True).megabytes
                same = json.loads(proved.output)["interviews"] == result["interviews"]
                print(f"  with --proved: {proved.seconds:.2f} s, {megabytes:.0f} MB; same interviews: {same}")
                print("  the run alone:", ", ".join(f"{way} {s:.2f} s" for way, s in ways_to_run(market)))
            for layout in ("choices", "pairs") if size == SIZES[-1] and not common else ():
                tables = write_tables(market, Path(folder, layout), layout)
                read = min(command("run", tables, "--as-listed") for _ in range(3))
                megabytes = command("run", tables, "--as-listed", watch_memory=True).megabytes
                same = json.loads(read.output)["matching"] == result["matching"]
                print(f"  from CSV {layout}: {read.seconds:.2f} s, {megabytes:.0f} MB; same matching: {same}")
            if size not in COMPARED or "--alone" in sys.argv:
                continue
            lists = [{n: t.listed for n, t in side.items()} for side in (market.students, market.schools)]
            solvers: list[Callable[..., Any]] = [by_lda, by_matching, by_algmatch]
            for solve in solvers:
                seconds, matching = timed(partial(solve, *lists, dict(market.capacities)))
                same = matching == result["matching"]
                print(
                    f"  {solve.__name__}: {seconds:.2f} s, {seconds / cost.seconds:.1f} × ours; same: {same}"
                )


if __name__ == "__main__":
    # `matching` copies its players recursively.
    sys.setrecursionlimit(10**6)
    threading.stack_size(2**29)
    threading.Thread(target=main).start()
