"""A bug between the mechanism and the user keeps every verdict on LDA from being a pass."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import lda
from benchmarks import gate
from lda import Session, orders
from lda.formats import native
from lda.policies import BUNDLED
from verify.claims.catalog import CLAIMS
from verify.cli import shared_options
from verify.cli.app import result_of
from verify.library.end_to_end import CHECKS
from verify.records.gaps import GapSearch
from verify.runners import fast_engine, one_run
from verify.search.judge import Context
from verify.search.sources import search_end_to_end
from verify.subjects.subject import load_subject
from verify.wording import reason_text


def judged(*names, seed=0):
    checks = {name: CHECKS[name] for name in names or CHECKS}
    (result,) = search_end_to_end([CLAIMS["theorem-1"]], checks, seed, Context(load_subject("lda")))
    return result


@pytest.mark.slow
def test_the_commands_pass_under_another_seed_and_print_nothing(capsys):
    result = judged(seed=1)
    assert (result.verdict, result.counts.markets) == ("holds", 42)
    assert capsys.readouterr() == ("", "")


def changed(owner, name, change):
    """A bug that passes the result of a function through `change`."""
    real = getattr(owner, name)
    return owner, name, lambda *arguments, **keywords: change(real(*arguments, **keywords), *arguments)


def given(owner, name, change):
    """A bug that passes the arguments of a function through `change`."""
    real = getattr(owner, name)
    return owner, name, lambda *arguments, **keywords: real(*change(*arguments), **keywords)


def papers_order(strong, market):
    return lda.consistency(market) if strong else strong


def ignoring_proved(*arguments, real=one_run.checked_run, **keywords):
    return real(*arguments, **keywords | {"proved": False})


def with_a_seat(school, *_):
    return school | {"capacity": school["capacity"] or 1} if "capacity" in school else school


BUGS = {
    "no seat is read as one": ("reading a market", changed(native, "fields", with_a_seat)),
    "the truth's file is ignored": (
        "choosing the order",
        (shared_options, "read_truth", lambda _, market, **__: lda.Profile.as_listed(market)),
    ),
    "a seed breaks no tie at random": (
        "getting a truth",
        (lda.Profile, "at_random", staticmethod(lambda market, seed: lda.Profile.as_listed(market))),
    ),
    "the paper's order where the strong one is due": (
        "choosing the order",
        changed(orders, "strong_consistency", papers_order),
    ),
    "the strong order is reported and the file's is used": (
        "choosing the order",
        changed(one_run, "choose_order", lambda chosen, market: replace(chosen, stages=(market.students,))),
    ),
    "--proved is ignored": ("choosing the engine", (one_run, "checked_run", ignoring_proved)),
    "the fast engine finds a seat where there is none": (
        "choosing the engine",
        given(fast_engine, "_School", lambda preference, seats: (preference, seats or 1)),
    ),
    "the lower bound lacks a pair": (
        "getting a truth",
        changed(one_run, "omega", lambda pairs, *_: pairs[1:]),
    ),
    "an outcome's sides are swapped": (
        "a live session",
        given(
            Session,
            "answer",
            lambda session, student, school, outcome: (session, student, school, outcome[::-1]),
        ),
    ),
    "the audit sees no gap": ("the audit", (GapSearch, "_search", lambda _: iter(()))),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", BUGS)
def test_a_bug_is_found_by_its_check_and_shown_on_a_small_market(monkeypatch, name):
    check, bug = BUGS[name]
    monkeypatch.setattr(*bug)
    result = judged(check)
    assert result.verdict == "unknown"
    assert reason_text(result.reasons[0]).startswith(f"{check} goes wrong: ")
    assert len(result.reasons[0].truth.students) <= (20 if "--proved" in name else 4)


@pytest.mark.slow
def test_a_bundled_policy_that_wastes_interviews_in_the_strong_order_is_found(monkeypatch):
    monkeypatch.setitem(BUNDLED, "certain", BUNDLED["interview-everyone"])
    assert "--policy certain" in reason_text(judged("a bundled policy").reasons[0])


@pytest.mark.slow
def test_the_gate_fails_on_such_a_bug_whatever_else_passes(cli, monkeypatch, fewer_large_markets, short_fuzz):
    monkeypatch.setattr("verify.library.suite.CHECKS", {"a live session": CHECKS["a live session"]})
    monkeypatch.setattr(*BUGS["an outcome's sides are swapped"][1])
    printed = cli("verify", "--quick", "--claim", "theorem-1", "--jobs", 1, "--json", code=3).stdout
    coverage = json.loads(printed)["claims"]["theorem-1"]["engines"]
    assert [part["engine"] for part in coverage if part["verdict"] != "holds"] == ["end-to-end"]


def test_a_command_that_is_called_from_within_raises_its_error_and_leaves_the_others_as_they_were(cli):
    with pytest.raises(lda.InputError, match=r"missing\.json"):
        result_of(["run", "missing.json"])
    assert "error:" in cli("run", "missing.json", code=2).stderr


def test_every_known_bug_of_the_benchmark_still_has_its_place_and_compiles():
    listed = gate.mutants(0, 0)
    assert len(listed) == len(gate.KNOWN_BUGS)
    for mutant in listed:
        assert mutant.text != Path(gate.ROOT, mutant.path).read_text(encoding="utf-8")
        compile(mutant.text, mutant.path, "exec")
