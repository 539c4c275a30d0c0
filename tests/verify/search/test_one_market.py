import itertools

import pytest

from lda import InputError, Step, lazy_deferred_acceptance
from lda.formats import read_market
from lda.mechanism import Mechanism
from tests.helpers import EXAMPLES, SHARED, market, needs_shared
from verify.runtime import watchdog
from verify.runtime.budget import Budget
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.subjects.subject import Subject, load_subject
from verify.wording import reason_text

LDA = load_subject("lda")
REFUTED = {
    "one-pair": {"theorem-2-literal"},
    "opposed": {"no-consistency"},
    "displaced": {"theorem-2-literal", "theorem-2"},
    "split-tie": {"theorem-2-literal", "theorem-2"},
    "no-minimal-policy": {"theorem-2-literal", "theorem-2", "no-consistency", "dominant-policy"},
}
LARGE = market(
    {s: [[*"xyz"]] for s in "abde"}, {"x": [[*"abd"], "e"], "y": [[*"abde"]], "z": ["e", [*"abd"]]}
)


def judged(drawn, budget=None, claims=None):
    return {f.claim.id: f for f in check_market(drawn, LDA.claims(claims), Context(LDA, budget or Budget()))}


@pytest.mark.parametrize("name", REFUTED)
def test_each_example_refutes_its_claims_and_no_other(name):
    found = judged(EXAMPLES[name])
    assert {claim for claim, finding in found.items() if finding.verdict == "refuted"} == REFUTED[name]
    assert {finding.verdict for finding in found.values()} <= {"refuted", "holds", "vacuous"}


@needs_shared
@pytest.mark.parametrize("name", REFUTED)
def test_the_outside_markets_get_the_verdicts_of_the_bundled_ones(name):
    found = judged(read_market(SHARED / "markets" / f"{name}.json"))
    assert {claim for claim, finding in found.items() if finding.verdict == "refuted"} == REFUTED[name]


def test_a_solver_that_gives_up_leaves_the_verdict_unknown():
    found = judged(EXAMPLES["displaced"], Budget(rlimit=1))
    assert (found["theorem-2"].verdict, found["theorem-1"].verdict) == ("unknown", "holds")


@pytest.mark.slow
def test_a_market_with_many_profiles_goes_to_the_kernel():
    (finding,) = judged(LARGE, claims=["theorem-1"]).values()
    assert (finding.verdict, finding.coverage[0].engine, finding.counts.profiles) == (
        "holds",
        "kernel",
        1_119_744,
    )


@pytest.mark.slow
def test_the_kernel_does_not_vouch_for_an_lda_that_was_changed(monkeypatch):
    monkeypatch.setattr(Mechanism, "in_tiers", lambda self, student, school: True)
    assert judged(LARGE, claims=["theorem-1"])["theorem-1"].verdict == "unknown"


@pytest.mark.parametrize(
    ("students", "tiers", "count"),
    [(13, lambda names: [names], "6,227,020,800 profiles"), (9, list, "362,880 sequences")],
)
def test_a_market_too_large_to_check_is_refused_with_its_count(students, tiers, count):
    names = [str(number) for number in range(students)]
    with pytest.raises(InputError, match=f"too large to check: .*{count}"):
        judged(market({name: ["x"] for name in names}, {"x": tiers(names)}))


def result_of(policy, claim="theorem-1"):
    subject = Subject.of("mine", policy)
    return check_market(EXAMPLES["opposed"], subject.claims([claim]), Context(subject))[0]


def raises(market, known):
    yield market.pairs()
    raise KeyError("oops")


def never_stops(market, known):
    yield from itertools.cycle(market.pairs())


def names_a_stranger(market, known):
    yield "a", "nowhere"


def overfills(market, known):
    yield []
    return dict.fromkeys(market.students, "x")


def applies_twice(market, known, sequence):
    yield Step("apply", "a", "x")
    return (yield from lazy_deferred_acceptance(market, known, sequence))


@pytest.mark.parametrize("policy", [raises, never_stops, names_a_stranger, overfills, applies_twice])
def test_a_policy_that_misbehaves_gets_a_witness(policy):
    finding = result_of(policy)
    assert (finding.verdict, finding.witnesses[0].policy) == ("refuted", "mine")


def test_a_policy_that_hangs_is_unknown(monkeypatch):
    def hangs(market, known):
        while True:
            pass
        yield

    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.05)
    finding = result_of(hangs)
    assert finding.verdict == "unknown"
    assert "did not end" in reason_text(finding.coverage[0].reason)


def test_a_failure_that_does_not_repeat_is_unknown():
    calls = itertools.count()

    def flaky(market, known, sequence):
        return lazy_deferred_acceptance(market, known, sequence) if next(calls) else raises(market, known)

    assert result_of(flaky).verdict == "unknown"
