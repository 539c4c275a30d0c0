"""Markets, brute-force oracles and ways to run the command, shared by the tests."""

import json
import random
import shlex
import subprocess
import sys
import time
from collections import Counter
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import psutil
import pytest

from enumerate.markets import Space
from enumerate.profiles import profiles
from lda import Market, Profile
from verify.claims.definitions import student_optimal
from verify.claims.degree.links import RingLink
from verify.examples import example_markets
from verify.proof.mechanism_file import MechanismFile
from verify.search.school_sides import RandomSides
from verify.witnesses.witness import Case, Counterexample

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
TOWN = ROOT / "examples" / "markets"
WRONG = ROOT / "examples" / "wrong_ldas.py"
EXAMPLES = example_markets()
COMMAND = [sys.executable, "-m", "verify.cli"]
PUBLIC_MODULES = ["lda", "lda.formats", "lda.policies", "verify", "verify.parts", "verify.testing"]
PUBLIC_MODULES += [
    f"enumerate.{name}" for name in ("families", "markets", "profiles", "sequences", "strategies", "tierings")
]

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the outside data is not beside the checkout")


def example_path(name):
    return ROOT / "verify" / "examples" / f"{name}.json"


def market(students, schools, **seats):
    """One seat at each school unless `seats` says otherwise."""
    return Market(students, schools, dict.fromkeys(schools, 1) | seats)


def random_markets(students, schools, count, *, most_profiles=10**9, seed=0):
    """Seeded markets in which seats are often scarce, and sometimes none."""
    rng, space = random.Random(seed), Space(students, schools)
    while count:
        sides = [
            (rng.choice(space.school_tierings), rng.choice([1, 1, 1, 1, 2, 2, 0])) for _ in range(schools)
        ]
        drawn = space.build(rng.choices(space.student_tierings, k=students), sides)
        if drawn.count_profiles() <= most_profiles:
            count -= 1
            yield drawn


def random_cases(students, schools, count):
    """Pairs of a profile and a sequence."""
    for seed, drawn in enumerate(random_markets(students, schools, count)):
        yield Profile.at_random(drawn, seed=seed), random.Random(seed).sample([*drawn.students], students)


def shape_of(truth):
    """The names of the conditions of `Shape` that the market meets."""
    drawn = truth.market
    sides = [(drawn.students, drawn.schools), (drawn.schools, drawn.students)]
    agents = [(name, tiers, other) for side, other in sides for name, tiers in side.items()]
    conditions = {
        "strict": all(
            {len(tier) for tier in tiers} == {1} and all(name in other[o] for o in tiers.listed)
            for name, tiers, other in agents
        ),
        "complete_lists": all(
            {*tiers.listed} == {*other} and tiers.groups[-1] == (None,) for _, tiers, other in agents
        ),
        "one_to_one": set(drawn.capacities.values()) == {1},
        "balanced": sum(drawn.capacities.values()) == len(drawn.students),
    }
    return {name for name, is_met in conditions.items() if is_met}


def answers(truth, interviews):
    """All that the interviews reveal."""
    return (
        *([c for c in p.options if c is None or (s, c) in interviews] for s, p in truth.students.items()),
        *([s for s in p.options if s is None or (s, c) in interviews] for c, p in truth.schools.items()),
    )


def certificates(market, *, cautious):
    """For each profile, all its certificates, by trying every set of interviews on every profile."""
    optimal = {truth: student_optimal(truth) for truth in profiles(market)}
    pairs = [(s, c) for s in market.students for c in market.schools]
    found = {truth: [] for truth in optimal}
    for size in range(len(pairs) + 1):
        for interviews in map(frozenset, combinations(pairs, size)):
            alike = {}
            for truth in optimal:
                alike.setdefault(repr(answers(truth, interviews)), []).append(truth)
            for first, *others in alike.values():
                matched = {pair for pair in optimal[first].items() if pair[1]}
                if all(optimal[t] == optimal[first] for t in others) and (
                    matched <= interviews or not cautious
                ):
                    for truth in (first, *others):
                        found[truth].append(interviews)
    return found


