"""The audit against brute force: every profile, judged by trying every matching."""

import random
from collections import Counter
from itertools import product

import pytest

from enumerate.profiles import profiles
from lda import Profile, deferred_acceptance, omega, run
from tests.helpers import EXAMPLES, answers, market, random_markets, rankings
from verify import audit
from verify.claims.definitions import stable_matchings, student_optimal


def check_audit(truth, held, matching, optimal):
    """Check one audit against `optimal`, which has every profile's matching, and name its kind."""
    result = audit(truth.market, rankings(truth, held), matching)
    held = set(result.interviews)
    possible = [other for other in optimal if answers(other, held) == answers(truth, held)]
    right = [optimal[other] == matching for other in possible]
    assert result.certified == all(right)
    assert result.cautious == all((s, c) in held for s, c in matching.items() if c)
    if result.certified:
        assert set(result.beyond_omega) == held - set(omega(truth.market, matching))
        return "certified" if result.cautious else "certified but not cautious"
    assert result.counterexample in possible
    assert optimal[result.counterexample] != matching
    assert held.isdisjoint(result.would_settle)
    afterwards = {}
    for other, is_right in zip(possible, right, strict=True):
        afterwards.setdefault(repr(answers(other, held | set(result.would_settle))), set()).add(is_right)
    assert all(len(verdicts) == 1 for verdicts in afterwards.values())
    kind = "cycle" if "moving" in result.reason else "unstable"
    return f"{kind}, open" if result.would_settle else kind


def markets_with_cycles(size, count):
    """Draw markets with complete lists and full schools, where improvement cycles are common."""
    rng, students, schools = random.Random(str(size)), "abde"[: size[0]], "xyz"[: size[1]]

    def tiers(names):
        levels = {name: rng.randrange(3) for name in names}
        return list(filter(None, ([n for n in names if levels[n] == level] for level in range(3))))

    while count:
        drawn = market({s: tiers(schools) for s in students}, {c: tiers(students) for c in schools})
        if size[0] > 3:
            drawn = market(drawn.students, drawn.schools, x=2)
        if drawn.count_profiles() <= 100:
            count -= 1
            yield drawn


@pytest.mark.slow
@pytest.mark.parametrize(("size", "count"), [((2, 2), 60), ((3, 2), 30), ((3, 3), 25), ((4, 2), 20)], ids=str)
def test_every_part_of_an_audit_agrees_with_brute_force(size, count):
    rng, kinds = random.Random(0), Counter()
    for drawn in (*random_markets(*size, count, most_profiles=100), *markets_with_cycles(size, count)):
        optimal = {truth: student_optimal(truth) for truth in profiles(drawn)}
        pairs = list(product(drawn.students, drawn.schools))
        for share in (0, 0.4, 0.7, 0.9, 1):
            truth, held = rng.choice(list(optimal)), {pair for pair in pairs if rng.random() < share}
            arbitrary = {student: rng.choice([None, *drawn.schools]) for student in drawn.students}
            for matching in (*stable_matchings(truth), optimal[rng.choice(list(optimal))], arbitrary):
                kinds[check_audit(truth, held, matching, optimal)] += 1
    assert set(kinds) == {
        "certified",
        "certified but not cautious",
        *(kind + rest for kind in ("cycle", "unstable") for rest in ("", ", open")),
    }


def test_omega_can_leave_a_stable_matching_open():
    drawn = market({"a": [["x", "y"]], "b": [["x", "y"]]}, {"x": ["a", "b"], "y": ["b", "a"]})
    truth = Profile(drawn, {"a": ["x", "y"], "b": ["y", "x"]}, {})
    matching = deferred_acceptance(truth)
    result = audit(drawn, rankings(truth, omega(drawn, matching)), matching)
    assert not result.certified
    assert result.cautious
    assert set(result.would_settle) == {("a", "y"), ("b", "x")}
    assert deferred_acceptance(result.counterexample) == {"a": "y", "b": "x"}


def test_the_interview_that_refutes_theorem_2_is_the_one_beyond_omega():
    truth = Profile.as_listed(EXAMPLES["displaced"])
    played = run(truth)
    result = audit(truth.market, rankings(truth, played.interviews), played.matching)
    assert result.certified
    assert len(result.omega) == 3
    assert len(result.beyond_omega) == 1
