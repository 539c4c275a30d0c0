"""The search loop, on sources that are made for the test."""

from math import inf

import pytest

import verify
from lda import Profile
from tests.helpers import EXAMPLES, WRONG, market
from verify.claims.catalog import CLAIMS
from verify.reasons import Hang
from verify.results.verdicts import Counts
from verify.runtime import watchdog
from verify.search.judge import Context
from verify.search.loop import Source, search
from verify.search.sources import search_examples
from verify.subjects.subject import Subject, load_subject
from verify.witnesses.witness import Case

LDA, STRIKES_TIES = Context(load_subject("lda")), Context(load_subject(f"{WRONG}:strikes_ties"))
THEOREM_1, CAUTIOUS, REPAIRED = (CLAIMS[name] for name in ("theorem-1", "cautious", "theorem-2-repaired"))
TIE = market({s: ["x"] for s in "abd"}, {"x": [["a", "b", "d"]]})


def part(*markets):
    return lambda: [Case(Profile.as_listed(each)) for each in markets]


def source(*waves, most_runs=inf, **settings):
    return Source(label="cases", waves=waves, most_runs=most_runs, **settings)


@pytest.mark.parametrize(("most_runs", "profiles"), [(36, 6), (35, 1)])
def test_a_market_is_run_in_full_only_within_the_sources_limit(most_runs, profiles):
    tally = search(source([part(TIE)], most_runs=most_runs), [THEOREM_1], LDA)
    assert tally.counts[THEOREM_1] == Counts(1, profiles, 1, profiles)


def test_the_parts_add_up_and_only_a_met_premise_is_counted_as_met():
    tally = search(source([part(TIE), part(EXAMPLES["opposed"])]), [REPAIRED], LDA)
    assert tally.counts[REPAIRED] == Counts(2, 10, 1, 6)
    assert tally.rulings[REPAIRED].is_pass


def test_a_refuted_claim_is_left_out_of_later_cases_and_waves_and_the_others_go_on():
    tally = search(source([part(TIE, TIE)], [part(TIE)]), [THEOREM_1, CAUTIOUS], STRIKES_TIES)
    assert tally.unrefuted == [CAUTIOUS]
    assert tally.counts[THEOREM_1].markets == 1
    assert tally.counts[CAUTIOUS].markets == 3


@pytest.mark.parametrize(
    ("settings", "students"),
    [
        ({}, 3),
        ({"claims_to_shrink": [THEOREM_1]}, 2),
        ({"claims_to_shrink": [THEOREM_1], "admits": lambda each: len(each.students) == 3}, 3),
    ],
)
def test_a_witness_is_shrunk_where_the_source_asks_and_within_what_it_admits(settings, students):
    tally = search(source([part(TIE)], **settings), [THEOREM_1], STRIKES_TIES)
    assert len(tally.rulings[THEOREM_1].witness.market.students) == students


def forever(*_):
    while True:
        pass


def test_a_market_in_which_the_policy_hangs_is_not_counted(monkeypatch):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.05)
    tally = search(source([part(TIE)]), [THEOREM_1], Context(Subject.of("mine", forever)))
    assert tally.rulings[THEOREM_1].reason == Hang(0.05)
    assert tally.counts[THEOREM_1] == Counts()


def test_a_premise_that_hangs_on_an_example_ends_the_call(monkeypatch):
    monkeypatch.setattr(watchdog, "TIME_LIMIT", 0.05)
    claim = verify.Claim("slow", "", premise=forever, holds=CAUTIOUS.holds)
    with pytest.raises(verify.OutOfBudget, match="the premise of slow did not end"):
        search_examples([claim], LDA)
