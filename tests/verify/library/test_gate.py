import itertools
import shutil
import subprocess

import pytest

from examples import wrong_ldas
from lda import Step, lazy_deferred_acceptance
from tests.helpers import COMMAND, EXAMPLES, ROOT, verdicts
from verify.runtime import watchdog
from verify.search.judge import Context
from verify.search.one_market import check_market
from verify.search.quick import quick_search
from verify.subjects.subject import Subject
from verify.testing import assert_policy
from verify.wording import reason_text


@pytest.mark.usefixtures("short_fuzz")
@pytest.mark.parametrize(("name", "claim"), wrong_ldas.CAUGHT_BY.items())
def test_the_quick_part_of_verify_catches_each_wrong_lda_with_the_right_claim(name, claim):
    subject = Subject.of(name, getattr(wrong_ldas, name))
    (finding,) = quick_search(subject.claims([claim]), 0, Context(subject))
    assert finding.verdict == "refuted"
    earlier = ["theorem-1", "cautious", claim]
    for market in EXAMPLES.values() if claim != "theorem-1" else ():
        findings = check_market(market, subject.claims(earlier[: earlier.index(claim)]), Context(subject))
        assert {finding.verdict for finding in findings} == {"holds"}


def judged(policy, claim="theorem-1"):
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
    finding = judged(policy)
    assert (finding.verdict, finding.witnesses[0].policy) == ("refuted", "mine")


def test_a_policy_that_hangs_is_unknown(monkeypatch):
    def hangs(market, known):
        while True:
            pass
        yield

    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.05)
    finding = judged(hangs)
    assert (finding.verdict, "did not end" in reason_text(finding.coverage[0].reason)) == ("unknown", True)


def test_a_failure_that_does_not_repeat_is_unknown():
    calls = itertools.count()

    def flaky(market, known, sequence):
        return lazy_deferred_acceptance(market, known, sequence) if next(calls) else raises(market, known)

    assert judged(flaky).verdict == "unknown"


def test_the_pytest_helper_shows_the_witness():
    with pytest.raises(AssertionError, match=r"(?s)theorem-2-repaired is refuted.*\(wasted\)"):
        assert_policy(wrong_ldas.no_step_4, claims=["theorem-2-repaired"])


def test_a_bug_in_the_shipped_lda_fails_a_kernel_sweep(tmp_path):
    for package in ("lda", "enumerate", "verify"):
        shutil.copytree(ROOT / package, tmp_path / package)
    mechanism = tmp_path / "lda" / "mechanism.py"
    source = mechanism.read_text()
    mechanism.write_text(source.replace("level <= self.last_tier[school]", "self.last_tier[school] >= 0"))
    assert mechanism.read_text() != source
    line = [*COMMAND, "sweep", "--students", "2", "--schools", "1", "--json"]
    line += ["--claim", "theorem-1", "--claim", "theorem-2-repaired"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, verdicts(done.stdout)) == (
        1,
        {"theorem-1": "unknown", "theorem-2-repaired": "refuted"},
    )
