from dataclasses import replace

import pytest

from enumerate.large_markets import Size
from lda import run
from tests.helpers import random_cases
from verify.claims.catalog import CLAIMS
from verify.runners import fast_engine
from verify.runtime.workers import Workers
from verify.search import fast_engine_check
from verify.search.judge import Context
from verify.search.quick import quick_search
from verify.subjects.subject import load_subject
from verify.wording import reason_text

SOUND = fast_engine.run_lda


@pytest.mark.parametrize("size", [(2, 2), (4, 3), (5, 5)])
def test_the_fast_engine_gives_the_run_of_the_readable_one(size):
    for truth, sequence in random_cases(*size, 700):
        assert fast_engine.run_lda(truth, sequence) == run(truth, sequence=sequence)


def skips_interviews(truth, sequence):
    played = SOUND(truth, sequence)
    return replace(played, interviews=tuple(pair for pair in played.interviews if played.matching[pair[0]]))


def miscounts(truth, sequence):
    return replace(SOUND(truth, sequence), rounds=1)


def drops_the_65th(truth, sequence):
    return SOUND(truth, [student for number, student in enumerate(sequence) if number != 64])


def raises(truth, sequence):
    raise KeyError("oops")


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        (skips_interviews, "holds other interviews"),
        (drops_the_65th, "than the mechanism"),
        (miscounts, "counts other rounds"),
        (raises, "raises"),
    ],
)
def test_a_direct_engine_that_differs_is_named(monkeypatch, fewer_large_markets, wrong, said):
    monkeypatch.setattr(fast_engine, "run_lda", wrong)
    (finding,) = fast_engine_check.check_fast_engine([CLAIMS["cautious"]], 0, Workers())
    assert finding.verdict == "unknown"
    assert reason_text(finding.coverage[0].reason).startswith("the fast engine")
    assert said in reason_text(finding.coverage[0].reason)


def test_the_quick_part_of_verify_judges_the_direct_engine(monkeypatch, fewer_large_markets):
    monkeypatch.setattr(fast_engine, "run_lda", skips_interviews)
    monkeypatch.setattr("verify.search.quick.fuzz", lambda *_: [])
    (finding,) = quick_search([CLAIMS["cautious"]], 0, Context(load_subject("lda")))
    assert [part.engine for part in finding.coverage if part.verdict == "unknown"] == ["direct"]


def test_it_is_judged_at_a_size_at_which_it_is_used():
    assert max(fast_engine_check.SIZES) >= Size(fast_engine.FROM_STUDENTS, 0)