def own_edges(drawn):
    """For each contested school, S_c and the pairs that it ranks."""
    return [
        (t.listed, {(a, b) for a, b in permutations(t.listed, 2) if t.level[a] < t.level[b]})
        for c, t in drawn.schools.items()
        if 0 < drawn.capacities[c] < len(t.listed)
    ]


def order_by_definition(drawn):
    edges = set().union(*(own for _, own in own_edges(drawn)))
    if any(own != edges & set(permutations(listed, 2)) for listed, own in own_edges(drawn)):
        return None
    left, stages = list(drawn.students), []
    while sources := tuple(b for b in left if not any((a, b) in edges for a in left)):
        stages.append(sources)
        left = [student for student in left if student not in sources]
    return None if left else tuple(stages)


def restricts_to_the_tiers(drawn, stage):
    pairs = ((own, a, b) for listed, own in own_edges(drawn) for a, b in permutations(listed, 2))
    return all((stage[a] < stage[b]) == ((a, b) in own) for own, a, b in pairs)


def edited(*edits):
    """The shipped mechanism with each (old, new) replaced."""
    text = MechanismFile.read().text
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return MechanismFile("edited.py", text)


def line_of(file, text):
    return file.text[: file.text.index(text)].count("\n") + 1


def in_a_process(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def verdicts(output):
    return {name: claim["verdict"] for name, claim in json.loads(output)["claims"].items()}


def rankings(truth, interviews):
    """What `lda audit` takes: everyone's listed interviewees and None, best first."""
    lists = answers(truth, set(interviews))
    return {
        "students": dict(zip(truth.students, lists, strict=False)),
        "schools": dict(zip(truth.schools, lists[len(truth.students) :], strict=True)),
    }


def program(mode):
    """The command of `tests/programs.py`."""
    return shlex.join([sys.executable, "-S", str(ROOT / "tests" / "programs.py"), mode])


def noted_pids(folder="."):
    file = Path(folder, "pids")
    return [int(pid) for pid in file.read_text().split()] if file.exists() else []


def eventually(test, seconds=30):
    """Whether `test` comes true. The limit is only a backstop."""
    deadline = time.monotonic() + seconds
    while not test() and time.monotonic() < deadline:
        time.sleep(0.02)
    return bool(test())


def have_ended(pids):
    """An orphan that was killed may stay a zombie where nothing reaps it."""

    def is_running(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return eventually(lambda: not any(map(is_running, pids)), 10)


def links_by_definition(drawn, source, target):
    for school, tiers in drawn.schools.items():
        others = [s for s in tiers.listed if s not in (source, target)]
        if drawn.capacities[school] and source in tiers and target in tiers:
            for fillers in combinations(others, drawn.capacities[school] - 1):
                lowest = max(tiers.level[s] for s in (source, *fillers))
                if lowest <= tiers.level[target]:
                    yield RingLink(source, target, school, fillers, lowest < tiers.level[target])


def rings_by_definition(drawn, *, loose=False):
    """Every ring, from each of its links."""
    links = {pair: list(links_by_definition(drawn, *pair)) for pair in permutations(drawn.students, 2)}
    ends = {(link.target, link.school) for own in links.values() for link in own}
    for length in range(2, min(len(drawn.students), len(drawn.schools)) + 1):
        for students in permutations(drawn.students, length):
            for ring in product(*(links[pair] for pair in pairwise((*students, students[0])))):
                schools = {link.school for link in ring}
                uses = Counter(s for link in ring for s in (link.source, *link.fillers))
                sharing = {s for s, school in ends if loose and (length > 2 or school not in schools)}
                if len(schools) == length and all(n == 1 or s in sharing for s, n in uses.items()):
                    yield ring


def crowded_sides(count, students=range(3, 6), schools=range(2, 5)):
    """School sides with one to three seats, whose fillers often overlap. The students list nothing."""
    draws = RandomSides(count=count, students=students, schools=schools, seed=0)
    return [draws.draw(random.Random(seed)) for seed in range(count)]


def as_stored(witness):
    """A replayed witness without what the replay added, as its file has it."""
    cases = tuple(Case(case.truth, case.sequence, case.rival) for case in witness.cases)
    return Counterexample(witness.claim, witness.policy, witness.market, cases, witness.variation)
