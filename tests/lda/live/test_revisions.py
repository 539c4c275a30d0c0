import pytest

from lda import InputError, Profile
from lda.live.log import Log
from lda.live.revisions import carry_over_log, correct_outcome
from tests.helpers import market


def log_of(tiers, order, entered):
    """Make the log of one school, which ranks its students in `order`."""
    own = market({name: ["x"] for name in "abcd"}, {"x": tiers})
    truth, log = Profile(own, {}, {"x": order}), Log(own, {})
    for student in entered:
        log.add(student, "x", (0, log.known.schools["x"].place(student, truth.schools["x"].key())))
    return log


def order_after(revision, log):
    revision.apply(log)
    return "".join(option or "-" for option in log.known.schools["x"].order)


@pytest.mark.parametrize(
    ("tiers", "order", "reason", "assumed"),
    [
        ([["a", "b"], ["c", "d"]], "abcd-", "", 0),
        (["a", "b", "c", "d"], "abcd-", "", 0),
        ([["c", "d"], ["a", "b"]], "cdab-", "", 0),
        ([["a", "b", "c", "d"]], "abcd-", "", 1),
        ([["a", "b"], ["c", "d", None]], "abcd-", "", 1),
        (["b", "a", ["c", "d"]], "bcd-", "school 'x' ranked 'a' above 'b', against its new tiers", 0),
        (["b", ["c", "d"], "a"], "bcd-", "school 'x' ranked 'a' above 'b', against its new tiers", 0),
        ([["b"], ["c", "d"]], "bcd-", "school 'x' no longer lists 'a'", 0),
    ],
)
def test_an_outcome_is_kept_unless_the_new_tiers_contradict_it(tiers, order, reason, assumed):
    log = log_of([["a", "b"], ["c", "d"]], [*"abcd"], "dbca")
    revision = carry_over_log(log, market({name: ["x"] for name in "abcd"}, {"x": tiers}, x=3))
    assert revision.dropped == ({("a", "x"): reason} if reason else {})
    assert len(revision.assumed) == assumed
    assert order_after(revision, log) == order


def test_one_who_has_moved_into_a_tie_must_be_compared_with_it():
    log = log_of(["a", "b", ["c", "d"]], [*"abcd"], "abcd")
    revision = carry_over_log(log, market({name: ["x"] for name in "abcd"}, {"x": ["b", ["a", "c", "d"]]}))
    assert revision.dropped == {("a", "x"): "school 'x' has yet to compare 'a' with 'c'"}
    assert order_after(revision, log) == "bcd-"


def test_a_withdrawal_costs_only_that_students_outcomes_and_the_order_takes_newcomers_last():
    log = log_of([[*"abcd"]], [*"cadb"], "abcd")
    log.order = tuple("dcba")
    revision = carry_over_log(log, market({name: ["x"] for name in "ebcd"}, {"x": [[*"bcde"]]}))
    assert revision.dropped == {("a", "x"): "student 'a' has left the market"}
    assert order_after(revision, log) == "cdb-"
    assert log.order == tuple("dcbe")
    with pytest.raises(InputError, match="none of these students"):
        carry_over_log(log, market({"z": []}, {}))


@pytest.mark.parametrize(
    ("typed", "replies", "asked", "order"),
    [
        ("abcd", {"b": 1}, "bc", "abcd-"),
        ("abcd", {"c": 0}, "bcd", "cab-"),
        ("abcd", {"b": 0, "c": 2}, "bc", "bacd-"),
        ("abcd", {"b": 0}, "bcd", "ba-"),
        ("dabc", {"b": 0, "c": 2}, "bcd", "bac-"),
        ("cdab", {"b": None}, "b", "cda-"),
        ("abcd", {"b": None, "c": 1}, "bc", "acd-"),
    ],
)
def test_a_correction_asks_again_only_about_what_rested_on_it(typed, replies, asked, order):
    log, questions = log_of([[*"abcd"]], [*typed], "abcd"), []

    def ask(side, pair, known, entered):
        if side == 0:
            return 0
        questions.append(pair[0])
        return replies.get(pair[0], entered)

    assert order_after(correct_outcome(log, ("b", "x"), ask), log) == order
    assert "".join(questions) == asked
