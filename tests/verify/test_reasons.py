"""Every `unknown` carries its cause, and no verdict depends on what a message happens to say."""

import os
import pickle
from itertools import count
from typing import get_args

import pytest

import lda
import verify
from lda.policies import interview_everyone
from tests.helpers import EXAMPLES, market
from verify import reasons
from verify.runtime import watchdog
from verify.runtime.budget import Undecided

OPPOSED = EXAMPLES["opposed"]


def causes(findings):
    (claim,) = findings.to_dict()["claims"].values()
    return {engine.get("cause") for engine in claim["engines"] if engine["verdict"] == "unknown"}


def test_a_spent_budget_is_a_limit():
    assert causes(verify.check(OPPOSED, claims="no-consistency", timeout=0)) == {"limit"}


def test_a_policy_that_does_not_end_is_a_hang(monkeypatch):
    def hangs(market, known):
        while True:
            pass
        yield

    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.05)
    assert causes(verify.check(OPPOSED, claims="cautious", policy=hangs)) == {"hang"}


@pytest.mark.slow
def test_a_dead_worker_is_a_lost_one():
    def dies(truth, run):
        os._exit(1)

    with pytest.raises(verify.OutOfBudget, match="a worker process died") as raised:
        verify.fuzz(claims=verify.Claim("dies", "", holds=dies), examples=1, jobs=2)
    assert reasons.cause_of(raised.value.reason) == "lost-worker"


def test_a_policy_that_varies_has_runs_that_differ():
    calls = count()

    def varies(market, known):
        sequence = list(market.students)[:: -1 if next(calls) % 3 else 1]
        return lda.lazy_deferred_acceptance(market, known, sequence)

    ranked = market({"a": ["x"], "b": ["x"]}, {"x": ["a", "b"]})
    assert causes(verify.check(ranked, claims="cautious", policy=varies)) == {"runs-differ"}


def test_a_function_that_disagrees_with_its_definition_is_a_failed_cross_check(monkeypatch):
    monkeypatch.setattr(lda, "deferred_acceptance", lambda truth: dict.fromkeys(truth.students))
    assert causes(verify.check(OPPOSED, claims="theorem-1", sample=1)) == {"failed-cross-check"}


def test_a_file_outside_the_subset_is_a_failed_proof(tmp_path):
    (tmp_path / "mine.py").write_text("import os\n")
    assert causes(verify.prove(claims="cautious", mechanism=tmp_path / "mine.py")) == {"failed-proof"}


def test_each_kind_of_reason_is_in_one_group():
    grouped = [kind for group in reasons._CAUSES.values() for kind in get_args(group)]
    assert sorted(grouped, key=repr) == sorted(get_args(reasons.Reason), key=repr)


@pytest.mark.parametrize("message", ["out of memory", "this is not deterministic"])
def test_the_words_of_a_users_own_limit_change_nothing(message):
    def gives_up(truth, run):
        raise verify.OutOfBudget(message)

    findings = verify.check(
        OPPOSED, claims=verify.Claim("mine", "", holds=gives_up), policy=lambda m, k: interview_everyone(m, k)
    )
    assert findings["mine"].notes == (message,)
    assert "determinism" not in findings.to_dict()


def test_a_reason_survives_the_way_back_from_a_worker():
    error = pickle.loads(pickle.dumps(Undecided(reasons.TimeLimit(2))))
    assert error.reason == reasons.TimeLimit(2)
    assert str(error) == "the time limit of 2 s ran out"
