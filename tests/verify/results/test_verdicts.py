import pytest

from lda import Profile, consistency, run
from tests.helpers import EXAMPLES
from verify.claims.catalog import CLAIMS
from verify.reasons import TimeLimit
from verify.results.scopes import FixedScope
from verify.results.verdicts import ClaimResult, Counts, Coverage, Engine, Ruling, Verdict, exit_code, merge
from verify.witnesses.witness import PlayedCase, Replay

TRUTH, PAIR = Profile.as_listed(EXAMPLES["one-pair"]), ("a", "x")
WHERE = Engine.READABLE, FixedScope.THIS_MARKET


def finding(claim, *verdicts):
    return ClaimResult(CLAIMS[claim], tuple(Coverage(*WHERE, Verdict(v)) for v in verdicts))


@pytest.mark.parametrize(
    ("claim", "verdicts", "plain", "strict"),
    [
        ("theorem-1", ["holds", "proved"], 0, 0),
        ("theorem-1", ["vacuous", "holds"], 0, 0),
        ("theorem-1", ["proved", "refuted"], 1, 1),
        ("theorem-1", ["proved", "unknown"], 3, 3),
        ("theorem-1", ["vacuous"], 0, 1),
        ("theorem-2", ["holds"], 0, 1),
        ("theorem-2", ["unknown"], 3, 3),
        ("theorem-2", ["unknown", "refuted"], 0, 0),
    ],
)
def test_exit_codes_follow_the_verdicts(claim, verdicts, plain, strict):
    findings = merge(finding(claim, verdict) for verdict in verdicts)
    assert (exit_code(findings), exit_code(findings, strict=True)) == (plain, strict)


@pytest.mark.parametrize(("rival", "code"), [((PAIR,), 0), (None, 1)])
def test_a_false_claim_is_expected_to_fall_to_a_rival_and_not_to_a_wrong_run(rival, code):
    case = PlayedCase(TRUTH, None, rival, run=run(TRUTH), optimal={"a": "x"})
    witness = Replay(
        CLAIMS["theorem-2"],
        "mine",
        TRUTH.market,
        cases=(case,),
        order=(("a",),),
        consistency=consistency(TRUTH.market),
    )
    assert exit_code([ClaimResult.of(witness.claim, *WHERE, Counts(), Ruling(witness))]) == code


def test_a_surprise_outranks_an_unknown():
    assert exit_code([finding("cautious", "unknown"), finding("theorem-1", "refuted")]) == 1


@pytest.mark.parametrize(
    ("met", "reason", "verdict"),
    [(True, None, "holds"), (False, None, "vacuous"), (True, TimeLimit(1), "unknown")],
)
def test_only_a_met_premise_without_a_reason_for_unknown_holds(met, reason, verdict):
    found = ClaimResult.of(CLAIMS["cautious"], *WHERE, Counts.of(2, 5, met=met), Ruling(reason=reason))
    assert found.coverage == (Coverage(*WHERE, verdict, Counts(2, 5, 2 * met, 5 * met), reason),)


def test_the_smallest_witness_and_every_engines_counts_are_kept():
    claim, counts = CLAIMS["cautious"], Counts(1, 2, 3, 4)
    large, small = (
        Replay(claim, "lda", EXAMPLES[name], cases=(), order=(), consistency=consistency(EXAMPLES[name]))
        for name in ("displaced", "one-pair")
    )
    assert Ruling(large) | Ruling(small, TimeLimit(1)) == Ruling(small, TimeLimit(1))
    (merged,) = merge(ClaimResult.of(claim, *WHERE, counts, Ruling(w)) for w in (large, small, large))
    assert merged == ClaimResult(claim, (Coverage(*WHERE, Verdict.REFUTED, counts),) * 3, (small,))
    assert merged.counts == Counts(3, 6, 9, 12)
